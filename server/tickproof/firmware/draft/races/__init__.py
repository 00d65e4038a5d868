"""Which accesses could race, by guards and priorities alone."""
