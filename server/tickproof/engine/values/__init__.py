"""What programs compute, for all inputs at once."""
