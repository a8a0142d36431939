"""The shape of a loop: where to tear it, and which reactors get their own heat back."""

from __future__ import annotations

from itertools import chain

from ...properties.idaes_blocks.state_block import IdealStateData
from ..model.plant import Plant
from ..model.topology import End


def source_of(plant: Plant, end: End) -> IdealStateData:
    """The state of the outlet that feeds an inlet."""
    name, outlet = plant.topology.source_of[end]
    return plant.units[name].outlets[outlet]


def tear(plant: Plant, group: list[str]) -> tuple[list[str], list[End]]:
    """An order for the units of a loop, and the inlets that it needs before their sources have run."""
    topology = plant.topology
    order: list[str] = []
    torn: list[End] = []

    def waiting(name: str) -> list[End]:
        ends = [(name, inlet) for inlet in topology.recycle_inlets(name)]
        return [end for end in ends if topology.source_of[end][0] not in order]

    def rank(name: str) -> tuple[bool, ...]:
        """The drawbacks of running a unit next, the worst first."""
        ends = waiting(name)
        tears_solids = any(topology.phases[end] == "solid" for end in ends)
        tears_every_inlet = len(ends) == len(topology.inlets[name])
        return bool(ends), tears_solids, tears_every_inlet, not plant.units[name].MIXES

    while len(order) < len(group):
        name = min((name for name in group if name not in order), key=rank)
        torn += waiting(name)
        order.append(name)
    return order, torn


def nearest_known(plant: Plant, end: End, pending: list[str]) -> IdealStateData | None:
    """The nearest outlet on the material's way to `end` whose unit is not among the `pending` ones."""
    topology = plant.topology
    queue = [end]
    for at in queue:
        name, outlet = topology.source_of[at]
        if name not in pending:
            return source_of(plant, at)
        inlets = topology.inlets[name]
        through = topology.layouts[name].feeding(outlet, inlets)
        alike = [inlet for inlet in inlets if topology.phases[name, inlet] == topology.phases[at]]
        onward = alike if len(topology.layouts[name].outlets) == 1 or through is None else [through]
        queue += [(name, inlet) for inlet in onward if (name, inlet) not in queue]
    return None


def feedback_reactors(plant: Plant, group: list[str]) -> list[str]:
    """Reactors whose heat can come round to their own inlet, past no unit that sets a temperature."""
    return [
        name for name in group if plant.units[name].releases_heat() and name in _heat_sources(plant, name)
    ]


def _heat_sources(plant: Plant, name: str) -> list[str]:
    """The units of its own loop whose outlet temperatures reach a unit."""
    sources: list[str] = []
    for unit in chain([name], sources):  # the list grows as it is read
        for inlet in plant.topology.recycle_inlets(unit):
            source, outlet = plant.topology.source_of[unit, inlet]
            if source not in sources and not plant.units[source].holds_temperature(outlet):
                sources.append(source)
    return sources
