"""The second rung. It runs some real schedules, so it may only refute, and show a value."""
