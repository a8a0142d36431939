"""Reaction equations, such as `SO2 + 0.5 O2 <=> SO3`."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

from ..numerics.errors import InputError, excerpt, suggest
from .numerals import parse_number

MAX_LENGTH = 1000

# Tried in turn, since a name may hold "=". The group marks a reversible reaction.
_ARROWS = (r"(<={1,2}>|<-{1,2}>|[⇌⇄↔⇔])|-{1,2}>|={1,2}>|[→⟶⇒]", r"(?<=\s)(=)(?=\s)", "(=)")
_COEFFICIENT = re.compile(r"([0-9]+/[0-9]+|[0-9]*[.,]?[0-9]+(?:[eE]-[0-9]+)?|[½¼¾])\s*\*?\s*")
_PLUS_OR_END = re.compile(r"\s*(?:(\+)\s*|$)")


@dataclass(frozen=True)
class Equation:
    """Both sides of a reaction, with positive coefficients in the order written."""

    reactants: dict[str, float]
    products: dict[str, float]
    reversible: bool

    @property
    def stoichiometry(self) -> dict[str, float]:
        """Net moles formed of every species named; zero for one that comes out unchanged."""
        return {
            name: self.products.get(name, 0.0) - self.reactants.get(name, 0.0)
            for name in self.reactants | self.products
        }


def parse_equation(text: str, species: Collection[str]) -> Equation:
    """Read an equation. Names are matched against `species`, so `1-butene` and `Na+` need no quotes.

    >>> parse_equation("SO2 + 1/2 O2 <=> SO3", ["SO2", "O2", "SO3"]).stoichiometry
    {'SO2': -1.0, 'O2': -0.5, 'SO3': 1.0}
    """
    if not isinstance(text, str) or len(text) > MAX_LENGTH:
        raise InputError(
            f'{excerpt(text)} is not an equation of at most {MAX_LENGTH} characters, such as "A + 2 B -> R".'
        )
    for pattern in _ARROWS:
        if arrows := list(re.finditer(pattern, text)):
            break
    if len(arrows) != 1:
        raise InputError(
            f"The equation {excerpt(text)} has {len(arrows) or 'no'} arrows. Write one, -> or <=> if it is "
            "reversible, and give each step its own reaction."
        )
    arrow = arrows[0]
    names = sorted(filter(None, species), key=len, reverse=True)
    equation = Equation(
        _side(text[: arrow.start()].strip(), names, text),
        _side(text[arrow.end() :].strip(), names, text),
        reversible=arrow[1] is not None,
    )
    if not any(equation.stoichiometry.values()):
        raise InputError(f"Both sides of {excerpt(text)} are the same. Name the products.")
    return equation


def _side(side: str, names: list[str], text: str) -> dict[str, float]:
    """The coefficient of each species on one side. `names` has the longest first."""
    terms: dict[str, float] = {}
    while True:
        if not side or side[0] == "+":
            raise InputError(f"A species is missing in {excerpt(text)}. Write it like A + 2 B -> R.")
        coefficient, name, end = _term(side, names)
        if coefficient <= 0:
            raise InputError(f"The coefficient of {name} in {excerpt(text)} is zero. Leave the species out.")
        terms[name] = terms.get(name, 0.0) + coefficient
        if not end[1]:
            return terms
        side = side[end.end() :]


def _term(side: str, names: list[str]) -> tuple[float, str, re.Match[str]]:
    """The coefficient and species that start `side`, and the plus sign or end that follows."""
    number = _COEFFICIENT.match(side)
    for start in (0, number.end()) if number else (0,):
        for name in names:
            if side.startswith(name, start) and (end := _PLUS_OR_END.match(side, start + len(name))):
                return parse_number(number[1]) if number and start else 1.0, name, end
    unknown = re.split(r"\s\+|\+(?=\w)", side)[0].strip()
    if number and unknown[number.end() : number.end() + 1].isalpha():
        unknown = unknown[number.end() :]
    raise InputError(f"{excerpt(unknown)} is not a declared species. {suggest(unknown, sorted(names))}")
