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

from ..arrays import Array

POINTS = 3  # in each element

# What counts as roughness, beside a jump between elements relative to the stream's size there.
_BEND_WEIGHT = 0.02  # a break in slope, over the element's width
_PEAK_WEIGHT = 10  # the same jump relative to the stream's largest size, which is what moves the outflow
# An element's share of a new grid does not fall to nothing where the profile is smooth.
_EVEN_SHARE = 0.1
_LEAST_NEED = 1e-3


class Direction(Enum):
    """The way that a stream runs along 0..1."""

    FORWARD = "enters at 0"
    BACKWARD = "enters at 1"
    MIXED = "the same everywhere"


# From an element's values at its points: its value at each end, and its slope at each point.
_ROOTS, _WEIGHTS = legendre.leggauss(POINTS)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_ROOTS, POINTS - 1))
_START, _END = legendre.legvander(np.array([-1.0, 1.0]), POINTS - 1) @ _TO_LEGENDRE
_SLOPE = 2 * legendre.legval(_ROOTS, legendre.legder(_TO_LEGENDRE)).T
_WEIGHTS = _WEIGHTS / 2
# One element's balances at its points: its own values, and the value flowing in.
_OWN = _WEIGHTS[:, None] * _SLOPE + np.outer(_START, _START)


class Stencil:
    """One stream's balances on a number of elements, and its outflow, `leave @ values`.

    `own @ values - entry * inflow` equals the weighted gains, that of each point in the row `balance_of` gives.
    """

    def __init__(self, direction: Direction, elements: int) -> None:
        size = POINTS * elements
        entry = np.zeros(size)
        leave = np.zeros(size)
        self.balance_of = np.arange(size)
        if direction is Direction.MIXED:
            # The first row is the balance over the whole length. The others make all the values equal.
            own = np.eye(size) - np.eye(size, k=-1)
            entry[0] = leave[0] = 1.0
            self.balance_of[:] = 0
        else:
            from_upstream = np.kron(np.eye(elements, k=-1), np.outer(_START, _END))
            own = np.kron(np.eye(elements), _OWN) - from_upstream
            entry[:POINTS] = _START
            leave[-POINTS:] = _END
        order = -1 if direction is Direction.BACKWARD else 1
        self.own = sparse.coo_array(own[::order, ::order])
        self.entry = entry[::order]
        self.leave = leave[::order]


class Grid:
    """Elements of the given widths, which add up to one."""

    def __init__(self, widths: Array) -> None:
        self.widths = widths
        self.elements = len(widths)
        self.edges = np.append(0.0, widths.cumsum())

    @classmethod
    def even(cls, elements: int) -> Grid:
        """A grid of equal elements."""
        return cls(np.full(elements, 1 / elements))

    @cached_property
    def points(self) -> Array:
        """The positions at which a stream is known."""
        return (self.edges[:-1, None] + np.outer(self.widths, (_ROOTS + 1) / 2)).ravel()

    @cached_property
    def weights(self) -> Array:
        """`weights @ values` integrates over 0..1."""
        return np.outer(self.widths, _WEIGHTS).ravel()

    def staggered(self) -> Grid:
        """A grid three times as fine that shares no inner edge, so that no corner hides from both."""
        # A sliver at each end follows the steep start of a stream that enters there.
        first = self.points[0] / 16
        last = 1 - (1 - self.points[-1]) / 16
        return Grid(np.diff([0, first, *self.points, last, 1]))

    def at_edges(self, values: Array, inflow: float, direction: Direction) -> Array:
        """What a stream carries across each edge. These are its most accurate values."""
        by_element = values.reshape(-1, POINTS)
        if direction is Direction.FORWARD:
            return np.append(inflow, by_element @ _END)
        if direction is Direction.BACKWARD:
            return np.append(by_element @ _START, inflow)
        return np.full(self.elements + 1, values[0])

    def roughness(self, values: Array, inflow: float, direction: Direction, floor: float) -> Array:
        """By element, how badly its parabola joins its neighbours, relative to its size plus `floor`."""
        edges = self.at_edges(values, inflow, direction)
        by_element = values.reshape(-1, POINTS)
        jump = abs(by_element @ _START - edges[:-1]) + abs(by_element @ _END - edges[1:])
        # A corner beyond an element's outermost point shows only as a break in slope.
        slopes = by_element @ _SLOPE.T / self.widths[:, None]
        bend = np.pad(abs(slopes[1:] @ _START - slopes[:-1] @ _END), 1)
        jump += _BEND_WEIGHT * self.widths * (bend[:-1] + bend[1:])
        size = np.maximum(abs(edges[:-1]), abs(edges[1:])) + floor
        return jump / size + _PEAK_WEIGHT * jump / size.max()

    def balanced(self, roughness: Array, elements: int) -> Grid:
        """A grid of `elements` that share the roughness evenly."""
        need = roughness ** (1 / POINTS) + roughness  # the second term, where the element resolves nothing
        need += (_EVEN_SHARE * need.sum() + _LEAST_NEED) * self.widths
        total = np.append(0.0, need.cumsum())
        edges = np.interp(np.linspace(0, total[-1], elements + 1), total, self.edges)
        return Grid(np.diff(edges))
