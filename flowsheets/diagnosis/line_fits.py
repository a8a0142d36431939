"""Straight-line fits, usually of logarithms."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeGuard

import numpy as np

from ...numerics.arrays import Array


@dataclass(frozen=True)
class Trend:
    """A straight-line fit. The slopes' standard `errors` are zero where no run is `spare` to show the scatter.

    It `is_confounded` if the factors move together, so that their slopes cannot be told apart.
    """

    slopes: dict[str, float]
    errors: dict[str, float]
    residuals: Array
    spare: int
    is_confounded: bool

    @property
    def squares(self) -> float:
        """The sum of the squared residuals."""
        return float(self.residuals @ self.residuals)

    def exceeds(self, name: str, size: float) -> bool:
        """Whether a slope is steeper than `size`, and clear of its own error."""
        return name in self.slopes and abs(self.slopes[name]) > max(size, 2 * self.errors[name])


def fit_trend(values: Array, factors: Mapping[str, Array]) -> Trend:
    """Least squares of `values` on a constant and the factors."""
    centred = values - values.mean()
    spare = max(len(values) - 1 - len(factors), 0)
    if not factors:
        return Trend({}, {}, centred, spare, False)
    design = np.column_stack([factor - factor.mean() for factor in factors.values()])
    sizes = np.linalg.norm(design, axis=0)
    design /= sizes
    slopes, _, rank, _ = np.linalg.lstsq(design, centred, rcond=1e-3)
    residuals = centred - design @ slopes
    variance = residuals @ residuals / spare if spare else 0.0
    errors = np.sqrt(variance) * np.linalg.norm(np.linalg.pinv(design), axis=1)
    return Trend(
        dict(zip(factors, slopes / sizes, strict=True)),
        dict(zip(factors, errors / sizes, strict=True)),
        residuals,
        spare,
        bool(rank < len(factors)),
    )


def varies(values: Array | None) -> TypeGuard[Array]:
    """Whether a measured quantity changes by more than rounding or a thermostat's wobble would explain."""
    return values is not None and np.ptp(values) > 0.005 * np.abs(values).max()
