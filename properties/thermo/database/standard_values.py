"""What each table gives for a formation enthalpy or a standard entropy, at 298.15 K and 1 bar."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from ....numerics.constants import REFERENCE_TEMPERATURE
from ..chemical_formulas import Formula, atoms_in, is_organic
from .agreement import Agreement, Reading, agree
from .substances import Substance
from .tables import (
    API,
    ATCT,
    CALORIE,
    CHEMSEP,
    CRC,
    JANAF,
    PHASE_LETTERS,
    TRC,
    WEBBOOK,
    YAWS,
    Row,
    Table,
    figure,
    supplement,
)

# Two tables agree within these. The first is the kilocalorie of "chemical accuracy".
ENTHALPY_TOLERANCE = 4200.0  # J/mol
ENTROPY_TOLERANCE = 3.0  # J/(mol K)
GIBBS_TOLERANCE = 2000.0  # J/mol, between a row's own Gibbs energy, enthalpy and entropy

_MAY_BE_ESTIMATED = "holds estimates among its values"
UNLIKE_FORMULA = "has a value that is unlikely for this formula"
# J/(mol K), as a base and a slope for each atom other than hydrogen. Wherever two good tables agree on an organic
# gas, from rigid rings to long chains and iodides, its entropy lies between these lines.
_ORGANIC_ENTROPIES = ((170.0, 11.0), (230.0, 62.0))
_DIATOMIC = ("H", "N", "O", "F", "Cl", "Br", "I")
# H(298.15 K) - H(0) of the elements in their standard states, J per mole of atoms: CODATA Key Values, 1989.
_HEAT_FROM_0_K = {
    "H": 4234.0,
    "C": 1050.0,
    "N": 4335.0,
    "O": 4340.0,
    "F": 4412.5,
    "S": 4412.0,
    "Cl": 4590.5,
    "Br": 12260.0,
    "I": 6598.0,
}
# J/mol. Even an atom takes up 6197 from 0 K, so a row that shows less counts from 298.15 K.
_LEAST_HEAT_FROM_0_K = 5000.0

_DISSOCIATIONS = Table("", "Electrolytes/Electrolyte dissociations.tsv")
_IONS = Table(
    "CRC Handbook, as ions at infinite dilution in water",
    "Electrolytes/CRC Thermodynamic Properties of Aqueous Ions.tsv",
)


def formation_enthalpy(substance: Substance, phase: str) -> Agreement | None:
    """The enthalpy of formation that most tables agree on, in J/mol."""
    return agree(_admitted(_enthalpies(substance, phase), substance, phase), ENTHALPY_TOLERANCE)


def standard_entropy(substance: Substance, phase: str) -> Agreement | None:
    """The absolute entropy that most tables agree on, in J/(mol K)."""
    readings = _admitted(_entropies(substance, phase), substance, phase)
    if phase == "gas" and is_organic(substance.formula):
        skeleton = sum(count for element, count in substance.formula.items() if element != "H")
        low, high = (base + slope * skeleton for base, slope in _ORGANIC_ENTROPIES)
        readings = [
            each if low < each.value < high else each.discredited(UNLIKE_FORMULA) for each in readings
        ]
    return agree(readings, ENTROPY_TOLERANCE)


def _admitted(readings: Iterator[Reading], substance: Substance, phase: str) -> list[Reading]:
    """Those that are not from a row that the supplement sets aside."""
    set_aside = supplement()["set_aside"].get(substance.cas_number, {}).get(phase)
    return [reading for reading in readings if reading.source != set_aside]


def _enthalpies(substance: Substance, phase: str) -> Iterator[Reading]:
    """Each table's formation enthalpy, the best first; NaN where it has none."""
    numbers, column = substance.filed_under, "Hf" + PHASE_LETTERS[phase]
    if phase in ATCT:
        row = ATCT[phase].row(numbers, column)
        # It weighs every measurement against all the others, so where it is sure it outvotes the older tables.
        is_sure = figure(row, "uncertainty") <= ENTHALPY_TOLERANCE
        yield Reading(ATCT[phase].source, figure(row, column), 30.0 if is_sure else 2.0)
    yield from _published(substance, phase, "formation_enthalpy")
    yield from _evaluated(substance, phase, column)
    if phase == "gas":
        yield Reading(
            CHEMSEP.source, CHEMSEP.value(numbers, "HeatOfFormation") / 1000, 1.0, _MAY_BE_ESTIMATED
        )
        yield Reading(API.source, API.value(numbers, column), 0.5, _MAY_BE_ESTIMATED)
        yield Reading(TRC.source, _trc_enthalpy(substance), 0.5, _MAY_BE_ESTIMATED)
        yield Reading(YAWS.source, YAWS.value(numbers, column), 0.5, _MAY_BE_ESTIMATED)


