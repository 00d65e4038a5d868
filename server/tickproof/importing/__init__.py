"""Makes a `.tp` draft of what engineers already have. It does no analysis."""
