"""A table read from a file, with its columns on demand in SI."""

from __future__ import annotations

import copy
import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property
from itertools import groupby

import numpy as np

from ...notation.quantities import Unit, dimension_of, parse_unit, to_si
from ...numerics.arrays import Array
from ...numerics.errors import InputError, excerpt, suggest
from ..files import FilePath, in_file
from .body import ABOVE, Body, Skipped
from .cells import (
    TIMESTAMP,
    Cell,
    Merged,
    Row,
    Unreadable,
    as_text,
    clock_seconds,
    decimal_marks,
    is_missing,
    is_ruined,
    is_unit,
    is_value,
    split_cell,
    unit_dimension,
)
from .grid import Grid, grid_in_memory, read_grid
from .headers import Header, find_header
from .headings import Heading, fold
from .layout import BELOW, BETWEEN_SEGMENTS

_LISTED_SKIPS = 20
_LISTED_IN_A_BLOCK = 3  # a longer preamble or footer is reported in one line
_SAMPLE_CELLS = 200  # from which the kind of a column is judged


def read_table(path: FilePath, *, sheet: str | None = None, decimal: str | None = None) -> Table:
    """Read a CSV, TSV, aligned text or XLSX file of at most 20 MB; its content decides which it is.

    `sheet`, or a path like "runs.xlsx#March", picks a sheet. `decimal` ("." or ",") states the decimal
    mark where the numbers leave it in doubt.
    """
    return Table(read_grid(path, sheet=sheet, decimal=decimal))


def open_table(data: TableSource) -> Table:
    """A file, a table already read, or columns in memory (a dict or a DataFrame), whose bare numbers are SI."""
    return data if isinstance(data, Table) else Table(open_grid(data))


def open_grid(data: TableSource) -> Grid:
    """The rows of anything that `open_table` takes."""
    if isinstance(data, Table):
        return data.grid
    if isinstance(data, Grid):
        return data
    return read_grid(data) if isinstance(data, str | os.PathLike) else grid_in_memory(data)


def _skip_notes(skipped: list[Skipped]) -> list[str]:
    notes = []
    blocks: list[list[Skipped]] = []
    for reason, group in groupby(skipped, key=lambda row: row.reason):
        rows = list(group)
        is_block = reason in (ABOVE, BELOW, BETWEEN_SEGMENTS) and len(rows) > _LISTED_IN_A_BLOCK
        blocks += [rows] if is_block else [[row] for row in rows]
    for first, *others in blocks[:_LISTED_SKIPS]:
        lines = f"lines {first.line} to {others[-1].line}" if others else ""
        notes.append(
            f"Skipped {lines}, {first.reason}, from {excerpt(first.text)}." if others else str(first)
        )
    if len(blocks) > _LISTED_SKIPS:
        notes.append(f"Skipped {sum(map(len, blocks[_LISTED_SKIPS:]))} more lines.")
    return notes


def _distinct_names(headings: Mapping[int, Heading]) -> dict[str, int]:
    """A name for each column: without the unit if that is enough, else with it, else with the column's number."""
    names = Counter(heading.name for heading in headings.values())
    whole = Counter(heading.with_unit for heading in headings.values())
    distinct = {}
    for column, heading in headings.items():
        if names[heading.name] == 1:
            distinct[heading.name] = column
        elif whole[heading.with_unit] == 1:
            distinct[heading.with_unit] = column
        else:
            distinct[f"{heading.with_unit}, column {column + 1}"] = column
    return distinct


