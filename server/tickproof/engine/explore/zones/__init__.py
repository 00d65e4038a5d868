"""Sets of times."""
