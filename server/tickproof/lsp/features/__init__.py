"""Editor features: pure functions from a Snapshot to what the client is sent."""
