"""Connect, solve, optimise and study flowsheets."""

from ..numerics.discovery import lazy_exports
from ..numerics.errors import HetflowError, InfeasibleError, InputError, SolveError

_EXPORTS = {
    "Flowsheet": "flowsheet",
    "Result": "results",
    "load": "cases.loading",
    "load_result": "saved",
}
__all__ = ["HetflowError", "InfeasibleError", "InputError", "SolveError"]
__all__ += sorted(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
