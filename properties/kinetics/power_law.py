"""Power-law rates, with Arrhenius' and van 't Hoff's temperature dependence."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ...notation.quantities import Dimension, dimension_of
from ...numerics.constants import GAS_CONSTANT, REFERENCE_TEMPERATURE
from ...numerics.errors import InputError
from ...numerics.functions import Value, exp
from ..declarations import NON_NEGATIVE, POSITIVE, Number, Range
from ..thermo.streams import Conditions
from .base import MEASURES, RateLaw
from .rate_basis import BASES


def arrhenius(energy: Value, temperature: Value, reference_temperature: Value | None = None) -> Value:
    """exp(-E/RT), or its ratio to the value at a reference temperature. `energy` is in J/mol.

    With a heat of reaction for `energy` it is van 't Hoff's law, for a heat that is constant.

    >>> round(float(arrhenius(52900.0, 310.0, 300.0)), 2)
    1.98
    """
    inverse = (
        1 / temperature if reference_temperature is None else 1 / temperature - 1 / reference_temperature
    )
    return exp(-energy / GAS_CONSTANT * inverse)


class PowerLaw(RateLaw):
    """r = k (prod c_i^n_i - prod c_i^(n_i + nu_i) / K), where c is a concentration or a partial pressure.

    The unit of k says which. The reverse orders make the rate vanish exactly at equilibrium.
    """

    kinetics = "power_law"
    selected_by = "rate_constant"
    KEYS = RateLaw.KEYS | {
        "rate_constant": Number(
            "On concentrations or partial pressures, as its unit shows", None, NON_NEGATIVE, required=True
        ),
        "orders": Number(
            "By species; the reactants' coefficients by default",
            "",
            Range(-10, 10),
            each="name",
        ),
        "activation_energy": Number("Without one the rate constant does not vary with temperature", "J/mol"),
        "reference_temperature": Number(
            "Where the constants hold. Without it `rate_constant` is the pre-exponential factor, and "
            "`equilibrium_constant` holds at 298.15 K",
            "K",
            POSITIVE,
        ),
        "equilibrium_constant": Number(
            "For `<=>`, on the same measure as the rate; it follows van 't Hoff where the heat is known. "
            "By default from the species' data",
            None,
            POSITIVE,
        ),
    }

    def prepare(self) -> None:
        given = self.inputs.numbers("orders", among=self.species.names)
        self.orders: dict[str, Value] = {} if self.inputs.has("orders") else dict(self.equation.reactants)
        for name, order in given.items():
            is_literal = isinstance(self.inputs.slots["orders", name].setting.value, float)
            self.orders[name] = self.inputs.constant("orders", name) if is_literal else order
        if not self.equation.reversible and self.inputs.has("equilibrium_constant"):
            raise InputError(
                "The equation is irreversible. Write it with <=>, or remove this.", ("equilibrium_constant",)
            )
        names = self.orders | (self.stoichiometry if self.equation.reversible else {})
        self.reverse_orders = {
            name: self.orders.get(name, 0.0) + self.stoichiometry.get(name, 0.0) for name in names
        }
        guarded = [name for name in self.reactants if not _whole(self.orders.get(name, 0.0))]
        if self.equation.reversible:
            guarded += [name for name in self.products if not _whole(self.reverse_orders[name])]
        self.guarded = frozenset(guarded)
        self.depends_on = frozenset([*names, *guarded])
        self.measure = self._measure()

    def check_heat_data(self) -> None:
        if self.equation.reversible and not self.inputs.has("equilibrium_constant"):
            if self.species.lacking("standard_entropy", self.stoichiometry) == list(self.stoichiometry):
                raise InputError(
                    "equilibrium_constant is missing, and a reversible power law needs it. Add it, take the "
                    "species from the database, or write the equation with -> if it is irreversible."
                )
            self.require_equilibrium_data("a reversible power law with no equilibrium_constant")
            self.require_heat("a reversible power law with no equilibrium_constant")

    def _measure(self) -> str:
        found = self.inputs.slots["rate_constant",].setting.dimension
        total, rate = sum(self.orders.values()), dimension_of(BASES[self.basis])
        if not isinstance(total, float | int):
            # An order that can change leaves the unit open, but a pressure still shows in its power of kg.
            by_pressure = found is not None and abs(found.powers[0] - rate.powers[0]) > 1e-4
            return "partial_pressure" if by_pressure else "concentration"
        expected = {measure: rate / dimension_of(unit) ** total for measure, unit in MEASURES.items()}
        measure = next(
            (measure for measure, dimension in expected.items() if found in (None, dimension)), None
        )
        if measure is None:
            raise InputError(
                f"Its unit is {str(found) or 'none'}, but a total order of {total:g} on the basis {self.basis} needs "
                f"{expected['concentration']}, or {expected['partial_pressure']} for partial pressures. "
                "Correct the unit, the orders or the basis.",
                ("rate_constant",),
            )
        if self.inputs.has("equilibrium_constant"):
            self._check_equilibrium_unit(dimension_of(MEASURES[measure]) ** sum(self.stoichiometry.values()))
        return measure

    def _check_equilibrium_unit(self, expected: Dimension) -> None:
        if self.inputs.slots["equilibrium_constant",].setting.dimension not in (None, expected):
            raise InputError(
                f"With this rate constant it must be {expected.describe()}. Correct its unit.",
                ("equilibrium_constant",),
            )

    def rate_constant(self, temperature: Value) -> Value:
        constant, energy = self.inputs.number("rate_constant"), self.inputs.optional("activation_energy")
        if energy is None:
            return constant
        return constant * arrhenius(energy, temperature, self.inputs.optional("reference_temperature"))

    def equilibrium_constant(self, temperature: Value) -> Value:
        """In SI, on the same measure as the rate."""
        by_concentration = self.measure == "concentration"
        constant = self.inputs.optional("equilibrium_constant")
        if constant is None and by_concentration:
            return self.concentration_equilibrium_constant(temperature)
        if constant is None:
            return self.pressure_equilibrium_constant(temperature)
        if not self.has_heat:
            return constant
        reference = self.inputs.optional("reference_temperature")
        reference = REFERENCE_TEMPERATURE if reference is None else reference
        if self.species.lacking("heat_capacity", self.stoichiometry):
            constant = constant * arrhenius(self.reference_heat(), temperature, reference)
        else:
            constant = constant * exp(
                self.log_equilibrium_shape(temperature) - self.log_equilibrium_shape(reference)
            )
        # Van 't Hoff's law is for pressures; a gas's concentration also falls with temperature.
        if by_concentration and self.gas_moles:
            return constant * (reference / temperature) ** self.gas_moles
        return constant

    def _product(self, conditions: Conditions, orders: Mapping[str, Value], consumed: list[str]) -> Value:
        size = conditions.molar_density if self.measure == "concentration" else conditions.pressure
        factors = [self.availability(conditions, consumed)]
        for name, order in orders.items():
            if _whole(order):
                factors.append((conditions.mole_fractions[name] * size) ** int(order))
            elif not isinstance(order, float | int) or order:
                factors.append((self.magnitude(conditions, name) * size) ** order)
        return math.prod(factors)

    def rate(self, conditions: Conditions) -> Value:
        force = self._product(conditions, self.orders, self.reactants)
        if self.equation.reversible:
            force = force - self._product(
                conditions, self.reverse_orders, self.products
            ) / self.equilibrium_constant(conditions.temperature)
        return self.rate_constant(conditions.temperature) * force


def _whole(order: Value) -> bool:
    return isinstance(order, float | int) and order >= 1 and float(order).is_integer()
