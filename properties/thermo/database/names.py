"""Find the one substance that a name, a formula or a CAS number means."""

from __future__ import annotations

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import NamedTuple, NoReturn

from ....numerics.errors import InputError, excerpt
from ..chemical_formulas import SYMBOL, Formula, atoms_in, is_organic
from .standard_values import formation_enthalpy
from .substances import NAMING_TABLES, TIERS, Substance, common, listed, spelled, structural_formula
from .tables import ATCT, CRC, PHASE_LETTERS, YAWS

_CAS_NUMBER = re.compile(r"[0-9]{2,7}-[0-9]{2}-[0-9]")
# What tells isomers apart, such as "2-", "cis-" and "o-", and oxidation states, such as "(II)".
_LOCANTS = r"(?:(?:cis|trans|[omp]|[\d,]+)-)+"
_QUALIFIERS = (re.compile(rf"^{_LOCANTS}|\([iv,]+\)"), re.compile("^(?:cis|trans)-"))
_HYDRATE = re.compile(r"(?:\b|mono|hemi|di|tri|tetra|penta|hexa|hepta|octa|nona|deca)hydrated?\b")
_MIXTURE = re.compile(
    r"gas\b|\b(oils?|spirits?|fuel|wax|petrol\w*|naphtha|gasoline|kerosene|solution)\b|diesel|poly"
)
_STATE = re.compile(r"^(?:liquid|gaseous|anhydrous|pure) | (?:gas|vapou?r)$")
_NONMETALS = {"H", "B", "C", "N", "O", "F", "P", "S", "Cl", "Br", "I", "Si"}
_SHORTEST_SYNONYM = 5  # shorter ones are codes from other fields: "NIO" is nicotinic acid
_MOST_CHOICES = 8

Tier = Callable[[], list[Substance]]


class Match(NamedTuple):
    """A substance, and why it may not be the one that was meant. `doubt` completes a sentence, or is empty."""

    substance: Substance
    doubt: str = ""


def identify(name: str, phase: str) -> Match:
    """The substance that a user's text means, in a phase. Text that fits several, or none, is refused."""
    for candidates, is_synonym in _candidates(name):
        fitting = list({each.cas_number: each for each in candidates if each.formula}.values())
        if fitting:
            substance = _only_one(name, fitting, phase)
            return Match(substance, _doubt(name, substance, fitting, is_synonym, phase))
    _refuse(name)


def _candidates(name: str) -> Iterator[tuple[Iterable[Substance], bool]]:
    """Ever looser readings of the text. Each is the substances that fit, and whether they do so by a synonym."""
    if _CAS_NUMBER.fullmatch(name):
        for tier in TIERS:
            yield (each for each in tier() if name == each.cas_number), False
            yield (each for each in tier() if name in each.filed_under), False
    elif formula := atoms_in(name):
        yield [each for each in listed() if each.formula == formula][:1], False
        # C2H5OH and HNC show a structure, and so are names. C2H6O is not.
        shows_structure = len(SYMBOL.findall(name)) > len(formula) or (name.isalpha() and len(formula) > 2)
        if shows_structure and (numbers := _rows_written().get(name)):
            for tier in TIERS:
                yield (each for each in tier() if each.cas_number in numbers), False
        for tier in TIERS:
            isomers = _with_formula(formula, tier)
            yield (each for each in isomers if shows_structure and _has_synonym(each, name.lower())), False
            yield isomers, False
    elif word := spelled(name):
        for tier in TIERS:
            yield from ((named, False) for named in _named(word, tier))
            yield from ((named, False) for named in _named(_STATE.sub("", word), tier))
            yield from (
                (named, False) for named in _named(word.removesuffix(" radical"), tier, radicals=True)
            )
        if len(word) >= _SHORTEST_SYNONYM:
            for tier in TIERS:
                yield (each for each in tier() if _has_synonym(each, word) and _keeps_water(word, each)), True


def _named(word: str, tier: Tier, radicals: bool = False) -> Iterator[list[Substance]]:
    """Those with this name: first in the supplement, then in the indexes, and then in each table."""
    groups = [_by_name(tier).get(word, [])]
    groups.insert(0, [each for each in groups[0] if each.figures])
    for number in _rows_named().get(word, []):
        groups.append([each for each in tier() if number in each.filed_under])
    for group in groups:
        yield [each for each in group if not radicals or _is_radical(each.formula)]


@cache
def _by_name(tier: Tier) -> dict[str, list[Substance]]:
    found = defaultdict(list)
    for substance in tier():
        for name in substance.names:
            found[spelled(name)].append(substance)
    return found


@cache
def _rows_named() -> dict[str, list[str]]:
    """By a name, the CAS number of the one row that has it in each table. JANAF gives one name to FeCl2 and FeCl3."""
    found = defaultdict(list)
    for table in NAMING_TABLES:
        names = {number: spelled(name) for number, name in table.names.items()}
        rows = Counter(names.values())
        for number, name in names.items():
            if rows[name] == 1:
                found[name].append(number)
    return found


