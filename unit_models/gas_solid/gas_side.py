"""Which gas the particles see: the keys that choose it, and the checks of that choice."""

from __future__ import annotations

from dataclasses import replace

from pyomo.core import Block

from ...numerics.annotations import add_check, add_limit
from ...numerics.errors import InputError
from ...numerics.functions import Value
from ...properties.declarations import NON_NEGATIVE, Choice, Declaration, Number
from ...properties.inputs import Inputs
from ...properties.kinetics.solid import SolidReaction
from ...properties.thermo.streams import Stream
from ..fluidized_beds.bubbling_vessel import BUBBLING_KEYS

MOVING = ("cocurrent", "countercurrent")
GAS_KEYS: dict[str, Declaration] = {
    "gas_contacting": Choice(
        "How the gas flows; uniform where no gas enters", ("uniform", "mixed", "bubbling", *MOVING)
    ),
    "gas_concentration": Number(
        "Of the gas reactant around the particles, where no gas stream enters", "mol/m3", NON_NEGATIVE
    ),
    **{
        key: replace(declared, only_with={"gas_contacting": ("bubbling",)})
        for key, declared in BUBBLING_KEYS.items()
    },
}
_UNIFORM_USE = 0.05  # share of the gas reactant that may be used before "uniform" is in doubt


def read_contact(inputs: Inputs, label: str, gas: Stream | None, law: SolidReaction | None) -> str:
    """`gas_contacting`, checked against the streams and the reaction."""
    senses = law is not None and law.senses_gas
    contact = inputs.option("gas_contacting")
    if gas is None:
        if contact not in (None, "uniform"):
            raise InputError(
                f'No gas enters. Add a stream such as "gas -> {label}.gas_inlet", or remove this.',
                ("gas_contacting",),
            )
        if senses:
            inputs.number("gas_concentration", needed_for="a reactor with no stream to its gas_inlet")
        elif inputs.has("gas_concentration"):
            raise InputError(
                "The reaction's rate does not depend on it. Remove this, or give the reaction a gas reactant and "
                "the reference_concentration of its completion_time.",
                ("gas_concentration",),
            )
        return "uniform"
    if inputs.has("gas_concentration"):
        raise InputError(
            "The stream to gas_inlet sets the concentration. Remove this.", ("gas_concentration",)
        )
    if contact is None and law and law.roles.gas:
        options = GAS_KEYS["gas_contacting"].describe()
        raise InputError(f"gas_contacting is missing, and a gas stream enters. Add it: {options}.")
    if contact in MOVING and inputs.option("solids_contacting") != "plug":
        raise InputError(
            f'{contact} gas needs solids_contacting = "plug". For mixed beds with {contact} gas, join several '
            "reactors by streams.",
            ("gas_contacting",),
        )
    if contact != "uniform" and law and law.roles.gas and not senses:
        raise InputError(
            f"The reaction {law.name} does not say how its rate varies with {law.roles.gas}. Give it the "
            'reference_concentration of its completion_time (or a rate_constant in m3/(mol s)), or use "uniform".',
            ("gas_contacting",),
        )
    return contact or "uniform"


def uniform_gas_guard(label: str, name: str, fed: Value, used: Value) -> Block:
    """The limit and the warning that go with "uniform" gas, which holds only while little of it is used."""
    block = Block(concrete=True)
    reason = f'the solids in {label} would use more {name} than is fed, so its gas cannot be "uniform"'
    add_limit(block, f"the {name} left in {label}", fed - used, "min", 0.0, "mol/s", reason)
    message = (
        f'{label} uses {{share}} of its {name}, so "uniform" gas overstates the conversion. Choose another '
        "gas_contacting."
    )
    add_check(block, _UNIFORM_USE * fed - used, message, "warning", share=(used / fed, ""))
    return block
