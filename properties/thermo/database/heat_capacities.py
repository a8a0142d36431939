"""Each table's heat capacity against temperature, and the polynomial that stands for the one that is taken."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ....numerics.constants import GAS_CONSTANT, REFERENCE_TEMPERATURE
from ..chemical_formulas import atoms_in
from .agreement import Agreement, Reading, agree, around
from .standard_values import UNLIKE_FORMULA, published_source, trc_coefficients
from .substances import Substance
from .tables import (
    CALORIE,
    CHEMSEP,
    CRC,
    JANAF,
    PHASE_LETTERS,
    POLING,
    TRC,
    WEBBOOK,
    Table,
    figure,
    json_table,
)

_PERRY_LIQUIDS = Table("Perry's Handbook", "Heat Capacity/Perry_Table_2-153_DIPPR_100.tsv")
_PERRY_SOLIDS = Table("Perry's Handbook", "Heat Capacity/Perrys Table 2-151.tsv")
_JOBACK = Table("Joback's method", "Misc/joback_predictions.tsv")
_JANAF_FILES = {"gas": "gas", "liquid": "liq", "solid": "solid"}

_FITTED_RANGE = (230.0, 3000.0)  # K
_JOBACK_RANGE = (273.0, 1000.0)  # K
_ROOM_RANGE = (REFERENCE_TEMPERATURE - 25, REFERENCE_TEMPERATURE + 25)  # K, for a single value
_COMPARED_AT = 300.0  # K, which every table that starts at room temperature covers
TOLERANCE = 0.05  # within which two tables agree
_MOST_DISAGREEMENT = 0.15  # beyond which a curve is worse than the agreed value at room temperature alone
_SMOOTH_JOIN = 0.005  # a larger step between two pieces of a curve marks a transition
_HOT, _SHARE_OF_CLASSICAL = 1000.0, (0.52, 1.18)  # K, and the shares that real gases reach there
_FIT_TOLERANCE = 2e-3
_MAX_DEGREE = 9
_WEIGHT_BEYOND = 0.02
_PEAKED = 0.05  # a larger error of the best fit shows a peak or a step


@dataclass(frozen=True)
class HeatCapacityFit:
    """Cp = a0 + a1 T + ..., J/(mol K) with T in K.

    `fit_error` is the largest relative distance from the source within `valid_range`.
    """

    coefficients: tuple[float, ...]
    valid_range: tuple[float, float]
    fit_error: float
    source: str


@dataclass(frozen=True)
class Curve:
    """A source's heat capacity, and the temperatures between which it holds. See `Reading` for the rest."""

    source: str
    low: float
    high: float
    at: Callable[[Any], Any]
    weight: float = 2.0
    weakness: str = ""

    def reading(self) -> Reading:
        """Its value at room temperature."""
        return Reading(self.source, float(self.at(_COMPARED_AT)), self.weight, self.weakness)


def heat_capacity(substance: Substance, phase: str) -> tuple[HeatCapacityFit, Agreement] | None:
    """A fit to the best curve that agrees with the other tables at room temperature, where enthalpies start."""
    curves = curves_of(substance, phase)
    readings = [curve.reading() for curve in curves]
    if phase == "gas":
        pairs = zip(curves, readings, strict=True)
        readings = [
            each if suits_formula(curve, substance) else each.discredited(UNLIKE_FORMULA)
            for curve, each in pairs
        ]
    # A table's own curve is no second witness.
    at_room = [
        each for each in _room_values(substance, phase) if each.source not in (c.source for c in curves)
    ]
    everything = [*readings, *at_room]
    if not everything:
        return None
    tolerance = TOLERANCE * float(np.median([reading.value for reading in everything]))
    agreed = agree(everything, tolerance)
    assert agreed is not None
    for most in (TOLERANCE, _MOST_DISAGREEMENT):
        for curve, reading in sorted(
            zip(curves, readings, strict=True), key=lambda pair: bool(pair[1].weakness)
        ):
            if abs(reading.value / agreed.taken.value - 1) <= most:
                return _fit(curve, phase), around(reading, everything, tolerance)
    return HeatCapacityFit((agreed.taken.value,), _ROOM_RANGE, 0.0, agreed.taken.source), agreed


