"""Discretise along a length or a radius, and integrate, with an estimate of the error."""
