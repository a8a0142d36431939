"""What a gas-liquid contactor assumes, said in its output, and where its model stops holding."""

from __future__ import annotations

from typing import Any

from ...notation.quantities import format_quantity
from ...numerics.annotations import add_check
from ...numerics.functions import maximum, minimum
from ...properties.gas_liquid.solutes import Solute
from ...properties.thermo.henry import WATER_TEMPERATURE_RANGE
from .local_balances import Contact

_MOST_DISSOLVED, _MOST_REACTANT = 0.1, 0.35  # mole fractions


def add_contact_checks(unit: Any, contact: Contact) -> None:
    if contact.geometry is not None and unit.assumed[1]:
        kind, numbers = unit.assumed
        shown = " and ".join(
            f"{key} = {format_quantity(n, unit.KEYS[key].unit)}" for key, n in numbers.items()
        )
        _warn(
            unit, -1.0, f'assumes {shown}, typical of equipment = "{kind}". Give your own for a real design'
        )
    gas = contact.gas_in
    purity = maximum(*(gas.mole_fractions[solute.name] for solute in contact.solutes))
    if unit.inputs.has("gas_film_kga"):
        _warn(unit, 1 - 1e-9 - purity, "is fed a pure gas, which has no gas film. Leave gas_film_kga out")
    else:
        _warn(
            unit,
            purity - 0.99,
            "has no gas_film_kga, so it neglects the gas film, though its gas is not pure",
        )
    for solute in contact.solutes:
        _check_solubility(unit, contact, solute)
        if solute.reaction is not None:
            _check_film(unit, contact, solute)


def _warn(unit: Any, margin: Any, message: str, **shown: Any) -> None:
    add_check(unit, margin, f"{unit.label} {message}.", "warning", **shown)


def _check_solubility(unit: Any, contact: Contact, solute: Solute) -> None:
    name, data = solute.name, contact.species.inputs[solute.name]
    ends = (contact.liquid_in, unit.outlets["liquid_outlet"].stream)
    richest = maximum(*(end.mole_fractions[name] for end in ends))
    message = f"has {name} at a mole fraction of {{x}} in its liquid, too much for Henry's law to be trusted"
    _warn(unit, _MOST_DISSOLVED - richest, message, x=(richest, ""))
    if data.has("henry_constant", "in_water"):
        low, high = WATER_TEMPERATURE_RANGE
        margin = minimum(*(minimum(end.temperature - low, high - end.temperature) for end in ends))
        _warn(unit, margin, f"is outside {low:.0f} to {high:.0f} K, where the Henry constant of {name} holds")
    if contact.adiabatic and not data.has("heat_of_solution"):
        message = f"has no heat_of_solution for {name}, so takes it as zero and the Henry constant as fixed"
        _warn(unit, -1.0, message)
    if not unit.inputs.has("gas_film_kga"):
        message = f"{unit.label} needs gas_film_kga: with a Henry constant of 0, nothing else slows {name}."
        add_check(unit, contact.henry(solute, 298.15) - 1e-300, message, "input")


def _check_film(unit: Any, contact: Contact, solute: Solute) -> None:
    liquid, name = unit.outlets["liquid_outlet"].stream, solute.name
    if solute.reactant:
        share = contact.liquid_in.mole_fractions[solute.reactant]
        message = f"is fed {solute.reactant} at a mole fraction of {{x}}, which is far from a dilute solution"
        _warn(unit, _MOST_REACTANT - share, message, x=(share, ""))
    if solute.reactant and (
        lacking := contact.species.lacking("liquid_diffusivity", [name, solute.reactant])
    ):
        message = (
            f"has no liquid_diffusivity for {' or '.join(lacking)}, so takes {name} and {solute.reactant}"
        )
        _warn(unit, -1.0, f"{message} to diffuse alike")
    films, reaction = (
        contact.films(solute, liquid.temperature),
        contact.film_reaction(solute, liquid.temperature),
    )
    if reaction is not None:
        film = reaction.film_fraction(films)
        message = (
            "has a liquid film of {film} of its volume, which is more than all its liquid. Check "
            "interfacial_area, liquid_film_kla and liquid_fraction"
        )
        _warn(unit, reaction.liquid_fraction - film, message, film=(film, ""))
    if not solute.in_excess:
        return
    # The most that the film can draw, in moles of the solute: its reaction under the richest gas.
    pressure = contact.gas_in.mole_fractions[name] * contact.gas_in.pressure
    drawn = 0.0
    if solute.reactant:
        supply = contact.diffusivity_ratio(solute) * liquid.concentration(solute.reactant) / solute.demand
        drawn = minimum(supply, pressure / (films.liquid_kla * films.gas_resistance + 1e-30))
    elif reaction is not None:
        rates = reaction.rates(films, pressure, 0.0, 1.0, 0.0)
        drawn = (rates.enhancement - 1) * rates.interface
    for other in solute.in_excess:
        supply = (
            contact.diffusivity_ratio(solute, other) * liquid.concentration(other) / -solute.formed(other)
        )
        message = (
            f"{unit.label} runs short of {other}, in its liquid or at the interface, but the rate takes it to be in "
            f"large excess. Feed more, or make the rate depend on {other}."
        )
        add_check(unit, supply - drawn, message, "input")
