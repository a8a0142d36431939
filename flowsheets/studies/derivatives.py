"""Derivatives of a runner's outputs to its inputs: exact where the equations give them, or by differences."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ...numerics.arrays import Array
from ...numerics.errors import InputError, SolveError
from ...numerics.solvers.kkt import KktSystem
from ...numerics.solvers.newton import Solution, binding_sides
from ..solving.solver import Solved
from .runner import ABSENT, Runner


def jacobian(solved: Solved, rows: list[int], columns: list[int]) -> tuple[Array, list[bool]]:
    """Exact derivatives in SI, for the rows and columns of a `Binding`. They are NaN for those `ABSENT`.

    Free values move so as to keep the specs and the optimum, with the same limits binding. Also says for
    each column whether it pulls those limits apart, so that they cannot all go on binding.
    """
    has_row = [row != ABSENT for row in rows]
    has_column = [column != ABSENT for column in columns]
    distinct = tuple(dict.fromkeys(compress(columns, has_column)))  # keys may name one parameter
    parametric = solved.compiled.parametric(tuple(compress(rows, has_row)), distinct)
    exact, conflicts = parametric(_with_free_decisions(solved))
    slopes = np.full((len(rows), len(columns)), np.nan)
    order = [distinct.index(column) for column in compress(columns, has_column)]
    slopes[np.ix_(has_row, has_column)] = exact[:, order]
    return slopes, [column in compress(distinct, conflicts) for column in columns]


def differences(runner: Runner, values: Sequence[Any], index: int, step: float, base: Array) -> Array:
    """The outputs' derivatives to one input, at the `values` that give `base`.

    They are central differences, or of the same order from one side at the end of a range.
    """

    def at(steps: int) -> Array | None:
        moved = list(values)
        moved[index] += steps * step
        try:
            return np.array(runner.values(runner.solve(moved)))
        except (InputError, SolveError):
            return None

    above, below = at(1), at(-1)
    if above is not None and below is not None:
        return (above - below) / (2 * step)
    for sign, near in ((1, above), (-1, below)):
        if near is not None and (far := at(2 * sign)) is not None:
            return (4 * near - far - 3 * base) / (2 * sign * step)
    raise SolveError(f"There is no solution on either side of the present {runner.inputs[index]}.")


def _with_free_decisions(solved: Solved) -> Solution:
    """A flat optimum was settled with its decisions held, but they do move with the inputs."""
    solution, problem = solved.solution, solved.compiled.problem
    if not solution.held:
        return solution
    limits = problem.limits(solution.point)
    system = KktSystem(problem, limits, binding_sides(problem, solution.point, limits), optimizes=True)
    return replace(solution, limits=limits, system=system)
