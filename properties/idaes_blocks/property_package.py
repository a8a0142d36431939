"""IDAES property packages: one for each phase, sharing a table of species."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from idaes.core import (
    Component,
    LiquidPhase,
    PhysicalParameterBlock,
    SolidPhase,
    VaporPhase,
    declare_process_block_class,
)
from pyomo.common.config import ConfigValue, In
from pyomo.core import Set
from pyomo.environ import units

from ...numerics.blocks import attach_built
from ...numerics.errors import InputError, under
from ..solids.particle_history import MAX_CLASSES, Population
from ..thermo.species import PHASES, SpeciesTable
from .state_block import ON_DEMAND, IdealState

if TYPE_CHECKING:
    IdealProperties: Any = None

_IDAES_PHASES = {"gas": ("Vap", VaporPhase), "liquid": ("Liq", LiquidPhase), "solid": ("Sol", SolidPhase)}
BASE_UNITS = {
    "time": units.s,
    "length": units.m,
    "mass": units.kg,
    "amount": units.mol,
    "temperature": units.K,
}


@declare_process_block_class("IdealProperties")
class IdealPropertiesData(PhysicalParameterBlock):
    """An ideal gas, an ideal dilute liquid, or a solid."""

    CONFIG = PhysicalParameterBlock.CONFIG()
    CONFIG.declare(
        "species",
        ConfigValue(description="The [species] table of a case, or the `species` of another package"),
    )
    CONFIG.declare("phase", ConfigValue(default="gas", domain=In(PHASES), description="Which phase flows"))
    CONFIG.declare(
        "populations",
        ConfigValue(description="The particles of a solid; one population of no size by default"),
    )

    def build(self) -> None:
        super().build()
        self._state_block_class = IdealState
        self.phase = self.config.phase
        self.populations: tuple[Population, ...] = (
            (self.config.populations or (Population(),)) if self.phase == "solid" else ()
        )
        if isinstance(self.config.species, SpeciesTable):
            object.__setattr__(self, "species", self.config.species)  # shared, so not a component of ours
        else:
            self.species = SpeciesTable()
            with under("species"):
                self.species.define(self.config.species, {})
        names = self.species.in_phase(self.phase)
        if not names:
            raise InputError(
                f'No species is a {self.phase}. Give one phase = "{self.phase}" under [species], or give the '
                "feed the phase of its species."
            )
        label, kind = _IDAES_PHASES[self.phase]
        self.add_component(label, kind())
        self.component_list = Set(ordered=True)
        for name in names:
            if hasattr(self, name):  # IDAES names the component after the species, and this name is taken
                self.component_list.add(name)
            else:
                self.add_component(name, Component())

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        supported = ("flow_mol_comp", "temperature", "pressure", *ON_DEMAND)
        metadata.add_properties({name: {"method": None} for name in supported})
        metadata.add_default_units(BASE_UNITS)


def solid_package(unit: Any, populations: Iterable[Population]) -> Any:
    """A package on a unit, for an outlet that holds these populations."""
    distinct = tuple(dict.fromkeys(populations))
    if (count := sum(population.count for population in distinct)) > MAX_CLASSES:
        raise InputError(
            f"Its solids have {count} classes of size and history, and the limit is {MAX_CLASSES}. Use fewer sizes."
        )
    return attach_built(
        unit, "solid_properties", IdealProperties, species=unit.species, phase="solid", populations=distinct
    )
