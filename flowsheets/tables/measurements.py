"""Measured quantities: found among a table's columns by their usual names, or given as one value for all rows."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ...notation.quantities import dimension_of, parse_quantity, parse_unit, to_si
from ...numerics.arrays import Array
from ...numerics.errors import InputError, excerpt, under
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Range, known_keys
from ...properties.settings import Written
from .cells import clock_seconds, unit_dimension
from .headings import fold
from .table import TableSource, open_table

ByRole = Mapping[str, str] | None


@dataclass(frozen=True)
class Role:
    """A quantity to look for. A column holds it if it has its name, one of its `symbols`, or `words` in its name.

    The SI unit is None where any will do.
    """

    unit: str | None
    words: str = ""
    symbols: tuple[str, ...] = ()
    range: Range = POSITIVE


RATE = Role(None, r"^(observed |measured |reaction )?rate\b(?! constant)|^[-−]?r['′]* ?(a|obs)?['′]*$")
TIME = Role("s", r"\b(time|duration|age)\b", ("t",), NON_NEGATIVE)
SIZE = {
    "diameter": Role("m", r"\b(diameter|size|thickness)\b|^d ?p$", ("d", "D")),
    "radius": Role("m", r"\bradius\b", ("R",)),
}
TEMPERATURE = Role("K", r"\btemp(erature)?\b", ("T",), Range(50.0))
CONCENTRATION = Role("mol/m3", r"\bconc(entration)?\b|^c ?ag?$", ("C", "c"))


def checked_names(values: Mapping[str, Any], roles: Mapping[str, Role]) -> dict[str, Any]:
    """The same values, if each is under the name of a role. It is for the command line, which sees only this layer."""
    return known_keys(values, roles)


def stated_time(value: Any, key: str) -> float:
    """Seconds on a file's own scale of time, from "20 s", 14:30:05 or a plain number."""
    if (seconds := clock_seconds(value)) is not None:
        return seconds
    with under(key):
        return to_si(value, "s" if isinstance(value, str) else "")


def reading_noise(signal: Array) -> float:
    """The standard deviation of a reading, from second differences; none is seen in a short curve."""
    # For normal noise, the median size of a second difference is 0.674 √6 = 1.65 standard deviations.
    return float(np.median(np.abs(np.diff(signal, 2)))) / 1.65 if len(signal) > 50 else 0.0


