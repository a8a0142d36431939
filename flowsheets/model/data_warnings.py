"""Tell the checks on species data what a flowsheet does with those data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ...notation.paths import Path, format_path
from ...properties.kinetics.base import Reaction
from ...properties.thermo import species_checks
from ...properties.thermo.species import SpeciesTable
from ...unit_models.base import UnitData


def add_data_warnings(
    block: Any,
    species: SpeciesTable,
    reactions: Iterable[Reaction],
    units: Mapping[str, UnitData],
    named: set[Path],
) -> None:
    """`named` are the paths that metrics use. Without a looked-up species, nothing is added."""
    if not species.records:
        return
    # A unit's outlet may be that of one of its parts. It goes by the unit's name.
    outlets: dict[int, tuple[str, Any]] = {}
    for name, unit in units.items():
        for path, part in unit.walk():
            for port, state in part.outlets.items():
                outlets.setdefault(id(state), (format_path((name, *path, port)), state.stream))
    running = [stoichiometry for unit in units.values() for stoichiometry in unit.boundary().reactions]
    heats = [
        species_checks.HeatUse(reaction.stoichiometry, reaction.reference_heat())
        for reaction in reactions
        if reaction.stoichiometry in running and _takes_heat_from_species(reaction)
    ]
    species_checks.warn_of_identity(block, species)
    species_checks.warn_of_doubtful_values(block, species, heats, named)
    species_checks.warn_of_heat_capacities(block, species, [stream for _, stream in outlets.values()])
    for label, stream in outlets.values():
        if stream.phase == "gas":
            species_checks.warn_below_dew_point(block, label, stream)


def _takes_heat_from_species(reaction: Reaction) -> bool:
    """A heat that the case states has been checked against the formation enthalpies, or else replaces them."""
    return reaction.has_heat and not reaction.inputs.has("heat_of_reaction")
