"""Hand calculations on a gas-liquid system, in SI: the rate at one place, and the time for a batch."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from ...numerics.errors import InfeasibleError, InputError, SolveError
from .regimes import LocalRate, describe_instantaneous, describe_physical, describe_reaction
from .two_film import DEPLETION_LIMITS, FilmRates, FilmReaction, Films


class Batch(NamedTuple):
    time: float  # s
    least_time: float  # s, if none of the gas fed escaped
    fraction_escaped: float
    rate_at_start: float  # mol/(m3 s), per volume of contactor
    rate_at_end: float


def _root(function: Callable[[float], float], low: float, high: float, precision: float = 1e-12) -> float:
    from scipy.optimize import brentq

    return brentq(function, low, high, xtol=precision)


def _require(name: str, value: float, *, zero: bool = False, infinite: bool = False) -> None:
    if not (value > 0 or (zero and value == 0)) or (value == math.inf and not infinite):
        raise InputError(
            f"Give a {'number of at least 0' if zero else 'positive number'}, not {value}.", (name,)
        )


def enhancement_factor(hatta: float, limit: float) -> float:
    """Van Krevelen and Hoftijzer's E, from the Hatta modulus and the instantaneous limit Ei.

    E = g / tanh g with g = Ha sqrt((Ei - E)/(Ei - 1)). It is never above the film equations' answer, and
    at worst 2.7 % below.

    >>> round(enhancement_factor(30, 30), 2)
    18.71
    """
    _require("hatta", hatta, zero=True)
    if not limit >= 1:
        raise InputError(f"The instantaneous limit is at least 1, not {limit}.", ("limit",))
    if limit == 1:
        return 1.0
    films = Films(0.0, 1.0, 1.0)
    reaction = FilmReaction(hatta**2, 1.0, 1.0, 1.0, stoichiometry=1 / (limit - 1))
    depletion = _root(lambda y: reaction.rates(films, 1.0, 0.0, 1.0, y).closure, *DEPLETION_LIMITS)
    return float(reaction.rates(films, 1.0, 0.0, 1.0, depletion).enhancement)


@dataclass(frozen=True, kw_only=True)
class GasLiquidSystem:
    """A(gas) + b B(liquid) -> products, with A used at k C_A C_B^order per volume of liquid.

    `rate_constant` is 0 for physical absorption and `math.inf` for an instantaneous reaction; neither
    needs the diffusivity, area or liquid fraction. Leave `gas_film_kga` out for a pure gas.

    >>> system = GasLiquidSystem(
    ...     gas_film_kga=60 / 101325, liquid_film_kla=0.03, henry_constant=10.1325,
    ...     rate_constant=math.inf, diffusivity_ratio=0.64)
    >>> here = system.local_rate(partial_pressure=2026.5, reactant=250)
    >>> round(here.rate, 3), here.main_resistance
    (1.2, 'gas film')
    """

    liquid_film_kla: float  # 1/s
    henry_constant: float  # Pa m3/mol
    gas_film_kga: float = math.inf  # mol/(m3 s Pa)
    rate_constant: float = 0.0
    stoichiometry: float = 1.0  # b
    order: float = 1.0  # in B
    diffusivity: float | None = None  # of A in the liquid, m2/s
    diffusivity_ratio: float = 1.0  # D_B/D_A
    interfacial_area: float | None = None  # 1/m
    liquid_fraction: float | None = None

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            if getattr(self, name) is not None:
                zero, infinite = (
                    name in ("henry_constant", "rate_constant"),
                    name in ("gas_film_kga", "rate_constant"),
                )
                _require(name, getattr(self, name), zero=zero, infinite=infinite)
            elif 0 < self.rate_constant < math.inf:
                raise InputError("A reaction of finite speed needs this value too.", (name,))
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
        for name, value in (
            ("partial_pressure", partial_pressure),
            ("reactant", reactant),
            ("dissolved", dissolved),
        ):
            _require(name, value or 0.0, zero=True)
        films, reaction = self._films, self._reaction
        if self.rate_constant == math.inf:
            excess = (dissolved or 0.0) - reactant / self.stoichiometry
            return describe_instantaneous(films, partial_pressure, excess, self.diffusivity_ratio)
        if self.rate_constant * reactant == 0:
            return describe_physical(films, partial_pressure, dissolved or 0.0)

        def state(depletion: float) -> tuple[float, float, float, float]:
            if dissolved is not None:
                return partial_pressure, dissolved, reactant, depletion
            # What the bulk gains is linear in p and in C_A.
            fed, lost = (
                reaction.rates(films, *unit, reactant, depletion) for unit in ((1.0, 0.0), (0.0, 1.0))
            )
            steady = max(fed.absorption - fed.reaction, 0.0) / (lost.reaction - lost.absorption)
            return partial_pressure, steady * partial_pressure, reactant, depletion

        depletion = _root(lambda y: reaction.rates(films, *state(y)).closure, *DEPLETION_LIMITS)
        return describe_reaction(films, reaction, *state(depletion))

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
        """
        for name, value in list(locals().items())[1:]:
            _require(name, value, zero=name == "reactant_end")
        if self.liquid_fraction is None:
            raise InputError("A batch needs the liquid's share of the vessel.", ("liquid_fraction",))
        if partial_pressure >= pressure or reactant_end >= reactant_start:
            raise InputError(
                "partial_pressure must be below pressure, and reactant_end below reactant_start."
            )
        if self.rate_constant == 0 or (reactant_end == 0 and self.rate_constant < math.inf):
            raise InfeasibleError(f"This reaction never brings the reactant down to {reactant_end:g} mol/m3.")
        fed = inert_flow * partial_pressure / (pressure - partial_pressure)
        vessel = _Vessel(self, liquid_volume / self.liquid_fraction, inert_flow, fed, pressure)
        least = liquid_volume * (reactant_start - reactant_end) / (self.stoichiometry * fed)
        time, dissolved = vessel.run(reactant_start, reactant_end, least)
        escaped = 1 - (least + liquid_volume * dissolved / fed) / time
        rates = (
            float(vessel.rates(*state)[0]) for state in ((0.0, reactant_start), (dissolved, reactant_end))
        )
        return Batch(time, least, escaped, *rates)


