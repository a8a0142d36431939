"""What leaves a bed of solids: each class by the overflow and overhead, with its history."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ...numerics.compiling.numbers_or_equations import Data, Worksheet, column
from ...numerics.functions import Value
from ...properties.solids.particle_history import Population
from .bed_balances import Outcome
from .particle_conversion import Charge

# Values by the keys of a state's `amounts` and `traits`.
Contents = dict[Hashable, Value]


def lots_leaving(charge: Charge, *, bypassed: bool) -> list[Population]:
    """Particles that bypass the bed stay the population that they were."""
    return [*charge.reacted.values(), *(charge.populations if bypassed else ())]


def solid_outflows(sheet: Worksheet, charge: Charge, data: Data, outcome: Outcome) -> dict[str, Contents]:
    """By outlet."""
    roles, bypass = charge.roles, column(data["bypass"])
    entering = {key[1]: flows for key, flows in data.items() if isinstance(key, tuple) and key[0] == "flow"}
    reacted = entering[roles.solid] * (1 - outcome.left)
    through = {name: flows + roles.yields.get(name, 0.0) * reacted for name, flows in entering.items()}
    through[roles.solid] = entering[roles.solid] * outcome.left
    shares = {"solid_outlet": 1 - bypass}
    if "escape" in data:
        shares = {
            "solid_outlet": (1 - bypass) * outcome.times * column(data["time"]),
            "fines_outlet": (1 - bypass) * outcome.times * data["escape"],
        }
    outflows, traits = {}, _traits(charge, data, outcome)
    for port, share in shares.items():
        contents = outflows[port] = dict(traits)
        for name, flows in through.items():
            parts = [(charge.reacted, share * flows)]
            if port == "solid_outlet":
                parts.append(({}, bypass * entering[name]))
            for becomes, part in parts:
                for (population, size), flow in zip(charge.classes, part.flat, strict=True):
                    key = (becomes.get(population, population), size, name)
                    contents[key] = contents.get(key, 0.0) + flow
            contents[name] = sheet.total("outflow", np.asarray(sum(part for _, part in parts)))
    return outflows


def _traits(charge: Charge, data: Data, outcome: Outcome) -> Contents:
    traits: Contents = {}
    for index, entering in enumerate(charge.populations):
        for population in (entering, charge.reacted[entering]):
            for place, stay in enumerate(population.history):
                for name in stay.columns:
                    is_new = place == len(entering.history)
                    values = (
                        outcome.classes.records[index][name]
                        if is_new
                        else data["history", index, place, name]
                    )
                    traits |= {
                        (population, place, name, size): trait for size, trait in enumerate(values.flat)
                    }
    return traits
