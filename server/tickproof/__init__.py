"""Proves that timing keeps real-time threads apart, or shows the schedule in which it does not."""
