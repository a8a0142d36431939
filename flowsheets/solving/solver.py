"""The five steps of a solve."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np
from pyomo.core import is_fixed

from ...notation.check_messages import filled
from ...numerics.annotations import Check, annotations_of
from ...numerics.arrays import Array
from ...numerics.blocks import holding, owner_among
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import InfeasibleError, InputError, SolveError
from ...numerics.solvers.newton import Solution
from ..model.plant import Plant
from ..recycles.steady_states import Branching, may_branch, wanted_index
from .compiled import Compiled
from .count_steady_states import survey
from .degrees_of_freedom import Freedom
from .formula_circles import check_as_solved, check_as_written
from .infeasibility import out_of_reach
from .saved_start import SavedStart
from .search import Backend, Search
from .starts import Start, starts_for
from .verification import Verdict

_MOST_REFINEMENTS = 12
_STEPS_AFTER_STALL = 15  # a start that will reach the specs does so soon
_BETTER = 1e-7  # relative gain in the objective for which a revived optimum replaces the first
_FIRM_VERDICT = 0.01  # a grid error below which refining will not overturn "infeasible"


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
        try:
            # A short step stays on its branch, where a cold start may find another.
            branchings = survey(self.compiled, solution.point, strict=True) if surveyed else self.branchings
        except SolveError:
            return None
        return Solved(self.compiled, solution, verdict, branchings)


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
        last = self.last
        self.last = None
        solved = None
        if start is not None:
            try:
                solved = self._first_answer(freedom, backend, [start.apply])
            except SolveError:
                start.note_failure()
        elif warm and backend is None and last is not None and last.compiled.is_current(freedom):
            solved = last.moved_to(last.compiled.problem.read().p)
        solved = solved or self._first_answer(freedom, backend, starts_for("no answer"))
        solved.compiled.problem.write(solved.solution.point)
        self.last = solved
        self._compiled = solved.compiled
        return solved

    def _first_answer(self, freedom: Freedom, backend: Backend | None, starts: list[Start]) -> Solved:
        """From the first start that leads to one. If none does, the first one's failure says most."""
        failures = []
        for start in starts:
            search = Search(self.plant, freedom, self._compiled, backend)
            try:
                if start(search):
                    return _verified(search, _solution(search))
            except SolveError as error:
                failures.append(error)
        raise failures[0]


def _solution(search: Search) -> Solution:
    """Steps 2 and 3, from first values of the free inputs."""
    try:
        first = search.restart()
    except InfeasibleError:
        raise
    except SolveError:
        search.sequence.run(rough=True)  # raises again if a unit is at fault
        _refuse_undefined_specs(search)
        raise
    compiled = search.current()[0]
    check_as_solved(compiled, first)
    compiled.check_structure()
    solution = None
    if search.reach():
        with contextlib.suppress(InfeasibleError):  # nearly reached, but not quite
            solution = _finish(search)
    if solution is None:
        _reach_from_elsewhere(search)
        solution = _finish(search)
    return _with_empty_units_revived(search, solution) if compiled.optimizes else solution


def _refuse_undefined_specs(search: Search) -> None:
    for spec in search.plant.goals.specs:
        if not np.isfinite(evaluate(spec.value)[0]):
            raise InputError(
                f"{spec.label} has no value, as happens for a share of a species that is not fed. Feed it, or "
                "choose another path; that of a stripper is `stripped`.",
                search.freedom.key_of(spec.label),
            )


def _reach_from_elsewhere(search: Search) -> None:
    """A stall may be local, so try other starts before calling the specs out of reach."""
    failure = out_of_reach(*search.current())
    if not search.freedom.decisions:
        raise failure
    stalled_at = search.values
    nearest = search.misses()
    for start in starts_for("stall"):
        search.set_values(stalled_at)
        with contextlib.suppress(SolveError):
            if not start(search):
                continue
            search.restart()
            if search.reach(steps=_STEPS_AFTER_STALL):
                return
            misses = search.misses()
            if all(miss < 0.99 * nearest.get(key, 0.0) for key, miss in misses.items()):
                failure = out_of_reach(*search.current())
                nearest = misses
    raise failure


def _finish(search: Search) -> Solution:
    """Step 3, from a point that keeps the limits."""
    compiled, point = search.current()
    if compiled.optimizes:
        return search.optimize()
    limits = compiled.problem.limits(point)
    if search.backend is not None:
        outcome = search.backend(compiled, point, limits)
        if not outcome.converged:
            raise SolveError(f"The solver stopped without an answer: {outcome.status}.")
        point = outcome.point
    solution = compiled.finish(point)
    if solution is not None:
        compiled.problem.write(solution.point)
        return solution
    if not compiled.keeps_limits(point, limits):
        raise out_of_reach(compiled, point)
    if search.plant.formulas.implicit:
        check_as_solved(compiled, search.simulate())
    free = ", ".join(decision.label for decision in search.freedom.decisions)
    raise InfeasibleError(
        f"The specs do not determine {free}: they are met only in the limit, or else by a whole range of "
        "values. Ease a spec, or bound it and add an objective."
    )


def _with_empty_units_revived(search: Search, solution: Solution) -> Solution:
    """Optimise again from a start that refills the empty units, for as long as that gains something."""
    misled = solution.flat and any(decision.has_guess for decision in search.freedom.decisions)
    for start in starts_for("empty unit"):
        if not (misled or search.empty_sizes()):
            break
        misled = False
        best = search.current()[0].problem.objective(solution.point)
        best_values = search.values
        with contextlib.suppress(SolveError):
            start(search)
            search.restart()
            if search.reach():
                solution = search.optimize()
                if search.current()[0].problem.objective(solution.point) < best - _BETTER * abs(best):
                    continue
        search.return_to(best_values)
        return search.optimize()
    return solution


def _verified(search: Search, solution: Solution) -> Solved:
    """Step 4: refine whatever is too coarse, until the answer is accepted."""
    for _ in range(_MOST_REFINEMENTS):
        compiled = search.current()[0]
        verdict = compiled.verification.judge(solution)
        if verdict.accepted:
            states = survey(compiled, solution.point, strict=not search.freedom.decisions)
            return Solved(compiled, solution, verdict, states)
        is_firm = isinstance(verdict.failure, InfeasibleError) and verdict.error < _FIRM_VERDICT
        if verdict.failure is not None and (is_firm or not verdict.too_coarse):
            raise verdict.failure
        refiners = dict.fromkeys(approximation.refine for approximation in verdict.too_coarse)
        refined = [refine() for refine in refiners]
        if not any(refined):
            break
        # On the refined equations Newton's method may slide to another steady state than the one asked for.
        search.simulate(restart=may_branch(search.plant) and not search.freedom.decisions)
        if not search.reach():  # a front may have moved past the outlet
            _reach_from_elsewhere(search)
        solution = _finish(search)
    sources = " and ".join(dict.fromkeys(approximation.label for approximation in verdict.too_coarse))
    cause = " A target may lie at the very limit of what is possible." if search.freedom.decisions else ""
    raise verdict.failure or SolveError(
        f"The error from {sources} is still {verdict.error:.2g} after refining, so the answer cannot be trusted."
        + cause
    )
