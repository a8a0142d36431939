"""The mass and the volume of each class of particles, and what reaction takes from them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...numerics.compiling.numbers_or_equations import Data, column
from ...numerics.errors import InputError
from ...numerics.functions import Value
from ...properties.kinetics.shrinking import RecedingSurface
from .particle_conversion import Charge


def _carried(charge: Charge, names: list[str]) -> list[str]:
    return [name for name in names if any(population.holds(name) for population in charge.reacted.values())]


def _measure(key: str, data: Data, per_mole: dict[str, Value], loss: Value, idle: Value) -> Data:
    """`idle` stands in for the flow where there is none."""
    amounts = sum(data["flow", name] * column(amount) for name, amount in per_mole.items())
    return {key: amounts + column(idle), (key, "loss"): loss}


def has_masses(species: Any, charge: Charge) -> bool:
    return not species.lacking("molar_mass", _carried(charge, species.in_phase("solid")))


def mass_data(species: Any, charge: Charge, data: Data, idle: Value) -> Data:
    """kg/s of each class, and kg lost per mole reacted. Without molar masses, moles stand in."""
    names = _carried(charge, species.in_phase("solid"))
    if not has_masses(species, charge):
        return _measure("mass", data, dict.fromkeys(names, 1.0), 0.0, idle)
    masses = {name: species.inputs[name].number("molar_mass") for name in names}
    loss = -sum(net * masses[name] for name, net in charge.roles.yields.items() if name in masses)
    return _measure("mass", data, masses, loss, idle)


def shrinks(charge: Charge) -> bool:
    """Whether the particles are no longer the size at which they were fed."""
    return (isinstance(charge.law, RecedingSurface) and charge.law.shrinks) or any(
        population.has_shrunk for population in charge.populations
    )


def volume_data(species: Any, charge: Charge, data: Data, idle: Value) -> Data:
    """m3/s of each class, and 1/d if it is known. Products fill the space of the reactant that they replace."""
    roles, names = charge.roles, _carried(charge, species.in_phase("solid"))
    species.require("molar_mass", names, "a bubbling bed")
    volumes = {name: species.molar_volume(name) for name in {roles.solid, *names} - set(roles.solid_products)}
    if charge.law is not None and charge.law.inputs.has("molar_density") and volumes[roles.solid] is None:
        volumes[roles.solid] = 1 / charge.law.inputs.number("molar_density")
    if missing := sorted(name for name, volume in volumes.items() if volume is None):
        raise InputError(f"A bubbling bed needs the density of {', '.join(missing)}. Add it under [species].")
    formed = sum(roles.yields[name] for name in roles.solid_products)
    volumes |= dict.fromkeys(roles.solid_products, volumes[roles.solid] / formed)
    loss = volumes[roles.solid] if shrinks(charge) and not formed else 0.0
    found = _measure("volume", data, {name: volumes[name] for name in names}, loss, 1e-3 * idle)
    if all(population.sizes is not None for population in charge.populations) and not shrinks(charge):
        found["fineness"] = 1 / np.vstack(
            [data["diameter", index] for index in range(len(charge.populations))]
        )
    return found
