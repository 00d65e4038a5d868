"""What follows from ranks and from safe limits."""
