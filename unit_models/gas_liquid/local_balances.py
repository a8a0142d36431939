"""The balances at one point in a gas-liquid contactor. They take numbers or Pyomo expressions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyomo.core import value

from ...numerics.functions import Value, maximum, minimum, smooth_abs
from ...numerics.grids.counterflow import Point
from ...numerics.grids.upwind import Direction
from ...properties.gas_liquid.solutes import Solute
from ...properties.gas_liquid.two_film import CORNER_WIDTH, FilmReaction, Films
from ...properties.gas_liquid.typical_equipment import Contactor
from ...properties.kinetics.power_law import PowerLaw
from ...properties.thermo.henry import henry_constant_of
from ...properties.thermo.streams import Stream

# A pure gas keeps its pressure until this share of it is left.
_LAST_BUBBLE = 1e-7
# With no gas film, this many transfer units bring the gas to the liquid's temperature.
_THERMAL_CONTACT = 200.0
# A gas that runs out keeps the thermal inertia of this share of its inflow.
_LEAST_THERMAL_FLOW = 1e-3


@dataclass
class Contact:
    """The streams, the size and the coefficients of a contactor, and the equations that they give at a point.

    A point holds molar flows by solute: "gas", and "dissolved" with "reactant" or "reacted". With an
    instantaneous reaction A and B never coexist, so "excess", A less B/b, stands for both. A reactant that can
    run short in the film adds its "depletion" there. An adiabatic point also holds "gas_temperature",
    "liquid_heat" and "liquid_temperature".
    """

    label: str  # the unit's name in messages
    solutes: list[Solute]
    gas_in: Stream
    liquid_in: Stream
    gas_out: Stream
    liquid_out: Stream
    gas_direction: Direction
    liquid_direction: Direction
    adiabatic: bool
    volume: Value
    gas_film_kga: Mapping[str, Value]  # by solute; empty where there is no gas film
    liquid_film_kla: Mapping[str, Value]
    geometry: Contactor
    corner_width: Value = CORNER_WIDTH  # of an instantaneous rate

    def __post_init__(self) -> None:
        self.species = self.gas_in.species

    def absorbed(self, solute: Solute) -> float:
        """What the gas loses of a solute, in mol/s, with the values now in the model. Negative is stripping."""
        return value(self.gas_in.flows[solute.name] - self.gas_out.flows[solute.name])

    def fed(self, solute: Solute) -> Value:
        """The flow of a solute in both inlets together."""
        return self.gas_in.flows[solute.name] + self.liquid_in.flows[solute.name]

    def supply(self, solute: Solute) -> Value:
        """The flow of B/b in the entering liquid: as much of the solute as its reactant can take up."""
        return self.liquid_in.flows[solute.reactant] / solute.demand if solute.reactant else 0.0

    @property
    def heat_in(self) -> Value:
        """The entering "liquid_heat". That is the liquid's enthalpy, counted from a zero that makes it about Cp T."""
        return self.liquid_in.heat_capacity_flow * self.liquid_in.temperature

    def never_slows(self, solute: Solute) -> bool:
        """With no gas film, an instantaneous reaction draws as hard on the last of the gas as on the first."""
        return solute.is_instantaneous and not self.gas_film_kga

    def henry(self, solute: Solute, temperature: Value) -> Value:
        """The solute's Henry constant, in Pa m3/mol."""
        return henry_constant_of(self.species.inputs[solute.name], temperature)

    def films(self, solute: Solute, temperature: Value) -> Films:
        """The two films that a solute crosses."""
        gas_resistance = 1 / self.gas_film_kga[solute.name] if self.gas_film_kga else 0.0
        return Films(gas_resistance, self.liquid_film_kla[solute.name], self.henry(solute, temperature))

    def diffusivity_ratio(self, solute: Solute, reactant: str | None) -> Value:
        """D_B/D_A; 1 where either is not known."""
        if reactant is None or self.species.lacking("liquid_diffusivity", [reactant, solute.name]):
            return 1.0
        inputs = self.species.inputs
        return inputs[reactant].number("liquid_diffusivity") / inputs[solute.name].number(
            "liquid_diffusivity"
        )

    def film_reaction(self, solute: Solute, temperature: Value) -> FilmReaction:
        """The solute's reaction as the film model takes it, with a rate constant of 0 if it has none."""
        reaction = solute.reaction
        rate_constant = math.inf if solute.is_instantaneous else 0.0
        diffusivity = 0.0  # only a finite rate needs it
        if isinstance(reaction, PowerLaw):
            rate_constant = -reaction.stoichiometry[solute.name] * reaction.rate_constant(temperature)
            diffusivity = self.species.number(
                solute.name, "liquid_diffusivity", "a reaction in the liquid film"
            )
        ratio = self.diffusivity_ratio(solute, solute.reactant)
        return FilmReaction(rate_constant, diffusivity, *self.geometry, ratio, solute.demand, solute.order)

    def gas_at(self, point: Point) -> Stream:
        """The gas at a point. Unless the contactor is adiabatic, it has the entering liquid's temperature."""
        flows = {name: point.get(("gas", name), flow) for name, flow in self.gas_in.flows.items()}
        temperature = point.get("gas_temperature", self.liquid_in.temperature)
        return self.gas_in.at(flows=flows, temperature=temperature)

    def liquid_at(self, point: Point, *, leaving: bool = False) -> Stream:
        """The liquid at a point. With `leaving`, a trace of A or B below zero is counted as some of the other."""
        flows = dict(self.liquid_in.flows)
        for solute in self.solutes:
            name = solute.name
            if solute.is_instantaneous:
                dissolved = maximum(point["excess", name], 0.0)
                left = solute.demand * maximum(-point["excess", name], 0.0)
            else:
                dissolved = point["dissolved", name]
                left = point.get(("reactant", name))
            overdrawn = 0.0  # zero or negative: reaction that the grid counted, but had nothing to use
            if leaving and solute.has_finite_rate:
                overdrawn = minimum(dissolved, left / solute.demand if solute.reactant else 0.0, 0.0)
            flows[name] = dissolved - overdrawn
            if solute.reaction is None:
                continue
            if solute.reactant:
                left = left - solute.demand * overdrawn
                reacted = (flows[solute.reactant] - left) / solute.demand
                flows[solute.reactant] = left
            else:
                reacted = point["reacted", name] + overdrawn
            for other in (*solute.in_excess, *solute.reaction.products):
                flows[other] = flows[other] + solute.formed(other) * reacted
        temperature = point.get("liquid_temperature", self.liquid_in.temperature)
        return self.liquid_in.at(flows=flows, temperature=temperature, pressure=self.gas_in.pressure)

    def _never_empty(self, gas_flow: Value) -> Value:
        return smooth_abs(gas_flow, _LAST_BUBBLE * self.gas_in.total_flow)

    def partial_pressures(self, gas: Stream) -> dict[str, Value]:
        """Each solute's, in Pa. They stay finite, and keep their sign, where the gas runs out."""
        names = [solute.name for solute in self.solutes]
        total = sum(maximum(flow, 0.0) if name in names else flow for name, flow in gas.flows.items())
        per_flow = gas.pressure / self._never_empty(total)
        return {name: gas.flows[name] * per_flow for name in names}

    def equations(self, point: Point) -> dict[Any, Value]:
        """Each stream's gain over the whole volume at this point's rate, and each unknown's residual."""
        gas = self.gas_at(point)
        liquid = self.liquid_at(point)
        pressures = self.partial_pressures(gas)
        right: dict[Any, Value] = {}
        for solute in self.solutes:
            name = solute.name
            films = self.films(solute, liquid.temperature)
            reaction = self.film_reaction(solute, liquid.temperature)
            if solute.is_instantaneous:
                excess = point["excess", name] / liquid.volumetric_flow
                if self.never_slows(solute):
                    # Fade out B's pull as the gas goes, or it would draw the gas below zero.
                    present = gas.flows[name] / self._never_empty(maximum(gas.flows[name], 0.0))
                    excess = excess + (present - 1) * minimum(excess, 0.0)
                rate = films.instantaneous_rate(
                    pressures[name], excess, reaction.diffusivity_ratio, self.corner_width
                )
                right["excess", name] = self.volume * rate
            elif solute.has_finite_rate:
                dissolved = point["dissolved", name] / liquid.volumetric_flow
                reactant = point["reactant", name] / liquid.volumetric_flow if solute.reactant else 1.0
                depletion = point.get(("depletion", name), 0.0)
                rates = reaction.rates(films, pressures[name], dissolved, reactant, depletion)
                rate = rates.absorption
                right["dissolved", name] = self.volume * rates.stored
                right["reacted", name] = self.volume * rates.reaction
                right["reactant", name] = -solute.demand * right["reacted", name]
                right["depletion", name] = rates.closure
            else:
                rate = films.physical_rate(pressures[name], point["dissolved", name] / liquid.volumetric_flow)
                right["dissolved", name] = self.volume * rate
            right["gas", name] = -(self.volume * rate)
        if self.adiabatic:
            right |= self._heat_equations(point, gas, liquid, right)
        return right

    def _heat_equations(self, point: Point, gas: Stream, liquid: Stream, gains: Point) -> dict[Any, Value]:
        """Heat crosses the gas film as the solutes do: h a = k_g a P c_p, the analogy for a Lewis number of 1."""
        is_mixed = self.gas_direction is Direction.MIXED
        transfer_units = _THERMAL_CONTACT
        if self.gas_film_kga:
            flow = self.gas_in.total_flow
            if not is_mixed:
                flow = smooth_abs(gas.total_flow, _LEAST_THERMAL_FLOW * flow)
            mean_kga = sum(self.gas_film_kga.values()) / len(self.gas_film_kga)
            transfer_units = mean_kga * gas.pressure * self.volume / flow
        warming = transfer_units * (liquid.temperature - gas.temperature)
        if is_mixed:
            gas_gain = gas.enthalpy_flow - self.gas_in.enthalpy_flow
        else:
            with_solutes = sum(
                gains["gas", solute.name] * self.species.enthalpy(solute.name, "gas", gas.temperature)
                for solute in self.solutes
            )
            gas_gain = gas.heat_capacity_flow * warming + with_solutes
        heat = liquid.enthalpy_flow - self.liquid_in.enthalpy_flow + self.heat_in
        return {
            "gas_temperature": warming,
            "liquid_heat": -gas_gain,
            "liquid_temperature": heat - point["liquid_heat"],
        }
