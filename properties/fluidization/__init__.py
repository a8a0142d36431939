"""Fluidised solids: the regimes, bubbles and carry-over."""
