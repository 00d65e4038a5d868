"""Finds what the author likely did not mean, and says what to write."""