def suits_formula(curve: Curve, substance: Substance) -> bool:
    """Whether a gas's curve nears the classical limit, (3 N - 2) R for N atoms, as it should when hot."""
    atoms = sum(substance.formula.values())
    if atoms < 3 or curve.high < _HOT:
        return True
    least, most = _SHARE_OF_CLASSICAL
    return bool(least < curve.at(_HOT) / ((3 * atoms - 2) * GAS_CONSTANT) < most)


def curves_of(substance: Substance, phase: str) -> list[Curve]:
    """Every curve that covers room temperature, the best first. An estimate comes only where there is no other."""
    tabulated = {"gas": _gas_curves, "liquid": _liquid_curves, "solid": _solid_curves}[phase](substance)
    curves = [
        curve for curve in tabulated if curve.low <= _COMPARED_AT <= curve.high and curve.at(_COMPARED_AT) > 0
    ]
    return curves or (list(estimated_curves(substance)) if phase == "gas" else [])


def _room_values(substance: Substance, phase: str) -> Iterator[Reading]:
    for table, weight in ((CRC, 2.0), (POLING, 1.0)):
        if (value := table.value(substance.filed_under, "Cp" + PHASE_LETTERS[phase])) > 0:
            yield Reading(table.source, value, weight)


def _gas_curves(substance: Substance) -> Iterator[Curve]:
    from chemicals.heat_capacity import TRCCp

    yield from _janaf(substance, "gas")
    if trc := TRC.row(substance.filed_under):
        terms = trc_coefficients(trc)
        yield Curve(TRC.source, *_range(trc), np.vectorize(lambda t: TRCCp(t, *terms)))
    yield from _shomate(substance, "gas")
    if poling := POLING.row(substance.filed_under, "a0"):
        polynomial = GAS_CONSTANT * Polynomial([figure(poling, f"a{power}") for power in range(5)])
        yield Curve(POLING.source, *_range(poling), polynomial, weight=1.0)
    yield from _chemsep(substance, "gas")


def estimated_curves(substance: Substance) -> Iterator[Curve]:
    """A gas's heat capacity from the groups in its molecule: Joback and Reid, Chem. Eng. Commun. 57 (1987) 233."""
    if row := _JOBACK.row(substance.filed_under, "Cpg0"):
        polynomial = Polynomial([figure(row, f"Cpg{power}") for power in range(4)])
        if polynomial(_COMPARED_AT) > 0:
            # No other table confirms how it rises with temperature, so it stays an estimate.
            yield Curve(_JOBACK.source, *_JOBACK_RANGE, polynomial, 0.0, "is an estimate")


def _liquid_curves(substance: Substance) -> Iterator[Curve]:
    if perry := _PERRY_LIQUIDS.row(substance.filed_under):
        polynomial = Polynomial([figure(perry, name) / 1000 for name in "ABCDE"])
        yield Curve(_PERRY_LIQUIDS.source, *_range(perry), polynomial)
    yield from _janaf(substance, "liquid")
    yield from _shomate(substance, "liquid")
    yield from _chemsep(substance, "liquid")


def _solid_curves(substance: Substance) -> Iterator[Curve]:
    if "heat_capacity" in substance.figures:
        source, unit = published_source(substance, "heat_capacity")
        pieces, low = [], REFERENCE_TEMPERATURE
        for high, *terms in substance.figures["heat_capacity"]:
            pieces.append(Curve(source, low, high, partial(_maier_kelley, unit, terms)))
            low = high
        yield from _joined(pieces, substance, "solid")
    janaf = list(_janaf(substance, "solid"))
    # The WebBook's pieces, which are fitted to JANAF's table, can meet smoothly at a transition.
    for curve in _shomate(substance, "solid"):
        yield replace(curve, high=min(each.high for each in (curve, *janaf)))
    yield from janaf
    yield from _perry_solid(substance)


