"""The solver, smooth functions, collocation and quadrature. Importing it registers `ipopt_embedded`."""

from .solvers.pyomo_plugin import use_embedded_ipopt

__all__ = ["use_embedded_ipopt"]
