"""Species, their data, and the state of a stream."""
