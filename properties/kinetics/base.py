"""What every reaction has, and what every rate per amount of catalyst or fluid has."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import compress, zip_longest
from typing import Any, ClassVar

import casadi
import numpy as np

from ...notation.reaction_equations import parse_equation
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.constants import GAS_CONSTANT, REFERENCE_TEMPERATURE, STANDARD_PRESSURE
from ...numerics.errors import InputError, under
from ...numerics.functions import Value, exp, log, minimum, smooth_abs
from ...numerics.piecewise import horner
from ...numerics.plugins.faults import fault_in
from ..declarations import Choice, Declaration, Number, Text
from ..inputs import Inputs
from ..thermo.species import SpeciesTable, integrated
from ..thermo.streams import Conditions, gas_molar_density
from .rate_basis import BASES
from .registry import declare_kind

# What a rate may be written in, by its name in `Conditions`.
MEASURES = {"concentration": "mol/m3", "partial_pressure": "Pa"}
_NO_TRACE = 1e-30  # a mole fraction that changes no rate, but keeps roots and logarithms finite
# Mole fractions at which an order is measured: of the species that runs out, and of those that do not.
_LAST_DECADE = np.array([1e-15, 1e-16])
_PLENTY = 0.1


class Reaction:
    """A subclass that sets `kinetics` is chosen by that word, or by the presence of its `selected_by` key."""

    kinetics: ClassVar[str] = ""
    selected_by: ClassVar[str | None] = None
    KEYS: ClassVar[dict[str, Declaration]] = {
        "equation": Text('Such as "SO2 + 0.5 O2 <=> SO3"; `->` is irreversible', required=True),
        "kinetics": Text("The kind of rate; a power law or a formula needs none"),
        "heat_of_reaction": Number("At 298.15 K, per mole of the reaction as written", "J/mol"),
    }

    def __init_subclass__(cls) -> None:
        if "kinetics" in cls.__dict__:
            declare_kind(cls)

    def __init__(self, name: str, block: Any, raw: Mapping[str, Any], species: SpeciesTable) -> None:
        self.name, self.species = name, species
        self.inputs = Inputs(block, self.KEYS, raw, species.parameters)
        with under("equation"):
            self.equation = parse_equation(self.inputs.option("equation"), species.names)
        self.stoichiometry = {key: net for key, net in self.equation.stoichiometry.items() if net}
        self.reactants = [key for key, net in self.stoichiometry.items() if net < 0]
        self.products = [key for key, net in self.stoichiometry.items() if net > 0]
        if not self.reactants or not self.products:
            raise InputError(
                "The equation must use up one species and form another. Correct it.", ("equation",)
            )
        self.has_heat = False  # set once all the reactions' heats are known
        self.prepare()

    def prepare(self) -> None:
        """Check the inputs, and work out whatever does not depend on the conditions."""

    def check_heat_data(self) -> None:
        """Refuse a rate that needs heat data which are missing. It runs once `has_heat` is known."""

    def phase_of(self, name: str) -> str:
        """The phase in which a species reacts: a soluble gas does so dissolved, if the reaction is in a liquid."""
        in_liquid = self.inputs.option("basis") == "liquid_volume" or any(
            other not in self.species.in_phase("gas") and self.species.phase_of(other) == "liquid"
            for other in self.stoichiometry
        )
        return (
            "liquid" if in_liquid and name in self.species.in_phase("liquid") else self.species.phase_of(name)
        )

    def reference_heat(self) -> Value:
        """J per mole of reaction, at 298.15 K."""
        return sum(
            net * self.species.reference_enthalpy(name, self.phase_of(name))
            for name, net in self.stoichiometry.items()
        )

    def heat(self, temperature: Value) -> Value:
        """J per mole of reaction; negative when exothermic."""
        return sum(
            net * self.species.enthalpy(name, self.phase_of(name), temperature)
            for name, net in self.stoichiometry.items()
        )

    @property
    def gas_moles(self) -> float:
        """Moles of gas gained per mole of reaction."""
        return sum(net for name, net in self.stoichiometry.items() if self.phase_of(name) == "gas")

    @cached_property
    def _van_t_hoff_terms(self) -> tuple[Value, Value, list[Value]]:
        """b, c and the a_i of R ln K = b/T + c ln T + sum(a_i T^i), which has the slope dH(T)/T^2."""
        by_species = [
            [net * term for term in self.species.heat_capacity_terms(name)]
            for name, net in self.stoichiometry.items()
        ]
        offset, capacity, *higher = integrated(
            [sum(terms) for terms in zip_longest(*by_species, fillvalue=0.0)]
        )
        powers = [0.0, *(term / power for power, term in enumerate(higher, start=1))]
        start = REFERENCE_TEMPERATURE
        powers[0] = offset / start - capacity * math.log(start) - horner(powers, start)
        return -(self.reference_heat() + offset), capacity, powers

    def log_equilibrium_shape(self, temperature: Value) -> Value:
        """ln K at 1 bar, less dS(298.15 K)/R. The heat of reaction varies as it does in an energy balance."""
        inverse, logarithmic, powers = self._van_t_hoff_terms
        return (
            inverse / temperature + logarithmic * log(temperature) + horner(powers, temperature)
        ) / GAS_CONSTANT

    def require_equilibrium_data(self, needed_for: str) -> None:
        """All that `pressure_equilibrium_constant` needs, apart from the heat of reaction."""
        if any(self.phase_of(name) != "gas" for name in self.stoichiometry):
            raise InputError(
                f"{needed_for[:1].upper()}{needed_for[1:]} needs a reaction among gases alone, since species data "
                "give no other equilibrium constant. Give the constant yourself."
            )
        for key in ("standard_entropy", "heat_capacity"):
            self.species.require(key, self.stoichiometry, needed_for)

    def pressure_equilibrium_constant(self, temperature: Value) -> Value:
        """K_p = exp(-dG/RT) (1 bar)^dn from the species' data, for partial pressures in Pa."""
        entropy = sum(
            net * self.species.number(name, "standard_entropy", "an equilibrium constant")
            for name, net in self.stoichiometry.items()
        )
        exponent = self.log_equilibrium_shape(temperature) + entropy / GAS_CONSTANT
        return exp(exponent) * STANDARD_PRESSURE**self.gas_moles

    def concentration_equilibrium_constant(self, temperature: Value) -> Value:
        """K_c = K_p/(RT)^dn, for concentrations in mol/m3."""
        return (
            self.pressure_equilibrium_constant(temperature) / (GAS_CONSTANT * temperature) ** self.gas_moles
        )

    def require_heat(self, needed_for: str) -> None:
        """Raise an `InputError` that says what needs the heat of reaction, unless it is known."""
        if not self.has_heat:
            raise InputError(
                f"{needed_for[:1].upper()}{needed_for[1:]} needs the heat of the reaction {self.name}. Give it a "
                "heat_of_reaction, or give all its species a formation_enthalpy."
            )


