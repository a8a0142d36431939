"""Units as engineers type them: `kg/m3`, `J/mol K`, `W m-2 K-1`, `barg`."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from ..numerics.constants import ATMOSPHERE
from ..numerics.errors import InputError, excerpt
from .dimensions import DIMENSIONLESS, PRESSURE, Dimension
from .numerals import tidy
from .unit_symbols import Meaning, meaning_of

_MAX_POWER = 30
# The temperature in K at which a scale reads zero.
_ZERO_POINTS = {"delta_degC": 273.15, "delta_degF": 459.67 * 5 / 9}
_PINT_DIMENSIONS = ("[mass]", "[length]", "[substance]", "[time]", "[temperature]")

# Patterns, each with its plainer form, applied in this order.
_REWRITES = {
    r"(?:°|\b[dD]eg(?:rees?)?\.?) ?([CFKRcf])(?:elsius|ahrenheit|elvin)?\b": r"°\1",
    r"(?<=[g3])[-_ ]?(?:cat(?:alyst)?\b|\(cat\))": "",
    r"\b(mm|cm|in) (Hg|H2O)": r"\1\2",
    r"\b(mol|vol|wt|mass)[-. ]*%": r"\1%",
    r"\b([NSns][Mm]|Ncm|Ndm)(?:\^|\*\*)3\b": r"\g<1>3",
    r"\bkg/ms$": "kg/m s",
    r"\bper\b": "/",
    r"\*\*": "^",
    r"[\[{]": "(",
    r"[]}]": ")",
}
# One unit in "kg mol/h". Below the line it may be two, as in the rate constant's "m6/(kg mol s)".
_MASS_MOLE = re.compile(r"\b(lb|kg|g)[- ](mol(?:es?)?)\b(?!\^|\*\*|-[0-9])")
_REFERENCED_PRESSURE = re.compile(
    r"(m?bar|psi|[hkM]?Pa|atm|kgf/cm\^?2)[ _]?\(?(g|gauge|a|abs|absolute)\)?", re.IGNORECASE
)
_SYMBOL = r"(?:mm|cm|in)H2O|(?:[NSns][Mm]|Ncm|Ndm)3|°?[^\W\d]+%?|[%°]"
_DECIMAL = r"[-+]?[0-9]+(?:\.[0-9]+)?"
_POWER = rf" ?\^ ?(?:({_DECIMAL})|\(({_DECIMAL})(?:/([1-9][0-9]*))?\))|({_DECIMAL})"
_JOINER = r" ?([*/·.×-]?) ?"


@dataclass(frozen=True)
class Unit:
    """A unit of measure: the SI value of `x` is `factor * x + offset`."""

    factor: float
    offset: float
    dimension: Dimension


class _Reader:
    """Reads a product of symbols. What follows a slash stays below it, as in `J/mol K`.

    After `*` that is in doubt, and `star_stays_below` chooses.
    """

    def __init__(self, text: str, star_stays_below: bool) -> None:
        self.text = text
        self.position = 0
        self.star_stays_below = star_stays_below

    def read(self) -> Meaning:
        meaning = self.product()
        if self.position < len(self.text):
            raise self.malformed()
        return meaning

    def malformed(self) -> InputError:
        return InputError(f"{excerpt(self.text)} is not a unit. Write units like kg, kmol/h or J/(mol*K).")

    def take(self, pattern: str) -> re.Match[str] | None:
        match = re.compile(pattern).match(self.text, self.position)
        if match:
            self.position = match.end()
        return match

    def product(self) -> Meaning:
        scale = 1.0
        terms: list[tuple[str, float]] = []
        side = -1 if self.take("/ ?") else 1
        while True:
            factor, names = self.operand()
            power = side * self.power()
            scale *= factor**power
            terms += [(name, own * power) for name, own in names]
            if self.take(r"\.? ?(?=\)|$)"):
                return scale, terms
            joiner = self.take(_JOINER)
            if joiner and joiner[1] == "/":
                side = -1
            elif joiner and joiner[1] == "*" and not self.star_stays_below:
                side = 1

    def operand(self) -> Meaning:
        if self.take(r"\( ?"):
            inner = self.product()
            if not self.take(r"\)"):
                raise self.malformed()
            return inner
        if self.take(r"1(?= ?(?:[/*)]|$))"):
            return 1.0, []
        if symbol := self.take(_SYMBOL):
            return meaning_of(symbol[0])
        raise self.malformed()

    def power(self) -> float:
        match = self.take(_POWER)
        return float(match[1] or match[2] or match[4]) / float(match[3] or 1) if match else 1.0


def _meaning(text: str, star_stays_below: bool, mole_apart: bool = False) -> Meaning:
    """The factor and the Pint units that a text stands for. `mole_apart` reads `kg mol` below the line as two."""
    for pattern, replacement in _REWRITES.items():
        text = re.sub(pattern, replacement, text)
    above, line, below = text.partition("/")
    text = _MASS_MOLE.sub(r"\1\2", above) + line + _MASS_MOLE.sub(r"\1 \2" if mole_apart else r"\1\2", below)
    text = " ".join(text.split())
    return (1.0, []) if text in ("", "-") else _Reader(text, star_stays_below).read()


@cache
def _size(pint_name: str) -> tuple[float, Dimension]:
    """The SI value and the dimension of one of Pint's units."""
    from pyomo.environ import units

    base = units.pint_registry.Quantity(1.0, pint_name).to_base_units()
    powers = tuple(float(base.dimensionality.get(name, 0)) for name in _PINT_DIMENSIONS)
    # Pint's chains of definitions leave noise in the last digit.
    return float(f"{base.magnitude:.15g}"), Dimension(powers)


