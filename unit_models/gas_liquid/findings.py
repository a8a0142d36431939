"""Describe a solved gas-liquid contactor along its length."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import value

from ...notation.paths import Path, format_path
from ...numerics.arrays import Array
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.functions import Value
from ...numerics.grids.counterflow import Counterflow
from ...properties.gas_liquid.regimes import describe
from ...properties.gas_liquid.solutes import Solute
from ...properties.gas_liquid.two_film import FilmReaction, Films
from ...properties.inputs import Slot
from ..core.protocols import Measured
from .local_balances import Contact

_SPENT = 1e-7  # share of the reactant below which none counts as left
_THINNEST_REGIME = 1e-5  # share of the volume below which a point's regime is not named
# The numbers of a `LocalRate` that are reported, with their units.
_LOCAL_UNITS = {
    "rate": "mol/(m3*s)",
    "hatta": "",
    "enhancement": "",
    "overall_kga": "mol/(m3*s*Pa)",
    "gas_film_share": "",
    "liquid_film_share": "",
    "liquid_bulk_share": "",
}
_UNITS = _LOCAL_UNITS | {
    "regime": "",
    "temperature": "K",
    "gas_temperature": "K",
    "gas_flow": "mol/s",
    "henry_constant": "Pa*m3/mol",
    "partial_pressure": "Pa",
    "interface_pressure": "Pa",
    "equilibrium_pressure": "Pa",
    "concentration": "mol/m3",
    "interface_concentration": "mol/m3",
}


class ContactProfile:
    """Positions run from 0 at the gas inlet to 1 at the gas outlet."""

    def __init__(self, contact: Contact, axis: Counterflow) -> None:
        self._contact = contact
        self._axis = axis
        self._bulk = NumericFunction(self._bulk_expressions, len(axis.keys_in_order))
        self._film_data = {
            solute.name: NumericFunction(partial(self._film_expressions, solute), 1)
            for solute in contact.solutes
        }

    def _bulk_expressions(self, *values: Value) -> list[Value]:
        contact = self._contact
        point = self._axis.point(values)
        gas = contact.gas_at(point)
        liquid = contact.liquid_at(point, leaving=True)
        columns: dict[Path, Value] = {
            ("temperature",): liquid.temperature,
            ("gas_temperature",): gas.temperature,
            ("gas_flow",): gas.total_flow,
        }
        for name, pressure in contact.partial_pressures(gas).items():
            columns["partial_pressure", name] = pressure
        for solute in contact.solutes:
            columns["henry_constant", solute.name] = contact.henry(solute, liquid.temperature)
            for name in solute.reaction.stoichiometry if solute.reaction else [solute.name]:
                columns["concentration", name] = liquid.concentration(name)
        self._bulk_paths = list(columns)
        return list(columns.values())

    def _film_expressions(self, solute: Solute, temperature: Value) -> list[Value]:
        return [*self._contact.films(solute, temperature), *self._contact.film_reaction(solute, temperature)]

    def _table(self, values: Array) -> dict[Path, Any]:
        """Every column of the profile, at some rows of the grid's values."""
        bulk = np.maximum(self._bulk(*values.T), 0.0)
        table = dict(zip(self._bulk_paths, bulk, strict=True))
        for solute in self._contact.solutes:
            name = solute.name
            pressure = table["partial_pressure", name]
            dissolved = table["concentration", name]
            reactant = np.ones(len(values))
            if solute.reactant:
                reactant = table["concentration", solute.reactant]
                fed = value(self._contact.liquid_in.concentration(solute.reactant))
                reactant = np.where(reactant > _SPENT * fed, reactant, 0.0)
            depletion = self._axis.point(values.T).get(("depletion", name), np.zeros(len(values)))
            data = self._film_data[name](table["temperature",])
            film_data, reaction_data = np.split(data, [len(Films._fields)])
            films = map(Films, *film_data)
            reactions = map(FilmReaction, *reaction_data)
            rates = list(map(describe, films, reactions, pressure, dissolved, reactant, depletion))
            for key in (*_LOCAL_UNITS, "regime"):
                table[key, name] = [getattr(rate, key) for rate in rates]

            gas_resistance, _, henry = film_data
            interface_pressure = np.maximum(pressure - gas_resistance * table["rate", name], 0.0)
            table["interface_pressure", name] = interface_pressure
            table["equilibrium_pressure", name] = henry * dissolved
            if henry.all():
                table["interface_concentration", name] = interface_pressure / henry
        return table

    def columns(self, sizes: Mapping[str, Slot]) -> dict[str, Measured]:
        """The profile, led by the position in each of the contactor's `sizes`."""
        positions, values = self._axis.tabulate([("gas", solute.name) for solute in self._contact.solutes])
        columns = {key: (value(size.plain) * positions, size.unit) for key, size in sizes.items()}
        for path, column in self._table(values).items():
            columns[format_path(path)] = (column, _UNITS[str(path[0])])
        return columns

    def summary(self) -> dict[Path, Measured]:
        """Means over the volume, and the regimes in the order in which the gas meets them."""
        contact = self._contact
        field = self._axis.field
        table = self._table(field.values)
        weights = field.grid.weights
        found: dict[Path, Measured] = {}
        for solute in contact.solutes:
            name = solute.name
            # The integral of K_g a P dV / G.
            per_volume = value(contact.gas_in.pressure) * (table["overall_kga", name] / table["gas_flow",])
            found["transfer_units", name] = (value(contact.volume) * float(weights @ per_volume), "")
            means = {key: float(weights @ table[key, name]) for key in _LOCAL_UNITS}
            for key, mean in means.items():
                if math.isfinite(mean):
                    found[key, name] = (mean, _UNITS[key])
            main = max("gas_film", "liquid_film", "liquid_bulk", key=lambda part: means[f"{part}_share"])
            found["main_resistance", name] = (main.replace("_", " "), "")
            regimes = np.array(table["regime", name])[weights > _THINNEST_REGIME]
            found["regime", name] = ("; then ".join(dict.fromkeys(regimes)), "")
        return found
