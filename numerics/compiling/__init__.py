"""Translate Pyomo expressions to CasADi, and evaluate them quickly."""
