"""Scaling from the values in hand, so that users give no scaling factors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array, Indices
from .problem import Point, Problem

# An unknown below this share of its last scale is round-off left in an exact zero.
_ROUND_OFF = 1e-14
# The least scale of an unknown: shares of the size at which it would matter, and of its largest sibling.
_SHARE_OF_MATTERING = 1e-3
_SHARE_OF_SIBLING = 1e-4
# And of its declared typical size. Far down a chain of products, all that the other two compare it with is tiny too.
_SHARE_OF_TYPICAL = 1e-10
# At an optimum no term of the gradient is left, so this share of the objective is the least scale.
_SHARE_OF_OBJECTIVE = 1e-6
# Below these, a term and an influence count as zero, so that dividing by them cannot overflow.
_LEAST_TERM = 1e-200
_LEAST_INFLUENCE = 1e-100


def declare_typical(variables: Any, size: float) -> None:
    """Say how large the members of an indexed Pyomo variable may become, however small they are now."""
    variables.typical_size = size


def _magnitude(values: Array | float) -> Array:
    """Absolute values, with zero for those that are not finite."""
    return np.nan_to_num(np.abs(values), posinf=0.0)


def _largest(groups: Indices, values: Array, count: int) -> Array:
    """The largest value in each of `count` numbered groups."""
    result = np.zeros(count)
    np.maximum.at(result, groups, values)
    return result


def rescale(problem: Problem, point: Point, typical: Mapping[int, float] | None = None) -> None:
    """Set the problem's scales. `typical` gives the size of some unknowns, by column.

    An unknown's scale is its own size. One that is zero or tiny, such as an idle duty or a spent
    reactant, takes a share of the size at which it would matter in its equations, or of the largest
    member of the same Pyomo variable. A row's scale is its largest term.
    """
    rows = problem.jacobian_rows
    columns = problem.jacobian_columns
    gradient, slopes = map(_magnitude, problem.derivatives(point.x, point.p))

    def largest_terms(sizes: Array, default: float) -> Array:
        terms = _largest(rows, slopes * sizes[columns], problem.row_count)
        return np.where(terms > _LEAST_TERM, terms, default)

    size = _magnitude(point.x)
    size[size < _ROUND_OFF * problem.variable_scale] = 0.0
    influence = _largest(columns, slopes / largest_terms(size, np.inf)[rows], problem.size)
    matters_at = 1 / np.where(influence > _LEAST_INFLUENCE, influence, np.inf)
    parents = [variable.parent_component() for variable in problem.variables]
    _, first_member, family = np.unique(list(map(id, parents)), return_index=True, return_inverse=True)
    declared = np.array([getattr(parents[member], "typical_size", 0.0) for member in first_member])[family]
    largest_sibling = _largest(family, size, problem.size)[family]
    scale = np.maximum.reduce([size, _SHARE_OF_MATTERING * matters_at, _SHARE_OF_SIBLING * largest_sibling])
    scale[scale == 0] = 1.0
    scale = np.maximum(scale, _SHARE_OF_TYPICAL * declared)
    for column, value in (typical or {}).items():
        scale[column] = size[column] = value
    problem.variable_scale = scale
    problem.row_scale = largest_terms(scale, 1.0)

    # Sizes first: an unknown's scale may be far above its size, and would hide what the others do to the objective.
    largest_effect = (gradient * size).max(initial=0.0) or (gradient * scale).max(initial=0.0) or 1.0
    floor = _SHARE_OF_OBJECTIVE * _magnitude(problem.objective(point))
    problem.objective_scale = float(max(largest_effect, floor))
