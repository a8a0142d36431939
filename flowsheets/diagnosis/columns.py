"""The quantities that a diagnosis needs: found among a table's columns, or given as one value for all rows."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...notation.quantities import dimension_of, parse_quantity, parse_unit
from ...numerics.errors import InputError, excerpt, under
from ...properties.declarations import POSITIVE, Range, known_keys
from ...properties.settings import Written
from ..tables.cells import is_unit
from ..tables.headers import fold
from ..tables.table import Table, TableSource, open_table

Array = NDArray[np.float64]
Names = Mapping[str, str] | None


@dataclass(frozen=True)
class Role:
    """A column plays the role if it has its name, one of its `symbols`, or a name in which `words` match.

    The unit is None where any will do.
    """

    unit: str | None
    words: str = ""
    symbols: tuple[str, ...] = ()
    range: Range = POSITIVE

    def allowing_zero(self) -> Role:
        return replace(self, range=Range(0.0))


RATE = Role(None, r"^(observed |measured |reaction )?rate\b(?! constant)|^[-−]?r['′]* ?(a|obs)?['′]*$")
TIME = Role("s", r"\b(time|duration|age)\b", ("t",), Range(0.0))
DIAMETER = Role("m", r"\b(diameter|size|thickness)\b|^d ?p$", ("d", "D"))
RADIUS = Role("m", r"\bradius\b", ("R",))
TEMPERATURE = Role("K", r"\btemp(erature)?\b", ("T",), Range(50.0))
CONCENTRATION = Role("mol/m3", r"\bconc(entration)?\b|^c ?ag?$", ("C", "c"))


def checked_names(values: Mapping[str, Any], roles: Mapping[str, Role]) -> dict[str, Any]:
    """The same values, if each is under the name of a role."""
    return known_keys(values, roles)


class Evidence:
    """`columns` names the column of a role, `units` gives one that the file lacks, and `given` holds constants."""

    def __init__(
        self,
        data: TableSource | None,
        roles: Mapping[str, Role],
        columns: Names,
        units: Names,
        given: Mapping[str, Any],
    ) -> None:
        self.table: Table | None = None if data is None else open_table(data)
        self._roles, self._given = roles, checked_names(given, roles)
        self.columns, self.units = checked_names(columns or {}, roles), checked_names(units or {}, roles)
        self.notes = list(self.table.notes) if self.table else []
        self.dimensions: dict[str, str] = {}
        self._used: set[str] = set()

    def __len__(self) -> int:
        return len(self.table) if self.table else 1

    def error(self, message: str, row: int | None = None) -> InputError:
        if self.table is None:
            return InputError(message)
        self.table.refuse_damage()
        return self.table.error(message, row)

    def matches(self, role: str) -> list[str]:
        """The columns that could play a role."""
        if role in self.columns or self.table is None:
            return [self.columns[role]] if role in self.columns and self.table else []
        taken = {fold(name) for name in (*self._roles, *self.columns.values())} - {fold(role)}
        names, wanted = [name for name in self.table.names if fold(name) not in taken], self._roles[role]
        if exact := [name for name in names if fold(name) == fold(role)]:
            return exact
        by_words, by_symbol = [], []
        for name in names:
            symbol, unit = self.table.symbol(name)
            agrees = _agrees(unit, wanted.unit)
            if wanted.words and re.search(wanted.words, fold(name)):
                by_words += [name] * (agrees is not False or not self.table.unit(name))
            # A bare letter is weak evidence. Its case matters, unless its unit bears it out.
            elif (
                fold(symbol) in map(fold, wanted.symbols)
                if agrees
                else agrees is None and symbol in wanted.symbols
            ):
                by_symbol.append(name)
        return by_words or by_symbol

    def column(self, role: str) -> str | None:
        found = self.matches(role)
        if len(found) > 1:
            raise self.error(
                f"{' and '.join(map(excerpt, found[:6]))} could each be the {role}. Choose one, as in "
                f'--column "{role}={found[0]}".'
            )
        self._used.update(found)
        return found[0] if found else None

    def optional(self, role: str) -> Array | None:
        """A value in SI for each row, or None."""
        wanted = self._roles[role]
        if role in self._given:
            if any(fold(name) == fold(role) or role in self.columns for name in self.matches(role)):
                raise self.error(f"The {role} is given twice, as a column and as one value. Remove one.")
            return np.full(len(self), self.constant(role))
        name = self.column(role)
        if name is None or self.table is None:
            return None
        unit = self.table.column_unit(name, wanted.unit, self.units.get(role))
        if (
            wanted.unit
            and not unit
            and not any(cell[-1:].isalpha() or ":" in cell for cell in self.table.texts(name))
        ):
            raise self.error(
                f"Column {excerpt(name)} has no unit. Add one to its header in brackets, or give it as in "
                f"--unit {role}={wanted.unit}."
            )
        values = self.table.numbers(name, wanted.unit, unit=self.units.get(role))
        self.dimensions[role] = str(parse_unit(unit).dimension) if wanted.unit is None else wanted.unit
        for row, value in enumerate(values.tolist()):
            try:
                wanted.range.check(value, wanted.unit or "")
            except InputError as error:
                hint = " Put (%) in the header for per cent." if 1 <= wanted.range.high < 2 else ""
                raise self.error(f"Column {excerpt(name)}: {error.message}{hint}", row) from None
        return values

    def constant(self, role: str) -> float:
        wanted, raw = self._roles[role], self._given[role]
        with under(role):
            is_si = isinstance(raw, Real) and not isinstance(raw, Written)
            quantity = parse_quantity(raw, "" if is_si else wanted.unit)
            wanted.range.check(quantity.value, wanted.unit or "")
        self.dimensions[role] = str(quantity.dimension) if wanted.unit is None else wanted.unit
        return quantity.value

    def required(self, role: str) -> Array:
        values = self.optional(role)
        if values is None and self.table is None:
            raise InputError(f"The {role} is missing. Give a table, or one value with --set {role}=VALUE.")
        if values is None:
            names = ", ".join(map(excerpt, self.table.names[:12])) if self.table else ""
            raise self.error(
                f"No column holds the {role}. Name one with --column {role}=NAME, among {names}; or use --set."
            )
        return values

    def diameter(self) -> Array | None:
        diameter = self.optional("diameter")
        radius = self.optional("radius") if diameter is None else None
        return diameter if radius is None else 2 * radius

    def unused(self) -> list[str]:
        """A note on the numeric columns that played no role."""
        table = self.table
        used = {fold(name) for name in self._used}
        names = [n for n in table.names if fold(n) not in used and table.is_numeric(n)] if table else []
        return [f"Columns not used: {', '.join(map(excerpt, names[:12]))}."] if names else []


def _agrees(unit: str | None, si_unit: str | None) -> bool | None:
    """None where either is not known."""
    if not unit or si_unit is None or not is_unit(unit):
        return None
    return parse_unit(unit).dimension == dimension_of(si_unit)


def varies(values: Array | None) -> bool:
    """Whether a quantity changes by more than rounding or a thermostat's wobble would explain."""
    return values is not None and bool(np.ptp(values) > 0.005 * np.abs(values).max())
