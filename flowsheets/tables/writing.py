"""Writing tables in which text stays text, whatever program opens them."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from itertools import zip_longest
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from ...numerics.errors import InputError
from ..files import FilePath, write_whole, writing
from .cells import FORMULA_STARTS

_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_Written = str | float | None


def as_rows(columns: Mapping[Any, Iterable[Any]]) -> list[tuple[Any, ...]]:
    """A row of headings, then the rows of a dict of columns or a DataFrame. Unequal lengths are a ValueError."""
    return list(zip(*([str(name), *cells] for name, cells in columns.items()), strict=True))


def as_columns(headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> dict[str, list[Any]]:
    """Rows as columns by heading. A short row is filled up with None."""
    return {heading: cells for heading, *cells in zip_longest(headings, *rows)}


def check_table_name(path: FilePath) -> None:
    """Refuse a name that `write_table` cannot write."""
    if Path(path).suffix.lower() not in (".csv", ".tsv", ".xlsx"):
        raise InputError("A table is written as .csv, .tsv or .xlsx. Change the extension.", file=str(path))


def write_table(path: FilePath, columns: Mapping[str, Iterable[object]]) -> None:
    """Write columns (a dict or a DataFrame) as CSV, TSV or XLSX, by the extension.

    Put units in the names, as in "temperature (K)". Numbers keep every digit; None and NaN are left empty.
    """
    check_table_name(path)
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        write_workbook(path, {"Sheet": columns})
    else:
        write_whole(path, _text(_rows(columns, path), "," if suffix == ".csv" else "\t"))


def write_workbook(path: FilePath, sheets: Mapping[str, Mapping[str, Iterable[object]]]) -> None:
    """Write several tables as one XLSX file. Sheet names are cut and cleaned as Excel requires."""
    import openpyxl

    if Path(path).suffix.lower() != ".xlsx":
        raise InputError("A workbook is written as .xlsx. Change the extension.", file=str(path))
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, columns in sheets.items():
        # openpyxl numbers a repeated name, which needs room within the limit of 31 letters.
        _fill(book.create_sheet(re.sub(r"[^\w .-]+", "_", name)[:28] or "Sheet"), _rows(columns, path))
    buffer = io.BytesIO()
    with writing(path):  # openpyxl passes each sheet through a temporary file
        book.save(buffer)
    write_whole(path, buffer.getvalue())


def _rows(columns: Mapping[str, Iterable[object]], path: FilePath) -> list[tuple[_Written, ...]]:
    try:
        rows = as_rows(columns)
    except ValueError:
        raise InputError(
            "The columns differ in length. Give each a value for every row.", file=str(path)
        ) from None
    return [tuple(map(_written, row)) for row in rows]


def _written(value: object) -> _Written:
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number):
            return int(value) if isinstance(value, Integral) else number
        return None if math.isnan(number) else str(number)
    return None if value is None else _UNPRINTABLE.sub("\ufffd", str(value))


def _text(rows: list[tuple[_Written, ...]], separator: str) -> str:
    def guarded(cell: _Written) -> _Written:
        if not isinstance(cell, str):
            return cell
        # A spreadsheet set to another separator would start a new cell inside this one.
        cell = re.sub(r"(?<=[;\t])(?=[ \"]*[=+@])", "'", cell.strip())
        return "'" + cell if cell.lstrip("'").startswith(FORMULA_STARTS) else cell

    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator="\n").writerows(map(guarded, row) for row in rows)
    text = buffer.getvalue()
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel assumes a code page


def _fill(sheet: Any, rows: list[tuple[_Written, ...]]) -> None:
    for line, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(line, column, value)
            if isinstance(value, str):
                cell.data_type = "s"  # openpyxl would store "=..." as a formula
    for column, values in enumerate(zip(*rows[:200], strict=True), start=1):
        longest = max(len(value) if isinstance(value, str) else 11 for value in values)
        sheet.column_dimensions[sheet.cell(1, column).column_letter].width = min(longest + 2, 70)
    sheet.freeze_panes = "A2"


def csv_line(cells: Iterable[object]) -> str:
    """One line of CSV, guarded as in `write_table`, for a file that grows row by row."""
    return _text([tuple(map(_written, cells))], ",").removeprefix("\ufeff")