@lru_cache(maxsize=1024)
def _read_unit(text: str, star_stays_below: bool, mole_apart: bool = False) -> Unit:
    text = tidy(text)
    if pressure := _REFERENCED_PRESSURE.fullmatch(text):
        gauge = pressure[2].lower().startswith("g")
        return Unit(_read_unit(pressure[1], False).factor, ATMOSPHERE if gauge else 0.0, PRESSURE)
    dimension = DIMENSIONLESS
    try:
        factor, terms = _meaning(text, star_stays_below, mole_apart)
        for name, power in terms:
            size, own = _size(name)
            factor *= size**power
            dimension *= own**power
    except ArithmeticError:
        factor = math.inf
    if not 1e-200 < factor < 1e200 or not all(abs(power) <= _MAX_POWER for power in dimension.powers):
        raise InputError(f"The powers in the unit {excerpt(text)} are too large. Check them.")
    alone = len(terms) == 1 and terms[0][1] == 1
    return Unit(factor, _ZERO_POINTS.get(terms[0][0], 0.0) if alone else 0.0, dimension)


def parse_unit(text: str, expected: Dimension | None = None) -> Unit:
    """Read a unit. `expected` only settles those with two readings, such as `J/mol*K`; it is not enforced.

    >>> parse_unit("kJ/mol K")
    Unit(factor=1000.0, offset=0.0, dimension=Dimension('J/(mol*K)'))
    """
    readings = {_read_unit(text, below, apart) for below in (False, True) for apart in (False, True)}
    fitting = {unit for unit in readings if unit.dimension == expected} or readings
    if len(fitting) == 1:
        return fitting.pop()
    if _read_unit(text, False) == _read_unit(text, True):
        raise InputError(
            f"The unit {excerpt(text)} is ambiguous: a mass and a mole may be one unit or two. "
            "Join them, as in kgmol, or write mol first, as in m6/(mol kg s)."
        )
    raise InputError(
        f"The unit {excerpt(text)} is ambiguous: what follows '*' may be above or below the line. "
        "Use brackets, as in J/(mol*K), or put the division last."
    )


def dimension_of(unit: str) -> Dimension:
    """The dimension of a unit written in code, where `*` and `/` have their arithmetic meaning."""
    return _read_unit(unit, False).dimension


@cache
def pyomo_units(unit: str) -> Any:
    """The Pyomo units expression for a unit written in code, such as "J/(mol*K)"."""
    from pyomo.environ import units

    scale, terms = _meaning(tidy(unit), False)
    if scale != 1 or _read_unit(unit, False).offset:
        raise InputError(
            f'A unit in code must be SI, and {excerpt(unit)} is not. Use "{dimension_of(unit)}".'
        )
    expression = None
    for name, power in terms:
        term = getattr(units, name)
        if power != 1:
            term = term ** (int(power) if power == int(power) else power)
        expression = term if expression is None else expression * term
    return units.dimensionless if expression is None else expression
