"""What enters and leaves a loop: species that build up in it, and those that it would keep for ever."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property

from ...notation.quantities import format_quantity
from ...numerics.errors import InfeasibleError
from ...properties.idaes_blocks.state_block import IdealStateData
from ..model.plant import Plant
from ..model.topology import End
from .loop_layout import source_of

_RUNAWAY = 1e7  # a circulation of this many times the feed is taken to have no end
_TRACE = 1e-9  # share of a torn stream that is sent round to see whether it can leave
_MOST_NAMED = 6  # units in a message


def total_flows(states: Iterable[IdealStateData]) -> dict[str, float]:
    """The mol/s of each species in some streams together. One that is in none of them reads as zero."""
    total: dict[str, float] = defaultdict(float)
    for state in states:
        for name, flow in state.flow_mol_comp.items():
            total[name] += flow.value
    return total


class Inventory:
    """The balance of each species over the units of a `group`, from its ports. `torn` has its torn inlets."""

    def __init__(self, plant: Plant, group: list[str], torn: dict[End, IdealStateData]) -> None:
        self._plant = plant
        self._group = group
        self._torn = torn
        links = {end: source for end, source in plant.topology.source_of.items() if end[0] in group}
        self._feeds = [source_of(plant, end) for end in links if links[end][0] not in group]
        self._exits = [
            state
            for name in group
            for outlet, state in plant.units[name].outlets.items()
            if (name, outlet) not in links.values()
        ]
        names = group if len(group) <= _MOST_NAMED else [*group[:_MOST_NAMED], "..."]
        self._about = f"the loop through {', '.join(names)}"

    @cached_property
    def reacting(self) -> set[str]:
        """The species that a reaction in the loop forms or consumes."""
        units = (self._plant.units[name] for name in self._group)
        return {species for unit in units for reaction in unit.boundary().reactions for species in reaction}

    def most_flow(self) -> float:
        """The mol/s beyond which a species is taken to build up without end."""
        return _RUNAWAY * sum(total_flows(self._feeds).values())

    def feed_temperatures(self) -> list[float]:
        """The K of each stream that enters the loop."""
        return [state.temperature.value for state in self._feeds]

    def check(self, *, settled: bool) -> None:
        """After some laps: refuse a loop in which a species can only build up."""
        left = total_flows(self._exits)
        held = total_flows(self._torn.values())
        arriving = total_flows(source_of(self._plant, end) for end in self._torn)
        for name, flow in total_flows(self._feeds).items():
            stuck = left[name] <= 0 < flow < arriving[name] / 2
            if stuck and name not in self.reacting:
                raise InfeasibleError(
                    f"{name} enters {self._about} at {format_quantity(flow, 'mol/s')} and has no way out, so it "
                    "builds up without end. Add a purge, or a unit that removes it."
                )
        if settled:
            return
        name = max(held, key=held.__getitem__)
        if arriving[name] > held[name] > 1e-3 * self.most_flow():
            raise InfeasibleError(
                f"{name} builds up without end in {self._about}: it enters or forms faster than it leaves or "
                "reacts. Add a purge, or convert more in each pass."
            )

    def _pin(self, end: End, name: str, pinned: bool) -> None:
        """Hold a torn flow at its value in place of its arc's equation, or undo that."""
        state = self._torn[end]
        state.flow_mol_comp[name].fixed = pinned
        (arc,) = self._plant.units[end[0]].port[end[1]].arcs()
        equation = arc.expanded_block.flow_mol_comp_equality[state.index(), name]
        if pinned:
            equation.deactivate()
        else:
            equation.activate()

    def release(self) -> None:
        """Undo `pin_absent`."""
        for end, state in self._torn.items():
            for name, flow in state.flow_mol_comp.items():
                if flow.fixed:
                    self._pin(end, name, False)

    def pin_absent(self, lap: Callable[[], None]) -> None:
        """Any amount of an inert that neither enters nor could leave would circulate. Take it to be none.

        A trace is sent round to see whether all of it comes back. Guess the torn streams again afterwards.
        """
        fed = total_flows(self._feeds)
        for end, state in self._torn.items():
            flows = state.flow_mol_comp
            absent = [name for name in flows if not fed[name] and name not in self.reacting]
            trace = _TRACE * sum(flow.value for flow in flows.values())
            if not absent or not trace:
                continue
            for name in absent:
                flows[name].set_value(trace)
            lap()
            for name in absent:
                flows[name].set_value(0.0)
                if source_of(self._plant, end).flow_mol_comp[name].value > (1 - 1e-10) * trace:
                    self._pin(end, name, True)
