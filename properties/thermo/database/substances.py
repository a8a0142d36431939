"""The substances that the tables know: their names, their formulas, and the numbers that they are filed under."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

from ..chemical_formulas import Formula, atoms_in
from .tables import ATCT, CHEMSEP, CRC, JANAF, TRC, YAWS, json_table, supplement

# A later index overrides an earlier one.
COMMON_INDEXES = (
    "chemical identifiers pubchem small.tsv",
    "chemical identifiers example user db.tsv",
    "Inorganic db.tsv",
)
LARGE_INDEX = "chemical identifiers pubchem large.tsv"
# The tables that name their rows, those with the fewest misfiled rows first.
NAMING_TABLES = (CRC, JANAF, CHEMSEP, ATCT["gas"], TRC, YAWS)
_MAIN_TABLES = (CRC, JANAF, TRC)
_JANAF_SOLIDS = "Heat Capacity/JANAF_1998_solid_Cp.json"
_SPELLINGS = {"sulph": "sulf", "aluminium": "aluminum", "caesium": "cesium", "haem": "hem", " (": "("}


@dataclass(frozen=True)
class Substance:
    """One pure substance. `written` is its formula as text, and `filed_under` the CAS numbers of its rows.

    `names` can be trusted. `synonyms`, joined by tabs, come from PubChem, which lends a substance the names of its
    hydrates, ores and mixtures. `figures` is its entry in the supplement.
    """

    name: str
    cas_number: str
    written: str
    filed_under: tuple[str, ...]
    names: tuple[str, ...]
    synonyms: str = ""
    is_confirmed: bool = True  # whether more than an index vouches for the formula
    figures: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def formula(self) -> Formula:
        """The number of atoms of each element. It is empty for an ion, a polymer or a mixture."""
        return atoms_in(self.written) or {}

    def __str__(self) -> str:
        return f"{self.name.removesuffix(f' ({self.written})')} ({self.written}, CAS {self.cas_number})"


def spelled(name: str) -> str:
    """A name in the one spelling in which names are compared."""
    name = name.strip().lower()
    for variant, usual in _SPELLINGS.items():
        name = name.replace(variant, usual)
    return name


@cache
def listed() -> list[Substance]:
    """Those of the supplement, with the usual form of each formula before its other crystals."""
    substances = []
    for name, entry in supplement()["substances"].items():
        filed_under = tuple(entry.get("filed_under", [entry["cas"]]))
        names = (name, *entry.get("names", ()))
        substances.append(Substance(name, entry["cas"], entry["formula"], filed_under, names, figures=entry))
    return substances


@cache
def common() -> list[Substance]:
    """The supplement's, the elements, and those of the package's small indexes."""
    indexed = {each.cas_number: each for index in COMMON_INDEXES for each in _read_index(index)}
    indexed |= {each.cas_number: each for each in _elements(indexed)}
    return [*(_with_synonyms(each, indexed) for each in listed()), *_unlisted(indexed.values())]


@cache
def rare() -> list[Substance]:
    """Those of the package's large index that are in the main tables."""
    indexed = _large_index()
    in_main_tables = [
        each for number, each in indexed.items() if any(number in t.numbers() for t in _MAIN_TABLES)
    ]
    return [*(_with_synonyms(each, indexed) for each in listed()), *_unlisted(in_main_tables)]


@cache
def obscure() -> list[Substance]:
    """The rest of those that have heat data."""
    known = {number for each in (*common(), *rare()) for number in (each.cas_number, *each.filed_under)}
    indexed = _large_index()
    rest = sorted(_tabulated() - known)
    return [indexed.get(number) or _unindexed(number) for number in rest]


# Each takes longer to load than the one before, and is searched only if that one has no match.
TIERS = (common, rare, obscure)


def _tabulated() -> set[str]:
    return {number for table in NAMING_TABLES for number in table.numbers()} | json_table(
        _JANAF_SOLIDS
    ).keys()


@cache
def _large_index() -> dict[str, Substance]:
    """Those of its entries that have heat data and are not common. Loading all of them would take seconds."""
    wanted = _tabulated() - {number for each in common() for number in each.filed_under}
    wanted |= {each.cas_number for each in listed()}
    return {each.cas_number: each for each in _read_index(LARGE_INDEX, wanted)}


