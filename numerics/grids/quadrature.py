"""Quadrature rules on (0, 1), and the inverse Laplace transform."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from math import comb

import numpy as np
from numpy.polynomial import legendre

from . import radau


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
    logits, weights = stretched_trapezoid(14.5, 1.5, intervals)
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
        edges = [1.0]
        while edges[-1] > self.first:
            edges.append(max(edges[-1] / self.ratio, edges[-1] - self.widest))
        return np.array([0.0, *reversed(edges)])

    @cached_property
    def nodes(self) -> np.ndarray:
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
        return np.repeat(np.diff(self.edges), self.points) * self.local_weights

    def slopes(self, start: np.ndarray | float, values: np.ndarray) -> np.ndarray:
        """Slope times element width at each node, from the `values` there (last axis) and that at 0."""
        joined = np.concatenate([np.broadcast_to(start, (*values.shape[:-1], 1)), values], axis=-1)
        windows = self.points * np.arange(len(self.edges) - 1)[:, None] + np.arange(self.points + 1)
        return (joined[..., windows] @ radau.differentiation(self.points).T).reshape(values.shape)

    def relax(self, rates: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Solve `slopes(1, y) = rates (target - y)` for each row."""
        matrix, count = radau.differentiation(self.points), self.points
        rates, target = np.broadcast_arrays(rates, target)
        rates, target = (part.reshape(len(part), -1, count) for part in (rates, target))
        # Every element at once: its response to the target, and to the value at which it starts.
        right = np.stack([rates * target, np.broadcast_to(-matrix[:, 0], rates.shape)], axis=-1)
        forced, free = np.moveaxis(
            np.linalg.solve(matrix[:, 1:] + rates[..., None] * np.eye(count), right), -1, 0
        )
        starts = np.ones(rates.shape[:2])
        for element in range(1, starts.shape[1]):
            starts[:, element] = (
                forced[:, element - 1, -1] + free[:, element - 1, -1] * starts[:, element - 1]
            )
        return (forced + free * starts[..., None]).reshape(len(rates), -1)


def invert_laplace(transform: Callable[[np.ndarray], np.ndarray], time: np.ndarray, terms: int) -> np.ndarray:
    """A smooth function, bounded by 1, at each positive `time` from its Laplace transform; error near 1e-9.

    This is the Bromwich integral by the trapezoid rule, with Euler summation of the last terms.
    `terms` must be a few times `time` over the width of the function's sharpest feature.
    """
    damping, averaged = 22.0, 15
    index = np.arange(terms + averaged + 1)
    time = np.asarray(time, dtype=float)
    series = (-1.0) ** index * transform((damping / 2 + 1j * np.pi * index) / time[..., None]).real
    series[..., 0] /= 2
    binomial = np.array([comb(averaged, k) for k in range(averaged + 1)]) / 2.0**averaged
    return np.exp(damping / 2) / time * (np.cumsum(series, axis=-1)[..., terms:] @ binomial)
