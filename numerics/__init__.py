"""The solver, smooth functions, collocation and quadrature. Importing it registers `ipopt_embedded`."""

from .moved_modules import keep_importable
from .solvers.pyomo_plugin import use_embedded_ipopt

__all__ = ["use_embedded_ipopt"]
keep_importable(__name__, {"profile": "grids.profile", "ipopt": "solvers.ipopt"})
