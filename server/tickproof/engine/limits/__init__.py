"""The first rung. It looks at more schedules than exist, so it may only prove."""
