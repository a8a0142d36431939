"""Sort a contactor's reactions by the gas that each takes up, and refuse what the film model does not cover."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...numerics.errors import InputError
from ..kinetics.base import Reaction
from ..kinetics.instantaneous import Instantaneous
from ..kinetics.power_law import PowerLaw
from ..thermo.species import SpeciesTable


@dataclass(frozen=True)
class Solute:
    """A species that crosses the interface, and the one reaction that it may have in the liquid.

    `reactant` is the B that can run short in the film. A reactant that the rate ignores is `in_excess`.
    """

    name: str
    reaction: Reaction | None = None
    reactant: str | None = None
    order: float = 1.0  # in the reactant
    in_excess: tuple[str, ...] = ()

    @property
    def is_instantaneous(self) -> bool:
        """Whether it reacts as soon as it meets its reactant."""
        return isinstance(self.reaction, Instantaneous)

    @property
    def has_finite_rate(self) -> bool:
        """Whether it reacts at a rate that its rate constant sets."""
        return isinstance(self.reaction, PowerLaw)

    def formed(self, name: str | None) -> float:
        """Moles of a species formed for each mole of the solute that reacts."""
        if self.reaction is None or name not in self.reaction.stoichiometry:
            return 0.0
        return -self.reaction.stoichiometry[name] / self.reaction.stoichiometry[self.name]

    @property
    def demand(self) -> float:
        """Moles of the reactant for each mole of the solute."""
        return -self.formed(self.reactant)


def solutes_of(species: SpeciesTable, reactions: Sequence[Reaction]) -> list[Solute]:
    """Every species that can be both gas and liquid, with its reaction if it has one."""
    volatile = [name for name in species.in_phase("gas") if name in species.in_phase("liquid")]
    reacting = [_reacting_solute(species, reaction, volatile) for reaction in reactions]
    if not volatile:
        raise InputError(
            "No species can pass between gas and liquid. Give one a henry_constant under [species]."
        )
    for solute, own in zip(reacting, reactions, strict=True):
        for other in reactions:
            shared = [name for name in (solute.name, solute.reactant) if name in other.stoichiometry]
            if other is not own and shared:
                raise InputError(
                    f"The reactions {own.name} and {other.name} both involve {shared[0]}. The film model covers "
                    "one reaction for each gas, with a reactant of its own. Keep one, or lump them.",
                    ("reactions",),
                )
    by_name = {solute.name: solute for solute in reacting}
    return [by_name.get(name, Solute(name)) for name in volatile]


def _refusal(reaction: Reaction, fault: str, fix: str) -> InputError:
    return InputError(
        f"The reaction {reaction.name} {fault}, which the film model does not cover. {fix}.", ("reactions",)
    )


def _reacting_solute(species: SpeciesTable, reaction: Reaction, volatile: list[str]) -> Solute:
    if reaction.kinetics not in (Instantaneous.kinetics, PowerLaw.kinetics):
        raise _refusal(
            reaction,
            f"has {reaction.kinetics} kinetics",
            'Give a rate_constant, or kinetics = "instantaneous"',
        )
    if reaction.equation.reversible:
        raise _refusal(reaction, "is reversible", "Write it with -> if it goes to completion")
    for name in reaction.stoichiometry:
        if name not in species.in_phase("liquid"):
            fix = "Give it a henry_constant" if name in reaction.reactants else 'Give it phase = "liquid"'
            raise _refusal(reaction, f"involves {name} outside the liquid", f"{fix} under [species]")
        if name in volatile and name in reaction.products:
            raise _refusal(
                reaction, f"forms the volatile {name}", "Remove its henry_constant if it stays dissolved"
            )
    gases = [name for name in reaction.reactants if name in volatile]
    if len(gases) != 1:
        fault = f"has the volatile reactants {' and '.join(gases)}" if gases else "uses no dissolved gas"
        raise _refusal(reaction, fault, "Give exactly one of its reactants a henry_constant")
    others = [name for name in reaction.reactants if name not in gases]
    if isinstance(reaction, PowerLaw):
        orders = _orders(reaction, gases[0], others)
        fix = "Set the order of one that is in large excess to 0"
    else:
        # Of several, the solvent is the one that needs no diffusivity.
        limiting = [name for name in others if not species.lacking("liquid_diffusivity", [name])] or others
        orders = dict.fromkeys(limiting, 1.0)
        fix = "Give a liquid_diffusivity only to the one that can run short"
        if not orders:
            raise _refusal(reaction, "is instantaneous with no liquid reactant", "Give it a rate_constant")
    if len(orders) > 1:
        raise _refusal(reaction, f"depends on the liquid reactants {' and '.join(orders)}", fix)
    reactant, order = next(iter(orders.items()), (None, 1.0))
    in_excess = tuple(name for name in others if name != reactant)
    return Solute(gases[0], reaction, reactant, order, in_excess)


def _orders(reaction: PowerLaw, gas: str, others: list[str]) -> dict[str, float]:
    """The orders other than zero in the liquid reactants."""
    if reaction.basis != "liquid_volume":
        raise _refusal(reaction, f"has a rate per {reaction.basis}", 'Give it basis = "liquid_volume"')
    if reaction.measure != "concentration":
        raise _refusal(
            reaction, "has a rate in partial pressures", "Give its rate_constant on concentrations"
        )
    orders = {
        name: order if isinstance(order, float | int) else reaction.inputs.constant("orders", name)
        for name, order in reaction.orders.items()
    }
    if (order := orders.pop(gas, 0.0)) != 1:
        raise _refusal(reaction, f"is of order {order:g} in {gas}", f"Give orders with {gas} = 1")
    orders = {name: order for name, order in orders.items() if order}
    for name, order in orders.items():
        if name not in others:
            raise _refusal(
                reaction, f"has an order in {name}, not a reactant", "Take that factor into the rate_constant"
            )
        if order < 1:
            raise _refusal(
                reaction, f"is of order {order:g} in {name}", "Give an order of 0, or of at least 1"
            )
    return orders
