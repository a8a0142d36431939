"""Say what controls gas-liquid transfer at one place. The names describe a solution; no rate branches on them."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .two_film import FilmReaction, Films


@dataclass(frozen=True)
class LocalRate:
    """Absorption at one place. The three shares of the resistance add up to one."""

    rate: float  # mol/(m3 s), per volume of contactor; negative is stripping
    hatta: float
    enhancement: float
    enhancement_limit: float  # what an instantaneous reaction would give at this interface pressure
    gas_film_share: float
    liquid_film_share: float
    liquid_bulk_share: float
    overall_kga: float  # mol/(m3 s Pa): one over the sum of the three resistances

    @property
    def main_resistance(self) -> str:
        shares = (self.gas_film_share, self.liquid_film_share, self.liquid_bulk_share)
        return ("gas film", "liquid film", "liquid bulk")[shares.index(max(shares))]

    @property
    def film_behavior(self) -> str:
        """What happens inside the liquid film."""
        if self.hatta < 0.3:
            return "physical transport"
        if self.hatta == math.inf or self.hatta > 5 * self.enhancement_limit:
            return "instantaneous"
        return "pseudo first order" if self.enhancement_limit > 5 * self.hatta else "second order"

    @property
    def regime(self) -> str:
        """Levenspiel's cases A to H, by name."""
        if self.hatta == 0:
            return "stripping" if self.rate < 0 else "physical absorption"
        if self.hatta < 0.3:
            return "slow, kinetics alone" if self.liquid_bulk_share >= 0.95 else "slow, behind the films"
        if self.hatta <= 2:
            return "intermediate, in film and bulk"
        if self.film_behavior != "instantaneous":
            return f"fast, {self.film_behavior}"
        return "instantaneous, " + ("at the interface" if self.enhancement == math.inf else "in the film")


def _limit(supply: float, interface: float) -> float:
    """Ei = 1 + (D_B C_B / b D_A) / C_Ai."""
    return 1 + supply / interface if interface > 0 else math.inf


def _with_shares(
    films: Films, rate: float, hatta: float, factor: float, limit: float, bulk: float
) -> LocalRate:
    gas, both = float(films.gas_resistance), float(films.resistance(factor))
    total = both + bulk
    return LocalRate(rate, hatta, factor, limit, gas / total, (both - gas) / total, bulk / total, 1 / total)


def describe_physical(films: Films, pressure: float, dissolved: float) -> LocalRate:
    return _with_shares(films, float(films.physical_rate(pressure, dissolved)), 0.0, 1.0, 1.0, 0.0)


def describe_instantaneous(
    films: Films, pressure: float, excess: float, diffusivity_ratio: float
) -> LocalRate:
    """`excess` is C_A - C_B/b."""
    if excess >= 0:
        return describe_physical(films, pressure, excess)
    pressure, supply = max(pressure, 1e-100), -diffusivity_ratio * excess
    # The interface's C_A if the reaction plane is inside the film; where that is negative, it is not.
    interface = (pressure / films.liquid_kla - films.gas_resistance * supply) / films.resistance()
    factor = _limit(supply, interface)
    rate = pressure / films.resistance(factor)
    return _with_shares(films, rate, math.inf, factor, factor, 0.0)


def describe_reaction(
    films: Films, reaction: FilmReaction, pressure: float, dissolved: float, reactant: float, depletion: float
) -> LocalRate:
    """The bulk's resistance, H/(k C_B f_l), counts only for the part of the absorbed A that reacts here."""
    speed = float(reaction.second_order_constant(reactant) * reactant * reaction.liquid_fraction)
    if speed <= 0:
        return describe_physical(films, pressure, dissolved)
    rates = reaction.rates(films, pressure, dissolved, reactant, depletion)
    reacting = 1.0 if abs(rates.reaction) >= abs(rates.absorption) else abs(rates.reaction / rates.absorption)
    supply = reaction.diffusivity_ratio * reactant / (reaction.stoichiometry or 1e-300)
    return _with_shares(
        films,
        float(rates.absorption),
        float(reaction.hatta(films, reactant)),
        float(rates.enhancement),
        _limit(supply, float(rates.interface)) if reaction.stoichiometry else math.inf,
        float(reacting**2 * films.henry_constant / speed),
    )
