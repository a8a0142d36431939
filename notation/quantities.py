"""Values with units: read from what a user typed into SI, and written back readably."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

from ..numerics.errors import InputError, excerpt
from .dimensions import DIMENSIONLESS, PRESSURE, TEMPERATURE, Dimension
from .numerals import split_number
from .unit_parser import Unit as Unit  # passed on, so that most modules need only this one
from .unit_parser import dimension_of, parse_unit
from .unit_parser import pyomo_units as pyomo_units

# For each SI unit, the prefixes that a report may use, largest first.
_READABLE = {"W": "GMk", "J": "GMk", "Pa": "Mk", "J/mol": "k", "m": "mu"}
_PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3, "m": 1e-3, "u": 1e-6}


@dataclass(frozen=True)
class Quantity:
    """A value in SI, and its dimension."""

    value: float
    dimension: Dimension


def parse_quantity(value: object, unit: str | None, *, difference: bool | None = False) -> Quantity:
    """Read a number, or text such as "117 °C", into SI.

    `unit` is the SI unit expected: "" for a plain number, None for any. With `difference`, "10 °C" is
    10 K, and a gauge pressure is refused. Where that is None, for not known, both are refused.
    """
    expected = None if unit is None else dimension_of(unit)
    number, written = _split(value, unit)
    if not written:
        if expected is None or expected.is_dimensionless:
            return Quantity(number, DIMENSIONLESS)
        if number == 0 and (difference or expected != TEMPERATURE):
            return Quantity(0.0, expected)
        raise InputError(f'{excerpt(value)} has no unit. Write it with one, such as "{number:.12g} {unit}".')
    given = parse_unit(written, expected)
    if expected is not None and given.dimension != expected:
        fix = f"Give it in {unit} or another unit of that kind." if unit else "Leave the unit out."
        raise InputError(
            f"{excerpt(value)} is {given.dimension.describe()}, but {expected.describe()} is needed. {fix}"
        )
    if difference is None and given.offset:
        level, step = given.factor * number + given.offset, given.factor * number
        si_unit, fix = ("Pa", "bar, psi or kPa") if given.dimension == PRESSURE else ("K", "K")
        raise InputError(
            f"{excerpt(value)} may mean {format_quantity(level, si_unit)} here, or a difference of "
            f"{format_quantity(step, si_unit)}. Write it in {fix}."
        )
    if difference and given.offset and given.dimension == PRESSURE:
        raise InputError(
            f"{excerpt(value)} is a gauge pressure, but a pressure difference is needed. "
            "Write it in bar, psi or kPa."
        )
    result = given.factor * number + (0.0 if difference else given.offset)
    if not math.isfinite(result):
        raise InputError(f"{excerpt(value)} is too large. Check its exponent and its unit.")
    return Quantity(result, given.dimension)


def to_si(value: object, unit: str | None, *, difference: bool | None = False) -> float:
    """The SI value alone; see `parse_quantity`.

    >>> to_si("1,5 mm", "m"), to_si("2 barg", "Pa"), to_si("80 %", "")
    (0.0015, 301325.0, 0.8)
    """
    return parse_quantity(value, unit, difference=difference).value


def _split(value: object, unit: str | None) -> tuple[float, str]:
    if isinstance(value, str):
        return split_number(value)
    example = f'"2.5 {unit}"' if unit else "2.5"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{excerpt(value)} is not a number. Give one value, such as {example}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"The value is {number}. Give a finite one, such as {example}.")
    return number, ""


def format_quantity(value: float, unit: str = "") -> str:
    """An SI value to five significant digits, with a prefix where that reads better.

    >>> format_quantity(14704321.0, "W"), format_quantity(1675.23, "kg"), format_quantity(0.8, "")
    ('14.704 MW', '1675.2 kg', '0.8')
    """
    value = float(f"{value:.5g}") + 0.0  # adding zero drops the sign of -0.0
    if not (unit == "m" and abs(value) >= 0.1):
        for prefix in _READABLE.get(unit, ""):
            if _PREFIXES[prefix] <= abs(value) < math.inf:
                value /= _PREFIXES[prefix]
                unit = prefix + unit
                break
    number = f"{value:.0f}" if 1e5 <= abs(value) < 1e7 else f"{value:.5g}"
    return f"{number} {unit}".rstrip()
