"""All the roots of a costly function of one variable, which need not be defined everywhere."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from ..errors import SolveError
from .scalar import root_between

Bracket = tuple[float, float]


class RootScan:
    """Samples a function on a grid, and then more closely wherever roots could hide between the samples.

    Where `function` raises a SolveError it is undefined. Roots within `resolution` of each other, or of an
    undefined stretch, may be missed. Calling the scan adds a sample, so that a grid can grow as it is sampled.

    >>> scan = RootScan(lambda x: (x - 0.5) ** 2 - 1e-4, 1e-3, [0.0, 0.3, 0.6, 0.9])
    >>> [round(scan.root(bracket, 1e-9), 6) for bracket in scan.brackets()]
    [0.49, 0.51]
    """

    def __init__(
        self,
        function: Callable[[float], float],
        resolution: float,
        grid: Iterable[float] = (),
        outer_slope: float = math.nan,
    ) -> None:
        """`outer_slope` is the function's slope beyond both ends of the grid, if that is known."""
        self._function = function
        self._outer_slope = outer_slope
        self._resolution = resolution
        self.values: dict[float, float] = {}
        self._failures: dict[float, SolveError] = {}
        for point in grid:
            self(point)

    def __call__(self, point: float) -> float:
        """The function's value, which is worked out only once; NaN where it is undefined."""
        if point not in self.values:
            try:
                self.values[point] = self._function(point)
            except SolveError as error:
                self.values[point] = math.nan
                self._failures[point] = error
        return self.values[point]

    def failure_near(self, point: float) -> SolveError | None:
        """Why the function is undefined at the nearest sample where it is; None if there is no such sample."""
        return self._failures.get(min(self._failures, key=lambda other: abs(other - point), default=point))

    def _doubtful_middles(self) -> list[float]:
        """The middle of each interval that may hold more roots than the signs at its ends show."""
        points, values = np.array(sorted(self.values.items())).T
        left, right = values[:-1], values[1:]
        widths = np.diff(points)
        slopes = (right - left) / widths
        # At the slope of a neighbouring interval, the function would stray this far from the chord. That covers
        # both a smooth dip and a step of any sharpness, such as the ignition of a reaction.
        turns = abs(np.diff(slopes, prepend=self._outer_slope, append=self._outer_slope))
        stray = np.fmax(turns[:-1], turns[1:]) * widths
        clearance = np.where(left * right > 0, np.minimum(abs(left), abs(right)), abs(right - left))
        borders_undefined = np.isnan(left) != np.isnan(right)
        is_doubtful = ((stray > clearance) | borders_undefined) & (widths > self._resolution)
        return (points[:-1] + widths / 2)[is_doubtful].tolist()

    def brackets(self) -> list[Bracket]:
        """Intervals that each hold one root, in ascending order."""
        while middles := self._doubtful_middles():
            for middle in middles:
                self(middle)
        return [
            (low, high)
            for low, high in pairwise(sorted(self.values))
            if self(low) > 0 >= self(high) or self(low) < 0 <= self(high)
        ]

    def root(self, bracket: Bracket, tolerance: float) -> float:
        """The root in one of the `brackets`. If the function is undefined just there, its error is raised."""

        def defined_value(point: float) -> float:
            if math.isnan(self(point)):
                raise self.failure_near(point) or SolveError("an equation cannot be evaluated at its root.")
            return self(point)

        try:
            return root_between(defined_value, *bracket, xtol=tolerance)
        except SolveError:
            for narrower in self.brackets():
                if bracket[0] <= narrower[0] < bracket[1]:
                    return self.root(narrower, tolerance)
            raise
