"""A table read from a file, with its columns on demand in SI."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property
from numbers import Real

import numpy as np

from ...notation.quantities import Unit, dimension_of, parse_unit, to_si
from ...numerics.arrays import Array
from ...numerics.errors import InputError, excerpt, suggest
from ..files import CODE_PAGES, FilePath, code_page, decode_text, in_file, read_bytes
from .body import Body
from .cells import (
    TIMESTAMP,
    Cell,
    Row,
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
from .delimited import split_rows
from .headers import Header, find_header, fold
from .workbooks import sheet_rows
from .writing import as_rows

MAX_BYTES = 20_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 2000
_LISTED_SKIPS = 20
_SAMPLE_CELLS = 200  # from which the kind of a column is judged


def read_table(path: FilePath, *, sheet: str | None = None, decimal: str | None = None) -> Table:
    """Read a CSV, TSV, aligned text or XLSX file of at most 20 MB; its content decides which it is.

    `sheet`, or a path like "runs.xlsx#March", picks a sheet. `decimal` ("." or ",") states the decimal
    mark where the numbers leave it in doubt.
    """
    name = os.fspath(path)
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark cannot be {excerpt(decimal)}. Give '.' or ','.")
    book, _, fragment = name.rpartition("#")
    if sheet is None and os.path.isfile(book) and not os.path.exists(name):
        name, sheet = book, fragment
    with in_file(name):
        content = read_bytes(name, limit_bytes=MAX_BYTES)
        return Table(name, *_read_body(content, sheet), decimal)


def open_table(data: TableSource) -> Table:
    """A file, a table already read, or columns in memory (a dict or a DataFrame), whose bare numbers are SI."""
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike):
        return read_table(data)
    try:
        names, *rows = (
            Row(line, list(map(_cell_in_memory, cells))) for line, cells in enumerate(as_rows(data))
        )
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "Give the data as a file name, a DataFrame, or a dict of equally long lists."
        ) from None
    body = Body([names, *rows], Header(names, None, 1), None) if rows else None
    if body is None or not body.data:
        raise InputError("The table has no rows of data. Add some.")
    return Table("data", body, [], None, bare_is_si=True)


def _cell_in_memory(value: object) -> Cell:
    if isinstance(value, Real):
        return "" if np.isnan(float(value)) else float(value)
    return "" if value is None else str(value).strip()


def _read_body(content: bytes, sheet: str | None) -> tuple[Body, list[str]]:
    """The rows of a workbook or a text file, sorted, and notes on how it was read."""
    separator = None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old Excel workbook, or one with a password. Save it as XLSX or CSV.")
    if content.startswith(b"PK\x03\x04"):
        rows, notes = sheet_rows(content, sheet)
    elif sheet is not None:
        raise InputError(f"A text file has no sheets. Leave out {excerpt(sheet)}.")
    else:
        text = decode_text(content)
        if text.count("\n") > MAX_ROWS:
            raise InputError(f"The table has more than {MAX_ROWS} lines. Thin it out.")
        rows, separator = split_rows(text)
        page = code_page(content)
        notes = [f"The file is not Unicode; it was read as {CODE_PAGES[page]}."] if page else []
    if not rows:
        raise InputError("The file is empty. Export the table again.")
    if max(len(row.cells) for row in rows) > MAX_COLUMNS:
        raise InputError(f"The table has more than {MAX_COLUMNS} columns. Put one record on each line.")
    body = Body(rows, find_header(rows), separator)
    if not body.data:
        raise InputError("The table has no rows of data. Add them below the header.", line=rows[-1].line)
    if body.header.names is None:
        notes.append("The table has no header; its columns are called 'column 1', 'column 2' and so on.")
    return body, notes


class Table:
    """Columns of a file. Cells are checked when their column is asked for, so damage elsewhere is harmless.

    A column is found by its name, with or without the unit and whatever the case and spacing, or as
    "column 3". `notes` says what was skipped; `skipped` holds those rows' lines and text.
    """

    def __init__(
        self, file: str, body: Body, notes: list[str], decimal: str | None, *, bare_is_si: bool = False
    ) -> None:
        self.file = file
        self.bare_is_si = bare_is_si
        self.skipped = body.skipped
        self.notes = notes + [str(row) for row in body.skipped[:_LISTED_SKIPS]]
        if len(body.skipped) > _LISTED_SKIPS:
            self.notes.append(f"Skipped {len(body.skipped) - _LISTED_SKIPS} more lines.")
        self._rows = body.data
        self._decimal = decimal
        names = body.header.names
        self._header_line = names.line if names else None
        self._headings = {
            column: body.header.heading(column)
            for column in range(body.width)
            if (names and names[column] != "") or any(row[column] != "" for row in body.data)
        }

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return bool(self._matches(name))

    def __repr__(self) -> str:
        return f"<Table {self.file}: {len(self)} rows of {', '.join(self.names)}>"

    @property
    def names(self) -> list[str]:
        """The columns' names without their units; columns that share a name keep their whole header."""
        names = [heading.name for heading in self._headings.values()]
        return [h.name if names.count(h.name) == 1 else h.written for h in self._headings.values()]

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
        return [as_text(cell) for cell in self._cells(name)]

    def entries(self, name: str, *, unit: str | None = None) -> list[str | None]:
        """A column as values for a case: "800.0 K" with the column's unit, "free" as it is, None if empty."""
        cells = self._cells(name)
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
        cells = self._cells(name)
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
        return decimal_marks(cell for row in self._rows[:2000] for cell in row.cells)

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

    def _matches(self, name: str) -> list[int]:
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


TableSource = FilePath | Table | Mapping[str, Iterable[object]]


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
