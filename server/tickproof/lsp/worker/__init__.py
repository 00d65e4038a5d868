"""The processes that do the solving, and can be killed."""
