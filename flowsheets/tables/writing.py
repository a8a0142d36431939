"""Writing tables in which text stays text, whatever program opens them."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path

from ...numerics.errors import InputError
from ..files import FilePath, write_whole
from .cells import FORMULA_STARTS

_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_Written = str | float | None


def write_table(path: FilePath, columns: Mapping[str, Iterable[object]]) -> None:
    """Write columns (a dict or a DataFrame) as CSV, TSV or XLSX, by the extension.

    Put units in the names, as in "temperature (K)". Numbers keep every digit; None and NaN are left empty.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".tsv", ".xlsx"):
        raise InputError("A table is written as .csv, .tsv or .xlsx. Change the extension.", file=str(path))
    cells = [[_written(str(name)), *map(_written, values)] for name, values in columns.items()]
    if len({len(column) for column in cells}) > 1:
        raise InputError("The columns differ in length. Give each a value for every row.", file=str(path))
    rows = list(zip(*cells, strict=True))
    write_whole(
        path, _workbook(rows) if suffix == ".xlsx" else _text(rows, "," if suffix == ".csv" else "\t")
    )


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


def _workbook(rows: list[tuple[_Written, ...]]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    sheet = book.active
    for line, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(line, column, value)
            if isinstance(value, str):
                cell.data_type = "s"  # openpyxl would store "=..." as a formula
    sheet.freeze_panes = "A2"
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
