"""All schedules, as zones."""
