"""The third rung. It goes through exactly all schedules, as zones."""
