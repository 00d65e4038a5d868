"""What each thread does, as the statements of the draft."""
