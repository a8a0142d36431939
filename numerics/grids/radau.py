"""Radau IIA collocation on one element, from 0 to 1.

With `degree` points it has order `2 * degree - 1` at the element's end, and damps stiff modes fully
(Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.5).
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Array


@cache
def nodes(degree: int) -> Array:
    """The element's start, then its collocation points; the last is its end.

    >>> nodes(2).round(4).tolist()
    [0.0, 0.3333, 1.0]
    """
    roots = np.sort(legendre.legroots([0.0] * (degree - 1) + [-1.0, 1.0]).real)
    return np.concatenate(([0.0], (roots[:-1] + 1) / 2, [1.0]))


def interpolation(known: Array, wanted: Array, derivative: int = 0) -> Array:
    """The matrix from values at `known` positions to their polynomial's values, or a derivative, at `wanted`."""
    degree = len(known) - 1
    # The basis is Legendre's polynomials, moved from -1..1 to 0..1.
    coefficients = np.linalg.inv(legendre.legvander(2 * known - 1, degree))
    derived: Array = legendre.legder(coefficients, derivative, scl=2)
    return legendre.legvander(2 * wanted - 1, degree - derivative) @ derived


@cache
def differentiation(degree: int) -> Array:
    """The matrix that takes values at `nodes` to slopes at the collocation points."""
    return interpolation(nodes(degree), nodes(degree)[1:], derivative=1)


@cache
def elevation(degree: int, higher: int) -> Array:
    """The matrix that takes values at `nodes(degree)` to the collocation points of a higher degree."""
    return interpolation(nodes(degree), nodes(higher)[1:])
