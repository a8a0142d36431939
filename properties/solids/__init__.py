"""Reacting particles: one particle, their sizes, their residence times and their spread of conversion."""
