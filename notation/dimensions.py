"""Physical dimensions, with fractional powers for rate constants of any order."""

from __future__ import annotations

from dataclasses import dataclass

BASE_UNITS = ("kg", "m", "mol", "s", "K")

# The customary SI spelling of a unit, by its spelling in base units.
_CUSTOMARY = {
    "1": "",
    "kg/(m*s2)": "Pa",
    "kg/(m*s)": "Pa*s",
    "kg*m2/s2": "J",
    "kg*m2/s3": "W",
    "kg*m2/(mol*s2)": "J/mol",
    "kg*m2/(mol*s2*K)": "J/(mol*K)",
    "m2/s2": "J/kg",
    "m2/(s2*K)": "J/(kg*K)",
    "kg/(s3*K)": "W/(m2*K)",
    "kg*m/(s3*K)": "W/(m*K)",
    "kg*m2/(s3*K)": "W/K",
    "kg/(m2*s2)": "Pa/m",
    "m*s2/kg": "1/Pa",
    "mol*s/(kg*m2)": "mol/(m3*s*Pa)",
    "mol*s/(kg*m)": "mol/(m2*s*Pa)",
    "m*mol*s/kg2": "mol/(kg*s*Pa)",
}
# The everyday name of what a unit measures.
_NAMES = {
    "kg": "a mass",
    "m": "a length",
    "mol": "an amount",
    "s": "a time",
    "K": "a temperature",
    "m2": "an area",
    "m3": "a volume",
    "m/s": "a velocity",
    "m3/s": "a volumetric flow",
    "mol/s": "a molar flow",
    "kg/s": "a mass flow",
    "kg/m3": "a density",
    "mol/m3": "a concentration",
    "kg/mol": "a molar mass",
    "Pa": "a pressure",
    "Pa*s": "a viscosity",
    "J": "an energy",
    "W": "a power",
    "J/mol": "a molar energy",
    "J/(mol*K)": "a molar heat capacity",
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
        """Whether it is that of a plain number."""
        return not any(self._rounded)

    def describe(self) -> str:
        """The dimension as a message puts it, such as "a mass (kg)"."""
        unit = str(self)
        if unit in _NAMES:
            return f"{_NAMES[unit]} ({unit})"
        return f"a quantity in {unit}" if unit else "a plain number"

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
        terms = list(zip(BASE_UNITS, self._rounded, strict=True))
        above = "*".join(_raised(unit, power) for unit, power in terms if power > 0) or "1"
        below = [_raised(unit, -power) for unit, power in terms if power < 0]
        unit = f"{above}/({'*'.join(below)})" if len(below) > 1 else "/".join([above, *below])
        return _CUSTOMARY.get(unit, unit)


def _raised(unit: str, power: float) -> str:
    if power == 1:
        return unit
    digits = f"{power:.4f}".rstrip("0").rstrip(".")
    return f"{unit}^{digits}" if "." in digits else unit + digits


DIMENSIONLESS = Dimension()
TEMPERATURE = Dimension((0, 0, 0, 0, 1))
PRESSURE = Dimension((1, -1, 0, -2, 0))
