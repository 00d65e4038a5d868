"""Task sets that keep falling idle, explored one busy stretch at a time."""
