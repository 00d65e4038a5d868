"""Text to tree, with errors and comments."""
