"""Residence-time distributions of solids. `age` is time over the mean residence time.

Particles never exchange contents, so a vessel enters only through its survival function S(age), the share
of the solids that stays longer. Source: Levenspiel, Chemical Reaction Engineering, 3rd ed., chapters 11-14.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from ...numerics.errors import InputError
from ...numerics.functions import Value, atan, cos, exp, sin, sqrt
from ...numerics.grids.quadrature import GradedRule, invert_laplace

_FIT_POINTS = 1024
_FIT_POWERS = np.array([0.25, 0.35, 0.5, 0.7, 1.0])  # tried in turn, over the spread's standard deviation
_FIT_ERROR = 1e-7  # a fit this good takes no more terms


class ResidenceTimes(ABC):
    """A distribution of ages at the exit, with a mean of 1."""

    @property
    @abstractmethod
    def variance(self) -> float:
        """The variance over the square of the mean: 1 in mixed flow, 0 in plug flow."""

    @abstractmethod
    def survival(self, age: np.ndarray) -> np.ndarray:
        """S(age), for numbers."""

    @abstractmethod
    def unconverted(self, damkoehler: Value) -> Value:
        """The mean of exp(-Da age): what a first-order reaction leaves."""

    def smooth_survival(self, age: Value, terms: int = 24) -> Value:
        """S(age) as a formula that a solver can differentiate, with at most `terms` terms; for age > 0."""
        median, power, coefficients = _sine_series(self, terms)
        angle = 2 * atan((age / median) ** power)
        phase = angle / 2
        for order, coefficient in enumerate(coefficients, start=1):
            phase = phase + coefficient * sin(order * angle)
        return cos(phase) ** 2


@lru_cache(maxsize=64)
def _sine_series(flow: ResidenceTimes, terms: int) -> tuple[float, float, list[float]]:
    """Fit S = cos²(φ/2 + Σ c_k sin kφ), φ = 2 atan((age/median)^p), which keeps S within 0 and 1."""
    ages = np.geomspace(1e-4, 10, 1000)
    median = float(ages[np.argmin(np.abs(flow.survival(ages) - 0.5))])
    angle = np.pi * (np.arange(_FIT_POINTS) + 0.5) / _FIT_POINTS
    sines = np.sin(np.outer(np.arange(1, terms + 1), angle))
    fits = []
    for power in _FIT_POWERS / np.sqrt(min(flow.variance, 1.0)):
        survival = flow.survival(median * np.tan(angle / 2) ** (1 / power))
        coefficients = sines @ (np.arccos(np.sqrt(survival)) - angle / 2) * 2 / _FIT_POINTS
        partial_sums = angle / 2 + np.cumsum(coefficients[:, None] * sines, axis=0)
        errors = np.sqrt(np.mean((np.cos(partial_sums) ** 2 - survival) ** 2, axis=1)).clip(min=_FIT_ERROR)
        count = 1 + np.argmin(errors)
        fits.append((errors.min(), count, float(power), coefficients[:count].tolist()))
    return median, *min(fits)[2:]  # the most accurate, and of those the shortest


@dataclass(frozen=True)
class Tanks(ResidenceTimes):
    """Equal mixed beds in series. A count that is not whole gives the gamma distribution of that variance."""

    count: float = 1

    @property
    def is_whole(self) -> bool:
        """Whether the count is a whole number, so that the tanks can be followed one by one."""
        return float(self.count).is_integer()

    @property
    def variance(self) -> float:
        return 1 / self.count

    def survival(self, age: np.ndarray) -> np.ndarray:
        from scipy.special import gammaincc

        return gammaincc(self.count, self.count * age)

    def smooth_survival(self, age: Value, terms: int = 24) -> Value:
        """S = exp(-x) Σ x^j/j! for j below a whole N, with x = N age. This is exact."""
        if not self.is_whole:
            return super().smooth_survival(age, terms)
        # Each factor holds its share of the exponential, so that nothing overflows at a great age.
        decay = exp(-age)
        total: Value = 1.0
        for power in range(1, int(self.count)):
            total = decay**power + total * decay * age * (self.count / (self.count - power))
        return decay * total

    def unconverted(self, damkoehler: Value) -> Value:
        """(1 + Da/N)^(-N)."""
        return (1 + damkoehler / self.count) ** -self.count


@dataclass(frozen=True)
class Dispersion(ResidenceTimes):
    """Axial dispersion in a closed vessel; Pe is solids velocity times length over dispersion coefficient."""

    peclet: float

    @property
    def variance(self) -> float:
        """2/Pe - 2(1 - exp(-Pe))/Pe². Its reciprocal is the number of tanks with the same spread."""
        return float(2 * (self.peclet + np.expm1(-self.peclet)) / self.peclet**2)

    def survival(self, age: np.ndarray) -> np.ndarray:
        # The series of eigenfunctions cancels badly at large Pe; the transform does not.
        age = np.clip(age, 1e-12, 1 + 30 * np.sqrt(self.variance))  # nothing is left after 30 deviations
        terms = int(90 + 3 * np.sqrt(self.peclet))  # a few times that age over one deviation
        return np.clip(1 - invert_laplace(lambda s: self.unconverted(s) / s, age, terms), 0.0, 1.0)

    def unconverted(self, damkoehler: Value) -> Value:
        """4q exp(Pe (1 - q)/2)/((1 + q)² - (1 - q)² exp(-Pe q)), with q = √(1 + 4 Da/Pe)."""
        root = sqrt(1 + 4 * damkoehler / self.peclet)
        echo = (1 - root) ** 2 * exp(-self.peclet * root)
        return 4 * root * exp(self.peclet * (1 - root) / 2) / ((1 + root) ** 2 - echo)


class MeasuredCurve(ResidenceTimes):
    """The response to a pulse of tracer, joined by straight lines. Times count from the pulse.

    >>> MeasuredCurve([0, 5, 10, 15, 20, 25, 30, 35], [0, 3, 5, 5, 4, 2, 1, 0]).mean_time
    15.0
    """

    def __init__(self, times: Sequence[float], signal: Sequence[float]) -> None:
        time = np.asarray(times, dtype=float)
        height = np.asarray(signal, dtype=float)
        if len(time) != len(height) or len(time) < 2:
            raise InputError(
                f"The curve has {len(time)} times and {len(height)} readings. "
                "Give one reading for each time, and two points or more."
            )
        if not (np.isfinite(time).all() and time[0] >= 0 and (np.diff(time) > 0).all()):
            raise InputError(
                "The times of the curve must rise, from zero or later. Count them from the pulse."
            )
        if not (np.isfinite(height).all() and height.min() >= 0 and height.max() > 0):
            raise InputError(
                "The signal must be zero or more, and not all zero. Subtract its baseline first."
            )
        middle = (time[1:] + time[:-1]) / 2
        middle_height = (height[1:] + height[:-1]) / 2

        def moment(order: int) -> float:
            """By Simpson's rule, which is exact for straight lines up to the second moment."""
            ends = time**order * height
            return float(np.diff(time) @ (ends[1:] + ends[:-1] + 4 * middle**order * middle_height) / 6)

        area = moment(0)
        self.mean_time = moment(1) / area
        self._variance = moment(2) / area / self.mean_time**2 - 1
        self._ages = time / self.mean_time
        self._density = height * self.mean_time / area
        self._gone = np.append(0.0, np.cumsum(np.diff(time) * middle_height / area))

    @property
    def variance(self) -> float:
        return self._variance

    def survival(self, age: np.ndarray) -> np.ndarray:
        age = np.clip(age, self._ages[0], self._ages[-1])
        piece = np.searchsorted(self._ages, age, side="right") - 1
        mean_density = (self._density[piece] + np.interp(age, self._ages, self._density)) / 2
        return np.clip(1 - self._gone[piece] - (age - self._ages[piece]) * mean_density, 0.0, 1.0)

    @cached_property
    def _weighted_ages(self) -> list[tuple[float, float]]:
        """A short rule for the mean of any smooth function, however many points the curve has."""
        rule = GradedRule(first=1e-5, ratio=2, points=7)
        start = self._ages[0]
        span = self._ages[-1] - start
        cuts = np.linspace(0, 1, 2001)
        basis = rule.basis((cuts[1:] + cuts[:-1]) / 2)
        weights = [
            -np.diff(self.survival(start + span * (low + (high - low) * cuts))) @ basis
            for low, high in pairwise(rule.edges)
        ]
        return list(zip((start + span * rule.nodes).tolist(), np.concatenate(weights).tolist(), strict=True))

    def unconverted(self, damkoehler: Value) -> Value:
        return sum(weight * exp(-age * damkoehler) for age, weight in self._weighted_ages if weight)
