"""A fixed bed of catalyst in plug flow."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core import value

from ..numerics.errors import InfeasibleError, SolveError
from ..numerics.evaluator import Array
from ..numerics.fixed_point import fixed_point
from ..numerics.functions import Value
from ..numerics.marching import MarchError, Trajectory
from ..numerics.profile import Place, Profile
from ..properties.declarations import NON_NEGATIVE, Number
from ..properties.kinetics.base import BASES
from ..properties.paths import format_path
from ..properties.quantities import format_quantity
from ..properties.streams import Stream
from .base import Measured
from .catalytic_bed import BED_KEYS, CatalyticBedData
from .registry import declare_unit
from .seeding import Seeding

_ROUGH = 1e-5  # tolerance of an estimate


@declare_unit("PackedBed")
class PackedBedData(CatalyticBedData):
    """dF/dW = sum(nu r), with the temperature from the enthalpy at each place, so that both balances are exact."""

    KEYS = BED_KEYS | {
        "recycle_ratio": Number("Flow sent back to the inlet over the flow that leaves", "", NON_NEGATIVE)
    }

    @property
    def _recycle(self) -> Value | None:
        return self.inputs.optional("recycle_ratio")

    def define(self) -> None:
        self._passes = 1 if self._recycle is None else 1 + self._recycle
        outlet = self.define_bed(recycle=self._recycle)
        self.axis = Profile()
        self.axis.define(
            [("flow", name) for name in self._reacting],
            [] if self._isothermal else ["temperature"],
            self._equations,
            label=f"the grid of {self.label}",
            on_grid=self._on_grid,
        )
        for name in self._reacting:
            returned = 0 if self._recycle is None else self._recycle * self.axis.last["flow", name]
            self.equate(self._passes * self.axis.first["flow", name], self._inlet.flows[name] + returned)
        end = self.stream_at(self.axis.last)
        for name, flow in outlet.flows.items():
            self.equate(flow, end.flows[name])
        self.equate(outlet.temperature, end.temperature)
        self.equate(outlet.pressure, end.pressure)
        if self._isothermal:
            self.offer_duty_if_known()

    def stream_at(self, place: Place) -> Stream:
        flows = {name: place.get(("flow", name), flow) for name, flow in self._inlet.flows.items()}
        return self._inlet.at(flows=flows, temperature=place.get("temperature", self._inlet.temperature))

    def _equations(self, place: Place) -> tuple[dict[Any, Value], list[Value]]:
        stream = self.stream_at(place)
        working = self.size.amount * (1 - self.idle) / self._passes
        slopes = {
            ("flow", name): working * formed for name, formed in self._formation(self._rates(stream)).items()
        }
        return slopes, [] if self._isothermal else [self._heat_surplus(stream)]

    def _on_grid(self, grid: Any, places: list[Place]) -> None:
        # With one reaction the temperature moves one way, so its ends are enough.
        watched = places if len(self.reactions) > 1 else [places[0], self.axis.last]
        for place in watched[:1] if self._isothermal else watched:
            self._limit_temperature(grid, self.stream_at(place).temperature)

    def seed(self, seeding: Seeding) -> None:
        self._seed_size(seeding, self._inlet.evaluated())

    def _march(self, tolerance: float | None) -> Trajectory:
        inlet, typical = self._prepare()
        start = {("flow", name): inlet.flows[name] for name in self._reacting} | {
            "temperature": inlet.temperature
        }
        self.axis.set_scales(
            {key: max(size, typical) if key != "temperature" else size for key, size in start.items()}
        )
        try:
            passes = value(self._passes)
            if passes > 1 and inlet.total_flow > 0:
                fed = np.array([inlet.flows[name] for name in self._reacting])
                far = self._line.furthest_flows(inlet, value(self.size.amount))

                def lap(flows: Array) -> Array:
                    mixed = (fed + (passes - 1) * flows) / passes
                    start.update(zip(self.axis.keys_in_order, mixed.tolist(), strict=False))
                    return np.maximum(self.axis.march(start, _ROUGH).values[-1, : len(fed)], 0)

                guess = np.array([far[name] for name in self._reacting]) if self.state_index == 0 else fed
                fixed_point(lap, guess, lambda flows: flows + 1e-2 * typical, 1e-5 / passes, 80)
            return self.axis.march(start, tolerance)
        except MarchError as error:
            raise self._undefined_rate() or self._why_stopped(error) from None

    def _why_stopped(self, error: MarchError) -> SolveError:
        if error.reached is not None and not self._isothermal:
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
        self.axis.load(self._march(None), marched=self._recycle is None)
        self.outlets["outlet"].take(self.stream_at(self.axis.last))

    def _columns(self, place: Place) -> dict[str, Measured]:
        stream = self.stream_at(place)
        columns = {key: (size * place["position"], unit) for key, (size, unit) in self.size.measures.items()}
        columns |= {"temperature": (stream.temperature, "K"), "pressure": (stream.pressure, "Pa")}
        for path in self.results:
            if path[0] == "conversion":
                name = str(path[1])
                columns[format_path(path)] = (1 - stream.flows[name] / self._inlet.flows[name], "")
        columns |= {
            format_path(("flow", name)): (self._passes * flow, "mol/s") for name, flow in stream.flows.items()
        }
        rates = self._rates(stream)
        return columns | {
            format_path(("rate", r.name)): (rates[r.name], BASES[r.basis]) for r in self.reactions
        }

    def profile_columns(self) -> dict[str, Measured]:
        table = self.axis.tabulate(lambda place: [column for column, _ in self._columns(place).values()])
        units = self._columns(self.axis.first)
        table[np.abs(table) < 1e-13 * np.abs(table).max(axis=0)] = 0.0  # round-off in what has run out
        return {name: (column, units[name][1]) for name, column in zip(units, table.T, strict=True)}