def _range(row: Any, prefix: str = "") -> tuple[float, float]:
    return figure(row, f"{prefix}Tmin"), figure(row, f"{prefix}Tmax")


def _maier_kelley(unit: float, terms: Sequence[float], temperature: Any) -> Any:
    """a + b T + c/T^2 + d T^2, where later terms may be left out. `unit` is their unit of energy, in J."""
    return unit * sum(term * temperature**power for term, power in zip(terms, (0, 1, -2, 2), strict=False))


def _first_entry(path: str, substance: Substance, part: int | slice) -> Any:
    """That part of the substance's entry in a JSON table, under the first of its numbers that has it."""
    entries = (json_table(f"Heat Capacity/{path}").get(number) for number in substance.filed_under)
    return next((entry[part] for entry in entries if entry and entry[part]), None)


def _janaf(substance: Substance, phase: str) -> Iterator[Curve]:
    from scipy.interpolate import PchipInterpolator

    if columns := _first_entry(f"JANAF_1998_{_JANAF_FILES[phase]}_Cp.json", substance, slice(2)):
        points = np.array(columns)
        # A repeated temperature marks a transition.
        runs = np.split(points, 1 + np.flatnonzero(np.diff(points[0]) <= 0), axis=1)
        pieces = [Curve(JANAF.source, t[0], t[-1], PchipInterpolator(t, cp)) for t, cp in runs if len(t) > 1]
        yield from _joined(pieces, substance, phase)


def _shomate(substance: Substance, phase: str) -> Iterator[Curve]:
    from chemicals.heat_capacity import Shomate

    part = ("solid", "liquid", "gas").index(phase)
    pieces = [
        Curve(
            WEBBOOK.source, low, high, partial(Shomate, **dict(zip("ABCDE", terms, strict=True))), weight=1.0
        )
        for low, high, *terms in _first_entry("webbook_shomate_coefficients.json", substance, part) or ()
    ]
    yield from _joined(pieces, substance, phase, smooth_joins=True)


def _perry_solid(substance: Substance) -> Iterator[Curve]:
    """Many of this table's CAS numbers are wrong, so it is searched by formula, and by the name of the crystal."""
    rows = [
        row
        for row in _PERRY_SOLIDS.rows
        if row["main phase"] == "c" and atoms_in(row["Formula"].strip()) == substance.formula
    ]
    rows = [row for row in rows if row["subphase"].strip() in substance.names] or rows
    pieces = []
    for row in rows:
        columns = ("Constant Term", "+*T term", "/T^2 term", "*T^2 term")
        terms = np.nan_to_num([figure(row, column) for column in columns]).tolist()
        low, high = _range(row)
        if math.isnan(high) and _ROOM_RANGE[0] <= low <= _ROOM_RANGE[1]:  # measured at one temperature
            low, high = _ROOM_RANGE
        pieces.append(
            Curve(_PERRY_SOLIDS.source, low, high, partial(_maier_kelley, CALORIE, terms), weight=0.5)
        )
    pieces = [piece for piece in pieces if piece.high > _COMPARED_AT]
    yield from _joined(sorted(pieces, key=lambda piece: piece.low), substance, "solid")


def _chemsep(substance: Substance, phase: str) -> Iterator[Curve]:
    prefix = {"gas": "IdealGasHeatCapacityCp.", "liquid": "LiquidHeatCapacityCp."}[phase]
    row = CHEMSEP.row(substance.filed_under)
    if row.get(f"{prefix}eqno") == "16":
        a, b, c, d, e = (figure(row, prefix + name) for name in "ABCDE")

        def at(temperature: Any) -> Any:
            return (a + np.exp(b / temperature + c + d * temperature + e * temperature**2)) / 1000

        low, high = _range(row, prefix)
        if phase == "liquid":  # whose heat capacity soars near the critical point
            high = min(high, 0.9 * figure(row, "CriticalTemperature"))
        yield Curve(CHEMSEP.source, low, high, at, weight=1.0)


