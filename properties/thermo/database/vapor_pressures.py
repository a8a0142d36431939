"""Vapour pressures of pure liquids, close enough to tell whether a gas would condense."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ....numerics.constants import ATMOSPHERE
from ....numerics.functions import Value, log
from .substances import Substance
from .tables import CHEMSEP, WEBBOOK, Row, Table, figure

_PERRY = Table(
    "Perry's Handbook", "Vapor Pressure/Table 2-8 Vapor Pressure of Inorganic and Organic Liquids.tsv"
)
_VDI = Table("VDI Heat Atlas", "Vapor Pressure/VDI PPDS Boiling temperatures at different pressures.tsv")
_LANDOLT = Table("Landolt-Börnstein", "Vapor Pressure/Landolt_antoine_V20.tsv")
BOILING_POINTS = Table("Yaws", "Phase Change/Yaws Boiling Points.tsv")

_BOILING_OVER_CRITICAL = 0.7  # Guldberg's rule gives 2/3; this errs towards a low critical temperature
_MOST_LOG_ERROR = math.log(2)  # at the boiling point, beyond which a row is taken to be misprinted


@dataclass(frozen=True)
class VaporPressure:
    """ln(p/Pa) = a + b/T + c ln T + d T^2, with T in K. Nothing condenses above `critical_temperature`.

    Below the melting point it is that of the supercooled liquid, which is higher than the solid's.
    """

    coefficients: tuple[float, ...]
    critical_temperature: float
    source: str

    def logarithm(self, temperature: Value) -> Value:
        """ln(p/Pa)."""
        return sum(a * term for a, term in zip(self.coefficients, _terms(temperature), strict=False) if a)


def _terms(temperature: Value) -> list[Value]:
    return [1.0, 1 / temperature, log(temperature), temperature * temperature]


def vapor_pressure(substance: Substance) -> VaporPressure | None:
    """The best table's curve, if it passes near the boiling point."""
    for curve in curves_of(substance):
        if not abs(boiling_error(substance, curve)) > _MOST_LOG_ERROR:
            return curve
    return None


def boiling_error(substance: Substance, curve: VaporPressure) -> float:
    """ln(p / 1 atm) at the normal boiling point; NaN if that is unknown."""
    return float(curve.logarithm(BOILING_POINTS.value(substance.filed_under, "Tb"))) - math.log(ATMOSPHERE)


def curves_of(substance: Substance) -> Iterator[VaporPressure]:
    """Each table's curve. Those that reach the critical point come first."""
    from chemicals.dippr import EQ101
    from chemicals.vapor_pressure import Wagner

    numbers = substance.filed_under
    if row := _PERRY.row(numbers):
        low, high, *terms = _figures(row, "", "Tmin Tmax C1 C2 C3 C4 C5")
        yield _fitted(_PERRY.source, lambda t: EQ101(t, *terms), low, high)
    if row := _VDI.row(numbers):
        low, high, *terms = _figures(row, "", "Tm Tc Pc A B C D")
        yield _fitted(_VDI.source, lambda t: Wagner(t, high, *terms), low, high)
    if (row := CHEMSEP.row(numbers)).get("VaporPressure.eqno") == "101":
        low, high, *terms = _figures(row, "VaporPressure.", "Tmin Tmax A B C D E")
        yield _fitted(CHEMSEP.source, lambda t: EQ101(t, *terms), low, high)
    for table, prefix in ((WEBBOOK, "Antoine"), (_LANDOLT, "")):
        if row := table.row(numbers, f"{prefix}A"):
            yield from _extended(table.source, _figures(row, prefix, "Tmin Tmax A B C"), substance)


def _figures(row: Row, prefix: str, columns: str) -> list[float]:
    return [figure(row, prefix + column) for column in columns.split()]


def _coefficients(
    logarithm: Callable[[float], float], low: float, high: float, count: int
) -> tuple[float, ...]:
    """The first `count` coefficients, by least squares."""
    temperatures = np.linspace(low, high, 30)
    terms = np.array([_terms(temperature)[:count] for temperature in temperatures])
    logarithms = [logarithm(temperature) for temperature in temperatures]
    sizes = np.abs(terms).max(axis=0)
    return tuple(map(float, np.linalg.lstsq(terms / sizes, logarithms)[0] / sizes))


def _fitted(source: str, pressure: Callable[[float], float], low: float, critical: float) -> VaporPressure:
    # Far below the boiling point the pressure is too low to matter, and would spoil the fit.
    low = max(low, 0.35 * critical) if low < 0.9 * critical else 0.5 * critical
    return VaporPressure(_coefficients(lambda t: math.log(pressure(t)), low, critical, 4), critical, source)


def _extended(source: str, antoine: list[float], substance: Substance) -> Iterator[VaporPressure]:
    """Antoine's equation holds over a short range only. Clausius and Clapeyron's straight line is safer beyond."""
    low, high, a, b, c = antoine
    if not (-c < low < high and b > 0):
        return
    boiling_point = BOILING_POINTS.value(substance.filed_under, "Tb")
    ends = (
        WEBBOOK.value(substance.filed_under, "Tc"),
        max(boiling_point / _BOILING_OVER_CRITICAL, high),
        high,
    )
    critical = next(end for end in ends if math.isfinite(end))
    yield VaporPressure(_coefficients(lambda t: a - b / (t + c), low, high, 2), critical, source)
