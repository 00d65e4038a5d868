"""The execution rules as a simulator. It reads the Program itself, and checks every witness."""
