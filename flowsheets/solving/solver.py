"""The five steps of a solve."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np
from pyomo.core import is_fixed

from ...numerics.annotations import Check, annotations_of
from ...numerics.blocks import holding, owner_among
from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import InfeasibleError, InputError, SolveError
from ...numerics.solvers.newton import Solution
from ...unit_models.base import UnitData
from ...unit_models.core.messages import filled
from ..model.plant import Plant
from .compiled import Compiled
from .count_steady_states import survey
from .degrees_of_freedom import Decision, Freedom
from .formula_circles import check_as_solved, check_as_written
from .infeasibility import out_of_reach
from .saved_start import SavedStart
from .search import Backend, Search
from .steady_states import Branching, may_branch, wanted_index
from .verification import Verdict

_MOST_REFINEMENTS = 12


@dataclass(frozen=True)
class Solved:
    """A verified answer, and the compiled problem whose arrays it refers to."""

    compiled: Compiled
    solution: Solution
    verdict: Verdict
    branchings: tuple[Branching, ...] = ()

    def moved_to(self, parameters: Array, *, surveyed: bool = True) -> Solved | None:
        """The verified answer at other parameters, on arrays alone. None where that needs a full solve.

        Unless `surveyed`, no search is made for other steady states.
        """
        solution = self.compiled.warm(self.solution, parameters)
        if solution is None or solution.flat:
            return None
        verdict = self.compiled.verification.judge(solution, self.verdict)
        if not verdict.accepted:
            return None
        if not surveyed:
            return Solved(self.compiled, solution, verdict, self.branchings)
        try:
            # A short step stays on its branch, where a cold start may find another.
            return Solved(
                self.compiled, solution, verdict, survey(self.compiled, solution.point, strict=True)
            )
        except SolveError:
            return None


class Solver:
    """Keeps the compiled problem and the last answer of one plant."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.last: Solved | None = None
        self._compiled: Compiled | None = None

    def check(self) -> Freedom:
        """Step 1: everything that can be refused without solving."""
        formulas = self.plant.formulas
        formulas.update_given()
        with holding(entry.variable for entry in formulas.given):
            self._check_given_numbers()
        check_as_written(formulas)
        wanted_index(self.plant)
        freedom = Freedom(self.plant)
        freedom.check()
        return freedom

    def _check_given_numbers(self) -> None:
        for check in annotations_of(self.plant.model, Check):
            if check.severity == "input" and is_fixed(check.margin):
                margin, *shown = evaluate(check.margin, *(value for value, _ in check.shown.values()))
                if margin < 0:
                    owner = owner_among(check.block, self.plant.units.values())
                    raise InputError(filled(check, shown), () if owner is None else ("units", owner.label))

    @np.errstate(all="ignore")  # trial points may be undefined, and the verdict catches an answer that is
    def solve(
        self, *, warm: bool = True, backend: Backend | None = None, start: SavedStart | None = None
    ) -> Solved:
        """Leaves the answer in the model. `warm` first tries a short way from the last answer."""
        freedom = self.check()
        last, self.last = self.last, None
        solved = None
        if start is not None:
            try:
                solved = self._from_cold(Search(self.plant, freedom, self._compiled), backend, start)
            except SolveError:
                start.note_failure()
        elif warm and backend is None and last is not None and last.compiled.is_current(freedom):
            solved = last.moved_to(last.compiled.problem.read().p)
        solved = solved or self._on_any_branch(freedom, backend)
        solved.compiled.problem.write(solved.solution.point)
        self.last, self._compiled = solved, solved.compiled
        return solved

    def _on_any_branch(self, freedom: Freedom, backend: Backend | None) -> Solved:
        """Specs that no ignited state meets may be met by the next one down, which the warnings then name."""
        try:
            return self._from_cold(Search(self.plant, freedom, self._compiled), backend)
        except SolveError:
            if freedom.decisions and "steady_state" not in self.plant.description and may_branch(self.plant):
                search = Search(self.plant, freedom, self._compiled)
                search.sequence.aim_at(1)
                with contextlib.suppress(SolveError):
                    return self._from_cold(search, backend)
            raise

    def _from_cold(self, search: Search, backend: Backend | None, start: SavedStart | None = None) -> Solved:
        if start is not None:
            start.apply(search)
        elif search.freedom.decisions:
            search.first_values.choose()
            formulas = self.plant.formulas
            varying = [entry for entry in formulas.explicit if entry not in formulas.given]
            free = [entry.variable for entry in (*search.freedom.decisions, *varying)]
            for unit in self.plant.units.values():
                unit.rule_out(free)
        search.reset_region()
        try:
            first = search.simulate(restart=True)
        except InfeasibleError:
            raise
        except SolveError:
            search.sequence.run(rough=True)  # raises again if a unit is at fault
            self._refuse_undefined_specs(search.freedom)
            raise
        check_as_solved(search.current()[0], first)
        search.current()[0].check_structure()
        solution = None
        if search.reach():
            with contextlib.suppress(InfeasibleError):  # nearly reached, but not quite
                solution = self._finish(search, backend)
        if solution is None:
            self._reach_from_elsewhere(search)
            solution = self._finish(search, backend)
        if search.current()[0].optimizes:
            solution = self._revive_empty_units(search, solution, backend)
        return self._verified(search, solution, backend)

    def _refuse_undefined_specs(self, freedom: Freedom) -> None:
        for spec in self.plant.goals.specs:
            if not np.isfinite(evaluate(spec.value)[0]):
                raise InputError(
                    f"{spec.label} has no value, as happens for a share of a species that is not fed. Feed it, or "
                    "choose another path; that of a stripper is `stripped`.",
                    freedom.key_of(spec.label),
                )

    def _reach_from_elsewhere(self, search: Search) -> None:
        """A stall may be local, so try other starts before calling the specs out of reach."""
        failure, values = out_of_reach(*search.current()), search.values
        nearest = search.misses()
        for effort in (None, 0.95, 0.2) if search.freedom.decisions else ():
            try:
                search.set_values(values)
                if effort is not None:
                    search.first_values.propose(effort)
                elif not search.first_values.scan():
                    continue
                search.reset_region()
                search.simulate(restart=True)
                if search.reach(steps=15):
                    return
            except SolveError:
                continue
            misses = search.misses()
            if all(miss < 0.99 * nearest.get(key, 0.0) for key, miss in misses.items()):
                failure, nearest = out_of_reach(*search.current()), misses
        raise failure

    def _finish(self, search: Search, backend: Backend | None) -> Solution:
        """Step 3, from a point that keeps the limits."""
        compiled, point = search.current()
        if compiled.optimizes:
            return search.optimize(backend)
        if backend is not None:
            outcome = backend(compiled, point, compiled.problem.limits(point))
            if not outcome.converged:
                raise SolveError(f"The solver stopped without an answer: {outcome.status}.")
            point = outcome.point
        solution = compiled.finish(point)
        if solution is None:
            if not compiled.keeps_limits(point, compiled.problem.limits(point)):
                raise out_of_reach(compiled, point)
            check_as_solved(compiled, search.simulate())
            free = ", ".join(decision.label for decision in search.freedom.decisions)
            raise InfeasibleError(
                f"The specs do not determine {free}: they are met only in the limit, or else by a whole range of "
                "values. Ease a spec, or bound it and add an objective."
            )
        compiled.problem.write(solution.point)
        return solution

    def _revive_empty_units(self, search: Search, solution: Solution, backend: Backend | None) -> Solution:
        """An empty bed has no gradient in its temperature, so give it a fresh one and optimise again."""
        for attempt in range(3):
            decisions = search.freedom.decisions
            negligible = search.region.negligible(search.values)
            empty = [d for d, tiny in zip(decisions, negligible, strict=True) if tiny and d.is_size]
            misled = (
                solution.flat and not attempt and any(d.slot.setting.guess is not None for d in decisions)
            )
            if not empty and not misled:
                break
            compiled = search.current()[0]
            best, values = compiled.problem.objective(solution.point), search.values
            try:
                search.first_values.propose(
                    0.3, empty + self._feeding(empty, decisions) if empty else decisions
                )
                search.reset_region()
                search.simulate(restart=True)
                if search.reach():
                    revived = search.optimize(backend)
                    if search.current()[0].problem.objective(revived.point) < best - 1e-7 * abs(best):
                        solution = revived
                        continue
            except SolveError:
                pass
            search.set_values(values)
            search.simulate(restart=True)
            return search.optimize(backend)
        return solution

    @staticmethod
    def _feeding(empty: list[Decision], decisions: list[Decision]) -> list[Decision]:
        """The free temperatures and duties of the empty units, and of those just upstream."""
        units = [unit for decision in empty if isinstance(unit := decision.variable.parent_block(), UnitData)]
        units += [end[0] for unit in units for inlet in unit.inlets if (end := unit.neighbor(inlet))]
        return [
            d
            for d in decisions
            if d.unit in ("K", "W") and any(d.variable.parent_block() is unit for unit in units)
        ]

    def _verified(self, search: Search, solution: Solution, backend: Backend | None) -> Solved:
        """Step 4: refine whatever is too coarse, until the answer is accepted."""
        for _ in range(_MOST_REFINEMENTS):
            compiled = search.current()[0]
            verdict = compiled.verification.judge(solution)
            if verdict.accepted:
                states = survey(compiled, solution.point, strict=not search.freedom.decisions)
                return Solved(compiled, solution, verdict, states)
            if verdict.failure is not None and (
                not verdict.too_coarse
                or isinstance(verdict.failure, InfeasibleError)
                and verdict.error < 0.01
            ):
                raise verdict.failure
            with np.errstate(all="ignore"):
                refined = sum(refine() for refine in dict.fromkeys(a.refine for a in verdict.too_coarse))
            if not refined:
                break
            search.simulate()
            if not search.reach():
                raise out_of_reach(*search.current())
            solution = self._finish(search, backend)
        sources = " and ".join(dict.fromkeys(approximation.label for approximation in verdict.too_coarse))
        raise verdict.failure or SolveError(
            f"The error from {sources} is still {verdict.error:.2g} after refining, so the answer cannot be trusted. "
            "A target may lie at the very limit of what is possible."
        )
