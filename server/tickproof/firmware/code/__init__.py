"""From preprocessed text to syntax trees, and what they declare."""
