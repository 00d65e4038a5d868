"""Findings in the user's words, at their places in the text."""
