"""Holes, repair and slack. Each answer is checked whole by the `verify` that the caller hands in."""