def _entropies(substance: Substance, phase: str) -> Iterator[Reading]:
    """Each table's standard entropy, the best first; NaN where it has none."""
    numbers, column = substance.filed_under, "S0" + PHASE_LETTERS[phase]
    yield from _published(substance, phase, "standard_entropy")
    yield from _evaluated(substance, phase, column)
    if phase == "gas":
        yield Reading(TRC.source, _trc_entropy(substance), 2.0)
        yield Reading(CHEMSEP.source, CHEMSEP.value(numbers, "AbsEntropy") / 1000, 1.0, _MAY_BE_ESTIMATED)
        yield Reading(YAWS.source, YAWS.value(numbers, column), 0.5, _MAY_BE_ESTIMATED)


def _published(substance: Substance, phase: str, key: str) -> Iterator[Reading]:
    """The supplement's own figure."""
    if phase == "solid" and key in substance.figures:
        source, unit = published_source(substance, key)
        yield Reading(source, unit * substance.figures[key], 2.0)


def published_source(substance: Substance, key: str) -> tuple[str, float]:
    """Where one of the supplement's figures is from, and the unit of energy there, in J."""
    figures = substance.figures
    source = supplement()["sources"][figures.get(f"{key}_source") or figures["source"]]
    return source["name"], CALORIE if source.get("calories") else 1.0


def _evaluated(substance: Substance, phase: str, column: str) -> Iterator[Reading]:
    """The tables that cover every phase."""
    for table in (CRC, JANAF):
        row = table.row(substance.filed_under, column)
        reading = Reading(table.source, figure(row, column), 2.0)
        is_sound = not abs(gibbs_gap(row, substance.formula, phase)) > GIBBS_TOLERANCE
        yield reading if is_sound else reading.discredited("contradicts it with its own Gibbs energy")
    # Its solids are JANAF's. Its other values copy JANAF, or are the mean of all that were ever published.
    yield Reading(
        WEBBOOK.source, WEBBOOK.value(substance.filed_under, column), 2.0 if phase == "solid" else 1.0
    )


def gibbs_gap(row: Row, formula: Formula, phase: str) -> float:
    """dG - (dH - T dS) of formation in J/mol, which is zero in a sound row; NaN if the row lacks one of them."""
    from chemicals.elements import periodic_table

    enthalpy, gibbs, entropy = (figure(row, name + PHASE_LETTERS[phase]) for name in ("Hf", "Gf", "S0"))
    if gibbs == 0 and enthalpy != 0:  # how the CRC's table writes a blank
        return math.nan
    of_elements = sum(
        count * (periodic_table[element].S0 or math.nan) / (2 if element in _DIATOMIC else 1)
        for element, count in formula.items()
    )
    return gibbs - (enthalpy - REFERENCE_TEMPERATURE * (entropy - of_elements))


def trc_coefficients(row: Row, *constants: str) -> list[float]:
    """The coefficients of the TRC's heat capacity, as `chemicals` takes them, and then an integral's constant."""
    columns = [f"a{power}" for power in range(8)]
    return [figure(row, column) for column in (*columns, *constants)]


def _trc_row(substance: Substance) -> Row:
    """The row, unless it is an atom's, for which the integrals of the equation are undefined."""
    row = TRC.row(substance.filed_under)
    return row if figure(row, "a6") + figure(row, "a7") > 0 else {}


def _trc_enthalpy(substance: Substance) -> float:
    """The table gives most formation enthalpies at 0 K, with a constant I for the heat taken up from there."""
    from chemicals.heat_capacity import TRCCp_integral

    row = _trc_row(substance)
    tabulated = figure(row, "Hfg")
    if not row or tabulated == 0:  # a blank
        return math.nan
    taken_up = TRCCp_integral(REFERENCE_TEMPERATURE, *trc_coefficients(row, "I"))
    if taken_up < _LEAST_HEAT_FROM_0_K:
        return tabulated
    by_elements = sum(count * _HEAT_FROM_0_K.get(name, math.nan) for name, count in substance.formula.items())
    return float(tabulated + taken_up - by_elements)


def _trc_entropy(substance: Substance) -> float:
    from chemicals.heat_capacity import TRCCp_integral_over_T

    row = _trc_row(substance)
    if not row:
        return math.nan
    return float(TRCCp_integral_over_T(REFERENCE_TEMPERATURE, *trc_coefficients(row, "J")))


def ions_of(formula: Formula) -> list[tuple[str, int]]:
    """The formula and number of each ion of a salt or base. Acids are liquids in their own right."""
    for row in _DISSOCIATIONS.rows:
        if row["Cation formula"] != "H+" and atoms_in(row["Electrolyte Formula"]) == formula:
            ions = [(row[f"{kind} formula"], int(row[f"{kind} count"])) for kind in ("Cation", "Anion")]
            # Some rows list the wrong ions.
            joined = "".join(f"({re.sub('[+-].*', '', ion)}){count}" for ion, count in ions)
            if atoms_in(joined) == formula:
                return ions
    return []


def sum_over(ions: list[tuple[str, int]], column: str) -> Agreement | None:
    """A property of a dissolved salt, as the sum over its ions; None if any is unknown."""
    by_ion = {row["Formula"]: row for row in _IONS.rows}
    total = sum(count * figure(by_ion.get(ion, {}), column) for ion, count in ions)
    return agree([Reading(_IONS.source, total, 2.0)], 0.0)
