"""Species data from the tables that the `chemicals` package ships. Nothing is fetched.

The package's own accessors load every table it has. These read only the ones a species needs.
"""

from __future__ import annotations

import csv
import difflib
import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ...numerics.constants import GAS_CONSTANT, REFERENCE_TEMPERATURE
from ...numerics.errors import InputError, excerpt, suggest

_CRC = "CRC Standard Thermodynamic Properties of Chemical Substances.tsv"
_TRC = "TRC Thermodynamics of Organic Compounds in the Gas State.tsv"
_JANAF = "JANAF_1998.tsv"
_WEBBOOK = "webbook_constants.tsv"
_YAWS = "Yaws Hf S0 (g).tsv"

# For each phase: the letter that ends its columns, and the tables to try, best first.
_PHASES = {
    "gas": ("g", ("ATcT 1.112 (g).tsv", _CRC, _JANAF, _TRC, _WEBBOOK, _YAWS)),
    "liquid": ("l", ("ATcT 1.112 (l).tsv", _CRC, _JANAF, _WEBBOOK)),
    "solid": ("s", (_CRC, _WEBBOOK)),
}
# The tables file some solids under the CAS number of their usual crystal: graphite, quartz, hematite.
_CRYSTALS = {"7440-44-0": "7782-42-5", "7631-86-9": "14808-60-7", "1309-37-1": "1317-60-8"}
_SYMBOL = re.compile("[A-Z][a-z]?")
_FORMULA = re.compile(r"(?:(?:[A-Z][a-z]?|\))(?:\d{1,4}(?:\.\d{1,6})?)?|\()+")

_GAS_RANGE = (230.0, 3000.0)  # K
_WATER_RANGE = (273.15, 373.15)  # K
_FIT_TOLERANCE = 2e-3
_MOST_DISAGREEMENT = (
    0.15  # between a source's heat capacity and the CRC's, beyond which the source is passed over
)
_MAX_DEGREE = 9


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
class SpeciesRecord:
    """One pure substance in one phase, in SI. Enthalpy and entropy hold at 298.15 K and 1 bar."""

    name: str
    cas_number: str
    molar_mass: float
    formula: Mapping[str, float]
    heat_capacity: HeatCapacityFit | None
    formation_enthalpy: float | None
    standard_entropy: float | None


@dataclass(frozen=True)
class _Curve:
    """A source's heat capacity, and the temperatures between which it holds."""

    source: str
    low: float
    high: float
    at: Callable[[Any], Any]


@cache
def look_up(name: str, phase: str) -> SpeciesRecord:
    """Find a substance by name, CAS number or formula; `phase` is 'gas', 'liquid' or 'solid'.

    A formula that several isomers share is refused. A salt or base in a liquid is dissolved in water.

    >>> round(look_up("sulfur dioxide", "gas").formation_enthalpy / 1000)
    -297
    """
    if phase not in _PHASES:
        raise InputError(f"{excerpt(phase)} is not a phase. {suggest(phase, _PHASES)}")
    substance = _identify(name.strip(), phase)
    formula = _formula_of(substance)
    number = _filed_under(substance, phase)
    identity = (substance.common_name, substance.CASs, molar_mass_of(formula), formula)
    if phase == "liquid" and (ions := _ions_of(formula)):
        solute = HeatCapacityFit((0.0,), _WATER_RANGE, 0.0, "a dilute solute in water")
        return SpeciesRecord(*identity, solute, _sum_over(ions, "Hf(aq)"), _sum_over(ions, "S(aq)"))
    constants = (_constant(number, quantity, phase) for quantity in ("Hf", "S0"))
    return SpeciesRecord(*identity, _heat_capacity(number, formula, phase), *constants)


def read_formula(text: Any) -> dict[str, float]:
    """The number of atoms of each element in a chemical formula.

    >>> read_formula("Ca(OH)2"), read_formula("CH1.8O0.5")
    ({'Ca': 1, 'O': 2, 'H': 2}, {'C': 1, 'H': 1.8, 'O': 0.5})
    """
    counts = _elements(text.strip()) if isinstance(text, str) else None
    if not counts or min(counts.values()) <= 0:
        raise InputError(f'{excerpt(text)} is not a chemical formula. Write it like "SO2" or "Ca(OH)2".')
    return counts