class RateLaw(Reaction):
    """A rate that follows from the local temperature and composition. Subclass it for a law of your own.

    Set `kinetics` to the word that chooses the law in a case file, add its keys to `RateLaw.KEYS`, and write
    `rate`. `self.inputs` gives the keys' values; `stoichiometry`, `reactants` and `products` the equation.
    """

    KEYS = Reaction.KEYS | {"basis": Choice("What the rate is counted per", tuple(BASES), required=True)}

    # Species whose running out the law would not notice by itself, as with an order below one.
    guarded: frozenset[str] = frozenset()

    @cached_property
    def depends_on(self) -> frozenset[str]:
        """Every species that the rate depends on."""
        compiled = self.compiled()
        used = casadi.which_depends(compiled.result_symbols, compiled.argument_symbols[2:], 1, False)
        return frozenset(compress(self.species.names, used))

    def compiled(self) -> NumericFunction:
        """The rate in a gas, as a function of temperature, pressure and each species' mole fraction."""
        names = self.species.names

        def expressions(temperature: Value, pressure: Value, *fractions: Value) -> list[Value]:
            by_name = dict(zip(names, fractions, strict=True))
            density = gas_molar_density(temperature, pressure)
            rate = self.rate(Conditions(temperature, pressure, by_name, density, _NO_TRACE))
            if rate is None:
                raise fault_in(self.rate, "rate gives nothing. Return the rate.")
            return [rate]

        return NumericFunction(expressions, len(names) + 2)

    @cached_property
    def _probe(self) -> NumericFunction:
        return self.compiled()

    def order_at_exhaustion(self, name: str, temperature: float, pressure: float) -> float:
        """The rate's order in a species as the last of it goes, with the parameters as they are; nan if it has none."""
        formed = self.products if name in self.reactants else self.reactants
        fractions = {other: 0.0 if other in formed else _PLENTY for other in self.species.names}
        with np.errstate(all="ignore"):
            more, less = self._probe(temperature, pressure, *(fractions | {name: _LAST_DECADE}).values())[0]
            return round(float(np.log10(more / less)), 6)

    @property
    def basis(self) -> str:
        """What the rate is counted per, such as "catalyst_mass"."""
        return str(self.inputs.option("basis"))

    def rate(self, conditions: Conditions) -> Value:
        """Moles of the reaction as written, per second and per SI unit of the basis.

        The conditions are Pyomo expressions in SI, so use Pyomo's `exp` and `log`, and no `if` on their values.
        """
        raise InputError(f"The reaction {self.name} has no rate law that this unit can use.")

    def magnitude(self, conditions: Conditions, name: str) -> Value:
        """A mole fraction that is safe under a root: never zero or negative."""
        width = conditions.trace + conditions.widths.get(name, 0) if name in self.guarded else _NO_TRACE
        return smooth_abs(conditions.mole_fractions[name], width)

    def availability(self, conditions: Conditions, consumed: Iterable[str]) -> Value:
        """1 while the guarded species are present; it falls to 0 as one runs out, and is negative beyond."""
        gates = [
            conditions.mole_fractions[name] / self.magnitude(conditions, name)
            for name in consumed
            if name in self.guarded
        ]
        return minimum(*gates) if gates else 1.0
