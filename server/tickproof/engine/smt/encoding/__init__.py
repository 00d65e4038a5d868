"""The `events` encoding: a ready, start and end time for each instance."""
