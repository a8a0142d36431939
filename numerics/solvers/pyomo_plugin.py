"""The embedded Ipopt as the Pyomo solver `ipopt_embedded`, for any continuous model."""

from __future__ import annotations

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition

_CONDITIONS = {
    "Infeasible_Problem_Detected": TerminationCondition.infeasible,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Maximum_WallTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Diverging_Iterates": TerminationCondition.unbounded,
}
_DOC = "Ipopt in process, from the casadi wheel"


@SolverFactory.register("ipopt_embedded", doc=_DOC)
class EmbeddedIpopt:
    """Keeps the model compiled, so that a new solve with other fixed values or parameters is quick."""

    name = "ipopt_embedded"

    def __init__(self, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**dict((options or {}).items()))
        self.config = SimpleNamespace(writer_config={})  # IDAES fills it in; no file is written
        self._session: Any = None

    def __enter__(self) -> EmbeddedIpopt:
        return self

    def __exit__(self, *_: Any) -> None:
        self._session = None

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return (3, 14)

    def solve(
        self,
        model: Any,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        load_solutions: bool = True,
        timelimit: float | None = None,
        **others: Any,
    ) -> SolverResults:
        from .pyomo_driver import ModelSession

        settings = dict(self.options) | dict(options or {}) | dict(others.get("solver_options") or {})
        settings = (
            ({"print_level": 5} if tee else {})
            | ({"max_wall_time": timelimit} if timelimit else {})
            | settings
        )
        if self._session is None or self._session.model is not model or self._session.options != settings:
            self._session = ModelSession(model, settings)
        outcome = self._session.solve(load=load_solutions)
        results = SolverResults()
        results.solver.name, results.solver.message = self.name, outcome.status
        results.solver.iterations = outcome.iterations
        results.solver.status = SolverStatus.ok if outcome.converged else SolverStatus.warning
        results.solver.termination_condition = (
            TerminationCondition.optimal
            if outcome.converged
            else _CONDITIONS.get(outcome.status, TerminationCondition.other)
        )
        if not load_solutions:
            self._session.describe(outcome, results)
        return results


def use_embedded_ipopt() -> None:
    """Let `ipopt` and `ipopt_v2` mean the embedded Ipopt in this process, as stock IDAES models ask for those."""
    import idaes.core.solvers  # noqa: F401 - it registers both names when first imported

    for name in ("ipopt", "ipopt_v2"):
        SolverFactory.unregister(name)
        SolverFactory.register(name, doc=_DOC)(EmbeddedIpopt)
