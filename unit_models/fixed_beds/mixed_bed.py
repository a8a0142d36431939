"""A bed of catalyst in mixed flow: a basket, or a bed with a very large recycle."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core import Block, ConstraintList, Param, Var, value

from ...numerics.arrays import Array
from ...numerics.compiling.numeric_function import evaluate, values_of
from ...numerics.errors import SolveError
from ...numerics.functions import Value
from ...numerics.grids.profile import Place, assign, function_of_place
from ...numerics.solvers.continuation import Branch
from ...numerics.solvers.dense import SmallSystem
from ...properties.declarations import POSITIVE, Number
from ...properties.thermo.streams import Stream
from ..core.seeding import Seeding
from ..pellets.solver import local_of
from ..registry import declare_unit
from .base import BED_KEYS, STOPPED, CatalyticBedData

_SEED = 1e-7  # share of the typical flow, for the trace of product that starts an autocatalysis
_SLIGHT = 1e-5  # share of the typical flow that reacts in the bed from which the search for states starts
_SETTLED = 1e-4  # share of its whole change by which a flow still moves, where the search for states ends


@declare_unit("MixedBed")
class MixedBedData(CatalyticBedData):
    """A bed of catalyst in mixed flow: F = F_in + W sum(nu r), with every rate at the outlet's conditions.

    It may have several steady states. `docs/units/mixed_bed.md` has its keys and results.
    """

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
        """Add the ports, the balances and the results."""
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
        outlet = self.outlets["outlet"].stream
        keys = self.catalyst.unknowns()
        tank.pellets = Var(range(len(keys)), initialize=0.0)
        tank.equations = ConstraintList()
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
        """The temperature of an isothermal bed."""
        held = self.inputs.optional("temperature")
        return self._inlet.temperature if held is None else held

    def _first_fluid(self, inlet: Stream) -> Stream:
        return inlet.at(temperature=value(self._held()))

    def _velocity(self, stream: Stream) -> Value:
        return self.inputs.number("velocity", needed_for="a film correlation")

    def _residuals(self, place: Place, amount: Value) -> list[Value]:
        stream = self.stream_at(place)
        rates, in_pellets = self.catalyst.rates(stream, place)
        formed = self._formation(rates)
        working = amount * (1 - self.idle)
        balances = [self._inlet.flows[name] + working * formed[name] - stream.flows[name] for name in formed]
        energy = stream.temperature - self._held() if self._isothermal else self._heat_surplus(stream)
        return [*balances, energy, *in_pellets]

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        """A bed that is held at a temperature of its own does not mind that of its inlet."""
        if self.inputs.has("temperature"):
            return None
        return super().preferred_temperature(inlet, stream, effort)

    def seed(self, seeding: Seeding) -> None:
        """Propose the bed's temperature, and then the size that it needs there."""
        inlet = self._inlet.evaluated()
        if self.inputs.has("temperature") and seeding.wants(slot := self.inputs.slot("temperature")):
            best = self._best_temperature(inlet, seeding.effort, seeding.bounds(slot)[1])
            seeding.propose(slot, best or inlet.temperature)
        self._seed_size(seeding, self._first_fluid(inlet))

    def _states(self, typical: float, *, seeded: bool = True) -> list[Array]:
        """The steady states, met in turn on the curve of all states from an empty bed to an endless one.

        Each holds the values of `_place`: the reacting flows, the temperature and the pellets' unknowns.
        """
        amount = value(self.size.amount)
        count = len(self._reacting)
        inlet = self._first_fluid(self._inlet.evaluated())
        pellets, pellet_size = self.first_pellet_state(np.array(local_of(inlet)), typical)
        feed = np.array([*map(inlet.flows.get, self._reacting), inlet.temperature, *pellets.values()])
        if self._system is None:
            keys = [*self._place, "amount"]
            residuals = function_of_place(keys, lambda place: self._residuals(place, place["amount"]))
            self._system = SmallSystem(residuals, len(keys))
        function = self._system.bound()

        def jacobian(amount: float) -> Array:
            return function(np.append(feed, amount))[1][:count]

        speed = np.abs(jacobian(0.0)[:, -1]).max()
        if amount == 0 or speed == 0:
            return [feed, *self._seeded_states(feed, typical)] if amount and seeded else [feed]
        # A rate that feeds on a trace of its product is slow at first, but not for long.
        growth = np.diag(jacobian(amount)).max() + 1
        smallest = min(_SLIGHT * typical / speed, amount / max(2.0, 100 * growth))
        if not smallest > 0:  # the rate has overflowed
            return []
        floors = np.repeat([_SEED * typical, 1.0, 1e-4 * pellet_size], [count, 1, len(pellets)])
        states = []
        for values, drift, on_target in Branch(function, floors).follow(np.append(feed, smallest), amount):
            if on_target:
                states.append(values[:-1])
            change = np.abs(values[:count] - feed[:count]).max()
            if values[-1] > amount and np.abs(drift[:count]).max() < _SETTLED * change:
                break
        return states

    def _seeded_states(self, feed: Array, typical: float) -> list[Array]:
        """Autocatalysis has states that no curve joins to its feed, until a trace of the product is fed."""
        flows = self.inlets["inlet"].flow_mol_comp
        absent = [flows[name] for r in self.reactions for name in r.products if flows[name].value == 0]
        if not (self.has_steady_states and absent and typical > 0):
            return []
        try:
            for flow in absent:
                flow.set_value(_SEED * typical)
            states = self._states(typical, seeded=False)
        finally:
            for flow in absent:
                flow.set_value(0.0)
        # Near the threshold of ignition, the trace alone moves the feed's own state by its square root.
        distinct = 10 * _SEED**0.5 * typical
        return [state for state in states if np.abs(state - feed)[: len(self._reacting)].max() > distinct]

    def steady_state_count(self) -> int:
        """How many steady states the last start met."""
        return self._count

    def _solve(self, inlet: Stream, typical: float, *, rough: bool) -> None:
        states = self._states(typical)
        if not states:
            raise self._undefined_rate() or SolveError(
                f"{self.label} has no steady state that can be found.", owner=self.label
            )
        self._count = len(states)
        chosen = states[max(self._count - 1 - self.state_index, 0)]
        outlet = self.stream_at(dict(zip(self._place, chosen.tolist(), strict=True)))
        if not self._isothermal:
            self.refuse_extreme(outlet.temperature)
        self.outlets["outlet"].take(outlet)
        assign(self.tank.pellets.values(), chosen[len(self._reacting) + 1 :])
        self._take_effectiveness()

    def _has_stopped(self, name: str, converted: float) -> bool:
        """The rate has all but vanished, beside that of the feed at the same temperature."""
        outlet = self.outlets["outlet"].stream
        streams = (outlet, self._inlet.at(temperature=outlet.temperature))
        left, fresh = evaluate(*(self._sketched_formation(stream)[name] for stream in streams))
        return bool(abs(left) <= STOPPED * abs(fresh))

    def _last_place(self) -> Place:
        return self._place

    def _pellet_table(self) -> tuple[Array, Array]:
        local = local_of(self.outlets["outlet"].stream.evaluated())
        return np.array([local]), values_of(self.tank.pellets.values())[None]
