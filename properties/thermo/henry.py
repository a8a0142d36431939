"""Henry's law, p = H C, with H in Pa m3/mol, and values for the common gases in water."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...numerics.constants import GAS_CONSTANT, REFERENCE_TEMPERATURE
from ...numerics.errors import InputError, excerpt, suggest, under
from ...numerics.functions import Value, exp
from ..declarations import NON_NEGATIVE, POSITIVE, Declaration, Number, Text
from ..inputs import Inputs

# K. Beyond it the heat of solution of most gases in water drifts too far to be taken as constant.
WATER_TEMPERATURE_RANGE = (273.15, 343.15)


class HenryData(NamedTuple):
    """The solubility of one gas, and how it changes with temperature."""

    constant: float  # Pa m3/mol, at 298.15 K
    heat_of_solution: float  # J/mol; negative where dissolving gives off heat


def henry_constant(reference_value: Value, heat_of_solution: Value, temperature: Value) -> Value:
    """The Henry constant at `temperature` (K), from its value at 298.15 K, in the same unit.

    Van 't Hoff: ln(H / H_ref) = (dH / R) (1/T - 1/T_ref), with the heat of solution dH (J/mol) taken as
    constant, which holds over some tens of kelvin.
    """
    exponent = heat_of_solution / GAS_CONSTANT * (1 / temperature - 1 / REFERENCE_TEMPERATURE)
    return reference_value * exp(exponent)


def _through(at_20_celsius: float, at_60_celsius: float) -> HenryData:
    """Van 't Hoff's line through two Henry constants."""
    heat = GAS_CONSTANT * math.log(at_60_celsius / at_20_celsius) / (1 / 333.15 - 1 / 293.15)
    return HenryData(at_20_celsius / float(henry_constant(1.0, heat, 293.15)), heat)


def _from_solubility(solubility: float, slope: float) -> HenryData:
    """From 1/H at 298.15 K, and the slope of its logarithm against 1/T."""
    return HenryData(1 / solubility, -GAS_CONSTANT * slope)


# Pairs are from Levenspiel, Chemical Reaction Engineering, 3rd ed., Table 23.2. Solubilities, in
# mol/(m3 Pa), and their slopes against 1/T, in K, are from Sander's compilation (2015; 2023 for ammonia).
_FROM_LEVENSPIEL = {
    ("nitrogen", "N2"): _through(1.45e5, 2.16e5),
    ("hydrogen", "H2"): _through(1.23e5, 1.34e5),
    ("oxygen", "O2"): _through(0.74e5, 1.13e5),
    ("carbon monoxide", "CO"): _through(0.96e5, 1.48e5),
    ("carbon dioxide", "CO2"): _through(2600.0, 6300.0),
}
_FROM_SANDER = {
    ("hydrogen sulfide", "H2S"): _from_solubility(1.0e-3, 2100.0),
    ("sulfur dioxide", "SO2"): _from_solubility(1.3e-2, 2900.0),
    ("ammonia", "NH3"): _from_solubility(0.59, 4200.0),
}
_IN_WATER = _FROM_LEVENSPIEL | _FROM_SANDER


def in_water(gas: str) -> HenryData:
    """The physical solubility of a gas, by name or formula, in pure water: no salts, no dissociation.

    >>> round(in_water("carbon dioxide").constant)
    2942
    """
    wanted = str(gas).strip().lower().replace("sulph", "sulf")
    for (name, formula), data in _IN_WATER.items():
        if wanted in (name, formula.lower()):
            return data
    raise InputError(
        f"There is no Henry constant in water for {excerpt(gas)}; give its value instead. "
        + suggest(gas, (name for name, _ in _IN_WATER))
    )


def source_in_water(gas: str) -> str:
    """Where the data of `in_water` are from."""
    return "Sander's compilation" if in_water(gas) in _FROM_SANDER.values() else "Levenspiel 1999, Table 23.2"


HENRY_KEYS: dict[str, Declaration] = {
    "in_water": Text("A common gas, by name or formula; it also brings its `heat_of_solution`"),
    "value": Number("The constant at `reference_temperature`", "Pa*m3/mol", NON_NEGATIVE),
    "reference_temperature": Number("Where `value` holds; 298.15 K if left out", "K", POSITIVE),
}


def with_heat_of_solution(species: Mapping[str, Any]) -> Mapping[str, Any]:
    """A species' table, with a tabulated gas's heat filled in, so that enthalpy and solubility agree."""
    table = species.get("henry_constant")
    if not isinstance(table, Mapping) or table.get("in_water") is None:
        return species
    with under("henry_constant"):
        if table.keys() & {"value", "reference_temperature"}:
            raise InputError("in_water already gives the value and its temperature. Keep it alone.")
        with under("in_water"):
            return {"heat_of_solution": in_water(table["in_water"]).heat_of_solution, **species}


def henry_constant_of(species: Inputs, temperature: Value) -> Value:
    """A species' constant at `temperature`. It varies by the same heat of solution as is in its enthalpy."""
    gas = species.option("henry_constant", "in_water")
    heat = species.optional("heat_of_solution")
    constant = species.optional("henry_constant") if gas is None else in_water(gas).constant
    if constant is None:
        constant = species.number("henry_constant", "value")
    if heat is None:
        return constant
    reference = species.optional("henry_constant", "reference_temperature")
    if reference is not None:
        constant = constant / henry_constant(1.0, heat, reference)
    return henry_constant(constant, heat, temperature)
