"""The rows of a file, before any of them is taken for a header or for data."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ...numerics.errors import InputError, excerpt
from ..files import CODE_PAGES, FilePath, code_page, decode_text, in_file, read_bytes
from .cells import Cell, Row
from .delimited import split_rows
from .workbooks import sheet_rows
from .writing import as_rows

MAX_BYTES = 20_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 2000


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, and `notes` on how they were read. `separator` is None unless it is text.

    `decimal` is the mark that the user stated. Data `in_memory` have their header first, and bare numbers in SI.
    """

    file: str
    rows: list[Row]
    separator: str | None = None
    notes: tuple[str, ...] = ()
    decimal: str | None = None
    in_memory: bool = False


def read_grid(path: FilePath, *, sheet: str | None = None, decimal: str | None = None) -> Grid:
    """The rows of a file; `read_table` describes the arguments."""
    name = os.fspath(path)
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark cannot be {excerpt(decimal)}. Give '.' or ','.")
    book, _, fragment = name.rpartition("#")
    if sheet is None and os.path.isfile(book) and not os.path.exists(name):
        name, sheet = book, fragment
    with in_file(name):
        rows, separator, notes = _split_content(read_bytes(name, limit_bytes=MAX_BYTES), sheet)
        if not rows:
            raise InputError("The file is empty. Export the table again.")
        if max(len(row.cells) for row in rows) > MAX_COLUMNS:
            raise InputError(f"The table has more than {MAX_COLUMNS} columns. Put one record on each line.")
    return Grid(name, rows, separator, tuple(notes), decimal)


def _split_content(content: bytes, sheet: str | None) -> tuple[list[Row], str | None, list[str]]:
    """The rows of a workbook or a text file, their separator, and notes."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old Excel workbook, or one with a password. Save it as XLSX or CSV.")
    if content.startswith(b"PK\x03\x04"):
        rows, notes = sheet_rows(content, sheet)
        return rows, None, notes
    if sheet is not None:
        raise InputError(f"A text file has no sheets. Leave out {excerpt(sheet)}.")
    text = decode_text(content)
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"The table has more than {MAX_ROWS} lines. Thin it out.")
    page = code_page(content)
    notes = [f"The file is not Unicode; it was read as {CODE_PAGES[page]}."] if page else []
    return *split_rows(text), notes


def grid_in_memory(data: Mapping[str, Iterable[object]]) -> Grid:
    """The rows of a dict of columns, or of a DataFrame."""
    try:
        rows = [Row(line, list(map(_cell_in_memory, cells))) for line, cells in enumerate(as_rows(data))]
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "Give the data as a file name, a DataFrame, or a dict of equally long lists."
        ) from None
    rows = [row for row in rows if row.filled]
    if len(rows) < 2:
        raise InputError("The table has no rows of data. Add some.")
    return Grid("data", rows, in_memory=True)


def _cell_in_memory(value: object) -> Cell:
    if isinstance(value, Real):
        return "" if np.isnan(float(value)) else float(value)
    return "" if value is None else str(value).strip()
