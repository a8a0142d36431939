"""A bed of catalyst in mixed flow: a basket, or a bed with a very large recycle."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core import value

from ..numerics.branches import Branch, SmallSystem
from ..numerics.errors import SolveError
from ..numerics.evaluator import Array
from ..numerics.functions import Value
from ..numerics.profile import Place
from ..properties.declarations import POSITIVE, Number
from ..properties.streams import Stream
from .catalytic_bed import BED_KEYS, CatalyticBedData
from .registry import declare_unit
from .seeding import Seeding

_SETTLED = 1e-4  # share of its whole change by which a flow still moves, where the search for states ends


@declare_unit("MixedBed")
class MixedBedData(CatalyticBedData):
    """F = F_in + W sum(nu r), with every rate at the outlet's conditions."""

    KEYS = BED_KEYS | {
        "temperature": Number(
            "Holds the bed here instead of at its inlet's",
            "K",
            POSITIVE,
            only_with={"energy": ("isothermal",)},
        )
    }

    has_steady_states = True
    _count = 1

    def define(self) -> None:
        outlet = self.define_bed(mixed=True)
        self._place: dict[Any, Value] = {("flow", name): outlet.flows[name] for name in self._reacting}
        self._place["temperature"] = outlet.temperature
        self._system: SmallSystem | None = None
        for residual in self._residuals(self._place, self.size.amount):
            self.equate(residual, 0)
        for name in outlet.flows:
            if name not in self._reacting:
                self.equate(outlet.flows[name], self._inlet.flows[name])
        self.equate(outlet.pressure, self._inlet.pressure)
        self._limit_temperature(self, outlet.temperature)
        if self._isothermal:
            self.offer_duty_if_known()

    def _held(self) -> Value:
        held = self.inputs.optional("temperature")
        return self._inlet.temperature if held is None else held

    def stream_at(self, place: Place) -> Stream:
        flows = {name: place.get(("flow", name), flow) for name, flow in self._inlet.flows.items()}
        return self._inlet.at(flows=flows, temperature=place["temperature"])

    def _residuals(self, place: Place, amount: Value) -> list[Value]:
        stream = self.stream_at(place)
        formed = self._formation(self._rates(stream))
        working = amount * (1 - self.idle)
        balances = [self._inlet.flows[name] + working * formed[name] - stream.flows[name] for name in formed]
        energy = stream.temperature - self._held() if self._isothermal else self._heat_surplus(stream)
        return [*balances, energy]

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        return (
            None if self.inputs.has("temperature") else super().preferred_temperature(inlet, stream, effort)
        )

    def seed(self, seeding: Seeding) -> None:
        inlet = self._inlet.evaluated()
        if self.inputs.has("temperature") and seeding.wants(slot := self.inputs.slot("temperature")):
            best = self._best_temperature(inlet, seeding.effort, seeding.bounds(slot)[1])
            seeding.offer(slot, best or inlet.temperature)
        self._seed_size(seeding, inlet.at(temperature=value(self._held())))

    def _states(self, inlet: Stream, typical: float) -> list[Array]:
        """The steady states, met in turn on the curve of all states from an empty bed to an endless one."""
        keys, amount, count = list(self._place), value(self.size.amount), len(self._reacting)
        feed = np.array([*(inlet.flows[name] for name in self._reacting), value(self._held())])
        self._system = self._system or SmallSystem(
            lambda *values: self._residuals(dict(zip(keys, values, strict=False)), values[-1]), len(keys) + 1
        )
        function = self._system.bound()
        speed = np.abs(function(np.append(feed, 0.0))[1][:count, -1]).max()
        if amount == 0 or speed == 0:
            return [feed]
        floors = np.append(np.full(count, 1e-7 * typical), 1.0)
        start, states = np.append(feed, min(1e-5 * typical / speed, amount / 2)), []
        for point in Branch(function, floors).follow(start, amount):
            if point.on_target:
                states.append(point.values[:-1])
            change = np.abs(point.values[:count] - feed[:count]).max()
            if point.values[-1] > amount and np.abs(point.drift[:count]).max() < _SETTLED * change:
                break
        return states

    def steady_state_count(self) -> int:
        return self._count

    def start(self) -> None:
        with np.errstate(all="ignore"):
            states = self._states(*self._prepare())
        if not states:
            raise self._undefined_rate() or SolveError(f"{self.label} has no steady state that can be found.")
        self._count, chosen = len(states), states[max(len(states) - 1 - self.state_index, 0)]
        self.outlets["outlet"].take(self.stream_at(dict(zip(self._place, chosen.tolist(), strict=True))))
