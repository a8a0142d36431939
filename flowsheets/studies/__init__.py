"""Sensitivities, sweeps, uncertainty and trade-offs, on a flowsheet that is compiled once."""
