"""The encodings and the live Z3 solver."""
