"""A rate given as a formula, in the units it was published in."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...notation.formulas import Formula, parse_formula
from ...notation.paths import NAME, Path, format_path
from ...notation.quantities import Unit, dimension_of, parse_unit
from ...numerics.compiling.numeric_function import NumericFunction
from ...numerics.constants import ATMOSPHERE, GAS_CONSTANT
from ...numerics.errors import InputError, excerpt, suggest, under
from ...numerics.functions import Value, where_less
from ..declarations import Custom, Table, Text, as_table
from ..thermo.streams import Conditions, gas_molar_density
from .base import RateLaw
from .factoring import Factoring
from .rate_basis import BASES

MAX_DEFINITIONS = 200
_COMPOSITIONS = ("y", "p", "C")
_RESERVED = ("T", "P", "R_gas", *_COMPOSITIONS)
_EQUILIBRIA = {"K_p": "pressure", "K_c": "concentration"}
_UNITS = {"pressure": "Pa", "concentration": "mol/m3", "temperature": "K"}


def _read_formula(text: Any) -> Formula:
    return parse_formula(
        repr(float(text)) if isinstance(text, float | int) and not isinstance(text, bool) else text
    )


def _read_definitions(table: Any) -> dict[str, Formula]:
    if len(as_table(table)) > MAX_DEFINITIONS:
        raise InputError(f"There are more than {MAX_DEFINITIONS} definitions. Merge some.")
    definitions = {}
    for name, text in table.items():
        with under(name):
            if name in _RESERVED or not NAME.fullmatch(name):
                raise InputError(f"Choose a plain name other than {', '.join(_RESERVED)}.")
            definitions[name] = _read_formula(text)
    return definitions


class FormulaRate(RateLaw):
    kinetics = "formula"
    selected_by = "rate"
    KEYS = RateLaw.KEYS | {
        "rate": Custom(
            "Of `T`, `P`, `y.X`, `p.X`, `C.X`, `R_gas`, `K_p`, `K_c` and parameters",
            "formula",
            _read_formula,
            required=True,
        ),
        "where": Custom("Named parts of the formula, in any order", "table of formulas", _read_definitions),
        "formula_units": Table(
            "The units that the formula is written in; SI by default",
            {key: Text(f"Unit of the {key}") for key in ("rate", *_UNITS)},
        ),
    }

    def prepare(self) -> None:
        self._formula: Formula = self.inputs.option("rate")
        self._definitions: dict[str, Formula] = self.inputs.option("where") or {}
        self._units = {
            key: self._unit(key, unit) for key, unit in ({"rate": BASES[self.basis]} | _UNITS).items()
        }
        with under("rate"):
            self._check_names(self._formula)
        for name, formula in self._definitions.items():
            with under("where", name):
                self._check_names(formula)
                if name in self.species.parameters:
                    raise InputError("A parameter has the same name. Rename one of them.")
        order = self._in_order()
        formulas = [self._formula, *self._definitions.values()]
        self.depends_on = frozenset(
            str(path[1]) for formula in formulas for path in formula.paths if len(path) > 1
        )
        named = {path[0] for formula in formulas for path in formula.paths}
        own = {*self._definitions, *self.species.parameters}
        self._equilibria = [name for name in _EQUILIBRIA if name in named and name not in own]
        for name in self._equilibria:
            with under("rate"):
                self.require_equilibrium_data(f"working out {name}, which is not defined under `where`,")
        factoring = Factoring()
        self._definitions = {name: factoring.definition(name, self._definitions[name]) for name in order}
        self._formula = factoring.rate(self._formula)
        self._under_root = self._species_under_roots()
        self._kept_positive = self._under_root | factoring.divisors
        self.guarded = frozenset(self._unnoticed(self.reactants, self.products))
        if self.equation.reversible:
            self.guarded |= frozenset(self._unnoticed(self.products, self.reactants))
        self.depends_on |= self.guarded

    def _species_under_roots(self) -> set[str]:
        formulas = [self._formula, *self._definitions.values()]
        paths = {path for formula in formulas for path in formula.fractional_paths}
        for name, formula in reversed(self._definitions.items()):
            if (name,) in paths:
                paths.update(formula.paths)
        return {str(path[1]) for path in paths if len(path) > 1}

    def check_heat_data(self) -> None:
        for name in self._equilibria:
            self.require_heat(f"working out {name}")

    def _equilibrium_constant(self, name: str, temperature: Value) -> Value:
        """In the formula's own unit of pressure or concentration."""
        unit = self._units[_EQUILIBRIA[name]]
        in_si = (
            self.pressure_equilibrium_constant if name == "K_p" else self.concentration_equilibrium_constant
        )
        return in_si(temperature) / unit.factor**self.gas_moles

    def _unit(self, key: str, si: str) -> Unit:
        written = self.inputs.option("formula_units", key)
        with under("formula_units", key):
            unit = parse_unit(written or si, dimension_of(si))
            if unit.dimension != dimension_of(si):
                basis = f" on the basis {self.basis}" if key == "rate" else ""
                raise InputError(f"{excerpt(written)} is not a unit of {key}{basis}. Give one like {si}.")
            if key == "pressure" and unit.offset:
                raise InputError(
                    "A partial pressure cannot be a gauge pressure. Give an absolute unit, like bar."
                )
        return unit

    def _names(self) -> list[str]:
        return ["T", "P", "R_gas", *_EQUILIBRIA, *self._definitions, *self.species.parameters]

    def _check_names(self, formula: Formula) -> None:
        for path in formula.paths:
            if len(path) == 2 and path[0] in _COMPOSITIONS:
                self.species.check_name(path[1])
            elif len(path) > 1 or path[0] not in self._names():
                known = self._names() + [
                    format_path((kind, name)) for kind in _COMPOSITIONS for name in self.species.names
                ]
                raise InputError(
                    f"The name {format_path(path)} is not defined. {suggest(format_path(path), known)}"
                )

    def _in_order(self) -> list[str]:
        needs = {
            name: [str(path[0]) for path in formula.paths if len(path) == 1 and path[0] in self._definitions]
            for name, formula in self._definitions.items()
        }
        try:
            return list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1]
            raise InputError(
                f"The definitions go in a circle: {' -> '.join(circle)}. Break it.", ("where", circle[0])
            ) from None

    def _unnoticed(self, consumed: list[str], formed: list[str]) -> list[str]:
        """The consumed species in which the formula is not at least first order as they run out."""
        names = self.species.names

        def unguarded(*fractions: Value) -> list[Value]:
            at = Conditions(
                600.0,
                ATMOSPHERE,
                dict(zip(names, fractions, strict=True)),
                gas_molar_density(600.0, ATMOSPHERE),
            )
            return [self._evaluate(at, at.mole_fractions)]

        rate, found = NumericFunction(unguarded, len(names)), []
        for name in consumed:
            scarce = np.array([1e-14, 1e-16])
            (rates,) = np.abs(
                rate(*(scarce if other == name else 0.0 if other in formed else 0.1 for other in names))
            )
            first_order = np.isfinite(rates).all() and rates[0] >= 99 * rates[1]
            if not first_order or name in self._under_root:
                found.append(name)
        return found

    def _in(self, key: str, si: Value) -> Value:
        unit = self._units[key]
        return (si - unit.offset) / unit.factor

    def _evaluate(self, conditions: Conditions, fractions: Mapping[str, Value]) -> Value:
        known: dict[Path, Value] = {
            (name,): parameter.variable for name, parameter in self.species.parameters.items()
        }
        known["T",] = self._in("temperature", conditions.temperature)
        known["P",] = self._in("pressure", conditions.pressure)
        known["R_gas",] = GAS_CONSTANT
        known |= {
            (name,): self._equilibrium_constant(name, conditions.temperature) for name in self._equilibria
        }
        known |= {("y", name): fraction for name, fraction in fractions.items()}
        known["y",] = 1.0
        known["p",] = known["P",]
        known["C",] = self._in("concentration", conditions.molar_density)
        for name, formula in self._definitions.items():
            known[name,] = formula.evaluate(known.__getitem__)
        return self._units["rate"].factor * self._formula.evaluate(known.__getitem__)

    def rate(self, conditions: Conditions) -> Value:
        rounded = self.guarded | self._kept_positive
        fractions = {
            name: self.magnitude(conditions, name) if name in rounded else conditions.mole_fractions[name]
            for name in self.depends_on
        }
        rate = self._evaluate(conditions, fractions)
        if not self.guarded:
            return rate
        forward = self.availability(conditions, self.reactants)
        if not self.equation.reversible:
            return rate * forward
        return rate * where_less(rate, 0.0, self.availability(conditions, self.products), forward)
