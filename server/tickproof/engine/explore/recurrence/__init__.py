"""States that come again, which carry a proof on forever."""
