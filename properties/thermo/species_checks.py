"""Warnings on looked-up data: a doubtful name or value, a temperature beyond the data, a gas that would condense."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from ...numerics.annotations import add_check
from ...numerics.functions import Value, exp, maximum, minimum, where_less
from .species import SpeciesTable
from .streams import Stream

_TRACE = 1e-6  # mole fraction below which a species' heat capacity does not matter
_RANGE_SLACK = 0.03  # tables that start at 298 K serve a little below, and an end counts as inside
_NEGLIGIBLE_HEAT = 0.02  # share of a heat of reaction
_MASS_ROUNDING = 0.01
# Of a gas's pressure over its dew pressure. It is 3 to 5 K of subcooling, and more than the fits' usual error.
_MOST_SATURATION = 1.2


class HeatUse(NamedTuple):
    """A reaction whose heat, in J/mol, follows from formation enthalpies."""

    stoichiometry: Mapping[str, float]
    heat: Value


def warn_of_identity(block: Any, species: SpeciesTable) -> None:
    """Warn where the database's substance may not be the one that was meant."""
    for name, record in species.records.items():
        inputs = species.inputs[name]
        taken = f"{name} is taken to be {record.substance}"
        # A formula settles which hydrate or oxide is meant, but not which isomer.
        is_settled = inputs.option("formula") == record.formula and not record.has_isomers
        if record.name_doubt and not is_settled:
            fix = "Give its full name or CAS number" + (
                "." if record.has_isomers else ", or its formula too."
            )
            add_check(block, -1.0, f"{taken}, but {record.name_doubt}. {fix}", "warning")
        if species.looked_up[name] - {"molar_mass"}:
            mass = inputs.number("molar_mass")
            message = (
                f"{taken}, whose data are per {1000 * record.molar_mass:.5g} g, but its molar mass is {{mass}}. "
                "Correct its formula, molar_mass or database."
            )
            margin = _MASS_ROUNDING - abs(mass / record.molar_mass - 1)
            add_check(block, margin, message, "warning", mass=(mass, "kg/mol"))
        _warn_of_vapor(block, species, name)


def _warn_of_vapor(block: Any, species: SpeciesTable, name: str) -> None:
    """The default phase is gas, in which sulfur is free atoms and lime is a vapour."""
    record, inputs = species.records[name], species.inputs[name]
    if record.heat_above_solid is None or "formation_enthalpy" not in species.looked_up[name]:
        return
    if sum(record.formula.values()) == 1:
        is_meant = "atom" in inputs.option("database").lower()
        what, confirmation = f"free atoms of {record.name}", f'database = "atomic {record.name}"'
    else:
        is_meant = inputs.given("phase")
        what, confirmation = f"the vapour of {record.name}", 'phase = "gas"'
    if not is_meant:
        message = (
            f"{name} is in the gas phase, which makes it {what}, with {record.heat_above_solid / 1000:.0f} "
            'kJ/mol more enthalpy than the solid. Give it phase = "solid" or its own formation_enthalpy, '
            f"or write {confirmation} if that is meant."
        )
        add_check(block, species.distance_from_database(name, "formation_enthalpy"), message, "warning")


def warn_of_doubtful_values(
    block: Any, species: SpeciesTable, heats: Sequence[HeatUse], named: Collection[tuple[Any, ...]]
) -> None:
    """Warn of an enthalpy or entropy that the tables dispute or only estimate, where it bears on the answer.

    That is in an equilibrium constant, in a heat of reaction that it could change, or if a metric has `named` it.
    """
    for name, record in species.records.items():
        in_equilibrium = (name, "standard_entropy") in species.needed
        for key in ("formation_enthalpy", "standard_entropy"):
            if key not in species.looked_up[name] or not (doubt := record.doubt(key)):
                continue
            uses = [use for use in heats if name in use.stoichiometry] if key == "formation_enthalpy" else []
            margin = species.distance_from_database(name, key)
            if not (
                ("species", name, key) in named or (in_equilibrium and (uses or key == "standard_entropy"))
            ):
                if not uses:
                    continue
                error = record.enthalpy_uncertainty
                spare = (_NEGLIGIBLE_HEAT * abs(heat) - abs(nets[name]) * error for nets, heat in uses)
                margin = maximum(margin, minimum(*spare))
            add_check(block, margin, _doubt_message(name, key, doubt), "warning")


def _doubt_message(name: str, key: str, doubt: str) -> str:
    return f"The {key} of {name} {doubt}. Check it, and give it under [species]."


def warn_of_heat_capacities(block: Any, species: SpeciesTable, streams: Collection[Stream]) -> None:
    """Warn where a stream carries a species beyond its looked-up heat capacity, or one whose data are in doubt."""
    for name, fit in species.fits.items():
        carrying = [stream for stream in streams if name in stream.flows and stream.has_heat_data]
        if not carrying:
            continue
        low, high = fit.valid_range
        # A stream that holds only a trace counts as in the middle of the range.
        seen = [
            where_less(_TRACE * stream.total_flow, stream.flows[name], stream.temperature, (low + high) / 2)
            for stream in carrying
        ]
        message = (
            f"{name} reaches {{reached}}, but the database's heat capacity holds from {low:.0f} to "
            f"{high:.0f} K. Give its heat_capacity under [species]."
        )
        for reached, sign, end in ((minimum(*seen), 1, low), (maximum(*seen), -1, high)):
            add_check(
                block, sign * (reached - end) + _RANGE_SLACK * end, message, "warning", reached=(reached, "K")
            )
        if doubt := species.records[name].doubt("heat_capacity"):
            most = maximum(*(stream.mole_fractions[name] for stream in carrying))
            add_check(
                block, _NEGLIGIBLE_HEAT / 2 - most, _doubt_message(name, "heat_capacity", doubt), "warning"
            )


def warn_below_dew_point(block: Any, label: str, gas: Stream) -> None:
    """Warn if a gas would condense, and name the species that is most to blame.

    By Raoult's law the dew point is where the sum of p_i / p_sat,i is 1. It takes the liquids to mix.
    """
    records = gas.species.records
    curves = {
        name: curve for name in gas.flows if name in records and (curve := records[name].vapor_pressure)
    }
    if not curves:
        return
    pressures, saturations = {}, {}
    for name, curve in curves.items():
        partial = gas.mole_fractions[name] * gas.pressure
        saturated = exp(curve.logarithm(minimum(gas.temperature, curve.critical_temperature)))
        pressures[name] = {"partial": (partial, "Pa"), "saturated": (saturated, "Pa")}
        saturations[name] = where_less(gas.temperature, curve.critical_temperature, partial / saturated, 0.0)
    spare = _MOST_SATURATION - sum(saturations.values())
    highest = maximum(*saturations.values())
    for name, saturation in saturations.items():
        message = (
            f"{label} is a gas below its dew point: at {{temperature}}, {name} has a partial pressure of {{partial}} "
            "and a vapour pressure of {saturated}. Nothing condenses in the model, so its flows and heat are those "
            "of a gas."
        )
        margin = where_less(saturation, highest, 1.0, spare)
        add_check(block, margin, message, "warning", temperature=(gas.temperature, "K"), **pressures[name])
