"""Simultaneous solves, by continuation: first reach the specs, then the optimum."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np
from pyomo.core import value

from ...notation.quantities import format_quantity
from ...numerics.adaptive_grid import regrid
from ...numerics.annotations import Limit
from ...numerics.arrays import Array
from ...numerics.compiling.numeric_function import values_of
from ...numerics.compiling.problem import Limits, Point
from ...numerics.compiling.scaling import rescale
from ...numerics.errors import SolveError
from ...numerics.solvers.ipopt import ElasticObjective, Outcome
from ...numerics.solvers.newton import Solution, first_step, solve_square
from ..model.plant import Plant
from ..recycles.steady_states import may_branch
from .compiled import LIMIT_TOLERANCE, Compiled
from .degrees_of_freedom import Decision, Freedom
from .first_values import FirstValues
from .infeasibility import only_approached, out_of_reach
from .optimality_check import can_descend, off_the_ridge
from .sequence import Sequence
from .trust_region import TrustRegion

# Solves one problem within limits. The default is the embedded Ipopt.
Backend = Callable[[Compiled, Point, Limits], Outcome]

_MOST_STEPS = 80
_MOST_REGRIDS = 6
_SMALLEST_RADIUS = 0.01
_ANCHOR = (
    1e-3  # a weak pull on the decisions, so that the nearest of several points that meet the specs is taken
)
_NEARLY = 1e-5  # a scaled miss that an optimisation can start from
_CREEP = 1e-3  # a relative miss below which slow progress on a target of 0 or 1 shows an asymptote
_STALL = 1e-3  # a step that takes less than this share off the miss has stalled
_SHOT_DAMPINGS = (1.0, 0.4, 0.1)  # the shares of a step in the free inputs alone that are tried
_EASY = 30  # Ipopt iterations within which a step counts as easy, so that the next may be longer
_LIMIT_WEIGHT = 100.0  # a unit's own limit gives way after the specs do
_HIGHEST_COST = 1e6  # of a scaled miss; more would swamp Ipopt's own terms

# By a limit's label and side.
ByLimit = dict[tuple[str, str], float]


class Search:
    """Works on the values in the Pyomo model, and recompiles when a unit rebuilds its grid."""

    def __init__(
        self, plant: Plant, freedom: Freedom, compiled: Compiled | None, backend: Backend | None
    ) -> None:
        self.plant = plant
        self.freedom = freedom
        self.backend = backend
        self._compiled = compiled
        self.sequence = Sequence(plant, freedom.decisions)
        self.first_values = FirstValues(plant, freedom, self.sequence)
        self._variables = [decision.variable for decision in freedom.decisions]
        self._reset_region()

    def _reset_region(self) -> None:
        self.region = TrustRegion(self.freedom.decisions, np.nan_to_num(self.values), self.first_values.steps)

    @property
    def values(self) -> Array:
        return values_of(self._variables)

    def set_values(self, values: Array) -> None:
        self.first_values.set(values)

    def restart(self) -> Solution:
        """Begin afresh from the values of the free inputs that are in the model."""
        self._reset_region()
        return self.simulate(restart=True)

    def return_to(self, values: Array) -> None:
        self.set_values(values)
        self.simulate(restart=True)

    def empty_sizes(self) -> list[Decision]:
        """The sizes that are zero, or next to nothing beside the others."""
        negligible = compress(self.freedom.decisions, self.region.negligible(self.values))
        return [decision for decision in negligible if decision.is_size]

    def current(self) -> tuple[Compiled, Point]:
        """The compiled model, scaled at the values that it now holds."""
        if self._compiled is None or not self._compiled.is_current(self.freedom):
            self._compiled = Compiled(self.plant, self.freedom)
        problem, columns = self._compiled.problem, self._compiled.decisions
        point = problem.read()
        scales = self.region.scales(point.x[columns])
        rescale(problem, point, dict(zip(columns.tolist(), scales.tolist(), strict=True)))
        return self._compiled, point

    def _settle(self, *, use_ipopt: bool) -> Solution | None:
        """Solve all the equations at once, with the free inputs held."""
        compiled, point = self.current()
        limits = compiled.holding(point)
        solution = solve_square(compiled.problem, point, limits)
        if use_ipopt and (solution is None or not compiled.keeps_limits(solution.point, limits)):
            no_objective = ElasticObjective(np.zeros(len(compiled.limits)), np.zeros(len(point.x)))
            outcome = compiled.ipopt.solve(point, limits, no_objective)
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
        for _ in range(_MOST_REGRIDS):
            solution = self._settle(use_ipopt=restart)
            if solution is None and not restart:
                return self.simulate(restart=True)
            if solution is None:
                self.current()[0].check_structure()
                raise SolveError(f"The equations did not converge{self._where_furthest_out()}.")
            if not regrid(self.plant.model):
                break
        assert solution is not None
        return solution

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
        """The problem's limits, with the decisions kept inside the trust region."""
        limits, at = compiled.problem.limits(point), compiled.decision_bounds
        box = self.region.box(point.x[compiled.decisions])
        return limits.replacing(at, *np.clip(box, limits.lower[at], limits.upper[at]))

    def _take(self, compiled: Compiled, before: Point, after: Point) -> tuple[Point, bool]:
        """Put a step in the model. Also says whether the trust region cut it short."""
        limits, columns, at = compiled.problem.limits(before), compiled.decisions, compiled.decision_bounds
        taken = replace(after, x=after.x.copy())
        taken.x[columns], cut_short = self.region.record(
            before.x[columns], after.x[columns], limits.lower[at], limits.upper[at]
        )
        compiled.problem.write(taken)
        return taken, cut_short

    def _retreat(self, values: Array) -> bool:
        """Go back, with a smaller trust region. False once it is too small to be of use."""
        self.region.radius /= 3
        if (self.values != values).any():
            self.return_to(values)
        return self.region.radius > _SMALLEST_RADIUS

    def misses(self) -> ByLimit:
        """How far each spec or limit is passed, in SI. Bounds of results that inputs share are left to Ipopt."""
        compiled, point = self.current()
        passed = compiled.passed(point)
        found: ByLimit = {}
        for limit, row in zip(compiled.limits, compiled.limit_rows, strict=True):
            if not passed[row] < LIMIT_TOLERANCE:
                miss = np.nan_to_num(passed[row], nan=1e30) * compiled.problem.row_scale[row]
                key = (limit.label, limit.side)
                found[key] = max(found.get(key, 0.0), float(miss))
        return found

    def _weighted_miss(self, weights: ByLimit) -> float:
        """`weights` are the costs of missing each limit by one SI unit. Those that are new are added, and stay."""
        compiled, point = self.current()
        for limit, (number, bound) in zip(
            compiled.limits, np.nan_to_num(compiled.limit_values(point)), strict=True
        ):
            is_units_own = limit.side != "equal" and limit not in self.plant.goals.specs
            size = abs(bound) or abs(number) or 1.0
            weights.setdefault((limit.label, limit.side), (_LIMIT_WEIGHT if is_units_own else 1.0) / size)
        return sum(weights[key] * miss for key, miss in self.misses().items())

    def _elastic_objective(self, compiled: Compiled, point: Point, weights: ByLimit) -> ElasticObjective:
        """Equalities and broken limits may be missed at a cost, which starts near 1. Kept limits stay kept."""
        rows = compiled.limit_rows
        passed = compiled.passed(point)[rows]
        costs = compiled.problem.row_scale[rows] * [
            weights[limit.label, limit.side] for limit in compiled.limits
        ]
        is_elastic = (passed > LIMIT_TOLERANCE / 10) | np.array(
            [limit.side == "equal" for limit in compiled.limits], bool
        )
        present_cost = max(costs @ passed, 1e-2 * np.max(costs * (passed > 0), initial=1e-300))
        anchors = np.zeros(compiled.problem.size)
        anchors[compiled.decisions] = _ANCHOR
        return ElasticObjective(np.minimum(costs * is_elastic / present_cost, _HIGHEST_COST), anchors)

    def _newton_step(self) -> Array:
        """The change in the free inputs that would meet the specs, if all were linear."""
        compiled, point = self.current()
        return first_step(compiled.problem, point, compiled.problem.limits(point))[compiled.decisions]

    def _shoot(self, box: Limits, weights: ByLimit) -> bool:
        """A Newton step in the free inputs alone, with a pass through the units. False if none brings the specs nearer.

        A front, as where a reactant runs out, cannot move on the grid that was fitted to it. Each pass fits a new one.
        """
        compiled, point = self.current()
        at, limits = compiled.decision_bounds, compiled.problem.limits(point)
        values = self.values
        scales = self.region.scales(values)
        step = self._newton_step()
        if not np.isfinite(step).all():
            return False
        before = self._weighted_miss(weights)
        allowed = np.clip(values + step, box.lower[at], box.upper[at]) - values
        for damping in _SHOT_DAMPINGS:
            with suppress(SolveError):
                self.return_to(values + damping * allowed)
                # Beyond a burn-out the miss may be less, but nothing leads back from there.
                is_nearer = np.abs(self._newton_step() / scales).max() < np.abs(step / scales).max()
                if is_nearer and self._weighted_miss(weights) < (1 - _STALL) * before:
                    self.region.record(values, self.values, limits.lower[at], limits.upper[at])
                    return True
        self.return_to(values)
        return False

    def reach(self, *, exactly: bool = False, steps: int = 50) -> bool:
        """Move from a simulated point until every spec and limit holds. False leaves the nearest point found.

        Where an optimisation follows, nearly is enough unless `exactly` is set.
        """
        weights: ByLimit = {}
        stalls = creeps = 0
        self.region.radius = 1.0
        may_shoot = not may_branch(self.plant)  # a pass through the units may land on another steady state
        for _ in range(steps):
            compiled, point = self.current()
            box = self._boxed(compiled, point)
            enough = _NEARLY if compiled.optimizes and not exactly else LIMIT_TOLERANCE
            if _worst_miss(compiled, point) < enough:
                return True
            if not len(compiled.decisions):
                return False
            direct = None if compiled.optimizes else compiled.finish(point)
            if direct is not None and compiled.keeps_limits(direct.point, box):
                compiled.problem.write(direct.point)
                if not regrid(self.plant.model):
                    return True
                self.simulate()
                continue
            if direct is None and may_shoot and not compiled.optimizes:
                may_shoot = self._shoot(box, weights)
                continue

            values = self.values
            before = self._weighted_miss(weights)
            after = np.inf
            outcome = compiled.ipopt.solve(point, box, self._elastic_objective(compiled, point, weights))
            if outcome.converged:
                self._take(compiled, point, outcome.point)
                if self._resimulate():
                    after = self._weighted_miss(weights)
            if after > 1.01 * before > 0:
                if not self._retreat(values):
                    return False
                continue

            self.region.widen()
            is_creeping = 0.01 * before < after < _CREEP and not self.region.shrinking
            creeps = creeps + 1 if is_creeping else 0
            if creeps > 1 and (limit := self._extreme_target()):
                raise only_approached(limit)
            stalls = stalls + 1 if after >= before * (1 - _STALL) else 0
            if after > 0 and (stalls >= 3 or self.region.runaway(self.values)):
                return False
        return False

    def reach_or_refuse(self, *, exactly: bool = False) -> None:
        if not self.reach(exactly=exactly):
            raise out_of_reach(*self.current())

    def _extreme_target(self) -> Limit | None:
        """The spec that is missed, if it is the only one and asks for all or for nothing."""
        missed = list(self.misses())
        for spec in self.plant.goals.specs:
            extremes = (0,) if spec.unit else (0, 1)
            if [(spec.label, spec.side)] == missed and value(spec.bound) in extremes:
                return spec
        return None

    def _resimulate(self) -> bool:
        try:
            regrid(self.plant.model)
            self.simulate()
        except SolveError:
            return False
        return True

    def optimize(self) -> Solution:
        """From a point that keeps the limits, to a local optimum."""
        self.region.radius = 1.0
        false_stops = ridges = 0
        for step in range(_MOST_STEPS):
            compiled, point = self.current()
            values = self.values
            box = self._boxed(compiled, point)
            outcome = self.backend(compiled, point, box) if self.backend else compiled.ipopt.solve(point, box)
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
                if outcome.iterations < _EASY:
                    self.region.widen()
                continue
            if not self._retreat(values):
                break
            radius = self.region.radius
            if step == 0:  # the specs were only nearly met, and may yet prove out of reach
                self.reach_or_refuse(exactly=True)
            else:
                self.reach()
            self.region.radius = radius
        raise SolveError(
            f"The specs can be met, but the search for the optimum did not converge (Ipopt: {outcome.status}). "
            "It may lie at a corner, as of max, min or abs, or where a unit is not needed and its flow vanishes."
        )

    def _leave_ridge(self, solution: Solution) -> bool:
        """Ipopt stops wherever the slope is zero, as it may be by symmetry at the very first values."""
        lower = off_the_ridge(self.current()[0], solution.point)
        if lower is None:
            return False
        on_ridge = self.values
        self.set_values(lower)
        if not (self._resimulate() and self.reach()):
            self.return_to(on_ridge)
        return True

    def _grids_moved(self) -> bool:
        try:
            return regrid(self.plant.model)
        except SolveError:
            return True

    def _check_runaway(self) -> None:
        if runaway := self.region.runaway(self.values):
            decision, is_rising = runaway
            way, bound = ("rises", "max") if is_rising else ("falls", "min")
            raise SolveError(
                f"There is no optimum: the objective keeps improving as {decision.label} {way} past "
                f"{format_quantity(decision.variable.value, decision.unit)}. Give it a {bound}, or add the limit "
                "or cost that holds it back."
            )

    def _polish(self, found: Point) -> Solution:
        """Newton's method gives exact multipliers and the curvature. Where it cannot, Ipopt's point stands."""
        compiled, _ = self.current()
        exact = compiled.finish(found)
        if exact and not exact.flat and compiled.keeps_limits(exact.point, self._boxed(compiled, found)):
            compiled.problem.write(exact.point)
            return exact
        settled = self.simulate()
        if _worst_miss(*self.current()) > 10 * LIMIT_TOLERANCE:
            self.reach_or_refuse(exactly=True)
            settled = self.simulate()
        if len(found.multipliers) == len(settled.point.multipliers):
            settled = replace(settled, point=replace(settled.point, multipliers=found.multipliers))
        return replace(settled, flat=True)


def _worst_miss(compiled: Compiled, point: Point) -> float:
    """The furthest that a spec, limit or bound is passed, in scaled units."""
    passed = compiled.passed(point)
    return float(
        np.append(passed[compiled.limit_rows], passed[compiled.problem.row_count :]).max(initial=0.0)
    )