def _unlisted(substances: Iterable[Substance]) -> list[Substance]:
    """Those that the supplement does not replace."""
    replaced = {number for each in listed() for number in (each.cas_number, *each.filed_under)}
    return [each for each in substances if each.cas_number not in replaced]


def _with_synonyms(substance: Substance, indexed: Mapping[str, Substance]) -> Substance:
    entries = [
        indexed[number] for number in (substance.cas_number, *substance.filed_under) if number in indexed
    ]
    return replace(substance, synonyms="\t".join(entry.synonyms for entry in entries))


def _substance(number: str, name: str, indexed_formula: str, synonyms: str = "") -> Substance:
    """An entry of an index, with its formula corrected. The indexes garble those of many inorganic compounds."""
    in_janaf = JANAF.row([number]).get("formula")
    # Some minerals are indexed by their elements alone, with the true formula in the name.
    in_name = re.fullmatch(r".+ \(([A-Z]\w*\d\w*)\)", name)
    named_formula = in_name[1] if in_name and atoms_in(in_name[1]) else None
    confirmed = supplement()["formulas"].get(number) or in_janaf or named_formula
    if confirmed and not named_formula and atoms_in(confirmed) != atoms_in(indexed_formula):
        has_other_atoms = _without_hydrogen(confirmed) != _without_hydrogen(indexed_formula)
        if has_other_atoms and (in_janaf or number in TRC.numbers()):
            synonyms = ""  # they are another substance's
        # JANAF gives one name to FeCl2 and FeCl3.
        named_by_janaf = f"{JANAF.names[number]} ({in_janaf})" if in_janaf else None
        name = CRC.names.get(number) or named_by_janaf or TRC.names.get(number, name)
    filed_under = (number, *supplement()["also_filed_under"].get(number, ()))
    names = (name, *supplement()["names"].get(number, ()))
    # The formulas of the CRC's rows have been checked against its names, and are corrected in the supplement.
    is_confirmed = bool(confirmed) or number in CRC.numbers()
    return Substance(name, number, confirmed or indexed_formula, filed_under, names, synonyms, is_confirmed)


def _without_hydrogen(written: str) -> Formula:
    return {
        element: count for element, count in (atoms_in(written.rstrip("+-")) or {}).items() if element != "H"
    }


def _read_index(index: str, wanted: set[str] | None = None) -> Iterator[Substance]:
    with files("chemicals").joinpath("Identifiers", index).open(encoding="utf-8") as lines:
        for line in lines:
            if wanted is None or line.split("\t", 2)[1] in wanted:
                # Between the formula and the names are the molar mass and three codes for the structure.
                _, number, formula, *_, synonyms = line.rstrip("\n").split("\t", 7)
                systematic, usual, *_ = synonyms.split("\t", 2)
                # Some entries have a registry's code in place of a name.
                name = usual if re.search("[a-z]{3}", usual) and "unii-" not in usual else systematic or usual
                yield _substance(number, name, formula, synonyms)


def _elements(indexed: Mapping[str, Substance]) -> Iterator[Substance]:
    """Each element as a single atom. Where the element is a molecule, as oxygen is, the plain name means that."""
    from chemicals.elements import periodic_table

    for element in periodic_table:
        name = spelled(element.name)
        plain = (name,) if element.CAS_standard == element.CAS else ()
        names = (*plain, f"atomic {name}", f"{name} atom")
        synonyms = indexed[element.CAS].synonyms if plain and element.CAS in indexed else ""
        yield Substance(names[0], element.CAS, element.symbol, (element.CAS,), names, synonyms)


def structural_formula(number: str) -> str:
    """As the ATcT writes it, such as CH3OCH3. It is empty for a substance that is not there."""
    return ATCT["gas"].row([number]).get("Formula", "").partition(" ")[0]


def _unindexed(number: str) -> Substance:
    """A radical or another substance that no index has, as its own rows describe it."""
    name = next((table.names[number] for table in NAMING_TABLES if number in table.names), number)
    return _substance(number, name, structural_formula(number))
