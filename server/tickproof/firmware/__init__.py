"""Firmware in C and C++, read into a Program. Only `reader` loads tree-sitter."""
