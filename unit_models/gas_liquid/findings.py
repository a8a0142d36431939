"""Describe a solved gas-liquid contactor along its length."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pyomo.core import value

from ...notation.paths import Path, format_path
from ...numerics.compiling.numeric_function import NumericFunction, evaluate
from ...numerics.functions import Value
from ...numerics.grids.counterflow import Counterflow
from ...properties.gas_liquid.regimes import (
    LocalRate,
    describe_instantaneous,
    describe_physical,
    describe_reaction,
)
from ...properties.gas_liquid.solutes import Solute
from ...properties.gas_liquid.two_film import FilmReaction, Films
from ..core.protocols import Measured
from .local_balances import Contact

_SPENT = 1e-7  # share of the reactant below which none counts as left
_LOCAL = {
    "rate": "mol/(m3*s)",
    "hatta": "",
    "enhancement": "",
    "overall_kga": "mol/(m3*s*Pa)",
    "gas_film_share": "",
    "liquid_film_share": "",
    "liquid_bulk_share": "",
    "regime": "",
}


class ContactProfile:
    """Positions run from 0 at the gas inlet to 1 at the gas outlet."""

    def __init__(self, contact: Contact, axis: Counterflow) -> None:
        self._contact, self._axis = contact, axis
        self._units: dict[Path, str] = {}
        self._bulk = NumericFunction(self._bulk_expressions, len(axis.keys_in_order))

    def __deepcopy__(self, memo: dict[int, Any]) -> None:
        return None  # compiled for one model; a clone makes its own

    def _bulk_expressions(self, *values: Value) -> list[Value]:
        contact, point = self._contact, dict(zip(self._axis.keys_in_order, values, strict=True))
        gas, liquid = contact.gas_at(point), contact.liquid_at(point, leaving=True)
        columns: dict[Path, tuple[Value, str]] = {
            ("temperature",): (liquid.temperature, "K"),
            ("gas_temperature",): (gas.temperature, "K"),
            ("gas_flow",): (gas.total_flow, "mol/s"),
        }
        for name, pressure in contact.partial_pressures(gas).items():
            columns["partial_pressure", name] = (pressure, "Pa")
        for solute in contact.solutes:
            columns["henry_constant", solute.name] = (contact.henry(solute, liquid.temperature), "Pa*m3/mol")
            for name in solute.reaction.stoichiometry if solute.reaction else [solute.name]:
                columns["concentration", name] = (liquid.concentration(name), "mol/m3")
        self._units = {path: unit for path, (_, unit) in columns.items()}
        return [column for column, _ in columns.values()]

    def _table(self, values: np.ndarray) -> dict[Path, np.ndarray]:
        return dict(zip(self._units, np.maximum(self._bulk(*values.T), 0.0), strict=True))

    def _local(self, solute: Solute, bulk: dict[Path, np.ndarray], values: np.ndarray) -> list[LocalRate]:
        contact, name, temperatures = self._contact, solute.name, bulk["temperature",]
        fixed = contact.films(solute, 300.0)
        gas_film, kla, ratio = evaluate(
            fixed.gas_resistance, fixed.liquid_kla, contact.diffusivity_ratio(solute)
        )
        films = [Films(gas_film, kla, henry) for henry in bulk["henry_constant", name]]
        pressures, dissolved = bulk["partial_pressure", name], bulk["concentration", name]
        if solute.reaction is None:
            return list(map(describe_physical, films, pressures, dissolved))
        reactant = bulk["concentration", solute.reactant] if solute.reactant else np.ones(len(films))
        if solute.reactant:
            fed = value(contact.liquid_in.concentration(solute.reactant))
            reactant = np.where(reactant > _SPENT * fed, reactant, 0.0)
        if solute.is_instantaneous:
            excess = dissolved - reactant / solute.demand
            return list(map(describe_instantaneous, films, pressures, excess, [ratio] * len(films)))
        fields = NumericFunction(lambda at: list(vars(contact.film_reaction(solute, at)).values()), 1)
        reactions = [FilmReaction(*row) for row in fields(temperatures).T.tolist()]
        keys = self._axis.keys_in_order
        depletion = values[:, keys.index(("depletion", name))] if solute.reactant else np.zeros(len(films))
        return list(map(describe_reaction, films, reactions, pressures, dissolved, reactant, depletion))

    def columns(self, sizes: dict[str, tuple[Value, str]]) -> dict[str, Measured]:
        positions, values = self._axis.tabulate([("gas", solute.name) for solute in self._contact.solutes])
        bulk = self._table(values)
        found: dict[Path, Measured] = {
            (key,): (value(size) * positions, si) for key, (size, si) in sizes.items()
        }
        found |= {path: (column, self._units[path]) for path, column in bulk.items()}
        for solute in self._contact.solutes:
            name, places = solute.name, self._local(solute, bulk, values)
            found |= {(key, name): ([getattr(at, key) for at in places], si) for key, si in _LOCAL.items()}
            henry = bulk["henry_constant", name]
            drop = found["rate", name][0] * evaluate(self._contact.films(solute, 300.0).gas_resistance)
            found["interface_pressure", name] = (np.maximum(bulk["partial_pressure", name] - drop, 0.0), "Pa")
            found["equilibrium_pressure", name] = (henry * bulk["concentration", name], "Pa")
            if henry.all():
                found["interface_concentration", name] = (
                    found["interface_pressure", name][0] / henry,
                    "mol/m3",
                )
        return {format_path(path): column for path, column in found.items()}

    def summary(self) -> dict[Path, Measured]:
        """Means over the volume, and the regimes in the order in which the gas meets them."""
        field = self._axis.field
        found: dict[Path, Measured] = {}
        bulk, weights = self._table(field.values), field.grid.weights
        contact = value(self._contact.volume * self._contact.gas_in.pressure) * weights
        for solute in self._contact.solutes:
            name, places = solute.name, self._local(solute, bulk, field.values)
            means = {
                key: float(weights @ [getattr(at, key) for at in places]) for key in _LOCAL if key != "regime"
            }
            shares = {key: mean for key, mean in means.items() if key.endswith("_share")}
            coefficients = np.array([at.overall_kga for at in places])
            found["transfer_units", name] = (float(contact @ (coefficients / bulk["gas_flow",])), "")
            found |= {(key, name): (means[key], _LOCAL[key]) for key in means if math.isfinite(means[key])}
            found["main_resistance", name] = (max(shares, key=shares.__getitem__)[:-6].replace("_", " "), "")
            regimes = [at.regime for at, weight in zip(places, weights, strict=True) if weight > 1e-5]
            found["regime", name] = ("; then ".join(dict.fromkeys(regimes)), "")
        return found
