"""Chemical formulas, as counts of atoms."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ...numerics.errors import InputError, excerpt

Formula = Mapping[str, float]

SYMBOL = re.compile("[A-Z][a-z]?")
_PLAIN = re.compile(r"(?:(?:[A-Z][a-z]?|\))(?:\d{1,4}(?:\.\d{1,6})?)?|\()+")
_PART = re.compile(r"(\d{1,3}(?:\.\d{1,6})?)?(.*)", re.DOTALL)
_JOINER = re.compile(r" ?[·•⋅*] ?")
# The point in CuSO4.5H2O joins water to a compound. It is not a decimal point.
_WATER_AFTER_POINT = re.compile(r"(.*?[A-Z].*?[A-Z].*?)\.(\d*(?:\.\d+)?H2O)")
_LONGEST = 60


def read_formula(text: Any) -> dict[str, float]:
    """The number of atoms of each element in a chemical formula.

    >>> read_formula("Ca(OH)2"), read_formula("CH1.8O0.5")
    ({'Ca': 1, 'O': 2, 'H': 2}, {'C': 1, 'H': 1.8, 'O': 0.5})
    """
    counts = atoms_in(text.strip()) if isinstance(text, str) else None
    if not counts or min(counts.values()) <= 0:
        raise InputError(
            f'{excerpt(text)} is not a chemical formula. Write it like "SO2", "Ca(OH)2" or "CaSO4*2H2O".'
        )
    return dict(counts)


@lru_cache(maxsize=20_000)
def atoms_in(text: str) -> Formula | None:
    """Element counts, if the text is the formula of a neutral substance or its hydrate."""
    if len(text) > _LONGEST:
        return None
    hydrate = _WATER_AFTER_POINT.fullmatch(text)
    parts = hydrate.groups() if hydrate and not _JOINER.search(text) else _JOINER.split(text)
    total: Counter[str] = Counter()
    for part in parts:
        times, plain = _PART.findall(part)[0]
        counts = _plain_atoms(plain)
        if not counts or (times and len(parts) == 1):
            return None
        multiple = float(times) if times else 1
        total.update({element: multiple * count for element, count in counts.items()})
    return dict(total)


def _plain_atoms(text: str) -> Formula | None:
    from chemicals.elements import nested_formula_parser, periodic_table

    if text.count("(") != text.count(")") or not _PLAIN.fullmatch(text):
        return None
    try:
        counts = nested_formula_parser(text)
    except (ValueError, IndexError):
        return None
    return counts if all(symbol in periodic_table for symbol in counts) else None


def molar_mass_of(formula: Formula) -> float:
    """The molar mass of a formula, in kg/mol."""
    from chemicals.elements import molecular_weight

    return float(molecular_weight(dict(formula))) / 1000


def is_organic(formula: Formula) -> bool:
    """Whether it is of the kind that has isomers: carbon, with hydrogen or a halogen."""
    return "C" in formula and not formula.keys().isdisjoint(("H", "F", "Cl", "Br", "I"))