@dataclass(frozen=True)
class _Vessel:
    """A stirred batch, whose gas is always at the steady state that the liquid of the moment allows."""

    system: GasLiquidSystem
    volume: float
    inert_flow: float
    fed: float
    pressure: float

    def _gas(self, rate: Callable[[float], float]) -> float:
        """The partial pressure at which what the gas loses is what the liquid takes."""

        def surplus(p: float) -> float:
            return (self.fed - self.volume * rate(p)) * (self.pressure - p) - self.inert_flow * p

        return _root(surplus, 0.0, self.pressure, 1e-300)

    def rates(self, dissolved: float, reactant: float) -> tuple[float, float]:
        films, reaction = self.system._films, self.system._reaction
        if reaction.rate_constant == math.inf:
            state = (-reactant / reaction.stoichiometry, reaction.diffusivity_ratio)
            rate = films.instantaneous_rate(self._gas(lambda p: films.instantaneous_rate(p, *state)), *state)
            return rate, rate

        def at(depletion: float) -> FilmRates:
            offset = reaction.rates(films, 0.0, dissolved, reactant, depletion)
            resistance = films.resistance(offset.enhancement)
            p = self._gas(lambda p: offset.absorption + p / resistance)
            return reaction.rates(films, p, dissolved, reactant, depletion)

        return at(_root(lambda y: at(y).closure, *DEPLETION_LIMITS, 1e-10))[:2]

    def run(self, start: float, end: float, least: float) -> tuple[float, float]:
        """The time taken, and the A then dissolved."""
        from scipy.integrate import solve_ivp

        reaction = self.system._reaction

        def slopes(_: float, state: Any) -> list[float]:
            absorbed, reacted = (rate / reaction.liquid_fraction for rate in self.rates(*state))
            return [absorbed - reacted, -reaction.stoichiometry * reacted]

        def done(_: float, state: Any) -> float:
            return state[1] - end

        done.terminal = True  # type: ignore[attr-defined]
        trace = 1e-9 * min(start, self.rates(0.0, start)[0] / self.system.liquid_film_kla)
        path = solve_ivp(slopes, (0, 1e12 * least), [0.0, start], "BDF", events=done, rtol=1e-7, atol=trace)
        if not path.t_events[0].size:
            raise SolveError(
                f"The batch's reactant was still at {path.y[1, -1]:.4g} mol/m3 after {path.t[-1]:.3g} s."
            )
        return float(path.t_events[0][0]), max(float(path.y_events[0][0, 0]), 0.0)
