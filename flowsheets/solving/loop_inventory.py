"""What enters and leaves a loop: species that build up in it, and those that it would keep for ever."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

from pyomo.core import Constraint
from pyomo.core.expr import identify_variables

from ...notation.quantities import format_quantity
from ...numerics.errors import InfeasibleError
from ..model.plant import Plant
from ..model.topology import End
from .loop_layout import inlet_at, source_of

_RUNAWAY = 1e7  # a circulation of this many times the feed is taken to have no end


def _flows(states: list[Any]) -> dict[str, float]:
    total: dict[str, float] = {}
    for state in states:
        for name, flow in state.flow_mol_comp.items():
            total[name] = total.get(name, 0.0) + flow.value
    return total


class Inventory:
    def __init__(self, plant: Plant, group: list[str], torn: list[End]) -> None:
        self._plant, self._group, self._torn = plant, group, torn
        links = plant.topology.source_of
        self._feeds = [
            source_of(plant, end) for end in links if end[0] in group and links[end][0] not in group
        ]
        inside = {source for end, source in links.items() if end[0] in group}
        self._exits = [
            state
            for name in group
            for outlet, state in plant.units[name].outlets.items()
            if (name, outlet) not in inside
        ]
        self._about = f"the loop through {', '.join(group[:6])}{', ...' * (len(group) > 6)}"

    @cached_property
    def reacting(self) -> set[str]:
        units = (self._plant.units[name] for name in self._group)
        return {species for unit in units for reaction in unit.boundary().reactions for species in reaction}

    def most_flow(self) -> float:
        return _RUNAWAY * sum(_flows(self._feeds).values())

    def feed_temperature(self, pick: Callable[..., float] = max) -> float:
        return float(pick(state.temperature.value for state in self._feeds))

    def check(self, *, settled: bool) -> None:
        """After some laps: refuse a loop in which a species can only build up."""
        fed, left = _flows(self._feeds), _flows(self._exits)
        held = _flows([inlet_at(self._plant, end) for end in self._torn])
        arriving = _flows([source_of(self._plant, end) for end in self._torn])
        for name, flow in fed.items():
            stuck = left.get(name, 0.0) <= 0 < flow < 0.5 * arriving.get(name, 0.0)
            if stuck and name not in self.reacting:
                raise InfeasibleError(
                    f"{name} enters {self._about} at {format_quantity(flow, 'mol/s')} and has no way out, so it "
                    "builds up without end. Add a purge, or a unit that removes it."
                )
        if settled or not held:
            return
        name = max(held, key=held.__getitem__)
        if arriving[name] > held[name] > 1e-3 * self.most_flow():
            raise InfeasibleError(
                f"{name} builds up without end in {self._about}: it enters or forms faster than it leaves or "
                "reacts. Add a purge, or convert more in each pass."
            )

    def _pin(self, end: End, name: str, pinned: bool) -> None:
        """Hold a torn flow at zero in place of its arc's equation, or undo that."""
        flow = inlet_at(self._plant, end).flow_mol_comp[name]
        flow.fix(0.0) if pinned else flow.unfix()
        for arc in self._plant.units[end[0]].port[end[1]].arcs():
            for row in arc.expanded_block.component_data_objects(Constraint):
                if any(variable is flow for variable in identify_variables(row.body)):
                    row.deactivate() if pinned else row.activate()

    def release(self) -> None:
        for end in self._torn:
            for name, flow in inlet_at(self._plant, end).flow_mol_comp.items():
                if flow.fixed:
                    self._pin(end, name, False)

    def pin_absent(self, lap: Callable[[], None]) -> None:
        """Any amount of an inert that neither enters nor could leave would circulate. Take it to be none.

        A trace is sent round to see whether all of it comes back. Guess the torn streams again afterwards.
        """
        fed = _flows(self._feeds)
        for end in self._torn:
            state, source = inlet_at(self._plant, end), source_of(self._plant, end)
            absent = [name for name in state.flow_mol_comp if not fed.get(name) and name not in self.reacting]
            trace = 1e-9 * sum(_flows([state]).values())
            if not absent or not trace:
                continue
            for name in absent:
                state.flow_mol_comp[name].set_value(trace)
            lap()
            for name in absent:
                state.flow_mol_comp[name].set_value(0.0)
                if source.flow_mol_comp[name].value > (1 - 1e-10) * trace:
                    self._pin(end, name, True)
