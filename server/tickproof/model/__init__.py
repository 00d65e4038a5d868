"""Tree to Program: names resolved, constants folded, reads and writes known."""
