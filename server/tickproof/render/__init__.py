"""A Report as terminal text, JSON, SARIF or a picture."""
