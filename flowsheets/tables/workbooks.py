"""Rows of an XLSX workbook. Formulas are never run: their saved results are read."""

from __future__ import annotations

import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from typing import Any

from ...numerics.errors import InputError, excerpt, suggest
from .cells import Cell, Row

MAX_UNPACKED_BYTES = 100_000_000
MAX_CELLS = 2_000_000


def sheet_rows(content: bytes, sheet: str | None) -> tuple[list[Row], list[str]]:
    """The rows of the named sheet, or of the only one that holds a table, and notes on the other sheets."""
    sheets = _read_sheets(content, sheet)
    tables = [name for name, rows in sheets.items() if sum(bool(row.numeric) for row in rows[:1000]) > 1]
    tables = tables or [name for name, rows in sheets.items() if rows]
    if len(tables) > 1:
        raise InputError(
            f"Several sheets hold a table: {', '.join(map(excerpt, tables[:10]))}. "
            f"Name one after the file, as in runs.xlsx#{tables[0]}."
        )
    if not tables:
        return [], []
    others = [name for name, rows in sheets.items() if rows and name != tables[0]]
    return sheets[tables[0]], [f"Skipped the sheet {excerpt(name)}, which holds no table." for name in others]


def _read_sheets(content: bytes, wanted: str | None) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError("The workbook unpacks to more than 100 MB. Save the one sheet as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            if wanted is not None:
                chosen = [sheet for sheet in book.worksheets if sheet.title.casefold() == wanted.casefold()]
                if not chosen:
                    raise InputError(
                        f"There is no sheet {excerpt(wanted)}. {suggest(wanted, book.sheetnames)}"
                    )
            return {sheet.title: _rows(sheet) for sheet in chosen}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML parsers through
        raise InputError(
            "The file is not an XLSX workbook, or is damaged. Save it again as XLSX or CSV."
        ) from error


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size
    rows = []
    count = 0
    for line, stored in enumerate(sheet.iter_rows(), start=1):
        count += len(stored) or 1
        if count > MAX_CELLS:
            raise InputError(f"The sheet has more than {MAX_CELLS} cells. Cut it down, or save it as CSV.")
        row = Row(line, [_cell(cell) for cell in stored])
        if row.filled:
            rows.append(row)
    width = max((row.filled[-1] + 1 for row in rows), default=0)
    if width * len(rows) > MAX_CELLS:
        raise InputError(f"The sheet spans more than {MAX_CELLS} cells. Clear those far from the table.")
    return [Row(row.line, [row[column] for column in range(width)]) for row in rows]


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A cell shown as 80 % stores 0.8, which a header's "(%)" would divide again.
        if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return f"{100 * value:.14e} %"
        return float(value)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.14e} s"
    return unicodedata.normalize("NFC", str(value)).strip()
