"""What the text of the threads says, with no schedule in view."""
