"""Orthogonal collocation across a slab, a cylinder or a sphere, crowded towards the surface.

The classical points are the roots of Jacobi polynomials in x². Here they lie in a variable u, with
1 - x² = (exp(a u) - 1)/(exp(a) - 1), so that a dozen resolve a surface layer of any thickness down to
about exp(-a). The equations are taken in weak form, which conserves exactly and makes the error in
the surface flux the square of that in the profile.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Array
from .radau import interpolation

# Stretch against layer thickness: the best compromise for orders from one half to two.
_CROWDING = 0.2


@dataclass(frozen=True)
class RadialGrid:
    """Points from the surface (the first, x = 1) inwards, and the operators on them.

    `weights @ f` is the volume mean of f. `laplacian @ f` is x^-m d/dx (x^m df/dx) at each interior
    point, for a profile that is flat at the centre.
    """

    positions: Array
    weights: Array
    laplacian: Array
    nodes: Array  # in the variable u, which is 0 at the surface and 1 at the centre


def _radau_jacobi(points: int, power: float) -> tuple[Array, Array]:
    """Nodes on [0, 1), the first at 0, and weights for integrals with the factor (1 - u)^power."""
    from scipy.special import roots_jacobi

    roots, weights = roots_jacobi(points, power, 1.0)
    nodes = (roots + 1) / 2
    weights = weights / 2 ** (power + 2) / nodes
    return np.append(0.0, nodes), np.append(1 / (power + 1) - weights.sum(), weights)


@lru_cache(maxsize=64)
def radial_grid(curvature: int, points: int, layer: float = 1.0) -> RadialGrid:
    """A grid of `points` interior points, for surface layers as thin as `layer` times the radius.

    `curvature` is m: 0 for a slab, 1 for a cylinder, 2 for a sphere.

    >>> grid = radial_grid(2, 6)
    >>> round(float(grid.weights @ grid.positions**2), 6)
    0.6
    """
    power = (curvature - 1) / 2
    stretch = np.log1p(_CROWDING / layer)
    nodes, weights = _radau_jacobi(points, power)
    square = 1 - np.expm1(stretch * nodes) / np.expm1(stretch)
    slope = stretch * np.exp(stretch * nodes) / np.expm1(stretch)  # of x² against -u
    volumes = weights * slope * (square / (1 - nodes)) ** power
    derivative = interpolation(nodes, nodes, derivative=1)
    stiffness = derivative.T @ ((4 * volumes * square / slope**2)[:, None] * derivative)
    laplacian = -stiffness / volumes[:, None]
    return RadialGrid(np.sqrt(square), volumes / volumes.sum(), laplacian[1:], nodes)
