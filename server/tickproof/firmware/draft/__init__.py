"""From what the threads do to the text of a .tp file."""
