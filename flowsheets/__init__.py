"""Connect, solve, optimise and study flowsheets."""

from ..numerics.discovery import lazy_exports
from ..numerics.errors import HetflowError, InfeasibleError, InputError, SolveError

_EXPORTS = {
    "Diagnosis": "diagnosis.outcome",
    "FitResult": "fitting.outcome",
    "Flowsheet": "flowsheet",
    "Result": "results",
    "diagnose_catalyst": "diagnosis.disguise",
    "diagnose_elutriation": "diagnosis.carry_over",
    "diagnose_solids": "diagnosis.controlling_step",
    "diagnose_tracer": "diagnosis.tracer",
    "elasticities": "studies.sensitivities",
    "fit": "fitting.fitting",
    "load": "cases.loading",
    "load_result": "saved",
    "monte_carlo": "studies.uncertainty",
    "morris": "studies.uncertainty",
    "multistart": "studies.tradeoffs",
    "pareto": "studies.tradeoffs",
    "plot": "studies.plots",
    "prices": "studies.sensitivities",
    "read_sieve": "tables.sieves",
    "read_table": "tables.table",
    "sensitivity": "studies.sensitivities",
    "sobol": "studies.uncertainty",
    "statistics": "studies.uncertainty",
    "sweep": "studies.sweeps",
    "write_report": "studies.pages",
}
__all__ = ["HetflowError", "InfeasibleError", "InputError", "SolveError"]
__all__ += sorted(_EXPORTS)
__getattr__ = lazy_exports(__name__, _EXPORTS)
