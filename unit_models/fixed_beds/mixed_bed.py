"""A bed of catalyst in mixed flow: a basket, or a bed with a very large recycle."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core import Block, ConstraintList, Param, Var, value

from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.numeric_function import evaluate, values_of
from ...numerics.errors import SolveError
from ...numerics.functions import Value
from ...numerics.grids.profile import Place, function_of_place
from ...numerics.solvers.continuation import Branch
from ...numerics.solvers.dense import SmallSystem
from ...properties.declarations import POSITIVE, Number
from ...properties.idaes_blocks.state_block import put
from ...properties.thermo.streams import Stream
from ..core.seeding import Seeding
from ..pellets.solver import local_of
from ..registry import declare_unit
from .base import BED_KEYS, CatalyticBedData

_SEED = 1e-7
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
            role="outlet_temperature",
        ),
        "velocity": Number("Of the fluid past the pellets, for a film correlation", "m/s", POSITIVE),
    }

    _count = 1

    def define(self) -> None:
        outlet = self.define_bed(mixed=True)
        self.has_steady_states = self._has_feedback()
        for name, flow in outlet.flows.items():
            if name not in self._reacting:
                self.equate(flow, self._inlet.flows[name])
        self.equate(outlet.pressure, self._inlet.pressure)
        self._limit_temperature(self, outlet.temperature)
        if self._isothermal:
            self.add_duty_if_known()
        self._discretize()

    def _discretize(self) -> None:
        self.del_component("tank")
        self.tank = tank = Block(concrete=True)
        outlet, keys = self.outlets["outlet"].stream, self.catalyst.unknowns()
        tank.pellets, tank.equations = Var(range(len(keys)), initialize=0.0), ConstraintList()
        self._place: dict[Any, Value] = {("flow", name): outlet.flows[name] for name in self._reacting}
        self._place["temperature"] = outlet.temperature
        self._place.update(zip(keys, tank.pellets.values(), strict=True))
        self._system: SmallSystem | None = None
        residuals = self._residuals(self._place, self.size.amount)
        if self.catalyst.collocates:
            tank.gain = Param(range(len(self._reacting)), initialize=0.0, mutable=True)
            self._watch_pellet_error(tank, [self._place], [1.0], list(tank.gain.values()))
            for index, gain in tank.gain.items():
                residuals[index] += gain
        for residual in residuals:
            tank.equations.add(residual == 0)
        self._tie_effectiveness(tank.equations, self._place)
        self._warn_if_rough(tank)

    def _held(self) -> Value:
        held = self.inputs.optional("temperature")
        return self._inlet.temperature if held is None else held

    def _first_fluid(self, inlet: Stream) -> Stream:
        return inlet.at(temperature=value(self._held()))

    def _velocity(self, stream: Stream) -> Value:
        return self.inputs.number("velocity", needed_for="a film correlation")

    def _residuals(self, place: Place, amount: Value) -> list[Value]:
        stream = self.stream_at(place)
        rates, in_pellets = self.catalyst.rates(stream, place)
        formed, working = self._formation(rates), amount * (1 - self.idle)
        balances = [self._inlet.flows[name] + working * formed[name] - stream.flows[name] for name in formed]
        energy = stream.temperature - self._held() if self._isothermal else self._heat_surplus(stream)
        return [*balances, energy, *in_pellets]

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        return (
            None if self.inputs.has("temperature") else super().preferred_temperature(inlet, stream, effort)
        )

    def seed(self, seeding: Seeding) -> None:
        inlet = self._inlet.evaluated()
        if self.inputs.has("temperature") and seeding.wants(slot := self.inputs.slot("temperature")):
            best = self._best_temperature(inlet, seeding.effort, seeding.bounds(slot)[1])
            seeding.propose(slot, best or inlet.temperature)
        self._seed_size(seeding, self._first_fluid(inlet))

    def _states(self, inlet: Stream, typical: float, *, seeded: bool = True) -> list[Array]:
        """The steady states, met in turn on the curve of all states from an empty bed to an endless one."""
        keys, amount, count = list(self._place), value(self.size.amount), len(self._reacting)
        inlet = self._first_fluid(inlet)
        pellets, size = self.first_pellet_state(np.array(local_of(inlet)), typical)
        feed = np.array(
            [*(inlet.flows[name] for name in self._reacting), inlet.temperature, *pellets.values()]
        )
        self._system = self._system or SmallSystem(
            function_of_place([*keys, "amount"], lambda place: self._residuals(place, place["amount"])),
            len(keys) + 1,
        )
        function = self._system.bound()
        speed = np.abs(function(np.append(feed, 0.0))[1][:count, -1]).max()
        if amount == 0 or speed == 0:
            return [feed, *(self._seeded_states(feed, typical) if amount and seeded else ())]
        floors = np.repeat([1e-7 * typical, 1.0, 1e-4 * size], [count, 1, len(pellets)])
        # A rate that feeds on a trace of its product is slow at first, but not for long.
        growth = np.diag(function(np.append(feed, amount))[1])[:count].max() + 1
        smallest = min(1e-5 * typical / speed, amount / max(2.0, 100 * growth))
        start, states = np.append(feed, smallest), []
        for point in Branch(function, floors).follow(start, amount):
            if point.on_target:
                states.append(point.values[:-1])
            change = np.abs(point.values[:count] - feed[:count]).max()
            if point.values[-1] > amount and np.abs(point.drift[:count]).max() < _SETTLED * change:
                break
        return states

    def _seeded_states(self, feed: Array, typical: float) -> list[Array]:
        """Autocatalysis has states that no curve joins to its feed, until a trace of the product is fed."""
        flows, count = self.inlets["inlet"].flow_mol_comp, len(self._reacting)
        products = {name for reaction in self.reactions for name in reaction.products}
        absent = [flows[name] for name in self._reacting if name in products and flows[name].value == 0]
        if not (self.has_steady_states and absent and typical > 0):
            return []
        try:
            for flow in absent:
                flow.set_value(_SEED * typical)
            states = self._states(self._inlet.evaluated(), typical, seeded=False)
        finally:
            for flow in absent:
                flow.set_value(0.0)
        return [state for state in states if np.abs(state - feed)[:count].max() > 10 * _SEED**0.5 * typical]

    def steady_state_count(self) -> int:
        return self._count

    def _solve(self, inlet: Stream, typical: float, *, rough: bool) -> None:
        states = self._states(inlet, typical)
        if not states:
            raise self._undefined_rate() or SolveError(
                f"{self.label} has no steady state that can be found.", owner=self.label
            )
        self._count, chosen = len(states), states[max(len(states) - 1 - self.state_index, 0)].tolist()
        if not self._isothermal:
            self.refuse_extreme(chosen[len(self._reacting)])
        self.outlets["outlet"].take(self.stream_at(dict(zip(self._place, chosen, strict=True))))
        for variable, number in zip(
            self.tank.pellets.values(), chosen[len(self._reacting) + 1 :], strict=True
        ):
            put(variable, number)
        self._take_effectiveness()

    def _has_stopped(self, name: str, converted: float) -> bool:
        """The rate has all but vanished, beside that of the feed at the same temperature."""
        outlet = self.outlets["outlet"].stream
        streams = (outlet, self._inlet.at(temperature=outlet.temperature))
        left, fresh = evaluate(*(self._sketched_formation(stream)[name] for stream in streams))
        return bool(abs(left) <= 0.01 * abs(fresh))

    def _last_place(self) -> Place:
        return self._place

    def _pellet_table(self) -> tuple[Array, Array]:
        local = local_of(self.outlets["outlet"].stream.evaluated())
        return np.array([local]), values_of(list(self.tank.pellets.values()))[None]
