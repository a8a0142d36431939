"""Reactors with a fixed catalyst: plug flow, mixed flow and batch."""
