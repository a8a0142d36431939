"""What a gas-liquid contactor assumes, and where its model stops holding."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ...numerics.annotations import Severity
from ...numerics.constants import REFERENCE_TEMPERATURE
from ...numerics.functions import Value, maximum, minimum
from ...properties.gas_liquid.solutes import Solute
from ...properties.thermo.henry import WATER_TEMPERATURE_RANGE
from .local_balances import Contact

# Mole fractions. A gas film is out of place in a pure gas, and may be left out of a nearly pure one.
_PURE = 1 - 1e-9
_NEARLY_PURE = 0.99
# Beyond these the liquid is no dilute solution.
_MOST_DISSOLVED = 0.1
_MOST_REACTANT = 0.35

ALWAYS = -1.0  # the margin of an assumption that is always told


class Assumption(NamedTuple):
    """It is broken where `margin` is negative. `clause` then follows the unit's name, with `shown` for any {x}."""

    margin: Value
    clause: str
    shown: Value = 0.0
    severity: Severity = "warning"


def assumptions_of(contact: Contact) -> Iterator[Assumption]:
    """All that must be checked after a solve."""
    purity = maximum(*(contact.gas_in.mole_fractions[solute.name] for solute in contact.solutes))
    if contact.gas_film_kga:
        yield Assumption(_PURE - purity, "is fed a pure gas, which has no gas film. Leave gas_film_kga out")
    else:
        clause = "has no gas_film_kga, so it neglects the gas film, though its gas is not pure"
        yield Assumption(purity - _NEARLY_PURE, clause)
    for solute in contact.solutes:
        yield from _of_solubility(contact, solute)
        yield from _of_reaction(contact, solute)


def _of_solubility(contact: Contact, solute: Solute) -> Iterator[Assumption]:
    name = solute.name
    data = contact.species.inputs[name]
    ends = (contact.liquid_in, contact.liquid_out)
    richest = maximum(*(end.mole_fractions[name] for end in ends))
    clause = f"has {name} at a mole fraction of {{x}} in its liquid, too much for Henry's law to be trusted"
    yield Assumption(_MOST_DISSOLVED - richest, clause, richest)
    if data.has("henry_constant", "in_water"):
        low, high = WATER_TEMPERATURE_RANGE
        margins = [minimum(end.temperature - low, high - end.temperature) for end in ends]
        clause = f"is outside {low:.0f} to {high:.0f} K, where the Henry constant of {name} holds"
        yield Assumption(minimum(*margins), clause)
    if contact.adiabatic and not data.has("heat_of_solution"):
        clause = f"has no heat_of_solution for {name}, so takes it as zero and the Henry constant as fixed"
        yield Assumption(ALWAYS, clause)
    if not contact.gas_film_kga:
        clause = f"needs gas_film_kga: with a Henry constant of 0, nothing else slows {name}"
        yield Assumption(contact.henry(solute, REFERENCE_TEMPERATURE) - 1e-300, clause, severity="input")


def _of_reaction(contact: Contact, solute: Solute) -> Iterator[Assumption]:
    name = solute.name
    reactant = solute.reactant
    liquid = contact.liquid_out
    films = contact.films(solute, liquid.temperature)
    reaction = contact.film_reaction(solute, liquid.temperature)
    if reactant:
        fraction = contact.liquid_in.mole_fractions[reactant]
        clause = f"is fed {reactant} at a mole fraction of {{x}}, which is far from a dilute solution"
        yield Assumption(_MOST_REACTANT - fraction, clause, fraction)
        if lacking := " or ".join(contact.species.lacking("liquid_diffusivity", [name, reactant])):
            clause = (
                f"has no liquid_diffusivity for {lacking}, so takes {name} and {reactant} to diffuse alike"
            )
            yield Assumption(ALWAYS, clause)
    if solute.has_finite_rate:
        film = reaction.film_fraction(films)
        clause = (
            "has a liquid film of {x} of its volume, which is more than all its liquid. Check "
            "interfacial_area, liquid_film_kla and liquid_fraction"
        )
        yield Assumption(reaction.liquid_fraction - film, clause, film)

    def supply(other: str) -> Value:
        """What a reactant can bring across the film, as a concentration of the solute."""
        return contact.diffusivity_ratio(solute, other) * liquid.concentration(other) / -solute.formed(other)

    for other in solute.in_excess:
        # The most that the film can draw, likewise: its reaction under the richest gas.
        pressure = contact.gas_in.mole_fractions[name] * contact.gas_in.pressure
        if reactant:
            through_gas_film = pressure / (films.liquid_kla * films.gas_resistance + 1e-30)
            drawn = minimum(supply(reactant), through_gas_film)
        else:
            rates = reaction.rates(films, pressure, 0.0, 1.0, 0.0)
            drawn = (rates.enhancement - 1) * rates.interface
        clause = (
            f"runs short of {other}, in its liquid or at the interface, but the rate takes it to be in "
            f"large excess. Feed more, or make the rate depend on {other}"
        )
        yield Assumption(supply(other) - drawn, clause, severity="input")
