"""Estimate a flowsheet's inputs from a table of runs."""
