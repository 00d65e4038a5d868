"""Follows each thread through its calls, and records what it does with which guards held."""
