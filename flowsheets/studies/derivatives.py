"""Exact derivatives of a solved flowsheet's quantities to its inputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...notation.paths import Path
from ...numerics.compiling.evaluator import Array
from ...numerics.solvers.kkt import KktSystem
from ...numerics.solvers.newton import Solution, binding_sides
from ..solving.solver import Solved


def jacobian(solved: Solved, outputs: Sequence[Path], inputs: Sequence[Any]) -> tuple[Array, list[bool]]:
    """A row for each path of `plant.quantities` and a column for each fixed variable or parameter, in SI.

    Free values move so as to keep the specs and the optimum, with the same limits binding. Also says for
    each input whether it pulls those limits apart, so that they cannot all go on binding.
    """
    compiled, problem = solved.compiled, solved.compiled.problem
    rows = tuple(compiled.quantity_index[path] for path in outputs)
    columns = problem.locate(inputs) - problem.size
    distinct = tuple(dict.fromkeys(columns.tolist()))
    slopes, conflicts = compiled.parametric(rows, distinct)(_with_free_decisions(solved))
    order = [distinct.index(column) for column in columns]
    return slopes[:, order], [conflicts[index] for index in order]


def _with_free_decisions(solved: Solved) -> Solution:
    """A flat optimum was settled with its decisions held, but they do move with the inputs."""
    solution, problem = solved.solution, solved.compiled.problem
    if not solution.held:
        return solution
    limits = problem.limits(solution.point)
    system = KktSystem(problem, limits, binding_sides(problem, solution.point, limits), optimizes=True)
    return replace(solution, limits=limits, system=system)
