"""Reactions that use up a solid, A(gas) + b B(solid) -> products, and progressive conversion."""

from __future__ import annotations

from dataclasses import dataclass

from ...notation.paths import format_path
from ...notation.quantities import dimension_of
from ...numerics.errors import InputError, under
from ...numerics.functions import Value
from ..declarations import NON_NEGATIVE, POSITIVE, Declaration, Number
from .base import Reaction
from .power_law import arrhenius

# A reaction's inputs by name, as numbers or as Pyomo expressions.
Constants = dict[str, Value]

ARRHENIUS_KEYS: dict[str, Declaration] = {
    "activation_energy": Number(
        "Of the chemical step; without one it does not vary with temperature", "J/mol"
    ),
    "reference_temperature": Number(
        "Where the constants hold. Without it they are pre-exponential factors", "K", POSITIVE
    ),
}


@dataclass(frozen=True)
class Roles:
    """The part that each species plays in a reaction: the `solid` and `gas` reactants, and the solid products.

    `yields` are the moles of each species formed for each mole of `solid` that is used.
    """

    solid: str
    gas: str | None
    yields: dict[str, float]
    solid_products: tuple[str, ...]

    @staticmethod
    def of(reaction: Reaction) -> Roles:
        """The roles in a reaction, or an InputError if it is not that of one solid with at most one gas."""
        phases = {name: reaction.phase_of(name) for name in reaction.stoichiometry}
        solids = [name for name in reaction.reactants if phases[name] == "solid"]
        gases = [name for name in reaction.reactants if phases[name] == "gas"]
        if len(solids) != 1 or len(gases) > 1 or "liquid" in phases.values():
            raise InputError(
                f"The reaction {reaction.name} needs one solid reactant, at most one gas reactant, and no liquid. "
                'Correct its equation, or give the solid phase = "solid" under [species].'
            )
        used = -reaction.stoichiometry[solids[0]]
        return Roles(
            solids[0],
            gases[0] if gases else None,
            {name: net / used for name, net in reaction.stoichiometry.items()},
            tuple(name for name in reaction.products if phases[name] == "solid"),
        )

    @property
    def demand(self) -> float:
        """1/b: moles of the gas reactant for each mole of solid."""
        return -self.yields[self.gas] if self.gas else 0.0


class SolidReaction(Reaction):
    """Irreversible, and first order in the gas reactant if there is one.

    `steps` are the resistances in series. A subclass says in `senses_gas` whether the rate needs the concentration
    of the gas reactant. The methods take the inputs as `constants`, so that they serve numbers and equations alike.
    """

    steps: tuple[str, ...] = ("reaction",)
    senses_gas: bool

    def prepare(self) -> None:
        with under("equation"):
            self.roles = Roles.of(self)
            if self.equation.reversible:
                raise InputError(f"{self.kinetics} kinetics is irreversible. Write it with ->.")
        self.energy_keys: dict[str, str] = {}  # of the steps that vary with temperature
        if self.inputs.has("activation_energy"):
            self.energy_keys["reaction"] = "activation_energy"

    def constants(self) -> Constants:
        """The reaction's inputs by name, as Pyomo expressions."""
        return {format_path(path): slot.plain for path, slot in self.inputs.slots.items()}

    def temperature_factor(self, step: str, constants: Constants, temperature: Value) -> Value:
        """A step's rate at a temperature, in K, over the rate that its given constant stands for."""
        if step not in self.energy_keys:
            return 1.0
        return arrhenius(
            constants[self.energy_keys[step]], temperature, constants.get("reference_temperature")
        )


class Progressive(SolidReaction):
    """dX/dt = k C_A (1 - X), throughout a very porous particle; or k (1 - X), by heat alone."""

    kinetics = "progressive"
    KEYS = Reaction.KEYS | {
        "rate_constant": Number(
            "In m3/(mol s), or in 1/s where the gas plays no part or is uniform",
            None,
            NON_NEGATIVE,
            required=True,
        ),
        **ARRHENIUS_KEYS,
    }

    def prepare(self) -> None:
        super().prepare()
        found = self.inputs.slots["rate_constant",].setting.dimension
        allowed = ["1/s", "m3/(mol*s)"] if self.roles.gas else ["1/s"]
        if found is not None and found not in map(dimension_of, allowed):
            raise InputError(f"Its unit must be like {' or '.join(allowed)}. Correct it.", ("rate_constant",))
        self.senses_gas = self.roles.gas is not None and found != dimension_of("1/s")

    def frequency(self, constants: Constants, temperature: Value, concentration: Value) -> Value:
        """dX/dt over 1 - X, in 1/s."""
        constant = constants["rate_constant"] * self.temperature_factor("reaction", constants, temperature)
        return constant * concentration if self.senses_gas else constant
