"""Size distributions by mass, as a few classes. Diameters are in m; a slab's is its thickness.

A continuous distribution is sampled at fixed quantiles, so its classes move with its parameters and their
mass fractions stay the same.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import erfc, log, sqrt

import numpy as np
from pyomo.core import Block, is_fixed, value

from ...numerics.annotations import add_check
from ...numerics.errors import InputError, under
from ...numerics.functions import Value
from ...numerics.grids.quadrature import stretched_trapezoid
from ..declarations import NON_NEGATIVE, POSITIVE, Choice, Count, Number, Range, Table
from ..inputs import Inputs

DEFAULT_CLASSES = 65
# Fractions that were rounded for print are rescaled; a larger gap is a slip. The excess allows for round-off.
_SUM_TOLERANCE = 0.02 + 1e-12
_FARTHEST_DEVIATE = 5.2  # leaves 1e-7 of the mass in each tail


@dataclass(frozen=True, eq=False)
class Sizes:
    """Size classes. Every other class of a `continuous` one is a coarser rule, which shows its error."""

    diameters: tuple[Value, ...]
    mass_fractions: tuple[Value, ...]
    continuous: bool = False


def discrete(diameters: Sequence[Value], mass_fractions: Sequence[Value]) -> Sizes:
    """Classes of one size each, as from a sieve analysis."""
    if len(diameters) != len(mass_fractions):
        raise InputError(
            f"There are {len(diameters)} diameters and {len(mass_fractions)} mass fractions. "
            "Give one mass fraction for each diameter."
        )
    total = sum(mass_fractions)
    if is_fixed(total) and not abs((found := value(total)) - 1) <= _SUM_TOLERANCE:
        percent = abs(found - 100) < 5
        fix = 'Write percentages as "30 %".' if percent else "Check for a missing or mistyped one."
        raise InputError(f"The mass fractions add up to {found:.4g}, not 1. {fix}")
    return Sizes(tuple(diameters), tuple(share / total for share in mass_fractions))


def _deviates(classes: int) -> tuple[list[float], tuple[float, ...]]:
    """Standard normal deviates, closest together near the median, and the mass that each stands for."""
    deviates, widths = stretched_trapezoid(_FARTHEST_DEVIATE, 1.5, classes - 1)
    masses = widths * np.exp(-(deviates**2) / 2)
    return deviates.tolist(), tuple((masses / masses.sum()).tolist())


def _share_above(deviate: float) -> float:
    """The upper tail of the standard normal distribution."""
    return erfc(deviate / sqrt(2)) / 2


def uniform(min_diameter: Value, max_diameter: Value, classes: int = DEFAULT_CLASSES) -> Sizes:
    """Equal mass in equal ranges of diameter."""
    deviates, masses = _deviates(classes)
    span = max_diameter - min_diameter
    return Sizes(tuple(max_diameter - span * _share_above(x) for x in deviates), masses, continuous=True)


def log_normal(median_diameter: Value, geometric_deviation: Value, classes: int = DEFAULT_CLASSES) -> Sizes:
    """ln d is normal by mass. The geometric standard deviation is d_84/d_50."""
    deviates, masses = _deviates(classes)
    return Sizes(tuple(median_diameter * geometric_deviation**x for x in deviates), masses, continuous=True)


def rosin_rammler(characteristic_diameter: Value, uniformity: Value, classes: int = DEFAULT_CLASSES) -> Sizes:
    """The mass coarser than d is exp(-(d/d')^n), with d' the characteristic diameter and n the uniformity."""
    deviates, masses = _deviates(classes)
    diameters = (characteristic_diameter * (-log(_share_above(x))) ** (1 / uniformity) for x in deviates)
    return Sizes(tuple(diameters), masses, continuous=True)


def _diameter(doc: str) -> Number:
    return Number(doc, "m", POSITIVE, typical=1e-3)


# Each continuous distribution, with the keys of its two parameters.
_CONTINUOUS: dict[str, tuple[Callable[..., Sizes], dict[str, Number]]] = {
    "uniform": (
        uniform,
        {"min_diameter": _diameter("Smallest size"), "max_diameter": _diameter("Largest size")},
    ),
    "log_normal": (
        log_normal,
        {
            "median_diameter": _diameter("d50, by mass"),
            "geometric_deviation": Number("d84/d50", "", Range(1.0, 10.0), typical=2.0),
        },
    ),
    "rosin_rammler": (
        rosin_rammler,
        {
            "characteristic_diameter": _diameter("The size that 63.2 % of the mass is finer than"),
            "uniformity": Number("The exponent n", "", Range(0.3, 100.0), typical=2.0),
        },
    ),
}
_DISCRETE = {"distribution": ("discrete",)}
SIZES = Table(
    "Particle sizes of a solid, by mass. A slab's diameter is its thickness",
    {
        "distribution": Choice("Size classes, or a curve", ("discrete", *_CONTINUOUS), default="discrete"),
        "diameter": Number(
            "One size, or that of each class",
            "m",
            POSITIVE,
            each="item",
            or_one=True,
            required=True,
            typical=1e-3,
            only_with=_DISCRETE,
        ),
        "mass_fraction": Number("Of each class", "", NON_NEGATIVE, each="item", only_with=_DISCRETE),
        **{
            key: replace(number, required=True, only_with={"distribution": (name,)})
            for name, (_, keys) in _CONTINUOUS.items()
            for key, number in keys.items()
        },
        "classes": Count(
            "Points on the curve; an even number is raised by one",
            8,
            1000,
            default=DEFAULT_CLASSES,
            only_with={"distribution": tuple(_CONTINUOUS)},
        ),
    },
)


def read_sizes(block: Block, inputs: Inputs, label: str) -> Sizes | None:
    """The `sizes` table of a feed, with its checks put on the feed's block."""
    if not inputs.has("sizes"):
        return None
    name = inputs.option("sizes", "distribution")
    if name != "discrete":
        make, keys = _CONTINUOUS[name]
        first, second = (inputs.number("sizes", key) for key in keys)
        if name == "uniform":
            add_check(block, second - first, f"{label}.sizes has min_diameter above max_diameter.", "input")
        odd_count = inputs.option("sizes", "classes") | 1  # so that every other class is a rule too
        return make(first, second, odd_count)
    diameters = list(inputs.numbers("sizes", "diameter").values()) or [inputs.number("sizes", "diameter")]
    fractions = list(inputs.numbers("sizes", "mass_fraction").values())
    if fractions:
        total = sum(fractions)
        message = f"{label}.sizes.mass_fraction adds up to {{total}}, not 1. Correct it."
        add_check(block, _SUM_TOLERANCE - abs(total - 1), message, "input", total=(total, ""))
    elif len(diameters) == 1:
        fractions = [1.0]
    with under("sizes", "mass_fraction" if fractions else "diameter"):
        return discrete(diameters, fractions)
