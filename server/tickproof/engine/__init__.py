"""Program to Findings."""
