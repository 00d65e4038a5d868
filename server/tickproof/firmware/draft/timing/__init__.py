"""When each thread runs in the draft, and how far that can be trusted."""
