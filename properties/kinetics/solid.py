"""Reactions that use up a solid, A(gas) + b B(solid) -> products, and progressive conversion."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ...notation.paths import format_path
from ...notation.quantities import dimension_of
from ...numerics.errors import InputError, under
from ...numerics.functions import Value
from ..declarations import NON_NEGATIVE, POSITIVE, Declaration, Number
from .base import Reaction
from .power_law import arrhenius

# A reaction's inputs by name, as numbers or as Pyomo expressions.
Constants = Mapping[str, Value]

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
    """`yields` are the moles of each species formed for each mole of `solid` that is used."""

    solid: str
    gas: str | None
    yields: dict[str, float]
    solid_products: tuple[str, ...]

    @staticmethod
    def of(reaction: Reaction) -> Roles:
        phases = {name: reaction.phase_of(name) for name in reaction.stoichiometry}
        solids, gases = (
            [name for name in reaction.reactants if phases[name] == phase] for phase in ("solid", "gas")
        )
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
    """Irreversible, and first order in the gas reactant if there is one."""

    def prepare(self) -> None:
        with under("equation"):
            self.roles = Roles.of(self)
            if self.equation.reversible:
                raise InputError(f"{self.kinetics} kinetics is irreversible. Write it with ->.")
        self.solid, self.gas = self.roles.solid, self.roles.gas

    @property
    def senses_gas(self) -> bool:
        """Whether the rate needs the concentration of the gas reactant."""
        return self.gas is not None

    @property
    def senses_temperature(self) -> bool:
        return self.inputs.has("activation_energy")

    @property
    def has_one_pace(self) -> bool:
        """Whether a change of temperature speeds up every step alike, by the factor `pace`."""
        return True

    def constants(self) -> dict[str, Value]:
        return {format_path(path): slot.plain for path, slot in self.inputs.slots.items()}

    def pace(self, constants: Constants, temperature: Value, energy: str = "activation_energy") -> Value:
        if energy not in constants:
            return 1.0
        return arrhenius(constants[energy], temperature, constants.get("reference_temperature"))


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
        allowed = ["1/s", "m3/(mol*s)"] if self.gas else ["1/s"]
        if found is not None and found not in map(dimension_of, allowed):
            raise InputError(f"Its unit must be like {' or '.join(allowed)}. Correct it.", ("rate_constant",))
        self._first_order_in_gas = self.gas is not None and found != dimension_of("1/s")

    @property
    def senses_gas(self) -> bool:
        return self._first_order_in_gas

    def frequency(self, constants: Constants, temperature: Value, concentration: Value) -> Value:
        """dX/dt over 1 - X, in 1/s."""
        constant = constants["rate_constant"] * self.pace(constants, temperature)
        return constant * concentration if self.senses_gas else constant
