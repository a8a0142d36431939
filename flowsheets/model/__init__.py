"""Build a Pyomo model from the description of a flowsheet."""
