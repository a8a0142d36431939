"""Piecewise polynomials that can stand in a Pyomo expression."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .functions import Value, where_less

_DEGREE = 6  # of each piece of a fit


def horner(coefficients: Sequence[float], x: Value) -> Value:
    """The polynomial with these coefficients, lowest power first."""
    total: Value = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = coefficient + x * total
    return total


@dataclass(frozen=True)
class Piecewise:
    """Piece i is a polynomial in `x - starts[i]`. The end pieces extend without limit."""

    starts: Sequence[float]
    coefficients: Sequence[Sequence[float]]

    def __call__(self, x: Value) -> Value:
        return self._among(x, 0, len(self.starts))

    def _among(self, x: Value, first: int, stop: int) -> Value:
        if stop - first == 1:
            return horner(self.coefficients[first], x - self.starts[first])
        middle = (first + stop) // 2
        return where_less(x, self.starts[middle], self._among(x, first, middle), self._among(x, middle, stop))


def straight_lines(x: Sequence[float] | np.ndarray, y: Sequence[float] | np.ndarray) -> Piecewise:
    """Join points, given in rising x, by straight lines.

    >>> float(straight_lines([0, 1, 2], [0, 10, 11])(3.0))
    12.0
    """
    slopes = np.diff(y) / np.diff(x)
    return Piecewise(list(map(float, x[:-1])), np.column_stack([y[:-1], slopes]).tolist())


def approximate(
    function: Callable[[np.ndarray], np.ndarray], breaks: Sequence[float], tolerance: float
) -> Piecewise:
    """A continuous fit to `function` between the first and last of `breaks`, which also list its kinks."""
    # Chebyshev points, ends included. A piece passes through every other one, and the rest test it.
    fractions = (1 - np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 1))) / 2
    pending = list(pairwise(breaks))
    pieces = {}
    while pending:
        low, high = pending.pop()
        width = high - low
        values = function(low + width * fractions)
        fit = np.polynomial.polynomial.polyfit(fractions[::2], values[::2], _DEGREE)
        error = abs(horner(fit.tolist(), fractions) - values).max()
        if error > tolerance and width > tolerance:
            pending += pairwise([low, (low + high) / 2, high])
        else:
            pieces[float(low)] = (fit / width ** np.arange(_DEGREE + 1)).tolist()
    starts = sorted(pieces)
    return Piecewise(starts, [pieces[start] for start in starts])
