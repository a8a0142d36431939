"""The mass and the volume of each class of particles, and what reaction takes from them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.compiling.numbers_or_equations import Record, column
from ...numerics.errors import InputError
from ...numerics.functions import Value
from ...properties.kinetics.shrinking import RecedingSurface
from ...properties.thermo.species import SpeciesTable
from .particle_conversion import SolidFeed

_IDLE_VOLUME = 1e-3  # m3/kg, of the solids that stand in where none flow


@dataclass
class Measure(Record):
    """A mass or a volume: what is `fed` of each class per second, and the `loss` per mole of solid reacted.

    `hollow` is the volume, per mole reacted, that the particles keep though no solid product fills it.
    """

    fed: np.ndarray
    loss: Value
    hollow: Value = 0.0


def _carried(feed: SolidFeed) -> list[str]:
    """The species that the particles may hold once they have reacted."""
    return [name for name in feed.flows if any(arrival.reacted.holds(name) for arrival in feed.arrivals)]


def _measure(feed: SolidFeed, per_mole: dict[str, Value], loss: Value, idle: Value) -> Measure:
    """`idle` stands in for the flow where there is none."""
    fed = sum(feed.flows[name] * column(per_mole[name]) for name in _carried(feed))
    return Measure(fed + column(idle), loss)


def has_masses(species: SpeciesTable, feed: SolidFeed) -> bool:
    """Whether every species in the particles has a molar mass."""
    return not species.lacking("molar_mass", _carried(feed))


def class_masses(species: SpeciesTable, feed: SolidFeed, idle: Value) -> Measure:
    """The classes in kg. Without molar masses, moles stand in."""
    if not has_masses(species, feed):
        return _measure(feed, dict.fromkeys(feed.flows, 1.0), 0.0, idle)
    masses = {name: species.inputs[name].number("molar_mass") for name in _carried(feed)}
    loss = -sum(net * masses[name] for name, net in feed.roles.yields.items() if name in masses)
    return _measure(feed, masses, loss, idle)


def class_volumes(species: SpeciesTable, feed: SolidFeed, idle: Value) -> Measure:
    """The classes in m3. Products fill the space of the reactant that they replace."""
    solid = feed.roles.solid
    products = feed.roles.solid_products
    species.require("molar_mass", _carried(feed), "a bubbling bed")
    volumes = {name: species.molar_volume(name) for name in {solid, *_carried(feed)} - set(products)}
    if (
        volumes[solid] is None
        and isinstance(feed.law, RecedingSurface)
        and feed.law.molar_density is not None
    ):
        volumes[solid] = 1 / feed.law.molar_density
    if missing := sorted(name for name, volume in volumes.items() if volume is None):
        raise InputError(f"A bubbling bed needs the density of {', '.join(missing)}. Add it under [species].")
    reactant_volume: Value = volumes[solid]
    for name in products:
        volumes[name] = reactant_volume / sum(feed.roles.yields[product] for product in products)
    kept = _measure(feed, volumes, 0.0, _IDLE_VOLUME * idle)
    if products:
        return kept
    return replace(kept, loss=reactant_volume) if feed.shrinks else replace(kept, hollow=reactant_volume)
