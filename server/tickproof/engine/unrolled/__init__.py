"""The threads as instances, for every analysis to read."""
