"""The shape of a loop: where to tear it, and which reactors get their own heat back."""

from __future__ import annotations

from typing import Any

from ..model.plant import Plant
from ..model.topology import End, Topology


def inlet_at(plant: Plant, end: End) -> Any:
    return plant.units[end[0]].inlets[end[1]]


def source_of(plant: Plant, end: End) -> Any:
    """The state of the outlet that feeds an inlet."""
    name, outlet = plant.topology.source_of[end]
    return plant.units[name].outlets[outlet]


def is_mixer(plant: Plant, name: str) -> bool:
    return plant.units[name].MIXES


def tear(plant: Plant, group: list[str]) -> tuple[list[str], list[End]]:
    """An order for the units of a loop, and the inlets that it needs before their sources have run."""
    topology = plant.topology
    order: list[str] = []
    torn: list[End] = []

    def waiting(name: str) -> list[End]:
        ends = [(name, inlet) for inlet in topology.recycle_inlets(name)]
        return [end for end in ends if topology.source_of[end][0] not in order]

    def rank(name: str) -> tuple[bool, ...]:
        ends = waiting(name)
        solids = any(topology.phases[end] == "solid" for end in ends)
        return bool(ends), solids, len(ends) == len(topology.inlets[name]), not is_mixer(plant, name)

    while len(order) < len(group):
        name = min((name for name in group if name not in order), key=rank)
        torn += waiting(name)
        order.append(name)
    return order, torn


def nearest_known(topology: Topology, end: End, pending: list[str]) -> End | None:
    """The nearest inlet on the material's way to `end` whose source is not among the `pending` units."""
    queue = [end]
    for at in queue:
        name, outlet = topology.source_of[at]
        if name not in pending:
            return at
        inlets = topology.inlets[name]
        through = topology.layouts[name].feeding(outlet, inlets)
        alike = [inlet for inlet in inlets if topology.phases[name, inlet] == topology.phases[at]]
        onward = alike if len(topology.layouts[name].outlets) == 1 or through is None else [through]
        queue += [(name, inlet) for inlet in onward if (name, inlet) not in queue]
    return None


def feedback_reactors(plant: Plant, group: list[str]) -> list[str]:
    """Reactors whose heat can come round to their own inlet, past no unit that sets a temperature."""
    topology, found = plant.topology, []
    for reactor in group:
        if not plant.units[reactor].releases_heat():
            continue
        queue = [(reactor, inlet) for inlet in topology.recycle_inlets(reactor)]
        for end in queue:
            name, outlet = topology.source_of[end]
            if not plant.units[name].holds_temperature(outlet):
                if name == reactor:
                    found.append(reactor)
                    break
                queue += [
                    (name, inlet) for inlet in topology.recycle_inlets(name) if (name, inlet) not in queue
                ]
    return found
