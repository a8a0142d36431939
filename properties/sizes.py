"""Size distributions by mass, as a few classes. Diameters are in m; a slab's is its thickness.

A continuous distribution becomes the nodes and weights of a Gauss rule in the logarithm of the diameter.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.errors import InputError
from ..numerics.quadrature import gauss

DEFAULT_CLASSES = 32
# Fractions that were rounded for print are rescaled; a larger gap is a slip.
_SUM_TOLERANCE = 0.02
# The share of the mass that is cut off each open tail.
_TAIL = 1e-7


@dataclass(frozen=True)
class Sizes:
    """Size classes. `continuous` marks them as the nodes of a Gauss rule, whose error can be estimated."""

    diameters: tuple[float, ...]
    mass_fractions: tuple[float, ...]
    continuous: bool = False


def discrete(diameters: Sequence[float], mass_fractions: Sequence[float]) -> Sizes:
    """Classes of one size each, as from a sieve analysis."""
    if len(diameters) != len(mass_fractions) or not len(diameters):
        raise InputError(
            f"There are {len(diameters)} diameters and {len(mass_fractions)} mass fractions. "
            "Give one mass fraction for each diameter."
        )
    if min(diameters) <= 0 or min(mass_fractions) < 0:
        raise InputError("Diameters must be above zero, and mass fractions zero or more.")
    total = float(sum(mass_fractions))
    if not abs(total - 1) <= _SUM_TOLERANCE + 1e-12:
        fix = (
            'Write percentages as "30 %".' if abs(total - 100) < 5 else "Check for a missing or mistyped one."
        )
        raise InputError(f"The mass fractions add up to {total:.4g}, not 1. {fix}")
    return Sizes(tuple(map(float, diameters)), tuple(float(share) / total for share in mass_fractions))


def _from_density(
    density: Callable[[np.ndarray], np.ndarray], low: float, high: float, classes: int
) -> Sizes:
    """`density` is the mass per unit of ln d, up to a factor."""
    nodes, weights = gauss(classes)
    diameters = low * (high / low) ** nodes
    masses = weights * density(diameters)
    return Sizes(tuple(diameters.tolist()), tuple((masses / masses.sum()).tolist()), continuous=True)


def uniform(min_diameter: float, max_diameter: float, classes: int = DEFAULT_CLASSES) -> Sizes:
    """Equal mass in equal ranges of diameter."""
    if not 0 < min_diameter < max_diameter:
        raise InputError("min_diameter must be above zero and below max_diameter.")
    return _from_density(lambda diameter: diameter, min_diameter, max_diameter, classes)


def log_normal(median_diameter: float, geometric_deviation: float, classes: int = DEFAULT_CLASSES) -> Sizes:
    """ln d is normal by mass. The geometric standard deviation is d_84/d_50."""
    if not geometric_deviation > 1:
        raise InputError("geometric_deviation is d84/d50, so it must be above 1.")
    reach = geometric_deviation**5.2  # the normal deviate of _TAIL
    return _from_density(
        lambda diameter: np.exp(
            -((np.log(diameter / median_diameter) / np.log(geometric_deviation)) ** 2) / 2
        ),
        median_diameter / reach,
        median_diameter * reach,
        classes,
    )


def rosin_rammler(characteristic_diameter: float, uniformity: float, classes: int = DEFAULT_CLASSES) -> Sizes:
    """The mass coarser than d is exp(-(d/d')^n), with d' the characteristic diameter and n the uniformity."""

    def density(diameter: np.ndarray) -> np.ndarray:
        reduced = (diameter / characteristic_diameter) ** uniformity
        return reduced * np.exp(-reduced)

    low, high = (characteristic_diameter * reduced ** (1 / uniformity) for reduced in (_TAIL, -np.log(_TAIL)))
    return _from_density(density, low, high, classes)
