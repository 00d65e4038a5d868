"""Safe limits on the times of statements, in every iteration."""
