"""The states of any program, with their times as exact sets of integer points."""
