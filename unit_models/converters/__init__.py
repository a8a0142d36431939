"""Adiabatic beds in stages, with cooling between them."""