def molar_mass_of(formula: Mapping[str, float]) -> float:
    """The molar mass of a formula, in kg/mol."""
    from chemicals.elements import molecular_weight

    return float(molecular_weight(formula)) / 1000


@cache
def _electrolytes(table: str) -> list[dict[str, str]]:
    with (files("chemicals") / "Electrolytes" / table).open(encoding="utf-8") as lines:
        return list(csv.DictReader(lines, delimiter="\t"))


def _ions_of(formula: Mapping[str, float]) -> list[tuple[str, int]]:
    """The formula and number of each ion of a salt or base. Acids are liquids in their own right."""
    for row in _electrolytes("Electrolyte dissociations.tsv"):
        if row["Cation formula"] != "H+" and _elements(row["Electrolyte Formula"]) == formula:
            ions = [(row[f"{kind} formula"], int(row[f"{kind} count"])) for kind in ("Cation", "Anion")]
            # Some rows list the wrong ions.
            joined = "".join(f"({re.sub('[+-].*', '', ion)}){count}" for ion, count in ions)
            if _elements(joined) == formula:
                return ions
    return []


def _sum_over(ions: list[tuple[str, int]], column: str) -> float | None:
    """A property of a dissolved salt, as the sum over its ions; None if any is unknown."""
    table = {
        row["Formula"]: row[column]
        for row in _electrolytes("CRC Thermodynamic Properties of Aqueous Ions.tsv")
    }
    if not all(table.get(ion) for ion, _ in ions):
        return None
    return sum(count * float(table[ion]) for ion, count in ions)


@cache
def _common_substances() -> list[Any]:
    from chemicals.identifiers import ChemicalMetadataDB

    return list(ChemicalMetadataDB(main_db=None).CAS_index.values())


@cache
def _rare_substances() -> list[Any]:
    """Those of the package's large index that have heat data. Loading all of it would take seconds."""
    from chemicals.data_reader import data_source
    from chemicals.identifiers import PUBCHEM_LARGE_DB_NAME, ChemicalMetadata

    wanted = {number for table in (_CRC, _JANAF, _TRC) for number in data_source(table).index}
    with (files("chemicals") / "Identifiers" / PUBCHEM_LARGE_DB_NAME).open(encoding="utf-8") as lines:
        rows = [line.rstrip("\n").split("\t") for line in lines if line.split("\t", 2)[1] in wanted]
    substances = []
    for pubchem, number, formula, mass, *texts in rows:
        # The texts are three codes for the structure, and then the names, the systematic and the common first.
        fields: list[Any] = [
            int(pubchem),
            int(number.replace("-", "")),
            formula,
            float(mass),
            *texts[:5],
            texts[3:],
        ]
        substances.append(ChemicalMetadata(*fields))
    return substances


def _elements(text: str) -> dict[str, float] | None:
    """Element counts, if the text is a chemical formula."""
    from chemicals.elements import nested_formula_parser, periodic_table

    if len(text) > 60 or text.count("(") != text.count(")") or not _FORMULA.fullmatch(text):
        return None
    try:
        counts = nested_formula_parser(text)
    except (ValueError, IndexError):
        return None
    return counts if counts and all(symbol in periodic_table for symbol in counts) else None


def _formula_of(substance: Any) -> dict[str, float]:
    # Some minerals are indexed by their elements alone, with the true formula in the name.
    in_name = re.search(r" \((\w*\d\w*)\)$", substance.common_name)
    indexed = _elements(substance.formula) or {}
    named = _elements(in_name[1]) if in_name else None
    return named if named and set(named) == set(indexed) else indexed


def _filed_under(substance: Any, phase: str) -> str:
    """The CAS number under which the tables list a substance."""
    number = substance.CASs
    return _CRYSTALS.get(number, number) if phase == "solid" else number


