"""Simultaneous solves, by continuation: first reach the specs, then the optimum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pyomo.core import value

from ...notation.quantities import format_quantity
from ...numerics.adaptive_grid import regrid
from ...numerics.annotations import Limit
from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.numeric_function import values_of
from ...numerics.compiling.problem import Limits, Point
from ...numerics.compiling.scaling import rescale
from ...numerics.errors import SolveError
from ...numerics.solvers.ipopt import ElasticObjective, Outcome
from ...numerics.solvers.newton import Solution, solve_square, violations
from ..model.plant import Plant
from .compiled import LIMIT_TOLERANCE, Compiled
from .degrees_of_freedom import Freedom
from .first_values import FirstValues
from .infeasibility import only_approached, out_of_reach
from .optimality_check import can_descend, off_the_ridge
from .sequence import Sequence
from .trust_region import TrustRegion

# Solves one problem within limits. The default is the embedded Ipopt.
Backend = Callable[[Compiled, Point, Limits], Outcome]

_MOST_STEPS = 80
_SMALLEST_RADIUS = 0.01
_ANCHOR = 1e-3
_NEARLY = 1e-5
_CREEP = 1e-3  # a relative miss below which slow progress on a target of 0 or 1 shows an asymptote
_EASY = 30  # Ipopt iterations within which a step counts as easy, so that the next may be longer
_LIMIT_WEIGHT = 100.0  # a unit's own limit gives way after the specs do


class Search:
    """Works on the values in the Pyomo model, and recompiles when a unit rebuilds its grid."""

    def __init__(self, plant: Plant, freedom: Freedom, compiled: Compiled | None) -> None:
        self.plant, self.freedom, self._compiled = plant, freedom, compiled
        self.sequence = Sequence(plant, freedom.decisions)
        self.first_values = FirstValues(plant, freedom, self.sequence)
        self._variables = [decision.variable for decision in freedom.decisions]
        self.reset_region()

    def reset_region(self) -> None:
        self.region = TrustRegion(self.freedom.decisions, np.nan_to_num(self.values), self.first_values.steps)

    @property
    def values(self) -> Array:
        return values_of(self._variables)

    def set_values(self, values: Array) -> None:
        for variable, number in zip(self._variables, values.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)

    def current(self) -> tuple[Compiled, Point]:
        """The compiled model, scaled at the values that it now holds."""
        if self._compiled is None or not self._compiled.is_current(self.freedom):
            self._compiled = Compiled(self.plant, self.freedom)
        problem, columns = self._compiled.problem, self._compiled.decisions
        point = problem.read()
        with np.errstate(all="ignore"):
            rescale(
                problem,
                point,
                dict(zip(columns.tolist(), self.region.scales(point.x[columns]).tolist(), strict=True)),
            )
        return self._compiled, point

    def regrid(self) -> bool:
        with np.errstate(all="ignore"):
            return regrid(self.plant.model)

    def _settle(self, *, use_ipopt: bool) -> Solution | None:
        compiled, point = self.current()
        limits = compiled.holding(point)
        solution = solve_square(compiled.problem, point, limits)
        if (solution is None or not compiled.keeps_limits(solution.point, limits)) and use_ipopt:
            outcome = compiled.ipopt.solve(
                point, limits, ElasticObjective(np.zeros(len(compiled.limits)), np.zeros(len(point.x)))
            )
            solution = solve_square(compiled.problem, outcome.point, limits) if outcome.converged else None
        if solution is None:
            return None
        solution.point.x[compiled.decisions] = point.x[compiled.decisions]
        compiled.problem.write(solution.point)
        return replace(solution, held=True)

    def simulate(self, *, restart: bool = False) -> Solution:
        """Solve with the free inputs held, on grids that fit. `restart` begins with a pass through the units."""
        if restart:
            self.sequence.run()
        for _ in range(6):
            solution = self._settle(use_ipopt=restart)
            if solution is None and not restart:
                return self.simulate(restart=True)
            if solution is None:
                raise SolveError(f"The equations did not converge{self._where_furthest_out()}.")
            if not self.regrid():
                break
        return solution or self.simulate(restart=True)

    def _where_furthest_out(self) -> str:
        compiled, point = self.current()
        rows = compiled.problem.worst_rows(point, compiled.holding(point))
        names = [
            name
            for name, unit in self.plant.units.items()
            if any(row.startswith(f"{unit.name}.") for row in rows)
        ]
        return f" in {' and '.join(names)}, which may be too sensitive to its inputs here" if names else ""

    def _boxed(self, compiled: Compiled, point: Point) -> Limits:
        limits, at = compiled.problem.limits(point), compiled.problem.row_count + compiled.decisions
        low, high = self.region.box(point.x[compiled.decisions])
        return limits.replacing(
            at,
            np.clip(low, limits.lower[at], limits.upper[at]),
            np.clip(high, limits.lower[at], limits.upper[at]),
        )

    def _take(self, compiled: Compiled, before: Point, after: Point) -> tuple[Point, bool]:
        """Put a step in the model. Also says whether the trust region cut it short."""
        limits, columns = compiled.problem.limits(before), compiled.decisions
        at, x = compiled.problem.row_count + columns, after.x.copy()
        x[columns], cut_short = self.region.record(
            before.x[columns], x[columns], limits.lower[at], limits.upper[at]
        )
        compiled.problem.write(replace(after, x=x))
        return replace(after, x=x), cut_short

    def _retreat(self, values: Array) -> bool:
        self.region.radius /= 3
        if (self.values != values).any():
            self.set_values(values)
            self.simulate(restart=True)
        return self.region.radius > _SMALLEST_RADIUS

    def misses(self) -> dict[tuple[str, str], float]:
        """How far each spec or limit is passed, in SI. Bounds of results that inputs share are left to Ipopt."""
        compiled, point = self.current()
        passed = np.abs(violations(compiled.problem, point, compiled.problem.limits(point)))
        found: dict[tuple[str, str], float] = {}
        for limit, row in zip(compiled.limits, compiled.limit_rows, strict=True):
            if not passed[row] < LIMIT_TOLERANCE:
                key = (limit.label, limit.side)
                found[key] = max(
                    found.get(key, 0.0),
                    float(np.nan_to_num(passed[row], nan=1e30) * compiled.problem.row_scale[row]),
                )
        return found

    def _weights(self, compiled: Compiled, point: Point, known: dict[tuple[str, str], float]) -> Array:
        """The cost of missing each limit by one SI unit. It stays the same throughout one search."""
        pairs = np.nan_to_num(
            compiled.problem.outputs(point)[compiled.verification.limit_values].reshape(-1, 2)
        )
        for limit, (number, bound) in zip(compiled.limits, pairs, strict=True):
            firm = limit.side != "equal" and limit not in self.plant.goals.specs
            known.setdefault(
                (limit.label, limit.side),
                (_LIMIT_WEIGHT if firm else 1.0) / (abs(bound) or abs(number) or 1.0),
            )
        return np.array([known[limit.label, limit.side] for limit in compiled.limits])

    def reach(self, *, exactly: bool = False, steps: int = 50) -> bool:
        """Move from a simulated point until every spec and limit holds. False leaves the nearest point found.

        Where an optimisation follows, nearly is enough unless `exactly` is set.
        """
        known: dict[tuple[str, str], float] = {}
        stalls, creeps, self.region.radius = 0, 0, 1.0
        for _ in range(steps):
            compiled, point = self.current()
            problem, rows, box = compiled.problem, compiled.limit_rows, self._boxed(compiled, point)
            enough = _NEARLY if compiled.optimizes and not exactly else LIMIT_TOLERANCE
            if _worst_miss(compiled, point) < enough:
                return True
            if not len(compiled.decisions):
                return False
            direct = None if compiled.optimizes else compiled.finish(point)
            if direct is not None and compiled.keeps_limits(direct.point, box):
                problem.write(direct.point)
                if self.regrid():
                    self.simulate()
                    continue
                return True
            costs = self._weights(compiled, point, known) * problem.row_scale[rows]
            passed = np.abs(violations(problem, point, box)[rows])
            elastic = (passed > LIMIT_TOLERANCE / 10) | (box.lower == box.upper)[rows]
            before = sum(known[key] * miss for key, miss in self.misses().items())
            costs = costs * elastic / max(costs @ passed, 1e-2 * np.max(costs * (passed > 0), initial=1e-300))
            anchors = np.where(np.isin(np.arange(problem.size), compiled.decisions), _ANCHOR, 0.0)
            outcome = compiled.ipopt.solve(point, box, ElasticObjective(np.minimum(costs, 1e6), anchors))
            values, after = self.values, np.inf
            if outcome.converged:
                self._take(compiled, point, outcome.point)
                if self._resimulate():
                    self._weights(*self.current(), known)
                    after = sum(known[key] * miss for key, miss in self.misses().items())
            if after > 1.01 * before and before > 0:
                if not self._retreat(values):
                    return False
                continue
            self.region.radius = min(1.0, 2 * self.region.radius)
            creeps = creeps + 1 if 0.01 * before < after < _CREEP and not self.region.shrinking else 0
            if creeps > 1 and (limit := self._extreme_target()):
                raise only_approached(limit)
            stalls = stalls + 1 if after >= before * (1 - 1e-3) else 0
            if after > 0 and (stalls >= 3 or self.region.runaway(self.values)):
                return False
        return False

    def _extreme_target(self) -> Limit | None:
        """The spec that is missed, if it is the only one and asks for all or for nothing."""
        missed = self.misses()
        specs = [spec for spec in self.plant.goals.specs if [(spec.label, spec.side)] == list(missed)]
        return next((spec for spec in specs if value(spec.bound) in ((0,) if spec.unit else (0, 1))), None)

    def _resimulate(self) -> bool:
        try:
            self.regrid()
            self.simulate()
        except SolveError:
            return False
        return True

    def optimize(self, backend: Backend | None = None) -> Solution:
        """From a point that keeps the limits, to a local optimum."""
        self.region.radius, false_stops, ridges = 1.0, 0, 0
        for step in range(_MOST_STEPS):
            compiled, point = self.current()
            values, box = self.values, self._boxed(compiled, point)
            outcome = backend(compiled, point, box) if backend else compiled.ipopt.solve(point, box)
            if outcome.status == "Search_Direction_Becomes_Too_Small":  # the checks below decide
                outcome = replace(outcome, status="Solved_To_Acceptable_Level")
            if outcome.converged:
                found, cut_short = self._take(compiled, point, outcome.point)
                self._check_runaway()
                if not cut_short and not self._grids_moved():
                    solution = self._polish(found)
                    if solution.held and ridges < 2 and self._leave_ridge(solution):
                        ridges += 1
                        continue
                    if not solution.held or not can_descend(self.current()[0], solution):
                        return solution
                    false_stops += 1
                    if false_stops > 3:
                        raise SolveError("The specs can be met, but the search stalls short of the optimum.")
                elif not self._resimulate():
                    outcome = replace(outcome, status="the units could not follow its step")
                if outcome.converged:
                    self.region.radius = min(
                        1.0, self.region.radius * (2 if outcome.iterations < _EASY else 1)
                    )
                    continue
            if not self._retreat(values):
                break
            radius = self.region.radius
            if not self.reach(exactly=not step) and not step:
                raise out_of_reach(*self.current())
            self.region.radius = radius
        raise SolveError(
            f"The specs can be met, but the search for the optimum did not converge (Ipopt: {outcome.status}). "
            "It may lie at a corner, as of max, min or abs, or where a unit is not needed and its flow vanishes."
        )

    def _leave_ridge(self, solution: Solution) -> bool:
        """Ipopt stops wherever the slope is zero, as it may be by symmetry at the very first values."""
        values, lower = self.values, off_the_ridge(self.current()[0], solution.point)
        if lower is not None:
            self.set_values(lower)
            if not (self._resimulate() and self.reach()):
                self.set_values(values)
                self.simulate(restart=True)
        return lower is not None

    def _grids_moved(self) -> bool:
        try:
            return self.regrid()
        except SolveError:
            return True

    def _check_runaway(self) -> None:
        if runaway := self.region.runaway(self.values):
            decision, rising = self.freedom.decisions[runaway[0]], runaway[1]
            way, bound = ("rises", "max") if rising else ("falls", "min")
            raise SolveError(
                f"There is no optimum: the objective keeps improving as {decision.label} {way} past "
                f"{format_quantity(decision.variable.value, decision.unit)}. Give it a {bound}, or add the limit "
                "or cost that holds it back."
            )

    def _polish(self, found: Point) -> Solution:
        """Newton's method gives exact multipliers and the curvature. Where it cannot, Ipopt's point stands."""
        compiled, _ = self.current()
        solution = compiled.finish(found)
        if (
            solution is not None
            and not solution.flat
            and compiled.keeps_limits(solution.point, self._boxed(compiled, found))
        ):
            compiled.problem.write(solution.point)
            return solution
        settled = self.simulate()
        if _worst_miss(*self.current()) > 1e-7:
            if not self.reach(exactly=True):
                raise out_of_reach(*self.current())
            settled = self.simulate()
        if len(found.multipliers) == len(settled.point.multipliers):
            settled = replace(settled, point=replace(settled.point, multipliers=found.multipliers))
        return replace(settled, flat=True)


def _worst_miss(compiled: Compiled, point: Point) -> float:
    """The furthest that a spec, limit or bound is passed, in scaled units."""
    problem = compiled.problem
    passed = np.abs(violations(problem, point, problem.limits(point)))
    return float(np.max(np.append(passed[compiled.limit_rows], passed[problem.row_count :]), initial=0.0))