class Table:
    """Columns of a file. Cells are checked when their column is asked for, so damage elsewhere is harmless.

    A column is found by its name, with or without the unit and whatever the case and spacing, or as
    "column 3". `notes` says what was skipped; `skipped` holds those rows' lines and text.
    """

    def __init__(self, grid: Grid, header: Header | None = None) -> None:
        first = grid.rows[0]
        header = header or (Header(first, None, 1, (first,)) if grid.in_memory else find_header(grid.rows))
        with in_file(grid.file):
            for row in header.rows:
                if unreadable := [cell for cell in row.cells if isinstance(cell, Unreadable)]:
                    raise InputError(unreadable[0].fault, line=row.line)
            body = Body(grid.rows, header, grid.separator)
            if not body.data:
                message = "The table has no rows of data. Add them below the header."
                raise InputError(message, line=grid.rows[-1].line)
        self.grid = grid
        self.file = grid.file
        self.bare_is_si = grid.in_memory
        self.skipped = body.skipped
        self.notes = list(grid.notes)
        if header.names is None:
            self.notes.append(
                "The table has no header; its columns are called 'column 1', 'column 2' and so on."
            )
        self.notes += _skip_notes(body.skipped)
        self._rows = self._all_rows = body.data
        self._decimal = grid.decimal
        self._header_line = header.names.line if header.names else None
        named = set(header.columns)
        self._headings = {
            column: body.header.heading(column)
            for column in range(body.layout.width)
            if column in named or any(row[column] != "" for row in body.data)
        }
        self._columns = _distinct_names(self._headings)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return bool(self._matches(name))

    def __repr__(self) -> str:
        return f"<Table {self.file}: {len(self)} rows of {', '.join(self.names)}>"

    @property
    def names(self) -> list[str]:
        """The columns' names without their units; columns that share a name keep their whole header."""
        return list(self._columns)

    def name_of(self, name: str) -> str:
        """The entry in `names` of a column that is asked for in any way."""
        column = self._find(name)
        return next(own for own, its in self._columns.items() if its == column)

    def with_rows(self, rows: Iterable[int]) -> Table:
        """The same table with only some of its rows, counted from 0 among the data."""
        part = copy.copy(self)
        part._rows = [self._rows[row] for row in rows]  # noqa: SLF001
        return part

    def row(self, row: int) -> Row:
        """The cells of a row, counted from 0 among the data."""
        return self._rows[row]

    def line(self, row: int) -> int:
        """The line of the file that holds a row, counted from 0 among the data."""
        return self._rows[row].line

    def error(self, message: str, row: int | None = None) -> InputError:
        """An error placed at a row of data, or else at the header."""
        return InputError(message, file=self.file, line=self._header_line if row is None else self.line(row))

    def unit(self, name: str) -> str | None:
        """The unit that the header or the units row gives a column, as written."""
        return self._headings[self._find(name)].unit

    def symbol(self, name: str) -> tuple[str, str | None]:
        """A column's name and unit, taking a header like `T/K` or `t_min` as both."""
        heading = self._headings[self._find(name)]
        return heading.implied or (heading.name, heading.unit)

    def is_numeric(self, name: str) -> bool:
        """Whether a column holds mostly numbers or times."""
        cells = [cell for cell in self._cells(name)[:_SAMPLE_CELLS] if not is_missing(cell)]
        return 2 * sum(map(is_value, cells)) > len(cells)

    def is_clock(self, name: str) -> bool:
        """Whether a column holds dates with times of day. `numbers` reads them as seconds after the first."""
        return bool(TIMESTAMP.fullmatch(as_text(self._cells(name)[0])))

    def refuse_damage(self) -> None:
        """Raise if a spreadsheet has ruined any column. That matters more than which column is which."""
        for name in self.names:
            if any(map(is_ruined, self._cells(name)[:_SAMPLE_CELLS])) and self.is_numeric(name):
                self.readings(name, blanks=True)

    def texts(self, name: str) -> list[str]:
        """A column as text."""
        return [as_text(cell) for cell in self._used_cells(name)]

    def merged_rows(self, name: str) -> list[int]:
        """The rows in which a column only repeats the number of a merged cell."""
        return [row for row, cell in enumerate(self._cells(name)) if isinstance(cell, Merged)]

    def entries(self, name: str, *, unit: str | None = None) -> list[str | None]:
        """A column as values for a case: "800.0 K" with the column's unit, "free" as it is, None if empty."""
        cells = self._used_cells(name)
        unit = self.unit(name) if unit is None else unit
        marks = decimal_marks(cells) or self._marks
        entries: list[str | None] = []
        for row, cell in enumerate(cells):
            with self.placing_errors(name, row):
                if is_value(cell):
                    number, own = split_cell(cell, marks, self._decimal)
                    entries.append(f"{number!r} {own or unit or ''}".rstrip())
                else:
                    entries.append(None if is_missing(cell) else as_text(cell))
        return entries

    def readings(self, name: str, *, blanks: bool = False) -> Array:
        """A column's numbers as they stand, for a signal whose unit does not matter."""
        pairs = list(self._split(name, blanks))
        units = {row: own for row, (number, own) in enumerate(pairs) if not math.isnan(number)}
        first = next(iter(units.values()), "")
        for row, own in units.items():
            if own != first:
                raise self.error(
                    f"Column {excerpt(name)}: {excerpt(self._cells(name)[row])} is not written like the "
                    "first row. Give the whole column in one unit.",
                    row,
                )
        return np.array([number for number, _ in pairs])

    def numbers(
        self,
        name: str,
        si_unit: str | None = None,
        *,
        unit: str | None = None,
        blanks: bool = False,
        difference: bool | None = False,
    ) -> Array:
        """A column in SI.

        `si_unit` is the dimension needed ("" for plain numbers, None for any). `unit` is the column's own,
        where the file gives none. With `blanks`, a missing value is NaN rather than an error. `difference`
        reads °C as a temperature difference.
        """
        written = self.column_unit(name, si_unit, unit)
        scales: dict[str, tuple[float, float]] = {}
        values = np.full(len(self), np.nan)
        for row, (number, own) in enumerate(self._split(name, blanks)):
            if math.isnan(number):
                continue
            if own not in scales:
                with self.placing_errors(name, row):
                    scales[own] = _scale(number, own or written, si_unit, difference)
                    if own and written and parse_unit(own).dimension != _parse(written, si_unit).dimension:
                        raise InputError(
                            f"{excerpt(own)} contradicts the column's unit, {written}. Remove it."
                        )
                    if len(scales) > 1 and "" in scales and not written and si_unit is None:
                        raise InputError("Some cells have a unit and some have none. Give each one its unit.")
            factor, offset = scales[own]
            values[row] = factor * number + offset
        if np.isinf(values).any():
            raise self.error(
                f"Column {excerpt(name)}: the value is too large.", int(np.isinf(values).argmax())
            )
        return values

    def column_unit(self, name: str, si_unit: str | None, given: str | None = None) -> str:
        """The unit in which `numbers` reads a column: the file's or the one `given`, "" if there is none."""
        heading = self._headings[self._find(name)]
        stated = heading.unit
        if stated is None and heading.implied:
            symbol, implied = heading.implied
            fits = si_unit is not None and unit_dimension(implied) == dimension_of(si_unit)
            if fits or fold(name) == fold(symbol):
                stated = implied
        with self.placing_errors(name, None):
            if given is None:
                _parse(stated or "", si_unit)
                return stated or (self.bare_is_si and si_unit) or ""
            parsed = _parse(given, si_unit)
            if stated and stated != "-" and is_unit(stated) and not _same_unit(parse_unit(stated), parsed):
                raise InputError(f"The file gives it in {stated}, not in {given}. Leave the second unit out.")
        return given

    def _split(self, name: str, blanks: bool) -> Iterator[tuple[float, str]]:
        """Each cell's number and its own unit."""
        cells = self._used_cells(name)
        marks = decimal_marks(cells) or self._marks
        is_clock = self.is_clock(name)
        for row, cell in enumerate(cells):
            try:
                yield (_elapsed(cells[0], cell), "s") if is_clock else self._split_cell(cell, marks, blanks)
            except InputError as error:  # `placing_errors` would be slow for every cell of a long log
                raise self.error(f"Column {excerpt(name)}: {error.message}", row) from None

    def _split_cell(self, cell: Cell, marks: set[str], blanks: bool) -> tuple[float, str]:
        if is_missing(cell):
            if blanks:
                return np.nan, ""
            raise InputError("The value is missing. Fill it in, or start the line with # to leave it out.")
        if (seconds := clock_seconds(cell)) is not None:
            return seconds, "s"
        number, own = split_cell(cell, marks, self._decimal)
        if own and not is_unit(own):
            raise InputError(f"{excerpt(cell)} is not a number with a known unit. Remove {excerpt(own)}.")
        return number, own

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(cell for row in self._all_rows[:2000] for cell in row.cells)

    @contextmanager
    def placing_errors(self, name: str, row: int | None) -> Iterator[None]:
        """Place any `InputError` raised inside at a cell, or at the header."""
        try:
            yield
        except InputError as error:
            raise self.error(f"Column {excerpt(name)}: {error.message}", row) from None

    def _cells(self, name: str) -> list[Cell]:
        column = self._find(name)
        return [row[column] for row in self._rows]

    def _used_cells(self, name: str) -> list[Cell]:
        cells = self._cells(name)
        for row, cell in enumerate(cells):
            if isinstance(cell, Unreadable):
                raise self.error(f"Column {excerpt(name)}: {cell.fault}", row)
        return cells

    def _matches(self, name: str) -> list[int]:
        if name in self._columns:
            return [self._columns[name]]
        for same in (str.strip, fold):  # exact first, since t and T may both be there
            found = [c for c, h in self._headings.items() if same(name) in map(same, h.spellings)]
            if found:
                return found
        return [column for column in self._headings if fold(name) == f"column {column + 1}"]

    def _find(self, name: str) -> int:
        found = self._matches(name)
        if not found:
            raise self.error(f"There is no column {excerpt(name)}. {suggest(name, self.names)}")
        if len(found) > 1:
            raise self.error(
                f"Columns {found[0] + 1} and {found[1] + 1} are both called {excerpt(name)}. Rename one, "
                f"or ask for 'column {found[0] + 1}'."
            )
        return found[0]


