"""The gas side of a reactor for solids: which gas the particles see, and the bubbling bed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Var, value

from ...numerics.annotations import add_check, add_limit
from ...numerics.compiling.numbers_or_equations import Data
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.errors import InputError
from ...numerics.functions import Value
from ...properties.declarations import NON_NEGATIVE, Choice, Declaration, Number
from ...properties.idaes_blocks.state_block import put
from ...properties.kinetics.solid import Roles, SolidReaction
from ...properties.thermo.streams import Conditions, Stream
from ..core.seeding import Seeding
from ..fluidized_beds.bubbling_vessel import BUBBLING_KEYS, BubblingZone
from ..fluidized_beds.three_region_gas import ThreeRegions
from .bed_balances import Bed, Outcome
from .start import BedRoots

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
_NO_GAS = 1e-30  # mol/m3


def read_contact(unit: Any, gas: Stream | None, roles: Roles, law: SolidReaction | None) -> str:
    """`gas_contacting`, checked against the streams and the reaction."""
    inputs, senses = unit.inputs, law is not None and law.senses_gas
    contact = inputs.option("gas_contacting")
    if gas is None:
        if contact not in (None, "uniform"):
            raise InputError(
                f'No gas enters. Add a stream such as "gas -> {unit.label}.gas_inlet", or remove this.',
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
    if contact is None and roles.gas is not None and law is not None:
        options = GAS_KEYS["gas_contacting"].describe()
        raise InputError(f"gas_contacting is missing, and a gas stream enters. Add it: {options}.")
    if contact in MOVING and inputs.option("solids_contacting") != "plug":
        raise InputError(
            f'{contact} gas needs solids_contacting = "plug". For mixed beds with {contact} gas, join several '
            "reactors by streams.",
            ("gas_contacting",),
        )
    if contact != "uniform" and roles.gas is not None and law is not None and not senses:
        raise InputError(
            f"The reaction {law.name} does not say how its rate varies with {roles.gas}. Give it the "
            'reference_concentration of its completion_time (or a rate_constant in m3/(mol s)), or use "uniform".',
            ("gas_contacting",),
        )
    return str(contact or "uniform")


def gas_data(unit: Any, gas: Stream | None, roles: Roles, solid_flow: Value) -> Data:
    if gas is None or roles.gas is None:
        given = unit.inputs.optional("gas_concentration")
        return {"gas_concentration": 0.0 if given is None else given}
    floor = (
        1e-14 * (gas.total_flow + solid_flow) + 1e-30
    )  # keeps the balance regular where no reactant is fed
    total, reactant = gas.total_flow + floor, gas.flows[roles.gas]
    return {
        "gas_reactant": reactant,
        "gas_supply": reactant + floor,
        "gas_fraction": reactant / total,
        "gas_growth": sum(net for name, net in roles.yields.items() if name in gas.flows) / total,
        "pressure": gas.pressure,
    }


def guard_uniform_gas(unit: Any, gas: Stream, name: str, used: Value) -> None:
    """The solids see the entering gas, which holds only while little of it is used."""
    fed, label = gas.flows[name], unit.label
    reason = f'the solids in {label} would use more {name} than is fed, so its gas cannot be "uniform"'
    add_limit(unit, f"the {name} left in {label}", fed - used, "min", 0.0, "mol/s", reason)
    message = (
        f'{label} uses {{share}} of its {name}, so "uniform" gas overstates the conversion. Choose another '
        "gas_contacting."
    )
    add_check(unit, _UNIFORM_USE * fed - used, message, "warning", share=(used / fed, ""))


class BubblingGas:
    """The solids wander through bubbles, clouds and emulsion, and see the mean concentration there.

    To the gas they are a first-order catalyst, whose rate constant is whatever closes the balance.
    """

    def __init__(self, unit: Any, gas: Stream, bed: Bed, data: Data, outcome: Outcome) -> None:
        self._unit, self._bed = unit, bed
        self.regions: ThreeRegions | None = None
        held, roles = outcome.held, bed.charge.roles
        self.zone = BubblingZone(unit, gas, held["particle_density"], held.get("particle_diameter"))
        for key, si in (("particle_density", "kg/m3"), ("particle_diameter", "m")):
            if key in held:
                unit.add_result(key, held[key], si)
        if (area := self.zone.area) is not None:
            unit.add_result("height", held["solids_volume"] / area / self.zone.state["solids_fraction"], "m")
        self.outlet_pressure = gas.pressure if area is None else self.zone.outlet_pressure(held["holdup"])
        if bed.has_gas_unknown:
            self._couple(gas, roles, data["gas"], outcome)

    def _couple(self, gas: Stream, roles: Roles, share: Value, outcome: Outcome) -> None:
        unit, name, volume = self._unit, str(roles.gas), outcome.held["solids_volume"]
        unit.first_order_constant = self._constant = Var(initialize=1.0)
        yields = {other: net / roles.demand for other, net in roles.yields.items() if other in gas.flows}

        def formation(conditions: Conditions) -> dict[str, Value]:
            rate = self._constant * conditions.concentration(name)
            return {other: net * rate for other, net in yields.items()}

        self._changes_moles = abs(sum(yields.values())) > 1e-12
        self.regions = ThreeRegions(
            self.zone, volume, formation, yields, [name], changes_moles=self._changes_moles
        )
        unit.equate(
            self._constant * (volume * outcome.concentration + _NO_GAS), outcome.reacted * roles.demand
        )
        unit.equate(outcome.concentration + _NO_GAS * share, self.regions.concentration_at_solids(name))
        unit.add_result("gas_rate_constant", self._constant, "1/s")
        self._efficiency = NumericFunction(lambda constant: [self.zone.state.contact_efficiency(constant)], 1)

    def _rate_constant(self, outcome: Outcome) -> float:
        used = max(outcome.reacted, 0.0) * self._bed.charge.roles.demand
        return float(used / (outcome.held["solids_volume"] * outcome.concentration + _NO_GAS))

    def _transfer_units(self, data: Data, outcome: Outcome) -> tuple[float, float]:
        """ln(in/out) of the gas reactant if the moles did not change, and the contact efficiency."""
        constant = self._rate_constant(outcome)
        efficiency = float(self._efficiency(constant)[0])
        flow = data["gas_supply"] / (self._bed.inlet_concentration(data, data["temperature"]) + _NO_GAS)
        return constant * efficiency * outcome.held["solids_volume"] / flow, efficiency

    def settle(self, roots: BedRoots, solve: Callable[[], Outcome], passes: int) -> None:
        """`solve` puts the bed in the model. It uses the first-order formula, matched to the full balances."""
        bias, data = 1.0, roots.data

        def balance(data: Data, outcome: Outcome) -> float:
            units, efficiency = self._transfer_units(data, outcome)
            mean = -math.expm1(-bias * units) / units if units > 1e-12 else bias
            return float(data["gas"] - np.log(efficiency * mean))

        self.zone.require_gas()
        solve()  # as mixed gas, for the particles and the temperature
        self.zone.start()
        if self.regions is None:
            return
        roots.gas_balance, name = balance, str(self._bed.charge.roles.gas)
        for remaining in reversed(range(passes)):
            before = data["gas"], data["temperature"]
            outcome = solve()
            put(self._constant, self._rate_constant(outcome))
            self.zone.start()
            if not remaining or np.allclose(before, (data["gas"], data["temperature"]), rtol=1e-4, atol=1e-4):
                break
            units = self._transfer_units(data, outcome)[0]
            if self._changes_moles and 1e-3 < units < 10:
                self.regions.estimate()
                left = value(self.regions.outlet.flows[name]) / data["gas_supply"]
                bias = -math.log(max(left, 1e-9)) / units

    def seed(self, seeding: Seeding) -> None:
        minimum = self._unit.inputs.optional("min_fluidization_velocity")
        self.zone.seed(seeding, 0.4 if minimum is None else 8 * value(minimum))
