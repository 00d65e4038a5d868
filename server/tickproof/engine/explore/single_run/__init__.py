"""Programs of which one run, or the earliest and the latest, tell all."""
