"""Quadrature rules on (0, 1), and the inverse Laplace transform."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from math import comb

import numpy as np
from numpy.polynomial import legendre

from . import radau

# In `invert_laplace`. The error of aliasing is exp(-damping), and round-off grows by exp(damping/2).
_DAMPING = 22.0
_EULER_TERMS = 15


@cache
def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes and weights on (0, 1): exact up to degree 2 count - 1."""
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def stretched_trapezoid(reach: float, core: float, intervals: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights from -reach to reach, evenly spaced within `core` of zero and ever wider beyond.

    For an integrand that dies away at both ends it converges as fast as a Gauss rule, and a kink hurts less.
    """
    even, step = np.linspace(-1, 1, intervals + 1, retstep=True)
    stretch = np.arcsinh(reach / core)
    weights = core * stretch * step * np.cosh(stretch * even)
    weights[[0, -1]] /= 2
    return core * np.sinh(stretch * even), weights


@cache
def two_sided_rule(intervals: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes from 0 to 1 inclusive that crowd towards both ends, down to 5e-7 from each, and their weights."""
    logits, weights = stretched_trapezoid(reach=14.5, core=1.5, intervals=intervals)
    nodes = 1 / (1 + np.exp(-logits))
    weights = weights * nodes * (1 - nodes)
    end = nodes[0]
    return np.r_[0.0, nodes, 1.0], np.r_[end, weights * (1 - 2 * end) / weights.sum(), end]


@dataclass(frozen=True)
class GradedRule:
    """Radau points on elements that grow geometrically from 0, for a boundary layer of any width.

    The first element ends at `first`. Each later one ends at most `ratio` times as far out, and is at
    most `widest` wide.

    >>> rule = GradedRule(first=1e-5, ratio=4, points=7)
    >>> round(float(rule.weights @ np.exp(-1e4 * rule.nodes)) * 1e4, 5)
    1.0
    """

    first: float
    ratio: float
    points: int
    widest: float = 1.0

    @cached_property
    def edges(self) -> np.ndarray:
        """The ends of the elements, from 0 to 1."""
        edges = [1.0]
        while edges[-1] > self.first:
            edges.append(max(edges[-1] / self.ratio, edges[-1] - self.widest))
        return np.array([0.0, *reversed(edges)])

    @cached_property
    def nodes(self) -> np.ndarray:
        """The points of each element in turn. They leave out 0 and end at exactly 1."""
        nodes = self.edges[:-1, None] + np.diff(self.edges)[:, None] * radau.nodes(self.points)[1:]
        return np.append(nodes.ravel()[:-1], 1.0)

    def basis(self, positions: np.ndarray) -> np.ndarray:
        """The matrix that takes an element's values to their polynomial's at `positions` across it."""
        return radau.interpolation(radau.nodes(self.points)[1:], positions)

    @cached_property
    def local_weights(self) -> np.ndarray:
        """Each node's weight over the width of its element."""
        nodes, weights = gauss(self.points)
        return np.tile(weights @ self.basis(nodes), len(self.edges) - 1)

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each node in an integral from 0 to 1."""
        return np.repeat(np.diff(self.edges), self.points) * self.local_weights

    def slopes(self, start: np.ndarray | float, values: np.ndarray) -> np.ndarray:
        """Slope times element width at each node, from the `values` there (last axis) and that at 0."""
        joined = np.concatenate([np.broadcast_to(start, (*values.shape[:-1], 1)), values], axis=-1)
        windows = self.points * np.arange(len(self.edges) - 1)[:, None] + np.arange(self.points + 1)
        return (joined[..., windows] @ radau.differentiation(self.points).T).reshape(values.shape)

    def relax(self, rates: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Solve `slopes(1, y) = rates (target - y)` for each row."""
        matrix = radau.differentiation(self.points)
        rates, target = (
            part.reshape(len(part), -1, self.points) for part in np.broadcast_arrays(rates, target)
        )
        # Every element at once: its response to the target, and to the value at which it starts.
        left = matrix[:, 1:] + rates[..., None] * np.eye(self.points)
        right = np.stack([rates * target, np.broadcast_to(-matrix[:, 0], rates.shape)], axis=-1)
        values, response = np.moveaxis(np.linalg.solve(left, right), -1, 0)
        start = 1.0
        for element in range(values.shape[1]):
            values[:, element] += response[:, element] * start
            start = values[:, element, -1:]
        return values.reshape(len(rates), -1)


def invert_laplace(transform: Callable[[np.ndarray], np.ndarray], time: np.ndarray, terms: int) -> np.ndarray:
    """A smooth function, bounded by 1, at each positive `time` from its Laplace transform; error near 1e-9.

    This is the Bromwich integral by the trapezoid rule, with Euler summation of the last terms.
    `terms` must be a few times `time` over the width of the function's sharpest feature.
    """
    index = np.arange(terms + _EULER_TERMS + 1)
    series = (-1.0) ** index * transform((_DAMPING / 2 + 1j * np.pi * index) / time[..., None]).real
    series[..., 0] /= 2
    last_sums = np.cumsum(series, axis=-1)[..., terms:]
    binomial = [comb(_EULER_TERMS, k) / 2**_EULER_TERMS for k in range(_EULER_TERMS + 1)]
    return np.exp(_DAMPING / 2) / time * (last_sums @ binomial)
