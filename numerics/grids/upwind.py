"""A grid on 0..1 for streams that pass each other: discontinuous Galerkin elements, each stream upwind.

In counterflow, fast modes decay in both directions, so no one-way collocation damps them all. Here every
stream is a parabola on each element, known at the three Gauss points, and takes its inflow from its own
upstream side. The outflow is of fifth order, stiff modes are damped whichever way they run, and what one
stream loses another gains exactly, on any grid.
"""

from __future__ import annotations

from enum import Enum
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

POINTS = 3


class Direction(Enum):
    FORWARD = "enters at 0"
    BACKWARD = "enters at 1"
    MIXED = "the same everywhere"


_ROOTS, _WEIGHTS = legendre.leggauss(POINTS)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_ROOTS, POINTS - 1))
_START, _END = legendre.legvander(np.array([-1.0, 1.0]), POINTS - 1) @ _TO_LEGENDRE
_SLOPE = 2 * legendre.legval(_ROOTS, legendre.legder(_TO_LEGENDRE)).T
_WEIGHTS = _WEIGHTS / 2
# One element's balances at its points: its own values, and the value flowing in.
_OWN = _WEIGHTS[:, None] * _SLOPE + np.outer(_START, _START)


class Stencil:
    """One stream's balances, `own @ values - entry * inflow = gather @ (weights * gain)`, and its outflow."""

    def __init__(self, direction: Direction, elements: int) -> None:
        size = POINTS * elements
        own, entry, leave = np.zeros((size, size)), np.zeros(size), np.zeros(size)
        gather = np.eye(size)
        if direction is Direction.MIXED:
            own = np.eye(size) - np.eye(size, k=-1)
            gather = np.zeros((size, size))
            gather[0] = entry[0] = leave[0] = 1.0
        else:
            own = np.kron(np.eye(elements), _OWN) - np.kron(np.eye(elements, k=-1), np.outer(_START, _END))
            entry[:POINTS], leave[-POINTS:] = _START, _END
        if direction is Direction.BACKWARD:
            own, entry, leave = own[::-1, ::-1], entry[::-1], leave[::-1]
        self.own = sparse.coo_array(own)
        self.gather = sparse.coo_array(gather)
        self.entry = entry
        self.leave = leave


class Grid:
    """Elements of the given widths, which add up to one."""

    def __init__(self, widths: np.ndarray) -> None:
        self.widths = widths
        self.elements = len(widths)
        self.edges = np.concatenate([[0.0], np.cumsum(widths)])

    @classmethod
    def even(cls, elements: int) -> Grid:
        return cls(np.full(elements, 1 / elements))

    @cached_property
    def points(self) -> np.ndarray:
        return (self.edges[:-1, None] + np.outer(self.widths, (_ROOTS + 1) / 2)).ravel()

    @cached_property
    def weights(self) -> np.ndarray:
        """`weights @ values` integrates over 0..1."""
        return np.outer(self.widths, _WEIGHTS).ravel()

    def staggered(self) -> Grid:
        """A grid three times as fine that shares no inner edge, so that no corner hides from both."""
        first, last = self.points[0], 1 - self.points[-1]
        return Grid(np.diff(np.concatenate([[0, first / 16], self.points, [1 - last / 16, 1]])))

    def at_edges(self, values: np.ndarray, inflow: float, direction: Direction) -> np.ndarray:
        """What a stream carries across each edge. These are its most accurate values."""
        by_element = values.reshape(-1, POINTS)
        if direction is Direction.FORWARD:
            return np.concatenate([[inflow], by_element @ _END])
        if direction is Direction.BACKWARD:
            return np.concatenate([by_element @ _START, [inflow]])
        return np.full(self.elements + 1, values[0])

    def roughness(self, values: np.ndarray, inflow: float, direction: Direction, floor: float) -> np.ndarray:
        """By element, how badly its parabola joins its neighbours, relative to its size plus `floor`."""
        edges = self.at_edges(values, inflow, direction)
        by_element = values.reshape(-1, POINTS)
        jump = abs(by_element @ _START - edges[:-1]) + abs(by_element @ _END - edges[1:])
        # A corner beyond an element's outermost point shows only as a break in slope.
        slopes = by_element @ _SLOPE.T / self.widths[:, None]
        bend = np.pad(abs(slopes[1:] @ _START - slopes[:-1] @ _END), 1)
        jump += 0.02 * self.widths * (bend[:-1] + bend[1:])
        size = np.maximum(abs(edges[:-1]), abs(edges[1:])) + floor
        return jump / size + 10 * jump / size.max()

    def balanced(self, roughness: np.ndarray, elements: int) -> Grid:
        """A grid of `elements` that share the roughness evenly."""
        need = roughness ** (1 / POINTS) + roughness  # the second term, where the element resolves nothing
        need = need + (0.1 * need.sum() + 1e-3) * self.widths
        total = np.concatenate([[0.0], np.cumsum(need)])
        return Grid(np.diff(np.interp(np.linspace(0, total[-1], elements + 1), total, self.edges)))
