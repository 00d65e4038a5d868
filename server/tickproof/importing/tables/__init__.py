"""Task tables: bytes -> Grids -> a Table with a header -> Tasks -> a Draft."""
