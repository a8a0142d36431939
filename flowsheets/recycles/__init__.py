"""The loops of a plant: where to tear them, how to close them, and which steady state is wanted."""
