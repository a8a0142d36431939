"""The IDAES reaction package."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from idaes.core import (
    MaterialFlowBasis,
    ReactionBlockBase,
    ReactionBlockDataBase,
    ReactionParameterBlock,
    declare_process_block_class,
)
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.config import ConfigValue
from pyomo.core import Block, Expression, Set

from ...notation.quantities import pyomo_units
from ...numerics.errors import InputError, under
from ..declarations import as_table
from ..kinetics.base import RateLaw, Reaction
from ..kinetics.rate_basis import BASES
from ..kinetics.reaction_heats import assign_formation_enthalpies, check_element_balance, check_mass_balance
from ..kinetics.registry import kind_of
from .property_package import BASE_UNITS
from .state_block import NothingToSolve

if TYPE_CHECKING:
    Reactions: Any = None
    ReactionRates: Any = None

MAX_REACTIONS = 200


@declare_process_block_class("Reactions")
class ReactionsData(ReactionParameterBlock):
    """Reactions among the species of a property package, in any of their phases.

    Their heats go into the species' enthalpies, so give stock units `has_heat_of_reaction=False`.
    """

    CONFIG = ReactionParameterBlock.CONFIG()
    CONFIG.declare("reactions", ConfigValue(description="The [reactions] table of a case"))

    def build(self) -> None:
        super().build()
        self._reaction_block_class = ReactionRates
        package, table = self.config.property_package, as_table(self.config.reactions)
        if len(table) > MAX_REACTIONS:
            raise InputError(
                f"There are {len(table)} reactions, and the limit is {MAX_REACTIONS}. Lump some."
            )
        self.rate_reaction_idx = Set(initialize=list(table))
        self.data = Block(self.rate_reaction_idx)
        self.by_name: dict[str, Reaction] = {}
        for name, raw in table.items():
            with under(name):
                self.by_name[name] = kind_of(raw)(name, self.data[name], raw, package.species)
                check_element_balance(self.by_name[name])
                check_mass_balance(self.by_name[name])
        assign_formation_enthalpies(self, package.species, list(self.by_name.values()))
        for name, reaction in self.by_name.items():
            with under(name):
                reaction.check_heat_data()
        self.rate_reaction_stoichiometry = {
            (name, phase, species): reaction.stoichiometry.get(species, 0.0)
            for name, reaction in self.by_name.items()
            for phase in package.phase_list
            for species in package.component_list
        }

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        metadata.add_properties({"reaction_rate": {"method": None}})
        metadata.add_default_units(BASE_UNITS)


class ReactionRatesBlock(ReactionBlockBase):
    default_initializer = NothingToSolve

    def initialize(self, **_: Any) -> None:
        """The rates are explicit, so there is nothing to solve."""


@declare_process_block_class("ReactionRates", block_class=ReactionRatesBlock)
class ReactionRatesData(ReactionBlockDataBase):
    """Rates at one state, for stock units. Those multiply by a volume, so the basis must be one."""

    def build(self) -> None:
        super().build()
        rates = {}
        for name, reaction in self.params.by_name.items():
            if not isinstance(reaction, RateLaw) or BASES[reaction.basis] != "mol/(m3*s)":
                raise ConfigurationError(
                    f"A stock unit needs the rate of {name} per volume. Change its basis."
                )
            rates[name] = reaction.rate(self.state_ref.stream.conditions()) * pyomo_units("mol/(m3*s)")
        self.reaction_rate = Expression(self.params.rate_reaction_idx, initialize=rates)

    def get_reaction_rate_basis(self) -> Any:
        return MaterialFlowBasis.molar
