"""A fixed bed of catalyst in plug flow."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pyomo.core import value

from ..numerics.annotations import add_limit
from ..numerics.errors import InfeasibleError, SolveError
from ..numerics.functions import Value
from ..numerics.marching import MarchError, Trajectory
from ..numerics.numeric_function import evaluate
from ..numerics.profile import Place, Profile
from ..properties.declarations import POSITIVE, Number
from ..properties.kinetics.base import BASES
from ..properties.paths import format_path
from ..properties.quantities import format_quantity
from ..properties.streams import Stream
from .base import Measured
from .bed_size import SIZE_KEYS, BedSize
from .reaction_line import ReactionLine
from .reactor import REACTOR_KEYS, ReactorData
from .registry import declare_unit
from .seeding import Seeding

_ROUGH = 1e-5  # tolerance of an estimate


@declare_unit("PackedBed")
class PackedBedData(ReactorData):
    """dF/dW = sum(nu r), with the temperature from the enthalpy at each place, so that both balances are exact."""

    KEYS = REACTOR_KEYS | SIZE_KEYS | {"max_temperature": Number("Limit anywhere in the bed", "K", POSITIVE)}

    def define(self) -> None:
        entering = self.add_inlet()
        outlet = self.add_outlet("outlet", entering.params).stream
        self._inlet = entering.stream.at(idle=self.idle_switch(entering.stream.total_flow))
        self.size = BedSize(self, [reaction.basis for reaction in self.read_reactions()])
        self._reacting = self.reacting_in(self._inlet)
        self._adiabatic = self.inputs.option("energy") == "adiabatic"
        if self._adiabatic:
            self.require_heat_data(self._inlet)
        self.add_trace()
        self._line = ReactionLine(self._inlet, self._formation, adiabatic=self._adiabatic)
        self.axis = Profile()
        self.axis.define(
            [("flow", name) for name in self._reacting],
            ["temperature"] if self._adiabatic else [],
            self._equations,
            label=f"the grid of {self.label}",
            on_grid=self._limit_temperature,
        )
        for name in self._reacting:
            self.equate(self.axis.first["flow", name], self._inlet.flows[name])
        end = self.stream_at(self.axis.last)
        for name, flow in outlet.flows.items():
            self.equate(flow, end.flows[name])
        self.equate(outlet.temperature, end.temperature)
        self.equate(outlet.pressure, end.pressure)
        self.offer_conversions(self._inlet, outlet)
        if not self._adiabatic:
            self.offer_duty_if_known()

    def stream_at(self, place: Place) -> Stream:
        flows = {name: place.get(("flow", name), flow) for name, flow in self._inlet.flows.items()}
        return self._inlet.at(flows=flows, temperature=place.get("temperature", self._inlet.temperature))

    def _rates(self, stream: Stream) -> dict[str, Value]:
        """Each reaction's rate, on its own basis."""
        conditions = stream.conditions(self.trace)
        return {reaction.name: reaction.rate(conditions) for reaction in self.reactions}

    def _formation(self, stream: Stream) -> dict[str, Value]:
        """Moles of each species formed per second, per unit of the bed's amount."""
        rates = self._rates(stream)
        return self.production(
            {r.name: rates[r.name] * self.size.per_amount(r.basis) for r in self.reactions}, self._reacting
        )

    def _equations(self, place: Place) -> tuple[dict[Any, Value], list[Value]]:
        stream, inlet = self.stream_at(place), self._inlet
        working = self.size.amount * (1 - self.idle)
        slopes = {("flow", name): working * formed for name, formed in self._formation(stream).items()}
        if not self._adiabatic:
            return slopes, []
        return slopes, [
            stream.enthalpy_flow - inlet.enthalpy_flow + self.idle * (stream.temperature - inlet.temperature)
        ]

    def _limit_temperature(self, grid: Any, places: list[Place]) -> None:
        limit = self.inputs.optional("max_temperature")
        if limit is None:
            return
        # With one reaction the temperature moves one way, so its ends are enough.
        watched = places if len(self.reactions) > 1 else [places[0], self.axis.last]
        for place in watched if self._adiabatic else watched[:1]:
            add_limit(
                grid, f"{self.label}.max_temperature", self.stream_at(place).temperature, "max", limit, "K"
            )

    def _ceiling(self) -> float:
        limit = self.inputs.optional("max_temperature")
        return math.inf if limit is None else value(limit)

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        self.set_trace(stream)
        return self._line.best_temperature(stream, effort, self._ceiling(), self.size.given_amount())

    def seed(self, seeding: Seeding) -> None:
        if self.size.wanted_by(seeding):
            inlet = self._inlet.evaluated()
            self.set_trace(inlet)
            self.size.offer(seeding, self._line.size(inlet, seeding.effort, self._ceiling()))

    def _march(self, tolerance: float | None) -> Trajectory:
        self.set_idle()
        self.size.start()
        inlet = self._inlet.evaluated()
        self.set_trace(inlet)
        start = {("flow", name): inlet.flows[name] for name in self._reacting} | {
            "temperature": inlet.temperature
        }
        # A product's size is set by the scarcest reactant.
        fed = [inlet.flows[name] for r in self.reactions for name in r.reactants if inlet.flows[name] > 0]
        typical = max(min(fed, default=inlet.total_flow), 1e-6 * max(fed, default=0.0))
        self.axis.set_scales(
            {key: max(size, typical) if key != "temperature" else size for key, size in start.items()}
        )
        try:
            return self.axis.march(start, tolerance)
        except MarchError as error:
            raise self._why_stopped(error, inlet) from None

    def _why_stopped(self, error: MarchError, inlet: Stream) -> SolveError:
        for name, rate in self._rates(self._inlet).items():
            if not np.isfinite(evaluate(rate)[0]):
                return SolveError(
                    f"the rate of {name} is not a number at the inlet of {self.label}. Its formula may divide by a "
                    "species that is absent: feed a trace of that species, or multiply the formula through by it."
                )
        if error.reached is not None and self._adiabatic:
            temperature = error.reached.values[-1, -1]
            if not 50 < temperature < 5000:
                shown = format_quantity(temperature, "K")
                return InfeasibleError(
                    f"the heat of reaction takes {self.label} to {shown}. Dilute its feed."
                )
        return SolveError(f"{self.label} cannot be started: {error}.")

    def estimate(self) -> None:
        self.axis.load_ends(self._march(_ROUGH))
        self.outlets["outlet"].take(self.stream_at(self.axis.last))

    def start(self) -> None:
        self.axis.load(self._march(None), marched=True)
        self.outlets["outlet"].take(self.stream_at(self.axis.last))

    def explain(self) -> list[str]:
        inlet, outlet = self._inlet.evaluated(), self.outlets["outlet"].stream.evaluated()
        used = {
            name: 1 - outlet.flows[name] / inlet.flows[name]
            for reaction in self.reactions
            for name in reaction.reactants
            if inlet.flows[name] > 0
        }
        if not used:
            return [f"{self.label} receives none of its reactants"]
        name = max(used, key=used.__getitem__)
        if used[name] > 1 - 1e-5:
            return [f"{self.label} uses up its {name}"]
        still = evaluate(self.size.amount * self._formation(self.stream_at(self.axis.last))[name])[0]
        if abs(still) > 0.01 * abs(used[name]) * inlet.flows[name]:
            return []
        cause = (
            "meets equilibrium" if any(r.equation.reversible for r in self.reactions) else "stops reacting"
        )
        fed = format_quantity(inlet.temperature, "K")
        return [f"fed at {fed}, {self.label} {cause} with {used[name]:.3g} of its {name} converted"]

    def _columns(self, place: Place) -> dict[str, Measured]:
        stream = self.stream_at(place)
        columns = {key: (size * place["position"], unit) for key, (size, unit) in self.size.measures.items()}
        columns |= {"temperature": (stream.temperature, "K"), "pressure": (stream.pressure, "Pa")}
        for path in self.results:
            if path[0] == "conversion":
                name = str(path[1])
                columns[format_path(path)] = (1 - stream.flows[name] / self._inlet.flows[name], "")
        columns |= {format_path(("flow", name)): (flow, "mol/s") for name, flow in stream.flows.items()}
        rates = self._rates(stream)
        return columns | {
            format_path(("rate", r.name)): (rates[r.name], BASES[r.basis]) for r in self.reactions
        }

    def profile_columns(self) -> dict[str, Measured]:
        table = self.axis.tabulate(lambda place: [column for column, _ in self._columns(place).values()])
        units = self._columns(self.axis.first)
        table[np.abs(table) < 1e-13 * np.abs(table).max(axis=0)] = 0.0  # round-off in what has run out
        return {name: (column, units[name][1]) for name, column in zip(units, table.T, strict=True)}
