"""The balances at one place in a gas-liquid contactor. They take numbers or Pyomo expressions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pyomo.core import value

from ...numerics.compiling.numeric_function import evaluate
from ...numerics.functions import Value, maximum, minimum, smooth_abs
from ...numerics.grids.counterflow import Carried, Local, Point
from ...numerics.grids.upwind import Direction
from ...properties.gas_liquid.solutes import Solute
from ...properties.gas_liquid.two_film import CORNER_WIDTH, DEPLETION_LIMITS, FilmReaction, Films
from ...properties.kinetics.power_law import PowerLaw
from ...properties.thermo.henry import henry_constant_of
from ...properties.thermo.streams import TEMPERATURE_RANGE, Stream

# The ways of the gas and of the liquid.
CONTACTING = {
    "countercurrent": (Direction.FORWARD, Direction.BACKWARD),
    "cocurrent": (Direction.FORWARD, Direction.FORWARD),
    "agitated_tank": (Direction.MIXED, Direction.MIXED),
    "bubble_tank": (Direction.FORWARD, Direction.MIXED),
}
# A pure gas keeps its pressure until this share of it is left.
_LAST_BUBBLE = 1e-7
# With no gas film, this many transfer units bring the gas to the liquid's temperature.
_THERMAL_CONTACT = 200.0


class Contact:
    """A point holds molar flows by solute: "gas", and "dissolved" with "reactant" or "reacted".

    With an instantaneous reaction A and B never coexist, so "excess", A less B/b, stands for both. An
    adiabatic point also holds "gas_temperature", "liquid_heat" and "liquid_temperature".
    """

    corner_width: Value = CORNER_WIDTH

    def __init__(
        self,
        solutes: list[Solute],
        inlets: tuple[Stream, Stream],
        contacting: str,
        adiabatic: bool,
        volume: Value,
        coefficients: Mapping[str, tuple[Value | None, Value]],
        geometry: tuple[Value, Value] | None,
    ) -> None:
        """`coefficients` are k_g a and k_l a by solute; `geometry` is the area and the liquid fraction."""
        self.solutes, (self.gas_in, self.liquid_in), self.species = solutes, inlets, inlets[0].species
        self.gas_way, self.liquid_way = CONTACTING[contacting]
        self.adiabatic, self.volume, self.coefficients, self.geometry = (
            adiabatic,
            volume,
            coefficients,
            geometry,
        )

    def excess_in(self, solute: Solute) -> Value:
        """The flow of A less that of B/b, in the entering liquid."""
        flows = self.liquid_in.flows
        return flows[solute.name] - (flows[solute.reactant] / solute.demand if solute.reactant else 0.0)

    def henry(self, solute: Solute, temperature: Value) -> Value:
        return henry_constant_of(self.species.inputs[solute.name], temperature)

    def streams(self) -> dict[Any, Carried]:
        found: dict[Any, Carried] = {}
        for solute in self.solutes:
            found |= self._streams_of(solute)
        if self.adiabatic:
            temperature, heat = self.gas_in.temperature, self._heat_in
            found["gas_temperature"] = Carried(
                self.gas_way, temperature, 0.2 * temperature, temperature, temperature
            )
            found["liquid_heat"] = Carried(self.liquid_way, heat, heat + self._most_heat(), heat, heat)
        return found

    def _streams_of(self, solute: Solute) -> dict[Any, Carried]:
        gas, liquid, name, way = self.gas_in, self.liquid_in, solute.name, self.liquid_way
        free, dissolved = abs(gas.flows[name]), abs(liquid.flows[name])
        least = 1e-20 * gas.total_flow
        total = free + dissolved + least
        trace = 1e-6 * total
        # The share of the solute that the liquid would hold at equilibrium, without reaction.
        room = liquid.volumetric_flow * gas.pressure
        held = room / (room + gas.total_flow * self.henry(solute, liquid.temperature))
        in_gas, in_liquid = free + (1 - held) * dissolved + least, dissolved + held * free + least
        # A gas that can run out altogether does so at a corner, which no grid can follow down.
        abrupt = 1.0 if self._never_slows(solute) else (1 + 1e5 * (1 - free / gas.total_flow)) ** -2
        floor = (1e-7 + 0.05 * abrupt) * in_gas
        found = {
            ("gas", name): Carried(self.gas_way, gas.flows[name], total, floor, trace * (1 + 1e4 * abrupt))
        }
        supply = abs(liquid.flows[solute.reactant]) / solute.demand if solute.reactant else 0.0
        if solute.is_instantaneous:
            size = in_liquid + supply
            return found | {("excess", name): Carried(way, self.excess_in(solute), size, 0.1 * size, trace)}
        floor = ((1e-7 if solute.reaction is None else 0.2) + 0.05 * abrupt) * in_liquid
        found["dissolved", name] = Carried(way, liquid.flows[name], in_liquid, floor, trace)
        if solute.reactant:
            size = solute.demand * (supply + 1e-6 * in_liquid)
            found["reactant", name] = Carried(
                way, liquid.flows[solute.reactant], size, 0.05 * size, 1e-6 * size
            )
        elif solute.reaction:
            found["reacted", name] = Carried(way, 0.0, total, total, trace)
        return found

    def _never_slows(self, solute: Solute) -> bool:
        """With no gas film, an instantaneous reaction draws as hard on the last of the gas as on the first."""
        return solute.is_instantaneous and self.coefficients[solute.name][0] is None

    def unknowns(self) -> dict[Any, Local]:
        found: dict[Any, Local] = (
            {"liquid_temperature": Local(TEMPERATURE_RANGE, 300.0)} if self.adiabatic else {}
        )
        for solute in self.solutes:
            if solute.reactant and not solute.is_instantaneous:
                found["depletion", solute.name] = Local(DEPLETION_LIMITS, 1.0)
        return found

    @property
    def _heat_in(self) -> Value:
        """The liquid's heat is its enthalpy, counted from a zero that makes it about Cp T."""
        return self.liquid_in.heat_capacity_flow * self.liquid_in.temperature

    def _most_heat(self) -> Value:
        """What the solutes could carry into the liquid, mostly as their enthalpy of formation."""
        gas, liquid = self.gas_in, self.liquid_in
        return sum(
            (gas.flows[s.name] + liquid.flows[s.name])
            * abs(self.species.enthalpy(s.name, "gas", gas.temperature))
            for s in self.solutes
        )

    def gas_at(self, point: Point) -> Stream:
        flows = {name: point.get(("gas", name), flow) for name, flow in self.gas_in.flows.items()}
        return self.gas_in.at(
            flows=flows, temperature=point.get("gas_temperature", self.liquid_in.temperature)
        )

    def liquid_at(self, point: Point, *, leaving: bool = False) -> Stream:
        """With `leaving`, a trace of A or B that the grid left below zero is counted as some of the other."""
        flows = dict(self.liquid_in.flows)
        for solute in self.solutes:
            name, reactant = solute.name, solute.reactant
            if solute.is_instantaneous:
                flows[name] = maximum(point["excess", name], 0.0)
                left = solute.demand * maximum(-point["excess", name], 0.0)
            else:
                flows[name], left = point["dissolved", name], point.get(("reactant", name), 0.0)
                if leaving and solute.reaction:
                    owed = (
                        minimum(flows[name], left / solute.demand, 0.0)
                        if reactant
                        else minimum(flows[name], 0.0)
                    )
                    flows[name], left = flows[name] - owed, left - solute.demand * owed if reactant else None
            if solute.reaction is None:
                continue
            if reactant:
                reacted, flows[reactant] = (flows[reactant] - left) / solute.demand, left
            else:
                reacted = point["reacted", name] + point["dissolved", name] - flows[name]
            for other in (*solute.in_excess, *solute.reaction.products):
                flows[other] = flows[other] + solute.formed(other) * reacted
        temperature = point.get("liquid_temperature", self.liquid_in.temperature)
        return self.liquid_in.at(flows=flows, temperature=temperature, pressure=self.gas_in.pressure)

    def partial_pressures(self, gas: Stream) -> dict[str, Value]:
        names = [solute.name for solute in self.solutes]
        total = sum(maximum(flow, 0.0) if name in names else flow for name, flow in gas.flows.items())
        per_flow = gas.pressure / smooth_abs(total, _LAST_BUBBLE * self.gas_in.total_flow)
        return {name: gas.flows[name] * per_flow for name in names}

    def films(self, solute: Solute, temperature: Value) -> Films:
        kga, kla = self.coefficients[solute.name]
        return Films(0.0 if kga is None else 1 / kga, kla, self.henry(solute, temperature))

    def diffusivity_ratio(self, solute: Solute, of: str | None = None) -> Value:
        """D_B/D_A; 1 where either is not known."""
        names = (of or solute.reactant or solute.name, solute.name)
        ours, theirs = (self.species.inputs[name].optional("liquid_diffusivity") for name in names)
        return 1.0 if ours is None or theirs is None or names[0] == names[1] else ours / theirs

    def film_reaction(self, solute: Solute, temperature: Value) -> FilmReaction | None:
        """None unless the solute has a reaction of finite speed."""
        if not isinstance(solute.reaction, PowerLaw) or self.geometry is None:
            return None
        return FilmReaction(
            -solute.reaction.stoichiometry[solute.name] * solute.reaction.rate_constant(temperature),
            self.species.number(solute.name, "liquid_diffusivity", "a reaction in the liquid film"),
            *self.geometry,
            self.diffusivity_ratio(solute),
            solute.demand,
            solute.order,
        )

    def typical_volume(self) -> float:
        """The volume of one transfer unit at the inlets' conditions, for the solute that most is fed of."""
        gas, liquid = self.gas_in.evaluated(), self.liquid_in.evaluated()
        solute = max(
            self.solutes, key=lambda s: (s.reaction is not None, gas.flows[s.name] + liquid.flows[s.name])
        )
        films, flow = self.films(solute, liquid.temperature), value(liquid.volumetric_flow)
        pressure = gas.mole_fractions[solute.name] * gas.pressure
        reactant = liquid.flows[solute.reactant] / flow if solute.reactant else 1.0
        if solute.reaction is None or pressure <= 0:
            # Whichever stream has the smaller capacity comes to equilibrium first.
            return value(films.resistance() / (gas.pressure / gas.total_flow + films.henry_constant / flow))
        reaction = self.film_reaction(solute, liquid.temperature)
        speeds = [] if reaction is None else [1 + reaction.hatta(films, reactant)]
        if solute.reactant:
            speeds.append(1 + reactant / solute.demand * films.henry_constant / pressure)
        return value(gas.total_flow / gas.pressure * films.resistance(min(evaluate(*speeds))))

    def equations(self, point: Point) -> dict[Any, Value]:
        """Each stream's gain over the whole volume at this point's rate, and each unknown's residual."""
        gas, liquid, volume = self.gas_at(point), self.liquid_at(point), self.volume
        pressures, flow = self.partial_pressures(gas), liquid.volumetric_flow
        right: dict[Any, Value] = {}
        for solute in self.solutes:
            name, films = solute.name, self.films(solute, liquid.temperature)
            reaction = self.film_reaction(solute, liquid.temperature)
            if solute.is_instantaneous:
                excess, left = point["excess", name] / flow, gas.flows[name]
                if self._never_slows(solute):
                    present = left / smooth_abs(maximum(left, 0.0), _LAST_BUBBLE * self.gas_in.total_flow)
                    excess = excess + (present - 1) * minimum(excess, 0.0)
                state = (pressures[name], excess, self.diffusivity_ratio(solute), self.corner_width)
                absorbed = right["excess", name] = volume * films.instantaneous_rate(*state)
            elif reaction is None:
                rate = films.physical_rate(pressures[name], point["dissolved", name] / flow)
                absorbed = right["dissolved", name] = volume * rate
            else:
                reactant = point["reactant", name] / flow if solute.reactant else 1.0
                depletion = point.get(("depletion", name), 0.0)
                rates = reaction.rates(
                    films, pressures[name], point["dissolved", name] / flow, reactant, depletion
                )
                absorbed, stored = volume * rates.absorption, volume * rates.stored
                reacted = volume * rates.reaction
                right["dissolved", name], right["depletion", name] = stored, rates.closure
                right["reactant", name], right["reacted", name] = -solute.demand * reacted, reacted
            right["gas", name] = -absorbed
        return right | self._heat_equations(point, gas, liquid, right) if self.adiabatic else right

    def _heat_equations(self, point: Point, gas: Stream, liquid: Stream, gains: Point) -> dict[Any, Value]:
        """Heat crosses the gas film as the solutes do: h a = k_g a P c_p, the analogy for a Lewis number of 1."""
        mixed, entering = self.gas_way is Direction.MIXED, self.gas_in.total_flow
        known = [kga for kga, _ in self.coefficients.values() if kga is not None]
        flow = entering if mixed else smooth_abs(gas.total_flow, 1e-3 * entering)
        units = sum(known) / len(known) * gas.pressure * self.volume / flow if known else _THERMAL_CONTACT
        warming = units * (liquid.temperature - gas.temperature)
        if mixed:
            received = self.gas_in.enthalpy_flow - gas.enthalpy_flow
        else:
            received = -gas.heat_capacity_flow * warming - sum(
                gains["gas", s.name] * self.species.enthalpy(s.name, "gas", gas.temperature)
                for s in self.solutes
            )
        heat = liquid.enthalpy_flow - self.liquid_in.enthalpy_flow + self._heat_in
        return {
            "gas_temperature": warming,
            "liquid_heat": received,
            "liquid_temperature": heat - point["liquid_heat"],
        }
