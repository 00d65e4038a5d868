"""Threads that share mutexes, in the time that the tasks above them leave over."""
