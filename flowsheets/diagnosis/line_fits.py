"""Straight-line fits, usually of logarithms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .columns import Array


@dataclass(frozen=True)
class Trend:
    """`errors` are standard errors, and zero where no run is `spare` to show the scatter."""

    slopes: dict[str, float]
    errors: dict[str, float]
    residuals: Array
    spare: int
    is_confounded: bool

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    def exceeds(self, name: str, size: float) -> bool:
        """Whether a slope is steeper than `size`, and clear of its own error."""
        return name in self.slopes and abs(self.slopes[name]) > max(size, 2 * self.errors[name])


def fit_trend(values: Array, factors: Mapping[str, Array]) -> Trend:
    """Least squares of `values` on a constant and the factors."""
    centred, spare = values - values.mean(), max(len(values) - 1 - len(factors), 0)
    if not factors:
        return Trend({}, {}, centred, spare, False)
    design = np.column_stack([factor - factor.mean() for factor in factors.values()])
    sizes = np.linalg.norm(design, axis=0)
    slopes, _, rank, _ = np.linalg.lstsq(design / sizes, centred, rcond=1e-3)
    residuals = centred - design / sizes @ slopes
    variance = residuals @ residuals / spare if spare else 0.0
    errors = np.sqrt(variance) * np.linalg.norm(np.linalg.pinv(design / sizes), axis=1)
    return Trend(
        dict(zip(factors, (slopes / sizes).tolist(), strict=True)),
        dict(zip(factors, (errors / sizes).tolist(), strict=True)),
        residuals,
        spare,
        bool(rank < len(factors)),
    )
