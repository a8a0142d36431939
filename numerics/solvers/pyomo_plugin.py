"""The embedded Ipopt as the Pyomo solver `ipopt_embedded`, for any continuous model."""

from __future__ import annotations

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.core import SymbolMap
from pyomo.opt import SolutionStatus, SolverFactory, SolverResults, SolverStatus, TerminationCondition

_CONDITIONS = {
    "Infeasible_Problem_Detected": TerminationCondition.infeasible,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Maximum_WallTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Diverging_Iterates": TerminationCondition.unbounded,
}
_DOC = "Ipopt in process, from the casadi wheel"


class _Results(SolverResults):
    """Pyomo's results, which can also carry an answer that is not yet in the model."""

    def add_answer(self, variables: list[Any], values: list[float], status: SolutionStatus) -> None:
        """Hold values for `model.solutions.load_from`, which finds their variables through `_smap`."""
        self._smap = SymbolMap()
        solution = self.solution.add()
        solution.status = status
        for index, variable in enumerate(variables):
            self._smap.addSymbol(variable, f"x{index}")
            solution.variable[f"x{index}"] = {"Value": values[index]}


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
        """Always true: Ipopt comes with CasADi."""
        return True

    def license_is_valid(self) -> bool:
        """Always true: Ipopt needs no licence."""
        return True

    def version(self) -> tuple[int, ...]:
        """The release series of Ipopt in the CasADi wheel."""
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
        """Solve a model or a block from the values that it holds, with the arguments of Pyomo's other solvers.

        `options` are Ipopt's own, `tee` shows its log, and `timelimit` is in seconds. Without `load_solutions` the
        model is left as it is, and `model.solutions.load_from(results)` takes the answer.
        """
        from .pyomo_driver import ModelSession  # CasADi and SciPy are slow to import

        settings: dict[str, Any] = {}
        if tee:
            settings["print_level"] = 5
        if timelimit:
            settings["max_wall_time"] = timelimit
        for given in (self.options, options, others.get("solver_options")):
            settings.update(given or {})
        if self._session is None or self._session.model is not model or self._session.options != settings:
            self._session = ModelSession(model, settings)
        outcome = self._session.solve(load=load_solutions)

        results = _Results()
        report = results.solver
        report.name = self.name
        report.message = outcome.status
        report.iterations = outcome.iterations
        if outcome.converged:
            report.status = SolverStatus.ok
            report.termination_condition = TerminationCondition.optimal
        else:
            report.status = SolverStatus.warning
            report.termination_condition = _CONDITIONS.get(outcome.status, TerminationCondition.other)
        if not load_solutions:
            status = SolutionStatus.optimal if outcome.converged else SolutionStatus.other
            results.add_answer(self._session.problem.variables, outcome.point.x.tolist(), status)
        return results


def use_embedded_ipopt() -> None:
    """Let `ipopt` and `ipopt_v2` mean the embedded Ipopt in this process, as stock IDAES models ask for those."""
    import idaes.core.solvers  # noqa: F401 - it registers both names when first imported

    for name in ("ipopt", "ipopt_v2"):
        SolverFactory.unregister(name)
        SolverFactory.register(name, doc=_DOC)(EmbeddedIpopt)
