"""What leaves a bed of solids: each class by the overflow and overhead, with its history."""

from __future__ import annotations

from collections.abc import Hashable

from ...numerics.compiling.numbers_or_equations import Worksheet, column
from ...numerics.functions import Value
from .bed_balances import Bed, BedState

# Values by the keys of a state's `amounts` and `traits`.
Contents = dict[Hashable, Value]


def solid_outflows(sheet: Worksheet, bed: Bed, state: BedState) -> dict[str, Contents]:
    """The contents of each solid outlet, by its name. Particles that bypass the bed remain what they were."""
    feed = bed.feed
    solid = feed.roles.solid
    reacted = feed.flows[solid] * (1 - state.left)
    converted = {
        name: flows + feed.roles.yields.get(name, 0.0) * reacted for name, flows in feed.flows.items()
    }
    converted[solid] = feed.flows[solid] * state.left
    through = column(bed.flow.through)
    shares = {"solid_outlet": through}
    if bed.flow.escape is not None:
        shares = {
            "solid_outlet": through * state.times * column(bed.time),
            "fines_outlet": through * state.times * bed.flow.escape,
        }
    becomes = {arrival.population: arrival.reacted for arrival in feed.arrivals}
    traits = _traits(bed, state)
    outflows = {}
    for port, share in shares.items():
        contents = outflows[port] = dict(traits)
        bypass = column(bed.flow.bypass if port == "solid_outlet" else 0.0)
        for name, flows in converted.items():
            passed = share * flows
            bypassed = bypass * feed.flows[name]
            for row, (population, size) in enumerate(feed.classes):
                contents[population, size, name] = bypassed[row, 0]
                key = (becomes[population], size, name)  # the same key, if the population holds no reactant
                contents[key] = contents.get(key, 0.0) + passed[row, 0]
            contents[name] = sheet.total("outflow", passed + bypassed)
    return outflows


def _traits(bed: Bed, state: BedState) -> Contents:
    """The history of each population as it entered, and as it leaves with one visit more."""
    traits: Contents = {}
    for arrival in bed.feed.arrivals:
        history = [*arrival.history, state.converted.visits.get(arrival.population, {})]
        for position, columns in enumerate(history):
            for name, values in columns.items():
                for size, trait in enumerate(values.flat):
                    traits[arrival.population, position, name, size] = trait
                    traits[arrival.reacted, position, name, size] = trait
    return traits
