"""Connect, solve, optimise and study flowsheets."""

from ..numerics.discovery import lazy_exports
from ..numerics.errors import HetflowError, InfeasibleError, InputError, SolveError

_EXPORTS = {
    "Diagnosis": "diagnosis.result",
    "FitResult": "fitting.result",
    "Flowsheet": "flowsheet",
    "Result": "results.result",
    "diagnose_catalyst": "diagnosis.catalyst",
    "diagnose_elutriation": "diagnosis.elutriation",
    "diagnose_solids": "diagnosis.solids",
    "diagnose_tracer": "diagnosis.tracer",
    "elasticities": "studies.sensitivities",
    "fit": "fitting.fitting",
    "load": "loading",
    "load_plugin": "plugins.loading",
    "load_result": "results.json_file",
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
