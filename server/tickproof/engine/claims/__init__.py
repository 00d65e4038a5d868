"""What there is to decide, and what a prefix of a schedule settles of it."""
