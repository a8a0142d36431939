"""Hand calculations on a gas-liquid system, in SI: the rate at one point, and the time for a batch."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ...numerics.errors import InfeasibleError, InputError, SolveError
from ...numerics.solvers.scalar import root_between
from ..arguments import require_positive
from .regimes import LocalRate, describe
from .two_film import DEPLETION_LIMITS, FilmRates, FilmReaction, Films

_LONGEST_BATCH = 1e12  # over the least time; a batch that is not done by then never will be
_TRACE = 1e-9  # share of the concentrations in play that the integration need not resolve


class Batch(NamedTuple):
    """The result of `GasLiquidSystem.batch_time`."""

    time: float  # s
    least_time: float  # s, if none of the gas fed escaped
    fraction_escaped: float
    rate_at_start: float  # mol/(m3 s), per volume of contactor
    rate_at_end: float


def _depletion(rates: Callable[[float], FilmRates]) -> float:
    """The depletion of B at the interface that closes the film's balance, given the rates at any depletion."""
    return root_between(lambda depletion: rates(depletion).closure, *DEPLETION_LIMITS, xtol=1e-11)


def enhancement_factor(hatta: float, limit: float) -> float:
    """Van Krevelen and Hoftijzer's E, from the Hatta modulus and the instantaneous limit Ei.

    E = g / tanh g with g = Ha sqrt((Ei - E)/(Ei - 1)). It is never above the film equations' answer, and
    at worst 2.7 % below. All are pure numbers: `hatta` is at least 0, and `limit` at least 1, infinity included.

    >>> round(enhancement_factor(30, 30), 2)
    18.71
    """
    require_positive(or_zero=True, hatta=hatta)
    if not limit >= 1:
        raise InputError(f"The instantaneous limit is at least 1, not {limit}.", ("limit",))
    if limit == 1:
        return 1.0
    # With no gas film and all else 1, k is the square of Ha and Ei is 1 + 1/b.
    reaction = FilmReaction(hatta**2, 1.0, 1.0, 1.0, stoichiometry=1 / (limit - 1))
    rates = partial(reaction.rates, Films(0.0, 1.0, 1.0), 1.0, 0.0, 1.0)
    return float(rates(_depletion(rates)).enhancement)


@dataclass(frozen=True, kw_only=True)
class GasLiquidSystem:
    """A(gas) + b B(liquid) -> products, with A used at k C_A C_B^order per volume of liquid.

    `rate_constant` is 0 for physical absorption and `math.inf` for an instantaneous reaction; neither
    needs the diffusivity, area or liquid fraction. Leave `gas_film_kga` out for a pure gas.

    This is two-film theory (Levenspiel, Chemical Reaction Engineering, 3rd ed., chapters 23 and 24), for an
    irreversible reaction and a B that is not volatile. Coefficients and rates are per volume of contactor.

    - `liquid_film_kla`: 1/s, without reaction
    - `henry_constant`: H in p = H C_A, Pa m3/mol
    - `gas_film_kga`: mol/(m3 s Pa)
    - `rate_constant`: k, (m3/mol)^order / s
    - `stoichiometry`: b
    - `order`: in B, at least 1
    - `diffusivity`: D_A in the liquid, m2/s
    - `diffusivity_ratio`: D_B/D_A
    - `interfacial_area`: m2/m3
    - `liquid_fraction`: m3/m3, at most 1

    >>> system = GasLiquidSystem(
    ...     gas_film_kga=60 / 101325, liquid_film_kla=0.03, henry_constant=10.1325,
    ...     rate_constant=math.inf, diffusivity_ratio=0.64)
    >>> here = system.local_rate(partial_pressure=2026.5, reactant=250)
    >>> round(here.rate, 3), here.main_resistance
    (1.2, 'gas film')
    """

    liquid_film_kla: float
    henry_constant: float
    gas_film_kga: float = math.inf
    rate_constant: float = 0.0
    stoichiometry: float = 1.0
    order: float = 1.0
    diffusivity: float | None = None
    diffusivity_ratio: float = 1.0
    interfacial_area: float | None = None
    liquid_fraction: float | None = None

    def __post_init__(self) -> None:
        for name, number in vars(self).items():
            if number is None:
                if 0 < self.rate_constant < math.inf:
                    raise InputError("A reaction of finite speed needs this value too.", (name,))
            elif number != math.inf or name not in ("gas_film_kga", "rate_constant"):
                require_positive(or_zero=name in ("henry_constant", "rate_constant"), **{name: number})
        if self.order < 1:
            raise InputError(
                "The film model covers orders of 1 and above in the liquid reactant.", ("order",)
            )
        if (self.liquid_fraction or 0) > 1:
            raise InputError("A fraction is at most 1.", ("liquid_fraction",))
        if self.henry_constant == 0 and self.gas_film_kga == math.inf:
            raise InputError(
                "With a Henry constant of 0, only the gas film limits the rate: give it.", ("gas_film_kga",)
            )

    @property
    def _films(self) -> Films:
        return Films(1 / self.gas_film_kga, self.liquid_film_kla, self.henry_constant)

    @property
    def _reaction(self) -> FilmReaction:
        return FilmReaction(
            self.rate_constant,
            self.diffusivity,
            self.interfacial_area,
            self.liquid_fraction,
            self.diffusivity_ratio,
            self.stoichiometry,
            self.order,
        )

    def local_rate(
        self, partial_pressure: float, reactant: float = 0.0, dissolved: float | None = None
    ) -> LocalRate:
        """The rate at a partial pressure of A (Pa) and bulk concentrations of B and A (mol/m3).

        Without `dissolved`, a reacting bulk holds just enough A to use up what reaches it; any other, none.
        """
        require_positive(
            or_zero=True, partial_pressure=partial_pressure, reactant=reactant, dissolved=dissolved or 0.0
        )
        films = self._films
        reaction = self._reaction
        if not 0 < self.rate_constant < math.inf or reactant == 0:
            return describe(films, reaction, partial_pressure, dissolved or 0.0, reactant)

        def in_bulk(depletion: float) -> float:
            if dissolved is not None:
                return dissolved
            # What the bulk gains is linear in p and in C_A.
            from_gas = reaction.rates(films, partial_pressure, 0.0, reactant, depletion).stored
            per_dissolved = reaction.rates(films, 0.0, 1.0, reactant, depletion).stored
            return -from_gas / per_dissolved

        depletion = _depletion(lambda at: reaction.rates(films, partial_pressure, in_bulk(at), reactant, at))
        return describe(films, reaction, partial_pressure, in_bulk(depletion), reactant, depletion)

    def batch_time(
        self,
        *,
        liquid_volume: float,
        reactant_start: float,
        reactant_end: float,
        inert_flow: float,
        partial_pressure: float,
        pressure: float,
    ) -> Batch:
        """How long well-mixed gas must be bubbled through a stirred batch to bring B down to `reactant_end`.

        The gas enters with A at `partial_pressure` in `inert_flow` (mol/s), and the liquid starts free of A.
        Pressures are in Pa, `liquid_volume` in m3, and the concentrations of B in mol/m3. It needs `liquid_fraction`.
        """
        require_positive(
            liquid_volume=liquid_volume,
            reactant_start=reactant_start,
            inert_flow=inert_flow,
            partial_pressure=partial_pressure,
            pressure=pressure,
        )
        require_positive(or_zero=True, reactant_end=reactant_end)
        if self.liquid_fraction is None:
            raise InputError("A batch needs the liquid's share of the vessel.", ("liquid_fraction",))
        if partial_pressure >= pressure or reactant_end >= reactant_start:
            raise InputError(
                "partial_pressure must be below pressure, and reactant_end below reactant_start."
            )
        if self.rate_constant == 0 or (reactant_end == 0 and self.rate_constant < math.inf):
            raise InfeasibleError(f"This reaction never brings the reactant down to {reactant_end:g} mol/m3.")
        fed = inert_flow * partial_pressure / (pressure - partial_pressure)
        volume = liquid_volume / self.liquid_fraction
        vessel = _Vessel(self._films, self._reaction, volume, inert_flow, fed, pressure)
        least_time = liquid_volume * (reactant_start - reactant_end) / (self.stoichiometry * fed)
        time, dissolved = vessel.run(reactant_start, reactant_end, _LONGEST_BATCH * least_time)
        escaped = 1 - (least_time + liquid_volume * dissolved / fed) / time
        first_rate, _ = vessel.rates(0.0, reactant_start)
        last_rate, _ = vessel.rates(dissolved, reactant_end)
        return Batch(time, least_time, escaped, float(first_rate), float(last_rate))


