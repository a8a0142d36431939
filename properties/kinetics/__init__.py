"""Kinds of reaction. Each module adds one, by subclassing `Reaction` or `RateLaw`."""