class Measurements:
    """The values of some `roles` in each row of a table, or in a single row where there is no table.

    By role, `columns` names a column, `units` gives a unit that the file lacks, and `given` holds one value for
    all rows. `dimensions` has the SI unit of each role that has been read.
    """

    def __init__(
        self,
        data: TableSource | None,
        roles: Mapping[str, Role],
        columns: ByRole,
        units: ByRole,
        given: Mapping[str, Any],
    ) -> None:
        self.table = None if data is None else open_table(data)
        self._roles = roles
        self.given = known_keys(given, roles)
        self.columns = known_keys(columns or {}, roles)
        self.units = known_keys(units or {}, roles)
        self.notes = list(self.table.notes) if self.table else []
        self.dimensions: dict[str, str] = {}
        self._used: set[str] = set()

    def __len__(self) -> int:
        return len(self.table) if self.table else 1

    def error(self, message: str, row: int | None = None) -> InputError:
        """An error placed in the file. Numbers that a spreadsheet has ruined are reported instead."""
        if not self.table:
            return InputError(message)
        self.table.refuse_damage()
        return self.table.error(message, row)

    def refuse(self, is_faulty: Any, message: str) -> None:
        """Raise an error at the first faulty row, if there is one."""
        if is_faulty.any():
            raise self.error(message, int(is_faulty.argmax()))

    def matches(self, role: str) -> list[str]:
        """The columns that could hold a role."""
        if not self.table:
            return []
        if role in self.columns:
            return [self.columns[role]]
        if exact := [name for name in self.table.names if fold(name) == fold(role)]:
            return exact
        wanted = self._roles[role]
        taken = {fold(name) for name in (*self._roles, *self.columns.values())}
        by_words, by_symbol = [], []
        for name in self.table.names:
            if fold(name) in taken:
                continue
            symbol, unit = self.table.symbol(name)
            dimension = None if wanted.unit is None else unit_dimension(unit)
            agrees = dimension == dimension_of(wanted.unit or "")
            if wanted.words and re.search(wanted.words, fold(name)):
                if agrees or not dimension or not self.table.unit(name):
                    by_words.append(name)
            # A bare letter is weak evidence. Its case matters, unless its unit bears it out.
            elif (agrees and fold(symbol) in map(fold, wanted.symbols)) or (
                not dimension and symbol in wanted.symbols
            ):
                by_symbol.append(name)
        return by_words or by_symbol

    def either(self, usual: str, other: str) -> str:
        """Which of two roles to read: the usual one, unless only the other is there, or its column was named."""
        is_other = other in self.columns or (self.matches(other) and not self.matches(usual))
        return other if is_other else usual

    def column(self, role: str) -> str | None:
        """The one column that holds a role, or None."""
        found = self.matches(role)
        if len(found) > 1:
            raise self.ambiguity(role, found)
        if found and self.table:
            self._used.add(self.table.name_of(found[0]))
        return found[0] if found else None

    def ambiguity(self, role: str, names: list[str]) -> InputError:
        """The error for several columns that could each hold a role."""
        return self.error(
            f"{' and '.join(map(excerpt, names[:6]))} could each be the {role}. Choose one, as in "
            f'--column "{role}={names[0]}".'
        )

    def optional(self, role: str) -> Array | None:
        """A value in SI for each row, or None."""
        if role in self.given:
            return self._constant(role)
        name = self.column(role)
        if name is None or not self.table:
            return None
        wanted = self._roles[role]
        unit = self.table.column_unit(name, wanted.unit, self.units.get(role))
        has_own_units = (cell[-1:].isalpha() or ":" in cell for cell in self.table.texts(name))
        if wanted.unit and not unit and not any(has_own_units):
            raise self.error(
                f"Column {excerpt(name)} has no unit. Add one to its header in brackets, or give it as in "
                f"--unit {role}={wanted.unit}."
            )
        values = self.table.numbers(name, wanted.unit, unit=self.units.get(role))
        self.dimensions[role] = wanted.unit or str(parse_unit(unit).dimension)
        for row, value in enumerate(values.tolist()):
            try:
                wanted.range.check(value, wanted.unit or "")
            except InputError as error:
                hint = " Put (%) in the header for per cent." if 1 <= wanted.range.high < 2 else ""
                raise self.error(f"Column {excerpt(name)}: {error.message}{hint}", row) from None
        return values

    def _constant(self, role: str) -> Array:
        if any(fold(name) == fold(role) or role in self.columns for name in self.matches(role)):
            raise self.error(f"The {role} is given twice, as a column and as one value. Remove one.")
        wanted = self._roles[role]
        raw = self.given[role]
        with under(role):
            is_si = isinstance(raw, Real) and not isinstance(raw, Written)
            quantity = parse_quantity(raw, "" if is_si else wanted.unit)
            wanted.range.check(quantity.value, wanted.unit or "")
        self.dimensions[role] = wanted.unit or str(quantity.dimension)
        return np.full(len(self), quantity.value)

    def required(self, role: str) -> Array:
        """A value in SI for each row."""
        values = self.optional(role)
        if values is not None:
            return values
        if not self.table:
            raise InputError(f"The {role} is missing. Give a table, or one value with --set {role}=VALUE.")
        names = ", ".join(map(excerpt, self.table.names[:12]))
        raise self.error(
            f"No column holds the {role}. Name one with --column {role}=NAME, among {names}; or use --set."
        )

    def diameters(self) -> Array | None:
        """From either role of `SIZE`, or None."""
        diameter = self.optional("diameter")
        radius = self.optional("radius") if diameter is None else None
        return diameter if radius is None else 2 * radius

    def closing_notes(self) -> list[str]:
        """The notes, and one on the numeric columns that held no role."""
        if self.table:
            names = [
                name for name in self.table.names if name not in self._used and self.table.is_numeric(name)
            ]
            if names:
                return [*self.notes, f"Columns not used: {', '.join(map(excerpt, names[:12]))}."]
        return self.notes
