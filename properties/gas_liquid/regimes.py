"""Say what controls gas-liquid transfer at one point. The names describe a solution; no rate branches on them."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .two_film import FilmReaction, Films

# Hatta moduli: below the first the film has next to no reaction, and above the second the bulk has none.
_SLOW = 0.3
_FAST = 2
_FAR_ABOVE = 5  # the factor by which Ha must pass Ei, or Ei pass Ha, for one alone to set the enhancement
_KINETICS_ALONE = 0.95  # the bulk's share of the resistance


@dataclass(frozen=True)
class LocalRate:
    """Absorption at one point. The three shares of the resistance add up to one."""

    rate: float  # mol/(m3 s), per volume of contactor; negative is stripping
    hatta: float  # 0 without reaction, and infinite for an instantaneous one
    enhancement: float  # of the liquid film's transfer, by the reaction
    enhancement_limit: float  # what an instantaneous reaction would give at this interface pressure
    gas_film_share: float
    liquid_film_share: float
    liquid_bulk_share: float
    overall_kga: float  # mol/(m3 s Pa): one over the sum of the three resistances

    @property
    def main_resistance(self) -> str:
        """The largest of the three: "gas film", "liquid film" or "liquid bulk"."""
        shares = (self.gas_film_share, self.liquid_film_share, self.liquid_bulk_share)
        return ("gas film", "liquid film", "liquid bulk")[shares.index(max(shares))]

    @property
    def film_behavior(self) -> str:
        """In the liquid film: "physical transport", "pseudo first order", "second order" or "instantaneous"."""
        if self.hatta < _SLOW:
            return "physical transport"
        if self.hatta == math.inf or self.hatta > _FAR_ABOVE * self.enhancement_limit:
            return "instantaneous"
        return "pseudo first order" if self.enhancement_limit > _FAR_ABOVE * self.hatta else "second order"

    @property
    def regime(self) -> str:
        """Levenspiel's cases A to H, by name."""
        if self.hatta == 0:
            return "stripping" if self.rate < 0 else "physical absorption"
        if self.hatta < _SLOW:
            return (
                "slow, kinetics alone"
                if self.liquid_bulk_share >= _KINETICS_ALONE
                else "slow, behind the films"
            )
        if self.hatta <= _FAST:
            return "intermediate, in film and bulk"
        if self.film_behavior != "instantaneous":
            return f"fast, {self.film_behavior}"
        return "instantaneous, " + ("at the interface" if self.enhancement == math.inf else "in the film")


def _limit(supply: float, interface: float) -> float:
    """Ei = 1 + (D_B C_B / b D_A) / C_Ai."""
    return 1 + supply / interface if interface > 0 else math.inf


def describe(
    films: Films,
    reaction: FilmReaction,
    pressure: float,
    dissolved: float,
    reactant: float,
    depletion: float = 0.0,
) -> LocalRate:
    """The rate and its resistances for any rate constant, at a state as `FilmReaction.rates` takes it."""
    hatta = bulk_resistance = 0.0
    enhancement = limit = 1.0
    is_instantaneous = reaction.rate_constant == math.inf
    if is_instantaneous:
        dissolved -= (
            reactant / reaction.stoichiometry
        )  # A and B cannot coexist; what is left of B counts below zero
    if is_instantaneous and dissolved < 0:
        pressure = max(pressure, 1e-100)
        supply = -reaction.diffusivity_ratio * dissolved
        # The interface's C_A if the reaction plane is inside the film; where that is negative, it is not.
        interface = (pressure / films.liquid_kla - films.gas_resistance * supply) / films.resistance()
        hatta = math.inf
        enhancement = limit = _limit(supply, interface)
        rate = pressure / films.resistance(enhancement)
    elif not is_instantaneous and (speed := reaction.second_order_constant(reactant) * reactant) > 0:
        rates = reaction.rates(films, pressure, dissolved, reactant, depletion)
        rate = rates.absorption
        hatta = reaction.hatta(films, reactant)
        enhancement = rates.enhancement
        limit = math.inf
        if reaction.stoichiometry:
            limit = _limit(reaction.diffusivity_ratio * reactant / reaction.stoichiometry, rates.interface)
        # The bulk's resistance, H/(k C_B f_l), counts only for the part of the absorbed A that reacts here.
        reacting = 1.0 if abs(rates.reaction) >= abs(rate) else rates.reaction / rate
        bulk_resistance = reacting**2 * films.henry_constant / speed / reaction.liquid_fraction
    else:
        rate = films.physical_rate(pressure, dissolved)

    both_films = films.resistance(enhancement)
    total = both_films + bulk_resistance
    gas_share = films.gas_resistance / total
    liquid_share = (both_films - films.gas_resistance) / total
    numbers = (rate, hatta, enhancement, limit, gas_share, liquid_share, bulk_resistance / total, 1 / total)
    return LocalRate(*map(float, numbers))
