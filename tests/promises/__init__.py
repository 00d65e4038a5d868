"""What a release promised: programs written against it keep working, and its files keep their meaning."""