def _joined(
    pieces: Iterable[Curve], substance: Substance, phase: str, smooth_joins: bool = False
) -> Iterator[Curve]:
    """One curve, up to the first transition: no polynomial can hold a latent heat.

    It goes on where pieces meet smoothly, if `smooth_joins`, and through the transitions that the supplement
    knows to take little heat.
    """
    limit = 0.0 if phase == "gas" else substance.figures.get("small_transitions_to", 0.0)
    kept: list[Curve] = []
    for piece in pieces:
        if kept:
            is_adjacent = abs(piece.low - kept[-1].high) <= 1
            is_smooth = smooth_joins and abs(piece.at(piece.low) / kept[-1].at(piece.low) - 1) < _SMOOTH_JOIN
            if not (is_adjacent and (is_smooth or piece.low < limit)):
                break
        kept.append(piece)
    if not kept:
        return

    def at(temperature: Any) -> Any:
        values = [piece.at(np.clip(temperature, piece.low, piece.high)) for piece in kept]
        return np.select([temperature <= piece.high for piece in kept], values, values[-1])

    high = min(kept[-1].high, limit) if limit else kept[-1].high
    yield replace(kept[0], high=high, at=at if len(kept) > 1 else kept[0].at)


def _fit(curve: Curve, phase: str) -> HeatCapacityFit:
    """The polynomial of lowest degree that follows a source to `_FIT_TOLERANCE`, or else the closest."""
    low = max(min(curve.low, REFERENCE_TEMPERATURE), _FITTED_RANGE[0])
    high = min(curve.high, _FITTED_RANGE[1])
    inside = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 80))) / 2
    values = curve.at(inside)
    # Solvers pass through temperatures beyond the data. Lightly weighted points keep the fit tame there.
    beyond = np.linspace(high, _FITTED_RANGE[1] if phase == "gas" else 1.5 * high, 21)[1:]
    continued = curve.at(beyond) if curve.source == TRC.source else np.full_like(beyond, values[-1])
    targets = np.append(values, continued)
    weights = np.append(np.ones_like(inside), np.full_like(beyond, _WEIGHT_BEYOND)) / targets
    fits = []
    for degree in range(_MAX_DEGREE + 1):
        polynomial = Polynomial.fit(np.append(inside, beyond), targets, degree, w=weights).convert()
        error = float(np.max(np.abs(polynomial(inside) / values - 1)))
        coefficients = tuple(map(float, polynomial.coef))
        fits.append(HeatCapacityFit(coefficients, (float(low), float(high)), error, curve.source))
        if error < _FIT_TOLERANCE:
            break
    closest = min(fits, key=lambda fit: fit.fit_error)
    return closest if closest.fit_error < _PEAKED else _keeping_heat(closest, curve)


def _keeping_heat(fit: HeatCapacityFit, curve: Curve) -> HeatCapacityFit:
    """No polynomial follows the peak at a transition. Even weights on absolute errors at least keep its area."""
    low, high = fit.valid_range
    temperatures = np.linspace(low, 1.5 * high, 1500)
    is_inside = temperatures <= high
    values = curve.at(np.minimum(temperatures, high))
    weights = np.where(is_inside, 1.0, _WEIGHT_BEYOND)
    polynomial = Polynomial.fit(temperatures, values, _MAX_DEGREE, w=weights).convert()
    error = float(np.max(np.abs(polynomial(temperatures) / values - 1)[is_inside]))
    return replace(fit, coefficients=tuple(map(float, polynomial.coef)), fit_error=error)