TableSource = FilePath | Table | Grid | Mapping[str, Iterable[object]]


def _parse(unit: str, si_unit: str | None) -> Unit:
    return parse_unit(unit, None if si_unit is None else dimension_of(si_unit))


def _scale(number: float, unit: str, si_unit: str | None, difference: bool | None) -> tuple[float, float]:
    """The factor and the offset that take a cell to SI."""
    if not unit and si_unit and not dimension_of(si_unit).is_dimensionless:
        raise InputError(f"No unit is given. Add one to the header in brackets, such as ({si_unit}).")
    to_si(f"{number!r} {unit}", si_unit, difference=difference)  # refuses a wrong dimension
    parsed = _parse(unit, si_unit)
    return parsed.factor, 0.0 if difference else parsed.offset


def _elapsed(first: Cell, cell: Cell) -> float:
    try:
        return (
            datetime.fromisoformat(as_text(cell)) - datetime.fromisoformat(as_text(first))
        ).total_seconds()
    except (ValueError, TypeError):
        raise InputError(
            f"{excerpt(cell)} is not a date and time. Write it like 2024-10-19 14:30:05."
        ) from None


def _same_unit(first: Unit, second: Unit) -> bool:
    close = np.allclose([first.factor, first.offset], [second.factor, second.offset], rtol=1e-9, atol=0)
    return close and first.dimension == second.dimension
