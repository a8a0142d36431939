"""The species of a flowsheet, their data, and the one enthalpy function that every unit uses."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pyomo.core import Block, Expression, value
from pyomo.core.base.block import ScalarBlock

from ...notation.paths import Path
from ...numerics.constants import REFERENCE_TEMPERATURE
from ...numerics.errors import InputError, excerpt, suggest, under
from ...numerics.functions import Value
from ...numerics.piecewise import horner
from ..declarations import (
    ANY,
    NON_NEGATIVE,
    POSITIVE,
    Choice,
    Custom,
    Declaration,
    Number,
    Table,
    Text,
    as_table,
)
from ..inputs import Inputs, is_one_value
from ..settings import Parameters
from .chemical_formulas import molar_mass_of, read_formula
from .database.heat_capacities import HeatCapacityFit
from .henry import HENRY_KEYS, in_water, source_in_water, with_heat_of_solution
from .species_database import SpeciesRecord, look_up

MAX_SPECIES = 200
PHASES = ("gas", "liquid", "solid")

SPECIES_KEYS: dict[str, Declaration] = {
    "phase": Choice("Where it lives; a gas with a Henry constant also dissolves", PHASES, default="gas"),
    "database": Text("Name, formula or CAS number under which to look up the data that are not given"),
    "formula": Custom(
        'Such as "Ca(OH)2" or "CaSO4*2H2O"; it gives the molar mass and the element balance',
        "text",
        read_formula,
    ),
    "molar_mass": Number("Molar mass", "kg/mol", POSITIVE),
    "formation_enthalpy": Number("Enthalpy of formation at 298.15 K", "J/mol"),
    "standard_entropy": Number(
        "Absolute entropy at 298.15 K and 1 bar, for equilibrium constants", "J/(mol*K)"
    ),
    "heat_capacity": Number(
        "Heat capacity, or `{ polynomial = [a0, a1, ...] }` in J/(mol K) with T in K",
        "J/(mol*K)",
        NON_NEGATIVE,
    ),
    "molar_volume": Number("Volume in a liquid; a solute without one takes up none", "m3/mol", NON_NEGATIVE),
    "density": Number("Density of the pure liquid or solid", "kg/m3", POSITIVE),
    "henry_constant": Number("Partial pressure over concentration at equilibrium", "Pa*m3/mol", NON_NEGATIVE),
    "heat_of_solution": Number("Enthalpy of the dissolved gas less that of the free gas", "J/mol"),
    "liquid_diffusivity": Number("Diffusivity in the liquid", "m2/s", POSITIVE),
}
_POLYNOMIAL = Number("Coefficients of the heat capacity", "", ANY, each="item")
_LOOKED_UP = ("formation_enthalpy", "standard_entropy", "heat_capacity")
_ROUND_OFF = 1e-12
_GIVEN = "given in the case"


def integrated(heat_capacity: Sequence[Value]) -> list[Value]:
    """The polynomial for the heat taken up from 298.15 K, from that for the heat capacity."""
    terms = [a / power if power > 1 else a for power, a in enumerate(heat_capacity, start=1)]
    return [-REFERENCE_TEMPERATURE * horner(terms, REFERENCE_TEMPERATURE), *terms]


class SpeciesTable(ScalarBlock):
    """The species of a flowsheet. Attach it to a block, then call `define`.

    `inputs` holds each species' keys, and `records` what the database has on those that name it. Of these,
    `looked_up` has the keys that were taken from there, and `fits` the heat capacities. `needed` has each species and
    key that a model has asked for.
    """

    def define(self, species: Mapping[str, Any], parameters: Parameters) -> None:
        """Read the `[species]` table. Its numbers may name `parameters`."""
        self.parameters = parameters
        if not 0 < len(as_table(species)) <= MAX_SPECIES:
            raise InputError(f"There are {len(species)} species. Give 1 to {MAX_SPECIES}, such as A = {{}}.")
        self.names = list(species)
        self.data = Block(self.names)
        self.inputs: dict[str, Inputs] = {}
        self.records: dict[str, SpeciesRecord] = {}
        self.looked_up: dict[str, set[str]] = {}
        self.needed: set[tuple[str, str]] = set()
        self.fits: dict[str, HeatCapacityFit] = {}
        self._enthalpies: dict[tuple[str, str], list[Value]] = {}
        for name, raw in species.items():
            with under(name):
                if not name.strip() or name != name.strip() or not name.isprintable() or len(name) > 100:
                    raise InputError("A name needs 1 to 100 printable characters, with no space at its ends.")
                self.inputs[name] = self._read(name, self._completed(name, as_table(raw)))
        # Named, so that heats of reaction given later reach the streams built earlier.
        self.formation_enthalpy = Expression(
            self.names,
            initialize={name: self._number_or_zero(name, "formation_enthalpy") for name in self.names},
        )

    def _completed(self, name: str, raw: Mapping[str, Any]) -> dict[str, Any]:
        """The user's keys, over what the formula and the database add."""
        given = {key: entry for key, entry in raw.items() if entry is not None}

        def read(key: str) -> Any:
            with under(key):
                return SPECIES_KEYS[key].read(given.get(key, SPECIES_KEYS[key].default))

        found: dict[str, Any] = {}
        if "database" in given:
            substance = read("database")
            phase = read("phase")
            with under("database"):
                record = self.records[name] = look_up(substance, phase)
            found = {key: getattr(record, key) for key in ("molar_mass", *_LOOKED_UP)}
            self.looked_up[name] = {key for key in found if found[key] is not None and key not in given}
            if record.heat_capacity is not None and "heat_capacity" not in given:
                self.fits[name] = record.heat_capacity
        if "formula" in given:
            found["molar_mass"] = molar_mass_of(read("formula"))
        return found | given

    def _read(self, name: str, raw: Mapping[str, Any]) -> Inputs:
        """A species' inputs. The heat capacity and the Henry constant may each be a number or a table."""
        raw = with_heat_of_solution(raw)
        keys = dict(SPECIES_KEYS)
        tables = [key for key, entry in raw.items() if isinstance(entry, Mapping) and not is_one_value(entry)]
        if name in self.fits:  # plain numbers, which keep the equations small
            keys["heat_capacity"] = Custom("Heat capacity")
        elif "heat_capacity" in tables:
            keys["heat_capacity"] = Table("Heat capacity", {"polynomial": _POLYNOMIAL})
        if "henry_constant" in tables:
            keys["henry_constant"] = Table("Henry constant", HENRY_KEYS)
        return Inputs(self.data[name], keys, raw, self.parameters)

    def _number_or_zero(self, name: str, key: str) -> Value:
        number = self.inputs[name].optional(key)
        return 0.0 if number is None else number

    def check_name(self, name: object) -> None:
        """Refuse a name that is not a declared species."""
        if name not in self.inputs:
            raise InputError(
                f"The species {excerpt(name)} is not under [species]. {suggest(name, self.names)}"
            )

    def phase_of(self, name: str) -> str:
        """The species' own phase: "gas", "liquid" or "solid"."""
        return str(self.inputs[name].option("phase"))

    def in_phase(self, phase: str) -> list[str]:
        """Species of a phase. One with a Henry constant is in both the gas and the liquid."""
        return [
            name
            for name, inputs in self.inputs.items()
            if self.phase_of(name) == phase or (phase != "solid" and inputs.has("henry_constant"))
        ]

    def lacking(self, key: str, names: Iterable[str]) -> list[str]:
        """Those of the species that have no value for a key."""
        return [name for name in names if not self.inputs[name].has(key)]

    def require(self, key: str, names: Iterable[str], needed_for: str) -> None:
        """Refuse species that lack a key. `needed_for` is the subject of the message, such as "an energy balance"."""
        names = list(names)
        self.needed.update((name, key) for name in names)
        if missing := self.lacking(key, names):
            substances = [
                f"{self.phase_of(name)} {self.records[name].name}" for name in missing if name in self.records
            ]
            gap = ""
            if substances and key in _LOOKED_UP:
                gap = f"The database has none for {', '.join(substances)}. "
            raise InputError(
                f"{needed_for[:1].upper()}{needed_for[1:]} needs the {key} of {', '.join(missing)}. "
                f"{gap}Add it under [species]."
            )

    def number(self, name: str, key: str, needed_for: str) -> Value:
        """A species' value for a key, in SI; see `require`."""
        self.require(key, [name], needed_for)
        return self.inputs[name].number(key)

    def formula(self, name: str) -> Mapping[str, float] | None:
        """The number of atoms of each element, if known."""
        return self.inputs[name].option("formula") or (
            self.records[name].formula if name in self.records else None
        )

    def molar_volume(self, name: str) -> Value | None:
        """Volume of a mole of liquid or solid, from `molar_volume`, or from `density` and `molar_mass`."""
        inputs = self.inputs[name]
        if not inputs.has("molar_volume") and inputs.has("density") and inputs.has("molar_mass"):
            return inputs.number("molar_mass") / inputs.number("density")
        return inputs.optional("molar_volume")

    def heat_capacity_terms(self, name: str) -> list[Value]:
        """Coefficients of the polynomial in T, lowest power first."""
        if name in self.fits:
            return list(self.fits[name].coefficients)
        polynomial = self.inputs[name].numbers("heat_capacity", "polynomial")
        return list(polynomial.values()) or [self.number(name, "heat_capacity", "an energy balance")]

    def heat_capacity(self, name: str, temperature: Value) -> Value:
        """The heat capacity at a temperature in K, in J/(mol K). A dissolved gas keeps its heat capacity."""
        return horner(self.heat_capacity_terms(name), temperature)

    def phase_change(self, name: str, phase: str) -> Value:
        """The enthalpy that takes a species from its own phase into the given one, in J/mol."""
        if phase == self.phase_of(name):
            return 0.0
        return (1 if phase == "liquid" else -1) * self._number_or_zero(name, "heat_of_solution")

    def reference_enthalpy(self, name: str, phase: str) -> Value:
        """The enthalpy at 298.15 K in the given phase, in J/mol."""
        return self.formation_enthalpy[name] + self.phase_change(name, phase)

    def enthalpy(self, name: str, phase: str, temperature: Value) -> Value:
        """The enthalpy in J/mol: that at 298.15 K, plus the integral of the heat capacity from there."""
        if (name, phase) not in self._enthalpies:
            # Kept, so that every place in a flowsheet shares one set of terms.
            terms = integrated(self.heat_capacity_terms(name))
            terms[0] = terms[0] + self.reference_enthalpy(name, phase)
            self._enthalpies[name, phase] = terms
        return horner(self._enthalpies[name, phase], temperature)

    def distance_from_database(self, name: str, key: str) -> Value:
        """Negative while a looked-up number is still the database's. A study or a fit may have changed it."""
        original = getattr(self.records[name], key)
        return abs(self.inputs[name].number(key) - original) - _ROUND_OFF * (1 + abs(original))

    def sources(self) -> dict[Path, str]:
        """Which substance each looked-up species is, and where each of its values is from."""
        found: dict[Path, str] = {}
        for name, inputs in self.inputs.items():
            if record := self.records.get(name):
                found["species", name] = f"{record.substance}, {record.phase}"
                for key in filter(inputs.has, ("molar_mass", *_LOOKED_UP)):
                    found["species", name, key] = (
                        record.source(key) if self._is_looked_up(name, key) else _GIVEN
                    )
            if gas := inputs.option("henry_constant", "in_water"):
                source = source_in_water(gas)
                is_tabulated = value(inputs.number("heat_of_solution")) == in_water(gas).heat_of_solution
                found["species", name, "henry_constant"] = source
                found["species", name, "heat_of_solution"] = source if is_tabulated else _GIVEN
        return found

    def _is_looked_up(self, name: str, key: str) -> bool:
        if key not in self.looked_up[name]:
            return False
        return key == "heat_capacity" or bool(value(self.distance_from_database(name, key)) < 0)