class _Vessel(NamedTuple):
    """A stirred batch, whose gas is always at the steady state that the liquid of the moment allows."""

    films: Films
    reaction: FilmReaction
    volume: float
    inert_flow: float
    fed: float  # mol/s of A
    pressure: float

    def _partial_pressure(self, rate: Callable[[float], float]) -> float:
        """That at which what the gas loses is what the liquid takes, given the rate at any partial pressure."""

        def surplus(p: float) -> float:
            leaving = self.fed - self.volume * rate(p)
            return leaving * (self.pressure - p) - self.inert_flow * p

        return root_between(surplus, 0.0, self.pressure, xtol=1e-300)

    def rates(self, dissolved: float, reactant: float) -> tuple[float, float]:
        """The rates of absorption and of reaction, at these concentrations of A and B."""
        films = self.films
        reaction = self.reaction
        if reaction.rate_constant == math.inf:
            excess = -reactant / reaction.stoichiometry
            rate_at = partial(
                films.instantaneous_rate, excess=excess, diffusivity_ratio=reaction.diffusivity_ratio
            )
            rate = rate_at(self._partial_pressure(rate_at))
            return rate, rate

        def rates_at(depletion: float) -> FilmRates:
            # At a given depletion, absorption is linear in p.
            no_gas = reaction.rates(films, 0.0, dissolved, reactant, depletion)
            resistance = films.resistance(no_gas.enhancement)
            pressure = self._partial_pressure(lambda p: no_gas.absorption + p / resistance)
            return reaction.rates(films, pressure, dissolved, reactant, depletion)

        rates = rates_at(_depletion(rates_at))
        return rates.absorption, rates.reaction

    def run(self, start: float, end: float, longest: float) -> tuple[float, float]:
        """The time taken to bring B from `start` to `end`, and the A then dissolved."""
        from scipy.integrate import solve_ivp

        def slopes(_: float, state: Any) -> list[float]:
            absorbed, reacted = (rate / self.reaction.liquid_fraction for rate in self.rates(*state))
            return [absorbed - reacted, -self.reaction.stoichiometry * reacted]

        def done(_: float, state: Any) -> float:
            return state[1] - end

        done.terminal = True  # type: ignore[attr-defined]
        first_rate, _ = self.rates(0.0, start)
        trace = _TRACE * min(start, first_rate / self.films.liquid_kla)
        path = solve_ivp(slopes, (0, longest), [0.0, start], "BDF", events=done, rtol=1e-7, atol=trace)
        time = float(path.t[-1])
        dissolved, reactant = path.y[:, -1].tolist()
        if not path.t_events[0].size:
            raise SolveError(f"The batch's reactant was still at {reactant:.4g} mol/m3 after {time:.3g} s.")
        return time, max(dissolved, 0.0)
