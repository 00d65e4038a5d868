"""A small simulator that checks every witness. It reads the Program itself, not the unrolled threads."""