def _is_radical(formula: Formula) -> bool:
    from chemicals.elements import periodic_table

    return sum(periodic_table[element].number * count for element, count in formula.items()) % 2 == 1


def _has_synonym(substance: Substance, word: str) -> bool:
    return f"\t{word}\t" in f"\t{spelled(substance.synonyms)}\t"


def _keeps_water(word: str, substance: Substance) -> bool:
    """The name of a hydrate never means the dry compound."""
    return not _HYDRATE.search(word) or bool(_HYDRATE.search(spelled(substance.name)))


def _with_formula(formula: Formula, tier: Tier) -> list[Substance]:
    return [each for each in _by_elements(tier).get(frozenset(formula), []) if each.formula == formula]


@cache
def _by_elements(tier: Tier) -> dict[frozenset[str], list[Substance]]:
    """Parsing every formula is slow, so this cheap sorting goes first."""
    found = defaultdict(list)
    for substance in tier():
        found[frozenset(SYMBOL.findall(substance.written))].append(substance)
    return found


@cache
def _rows_written() -> dict[str, list[str]]:
    """By a structural formula, the CAS number of each row of the ATcT that has it."""
    found = defaultdict(list)
    for number in ATCT["gas"].numbers():
        found[structural_formula(number).replace("(O)", "O")].append(number)
    return found


def _only_one(name: str, fitting: list[Substance], phase: str) -> Substance:
    # Entries without data are duplicates or curiosities, unless there is nothing else.
    choices = [each for each in fitting if formation_enthalpy(each, phase)] or fitting
    if len(choices) > 1:
        _refuse_several(name, {each.cas_number: each.name for each in choices})
    return choices[0]


def _doubt(name: str, substance: Substance, fitting: list[Substance], is_synonym: bool, phase: str) -> str:
    others = {each.cas_number: each.name for each in fitting if is_organic(each.formula) and _has_data(each)}
    # "Pentane" and "styrene" are whole names. "Butene" and "cobalt oxide" are not.
    is_vouched_for = bool(substance.figures) and spelled(name) in map(spelled, substance.names)
    if (is_synonym or not is_organic(substance.formula)) and not is_vouched_for:
        others |= _qualified().get(_modern(spelled(name)), {})
    others |= {
        each.cas_number: each.name for each in _isomers_also_called(spelled(name), substance, is_synonym)
    }
    others = {number: other for number, other in others.items() if number not in substance.filed_under}
    if others:
        return f"it also fits {_choices(others)}"
    has_metal = not substance.formula.keys() <= _NONMETALS
    is_mineral = not is_organic(substance.formula) and (has_metal or phase == "solid")
    if is_synonym and (has_metal or not is_organic(substance.formula) or _MIXTURE.search(name.lower())):
        return "only a list of synonyms says so, which mixes up hydrates, ores, mixtures and trade names"
    if is_mineral and not substance.is_confirmed and not atoms_in(name):
        return "that formula is from an index which garbles those of many inorganic compounds"
    return ""


def _has_data(substance: Substance) -> bool:
    return any(formation_enthalpy(substance, phase) for phase in PHASE_LETTERS)


def _isomers_also_called(word: str, substance: Substance, is_synonym: bool) -> list[Substance]:
    """For "picoline", which the indexes give to 2-picoline alone, also 3-picoline and 4-picoline."""
    # By convention a whole name such as "butyl acetate" means one skeleton, but "decalin" is still cis or trans.
    prefix = _LOCANTS if is_synonym else "(?:cis|trans)-"
    qualified = re.compile(rf"\t{prefix}{re.escape(word)}\t")

    def answers(each: Substance) -> bool:
        return bool(qualified.search(f"\t{spelled(each.synonyms)}\t"))

    if not is_organic(substance.formula) or not answers(substance):
        return []
    return [each for each in _with_formula(substance.formula, common) if answers(each) and _has_data(each)]


@cache
def _qualified() -> dict[str, dict[str, str]]:
    """By a name such as "xylene" or "iron oxide", the full name of each substance that it fits, by CAS number."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for number, name in (YAWS.names | CRC.names).items():
        for qualifier in _QUALIFIERS:
            stem, count = qualifier.subn("", spelled(name))
            if count:
                found[_modern(stem)][number] = name
    return found


def _modern(word: str) -> str:
    """Butylene is butene."""
    return word.replace("ylene", "ene")


def _choices(names: dict[str, str]) -> str:
    return ", ".join(f"'{name}' ({number})" for number, name in list(names.items())[:_MOST_CHOICES])


def _refuse_several(name: str, names: dict[str, str]) -> NoReturn:
    raise InputError(
        f"{excerpt(name)} fits several substances. Give a name or CAS number: {_choices(names)}."
    )


def _refuse(name: str) -> NoReturn:
    word = spelled(name)
    if len(fitting := _qualified().get(_modern(word), {})) > 1:
        _refuse_several(name, fitting)
    nearest = difflib.get_close_matches(word[:200], [each.name for each in common() if each.formula], 1, 0.8)
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    raise InputError(
        f"{excerpt(name)} is not in the species database. {hint}"
        "Give the full name, CAS number or formula of one pure substance, or enter its data yourself."
    )