def _identify(name: str, phase: str) -> Any:
    """The one substance that a name means, from the small index if it is there."""
    for substances in (_common_substances, _rare_substances):
        found = [each for each in _matches(name, substances()) if _formula_of(each)]
        # Entries without data are duplicates or curiosities, unless there is nothing else.
        with_data = [each for each in found if _constant(_filed_under(each, phase), "Hf", phase) is not None]
        distinct = list({_filed_under(each, phase): each for each in with_data or found}.values())
        if len(distinct) == 1:
            return distinct[0]
        if distinct:
            choices = ", ".join(f"'{each.common_name}' ({each.CASs})" for each in distinct[:8])
            raise InputError(
                f"{excerpt(name)} fits several substances. Give a name or CAS number: {choices}."
            )
    nearest = difflib.get_close_matches(
        name[:200].lower(), [s.common_name for s in _common_substances()], 1, 0.8
    )
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    raise InputError(
        f"{excerpt(name)} is not in the species database. {hint}"
        "Give the full name, CAS number or formula of one pure substance, or enter its data yourself."
    )


def _matches(name: str, substances: list[Any]) -> list[Any]:
    """The substances that a CAS number, a formula, a name or a synonym could mean."""
    if re.fullmatch(r"[0-9]{2,7}-[0-9]{2}-[0-9]", name):
        return [each for each in substances if int(name.replace("-", "")) == each.CAS]
    word = name.lower().replace("sulph", "sulf")

    def answers_to_word(substance: Any) -> bool:
        return any(word == synonym.lower() for synonym in substance.synonyms)

    if counts := _elements(name):
        # Parsing every formula is slow, so a cheap test goes first.
        likely = [each for each in substances if set(re.findall(_SYMBOL, each.formula)) == set(counts)]
        isomers = [each for each in likely if _formula_of(each) == counts]
        # C2H5OH shows a structure, and so is a name for ethanol. C2H6O does not.
        structural = len(re.findall(_SYMBOL, name)) > len(counts)
        return [each for each in isomers if structural and answers_to_word(each)] or isomers
    exact = [each for each in substances if word and word == each.common_name.lower()]
    # Short synonyms are codes from other fields: "NIO" is nicotinic acid.
    return exact or [each for each in substances if len(word) > 4 and answers_to_word(each)]


def _row(table: str, number: str) -> Mapping[str, Any]:
    """A table's row for a CAS number, or an empty one."""
    from chemicals.data_reader import data_source

    frame = data_source(table)
    key = int(number.replace("-", "")) if frame.index.dtype.kind == "i" else number
    return frame.loc[[key]].iloc[0].to_dict() if key in frame.index else {}


def _constant(number: str, quantity: str, phase: str) -> float | None:
    """The first value of "Hf" or "S0" in the tables of a phase."""
    letter, tables = _PHASES[phase]
    for table in tables:
        value = float(_row(table, number).get(quantity + letter, math.nan))
        if math.isfinite(value):
            return value
    return None


@cache
def _json_table(name: str) -> Any:
    return json.loads((files("chemicals") / "Heat Capacity" / name).read_text(encoding="utf-8"))


def _janaf(number: str, table: str) -> Iterator[_Curve]:
    from scipy.interpolate import PchipInterpolator

    if points := _json_table(table).get(number):
        temperatures, values = np.array(points)
        # A repeated temperature marks a transition, whose heat no polynomial can hold.
        end = 1 + np.append(np.flatnonzero(np.diff(temperatures) <= 0), len(temperatures))[0]
        temperatures, values = temperatures[:end], values[:end]
        if len(temperatures) > 1:
            yield _Curve("JANAF", temperatures[0], temperatures[-1], PchipInterpolator(temperatures, values))


def _shomate(number: str, phase: str) -> Iterator[_Curve]:
    from chemicals.heat_capacity import Shomate

    phases = _json_table("webbook_shomate_coefficients.json").get(number)
    if phases and (pieces := phases[("solid", "liquid", "gas").index(phase)]):
        # Only the first piece: in a solid or liquid the next one starts at a transition.
        low, high, *coefficients = pieces[0]
        yield _Curve("NIST WebBook", low, high, lambda t: Shomate(t, *coefficients))


