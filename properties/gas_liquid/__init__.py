"""Absorption with reaction, by the two-film model."""
