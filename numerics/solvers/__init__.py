"""Solve equations and optimisation problems: Ipopt, Newton's method, continuation and sensitivities."""
