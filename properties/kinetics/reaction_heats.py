"""Turn heats of reaction into formation enthalpies, and refuse data that contradict each other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...notation.check_messages import filled
from ...numerics.annotations import add_check
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import InputError
from ..thermo.species import SpeciesTable
from .base import Reaction

# Published heats and molar masses are rounded; H2 = 2 g/mol is 0.8 % off.
_ROUNDING = 0.01
_HEAT_ROUNDING = 100.0  # J/mol
_ATOM_ROUNDING = 2e-3  # as when a third is written 0.333


def check_element_balance(reaction: Reaction) -> None:
    formulas = {name: found for name in reaction.stoichiometry if (found := reaction.species.formula(name))}
    if len(formulas) < len(reaction.stoichiometry):
        return
    faults = []
    for element in sorted({element for formula in formulas.values() for element in formula}):
        used, formed = (
            sum(abs(reaction.stoichiometry[name]) * formulas[name].get(element, 0) for name in side)
            for side in (reaction.reactants, reaction.products)
        )
        if abs(formed - used) > min(_ATOM_ROUNDING * used, 0.1):
            faults.append(f"{used:g} {element} on the left and {formed:g} on the right")
    if faults:
        raise InputError(
            f"The elements do not balance: it has {'; '.join(faults)}. Correct its coefficients or the formulas.",
            ("equation",),
        )


def check_mass_balance(reaction: Reaction) -> None:
    species = reaction.species
    if species.lacking("molar_mass", reaction.stoichiometry):
        return
    used, formed = evaluate(
        *(
            sum(
                abs(reaction.stoichiometry[name]) * species.inputs[name].number("molar_mass") for name in side
            )
            for side in (reaction.reactants, reaction.products)
        )
    )
    if abs(formed - used) > _ROUNDING * used:
        raise InputError(
            f"The equation turns {1000 * used:.5g} g into {1000 * formed:.5g} g. "
            "Correct its coefficients or the molar masses.",
            ("equation",),
        )


def assign_formation_enthalpies(block: Any, species: SpeciesTable, reactions: Sequence[Reaction]) -> None:
    """Give the species that lack one a formation enthalpy, so that every stated heat comes out.

    Where the heats leave a choice, any will do: only differences across the reactions matter.
    """
    unknown = species.lacking("formation_enthalpy", species.names)
    rows = {
        reaction.name: [reaction.stoichiometry.get(name, 0.0) for name in unknown] for reaction in reactions
    }
    defining: list[Reaction] = []

    def follows(reaction: Reaction) -> bool:
        matrix = np.array([rows[other.name] for other in (*defining, reaction)])
        return not unknown or np.linalg.matrix_rank(matrix, tol=1e-9) == len(defining)

    stated = [reaction for reaction in reactions if reaction.inputs.has("heat_of_reaction")]
    for reaction in stated:
        if not follows(reaction):
            defining.append(reaction)
    if defining:
        shortfalls = [
            reaction.inputs.number("heat_of_reaction") - _known_part(reaction, unknown)
            for reaction in defining
        ]
        for name, weights in zip(
            unknown, np.linalg.pinv(np.array([rows[r.name] for r in defining])), strict=True
        ):
            terms = [
                float(weight) * shortfall
                for weight, shortfall in zip(weights, shortfalls, strict=True)
                if abs(weight) > 1e-13
            ]
            species.formation_enthalpy[name].set_value(sum(terms))
    for reaction in reactions:
        reaction.has_heat = follows(reaction)
    for reaction in stated:
        if reaction not in defining:
            _check_heat(block, reaction, defining)


def _known_part(reaction: Reaction, unknown: list[str]) -> Any:
    species = reaction.species
    return sum(
        net
        * (
            species.phase_change(name, reaction.phase_of(name))
            + (0 if name in unknown else species.formation_enthalpy[name])
        )
        for name, net in reaction.stoichiometry.items()
    )


def _check_heat(block: Any, reaction: Reaction, defining: Sequence[Reaction]) -> None:
    given, implied = reaction.inputs.number("heat_of_reaction"), reaction.reference_heat()
    related = [other for other in defining if set(other.stoichiometry) & set(reaction.stoichiometry)]
    size = abs(given) + sum(abs(other.inputs.number("heat_of_reaction")) for other in related) / 4
    margin = _ROUNDING * size + _HEAT_ROUNDING - abs(given - implied)
    message = (
        f"The heat of the reaction {reaction.name} is given as {{given}}, but the other heats and the formation "
        "enthalpies make it {implied}. Correct one of them, or leave this one out."
    )
    check = add_check(block, margin, message, "input", given=(given, "J/mol"), implied=(implied, "J/mol"))
    present_margin, *heats = evaluate(margin, given, implied)
    if present_margin < 0:
        raise InputError(filled(check, heats), (reaction.name, "heat_of_reaction"))
