"""Coverage-guided fuzzing. `python -m tests.fuzz --help` says how to run it."""
