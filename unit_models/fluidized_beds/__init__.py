"""Reactors with a fluidised catalyst: bubbling beds and risers."""
