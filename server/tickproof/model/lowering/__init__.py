"""From the tree to the parts of a Program."""
