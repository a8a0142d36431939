"""Name the formulas that only repeat each other, such as a = b with b = a, and so fix nothing."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Array
from ...numerics.compiling.problem import Point, Problem
from ...numerics.errors import InputError, listed
from ...numerics.solvers.newton import Solution
from ..model.formula_order import FormulaOrder
from .compiled import Compiled, jacobian_at
from .optimality_check import total_slopes

# A change in an input that comes back round the circle to within this of itself is not resisted.
_NO_RESISTANCE = 1e-7


def check_as_written(formulas: FormulaOrder) -> None:
    """From the formulas alone, which finds a circle of inputs before anything is solved."""
    if not formulas.implicit:
        return
    variables = [entry.variable for entry in formulas.implicit]
    problem = Problem([spec.constraint for spec in formulas.specs], include=variables)
    point = problem.read()
    # Any values will do, so long as no two are equal by chance and none is zero.
    unlike = np.where(point.x == 0, 1.0, point.x) * np.random.default_rng(0).uniform(0.9, 1.0, problem.size)
    slopes = jacobian_at(problem, Point(unlike, point.p, point.multipliers)).toarray()
    columns = problem.locate(variables)
    # Where a result is involved, it may resist; that shows only once the units are solved.
    of_inputs = ~np.delete(slopes, columns, axis=1).any(axis=1)
    _refuse_singular(formulas, np.where(of_inputs[:, None], slopes[:, columns], np.eye(len(columns))))


def check_as_solved(compiled: Compiled, held: Solution) -> None:
    """From a simulation, which finds a circle that passes through the results of units."""
    formulas = compiled.plant.formulas
    if formulas.implicit:
        rows = [compiled.limit_rows[compiled.limits.index(spec)] for spec in formulas.specs]
        columns = compiled.problem.locate(entry.variable for entry in formulas.implicit)
        moves = total_slopes(compiled, held, columns)
        _refuse_singular(
            formulas, jacobian_at(compiled.problem, held.point)[rows] @ moves / np.diag(moves[columns])
        )


def _refuse_singular(formulas: FormulaOrder, slopes: Array) -> None:
    """`slopes` are those of each input less its formula, by each input. Eigenvalues do not depend on their units."""
    if not np.isfinite(slopes).all():
        return
    idle = np.ones(len(slopes), dtype=bool)
    for matrix in (slopes, slopes.T):  # what the circle moves, and what moves it
        resistances, modes = np.linalg.eig(matrix)
        idle &= (np.abs(modes[:, np.abs(resistances) < _NO_RESISTANCE]) > 1e-12).any(axis=1)
    if circle := [entry for entry, is_idle in zip(formulas.implicit, idle, strict=True) if is_idle]:
        names = listed(entry.label for entry in circle)
        subject = f"The formulas of {names} go" if len(circle) > 1 else f"The formula of {names} goes"
        raise InputError(
            f"{subject} in a circle that fixes nothing: either any value fits, or none does. Give one of them a "
            "value, or a formula of other paths.",
            circle[0].key,
        )
