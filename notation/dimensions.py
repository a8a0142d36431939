"""Physical dimensions, with fractional powers for rate constants of any order."""

from __future__ import annotations

from dataclasses import dataclass

BASE_UNITS = ("kg", "m", "mol", "s", "K")

# The customary SI spelling and the everyday name of each common dimension, by powers of BASE_UNITS.
_CUSTOMARY: dict[tuple[float, ...], tuple[str, str]] = {
    (0, 0, 0, 0, 0): ("", "a plain number"),
    (1, 0, 0, 0, 0): ("kg", "a mass"),
    (0, 1, 0, 0, 0): ("m", "a length"),
    (0, 0, 1, 0, 0): ("mol", "an amount"),
    (0, 0, 0, 1, 0): ("s", "a time"),
    (0, 0, 0, 0, 1): ("K", "a temperature"),
    (0, 2, 0, 0, 0): ("m2", "an area"),
    (0, 3, 0, 0, 0): ("m3", "a volume"),
    (0, 1, 0, -1, 0): ("m/s", "a velocity"),
    (0, 3, 0, -1, 0): ("m3/s", "a volumetric flow"),
    (0, 0, 1, -1, 0): ("mol/s", "a molar flow"),
    (1, 0, 0, -1, 0): ("kg/s", "a mass flow"),
    (1, -3, 0, 0, 0): ("kg/m3", "a density"),
    (0, -3, 1, 0, 0): ("mol/m3", "a concentration"),
    (1, 0, -1, 0, 0): ("kg/mol", "a molar mass"),
    (1, -1, 0, -2, 0): ("Pa", "a pressure"),
    (1, -1, 0, -1, 0): ("Pa*s", "a viscosity"),
    (1, 2, 0, -2, 0): ("J", "an energy"),
    (1, 2, 0, -3, 0): ("W", "a power"),
    (1, 2, -1, -2, 0): ("J/mol", "a molar energy"),
    (1, 2, -1, -2, -1): ("J/(mol*K)", "a molar heat capacity"),
    (0, 2, 0, -2, 0): ("J/kg", ""),
    (0, 2, 0, -2, -1): ("J/(kg*K)", ""),
    (1, 0, 0, -3, -1): ("W/(m2*K)", ""),
    (1, 1, 0, -3, -1): ("W/(m*K)", ""),
    (1, 2, 0, -3, -1): ("W/K", ""),
    (1, -2, 0, -2, 0): ("Pa/m", ""),
    (-1, 1, 0, 2, 0): ("1/Pa", ""),
    (-1, -2, 1, 1, 0): ("mol/(m3*s*Pa)", ""),
    (-1, -1, 1, 1, 0): ("mol/(m2*s*Pa)", ""),
    (-2, 1, 1, 1, 0): ("mol/(kg*s*Pa)", ""),
}


@dataclass(frozen=True, eq=False)
class Dimension:
    """Powers of kg, m, mol, s and K, compared to four decimals. `str()` gives the SI unit.

    >>> str(Dimension((-1, 3, 0, -1, 0)))
    'm3/(kg*s)'
    """

    powers: tuple[float, ...] = (0, 0, 0, 0, 0)

    @property
    def _rounded(self) -> tuple[float, ...]:
        return tuple(round(power, 4) for power in self.powers)

    @property
    def is_dimensionless(self) -> bool:
        return not any(self._rounded)

    def describe(self) -> str:
        """The dimension as a message puts it, such as "a mass (kg)"."""
        unit, name = _CUSTOMARY.get(self._rounded, (str(self), ""))
        if not unit:
            return name
        return f"{name} ({unit})" if name else f"a quantity in {unit}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dimension) and self._rounded == other._rounded

    def __hash__(self) -> int:
        return hash(self._rounded)

    def __mul__(self, other: Dimension) -> Dimension:
        return Dimension(tuple(a + b for a, b in zip(self.powers, other.powers, strict=True)))

    def __truediv__(self, other: Dimension) -> Dimension:
        return self * other**-1

    def __pow__(self, exponent: float) -> Dimension:
        return Dimension(tuple(power * exponent for power in self.powers))

    def __repr__(self) -> str:
        return f"Dimension({str(self)!r})"

    def __str__(self) -> str:
        if self._rounded in _CUSTOMARY:
            return _CUSTOMARY[self._rounded][0]
        terms = list(zip(BASE_UNITS, self._rounded, strict=True))
        above = "*".join(_raised(unit, power) for unit, power in terms if power > 0) or "1"
        below = [_raised(unit, -power) for unit, power in terms if power < 0]
        if len(below) > 1:
            return f"{above}/({'*'.join(below)})"
        return "/".join([above, *below])


def _raised(unit: str, power: float) -> str:
    if power == 1:
        return unit
    digits = f"{power:.4f}".rstrip("0").rstrip(".")
    return f"{unit}^{digits}" if "." in digits else unit + digits


DIMENSIONLESS = Dimension()
TEMPERATURE = Dimension((0, 0, 0, 0, 1))
PRESSURE = Dimension((1, -1, 0, -2, 0))