def _gas_curves(number: str) -> Iterator[_Curve]:
    from chemicals.heat_capacity import TRCCp

    yield from _janaf(number, "JANAF_1998_gas_Cp.json")
    if trc := _row(_TRC, number):
        terms = [trc[f"a{i}"] for i in range(8)]
        yield _Curve("TRC", trc["Tmin"], trc["Tmax"], np.vectorize(lambda t: TRCCp(t, *terms)))
    yield from _shomate(number, "gas")
    if poling := _row("PolingDatabank.tsv", number):
        polynomial = GAS_CONSTANT * Polynomial([poling[f"a{i}"] for i in range(5)])
        yield _Curve("Poling", poling["Tmin"], poling["Tmax"], polynomial)


def _liquid_curves(number: str) -> Iterator[_Curve]:
    if perry := _row("Perry_Table_2-153_DIPPR_100.tsv", number):
        yield _Curve("Perry", perry["Tmin"], perry["Tmax"], Polynomial([perry[c] / 1000 for c in "ABCDE"]))
    yield from _janaf(number, "JANAF_1998_liq_Cp.json")
    yield from _shomate(number, "liquid")


def _solid_curves(number: str, formula: Mapping[str, float]) -> Iterator[_Curve]:
    from chemicals.heat_capacity import Perry_151

    yield from _shomate(number, "solid")
    yield from _janaf(number, "JANAF_1998_solid_Cp.json")
    # Many of this table's CAS numbers are wrong, so it is searched by formula.
    for phases in _json_table("Perrys Table 2-151.json").values():
        perry = phases.get("c")
        if perry and perry["Tmin"] and perry["Tmax"] and _elements(perry["Formula"]) == formula:
            curve = partial(Perry_151, a=perry["Const"], b=perry["Lin"], c=perry["Quadinv"], d=perry["Quad"])
            yield _Curve("Perry", perry["Tmin"], perry["Tmax"], curve)


def _heat_capacity(number: str, formula: Mapping[str, float], phase: str) -> HeatCapacityFit | None:
    """Fit the first source that covers 298.15 K, where enthalpies start, and agrees with the CRC there."""
    curves = {
        "gas": _gas_curves(number),
        "liquid": _liquid_curves(number),
        "solid": _solid_curves(number, formula),
    }[phase]
    at_reference = float(_row(_CRC, number).get("Cp" + _PHASES[phase][0], math.nan))
    for curve in curves:
        if (
            curve.low <= 300 <= curve.high
            and not abs(curve.at(300.0) / at_reference - 1) > _MOST_DISAGREEMENT
        ):
            return _fit(curve, phase)
    if math.isfinite(at_reference):
        near = (REFERENCE_TEMPERATURE - 25, REFERENCE_TEMPERATURE + 25)
        return HeatCapacityFit((at_reference,), near, 0.0, "CRC, at 298.15 K only")
    return None


def _fit(curve: _Curve, phase: str) -> HeatCapacityFit:
    """The polynomial of lowest degree that follows a source to `_FIT_TOLERANCE`, or else the closest."""
    low = max(min(curve.low, REFERENCE_TEMPERATURE), _GAS_RANGE[0])
    high = min(curve.high, _GAS_RANGE[1])
    inside = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 80))) / 2
    values = curve.at(inside)
    # Solvers pass through temperatures beyond the data. Lightly weighted points keep the fit tame there.
    beyond = np.linspace(high, _GAS_RANGE[1] if phase == "gas" else 1.5 * high, 21)[1:]
    continued = curve.at(beyond) if curve.source == "TRC" else np.full_like(beyond, values[-1])
    targets = np.append(values, continued)
    weights = np.append(np.ones_like(inside), np.full_like(beyond, 0.02)) / targets
    fits = []
    for degree in range(_MAX_DEGREE + 1):
        polynomial = Polynomial.fit(np.append(inside, beyond), targets, degree, w=weights).convert()
        error = float(np.max(np.abs(polynomial(inside) / values - 1)))
        coefficients = tuple(map(float, polynomial.coef))
        fits.append(HeatCapacityFit(coefficients, (float(low), float(high)), error, curve.source))
        if error < _FIT_TOLERANCE:
            break
    return min(fits, key=lambda fit: fit.fit_error)
