"""Piecewise polynomials that can stand in a Pyomo expression."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .functions import Value, where_less

_DEGREE = 6


def horner(coefficients: Sequence[float], x: Value) -> Value:
    """The polynomial with these coefficients, lowest power first."""
    total: Value = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = coefficient + x * total
    return total


@dataclass(frozen=True)
class Piecewise:
    """Piece i is a polynomial in `x - starts[i]`. The end pieces extend without limit."""

    starts: tuple[float, ...]
    coefficients: tuple[tuple[float, ...], ...]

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
    pieces = tuple((float(start), float(slope)) for start, slope in zip(y, slopes, strict=False))
    return Piecewise(tuple(float(value) for value in x[:-1]), pieces)


def approximate(
    function: Callable[[np.ndarray], np.ndarray], breaks: Sequence[float], tolerance: float
) -> Piecewise:
    """A continuous fit to `function` between the first and last of `breaks`, which also list its kinks."""
    fractions = (1 - np.cos(np.linspace(0, np.pi, 2 * _DEGREE + 1))) / 2
    pending = list(zip(breaks, breaks[1:], strict=False))
    pieces = {}
    while pending:
        low, high = pending.pop()
        values = function(low + (high - low) * fractions)
        fit = np.polynomial.polynomial.polyfit(fractions[::2], values[::2], _DEGREE)
        error = np.abs(np.polynomial.polynomial.polyval(fractions, fit) - values).max()
        if error > tolerance and high - low > tolerance:
            pending += [(low, (low + high) / 2), ((low + high) / 2, high)]
        else:
            pieces[float(low)] = tuple((fit / (high - low) ** np.arange(_DEGREE + 1)).tolist())
    starts = tuple(sorted(pieces))
    return Piecewise(starts, tuple(pieces[start] for start in starts))
