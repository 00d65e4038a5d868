"""What a graph says of the checks and the times."""
