"""Scaling from the values in hand, so that users give no scaling factors."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .evaluator import Array, Indices
from .problem import Point, Problem


def _largest(groups: Indices, values: Array, count: int) -> Array:
    result = np.zeros(count)
    np.maximum.at(result, groups, values)
    return result


def rescale(problem: Problem, point: Point, typical: Mapping[int, float] | None = None) -> None:
    """Set the problem's scales. `typical` gives the size of some unknowns, by column.

    An unknown's scale is its own size. One that is zero or tiny, such as an idle duty or a spent
    reactant, takes a share of the size at which it would matter in its equations, or of the largest
    member of the same Pyomo variable. A row's scale is its largest term.
    """
    rows, columns = problem.jacobian_rows, problem.jacobian_columns
    gradient, slopes = (
        np.nan_to_num(np.abs(part), nan=0.0, posinf=0.0) for part in problem.derivatives(point.x, point.p)
    )
    size = np.nan_to_num(np.abs(point.x), nan=0.0, posinf=0.0)
    size[size < 1e-14 * problem.variable_scale] = 0.0  # round-off left in an exact zero
    largest_term = _largest(rows, slopes * size[columns], problem.row_count)[rows]
    influence = np.divide(slopes, largest_term, out=np.zeros_like(slopes), where=largest_term > 1e-200)
    influence = _largest(columns, influence, problem.size)
    matters_at = np.divide(1.0, influence, out=np.zeros_like(influence), where=influence > 1e-100)
    _, family = np.unique(
        [id(variable.parent_component()) for variable in problem.variables], return_inverse=True
    )
    relatives = _largest(family, size, problem.size)[family]
    scale = np.maximum.reduce([size, 1e-3 * matters_at, 1e-4 * relatives])
    scale[scale == 0] = 1.0
    for column, value in (typical or {}).items():
        scale[column] = value
    row_scale = _largest(rows, slopes * scale[columns], problem.row_count)
    problem.variable_scale = scale
    problem.row_scale = np.where(row_scale > 1e-200, row_scale, 1.0)
    # The scale of an unknown may be far above its size, and must not hide what the others do to the objective.
    for column, value in (typical or {}).items():
        size[column] = value
    terms = (float(np.max(gradient * sizes, initial=0.0)) for sizes in (size, scale))
    floor = 1e-6 * float(
        np.nan_to_num(abs(problem.objective(point)), posinf=0.0)
    )  # at an optimum no term is left
    problem.objective_scale = max(next((term for term in terms if term), 1.0), floor)
