"""Rows of an XLSX workbook. Formulas are never run: their saved results are read."""

from __future__ import annotations

import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from bisect import bisect_left
from typing import IO, Any, NamedTuple

from ...numerics.errors import InputError, excerpt, suggest
from .cells import Cell, Merged, Row, Unreadable, is_plain_number, is_value

MAX_UNPACKED_BYTES = 100_000_000
MAX_CELLS = 2_000_000
_UNCALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')

# The cells that are not empty, by line (from 1) and column (from 0).
Cells = dict[int, dict[int, Cell]]


class Merge(NamedTuple):
    """The lines and columns that a merged cell covers."""

    lines: range
    columns: range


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
    from openpyxl.reader.excel import ExcelReader

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError("The workbook unpacks to more than 100 MB. Save the one sheet as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
            reader.read()
            parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
            is_uncalculated = bool(
                _UNCALCULATED.search(reader.archive.read(reader.parser.workbook_part_name))
            )
            sheets = {}
            for sheet in _chosen_sheets(reader.wb, wanted):
                cells = _stored_cells(sheet)
                with reader.archive.open(parts[sheet.title]) as part:
                    merges, formulas = _merges_and_formulas(part, is_uncalculated)
                for (line, column), formula in formulas.items():
                    cells.setdefault(line, {})[column] = formula
                _spread_merges(cells, merges)
                sheets[sheet.title] = _as_rows(cells)
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML parsers through
        raise InputError(
            "The file is not an XLSX workbook, or is damaged. Save it again as XLSX or CSV."
        ) from error


def _chosen_sheets(book: Any, wanted: str | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    chosen = [sheet for sheet in book.worksheets if sheet.title.casefold() == wanted.casefold()]
    if not chosen:
        raise InputError(f"There is no sheet {excerpt(wanted)}. {suggest(wanted, book.sheetnames)}")
    return chosen


def _stored_cells(sheet: Any) -> Cells:
    sheet.reset_dimensions()  # some programs record a wrong size
    cells: Cells = {}
    count = 0
    for line, stored in enumerate(sheet.iter_rows(), start=1):
        count += len(stored) or 1
        if count > MAX_CELLS:
            raise InputError(f"The sheet has more than {MAX_CELLS} cells. Cut it down, or save it as CSV.")
        if filled := {column: cell for column, cell in enumerate(map(_cell, stored)) if cell != ""}:
            cells[line] = filled
    return cells


def _merges_and_formulas(
    part: IO[bytes], is_uncalculated: bool
) -> tuple[list[Merge], dict[tuple[int, int], Unreadable]]:
    """A sheet's merged ranges, and its formulas with no saved result, by line and column.

    The streaming reader of openpyxl shows neither. Some libraries save 0 for every formula, in a workbook that
    they mark as `is_uncalculated`.
    """
    from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter, range_boundaries
    from openpyxl.xml.functions import iterparse

    merges, formulas = [], {}
    line = 0
    for _, element in iterparse(part):
        if element.tag.endswith("}mergeCell"):
            left, top, right, bottom = range_boundaries(element.get("ref"))
            merges.append(Merge(range(top, bottom + 1), range(left - 1, right)))
        elif element.tag.endswith("}row"):
            line = int(element.get("r", line + 1))
            number = 0
            for cell in element:
                number = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else number + 1
                if _lacks_result(cell, is_uncalculated):
                    formulas[line, number - 1] = Unreadable.because(
                        f"={cell.findtext('{*}f')}",
                        f"Cell {get_column_letter(number)}{line} has a formula with no saved result. Open the "
                        "workbook in a spreadsheet program, recalculate and save it, or type the value.",
                    )
            element.clear()
    return merges, formulas


def _lacks_result(cell: Any, is_uncalculated: bool) -> bool:
    if not any(child.tag.endswith("}f") for child in cell):
        return False
    saved = cell.findtext("{*}v")
    if not saved:
        is_empty_text = cell.get("t") == "str" and saved is not None and not is_uncalculated
        return not is_empty_text and cell.get("t") != "inlineStr"
    return is_uncalculated and saved == "0"


def _spread_merges(cells: Cells, merges: list[Merge]) -> None:
    """Give each merged cell's value to the cells that it covers, in the rows that hold anything else."""
    lines = sorted(cells)
    used = {column for row in cells.values() for column in row}
    _check_size(len(lines), max(used, default=0) + 1)
    data_start = next((line for line in lines if any(map(is_value, cells[line].values()))), 0)
    count = 0
    for merge in merges:
        top, left = merge.lines[0], merge.columns[0]
        value = cells.get(top, {}).get(left, "")
        # A title, or a remark across the table, stays one cell. The name of a group of columns does not.
        is_alone = len(cells.get(top, {})) == 1
        is_title = is_alone and (left == min(used) or top > data_start) and not is_plain_number(value)
        if value == "":
            continue
        columns = [left] if is_title else [column for column in used if column in merge.columns]
        covered = lines[bisect_left(lines, top) : bisect_left(lines, merge.lines.stop)]
        count += len(covered) * len(columns)
        _check_size(count, 1)  # only ranges that overlap could pass this
        for line in covered:
            cells[line].update(dict.fromkeys(columns, Merged(value) if isinstance(value, float) else value))
        cells[top][left] = value


def _check_size(height: int, width: int) -> None:
    if height * width > MAX_CELLS:
        raise InputError(f"The sheet spans more than {MAX_CELLS} cells. Clear those far from the table.")


def _as_rows(cells: Cells) -> list[Row]:
    width = max((max(row) + 1 for row in cells.values()), default=0)
    return [Row(line, [cells[line].get(column, "") for column in range(width)]) for line in sorted(cells)]


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        fault = f"Cell {cell.coordinate} holds the error {excerpt(value)}. Correct its formula, or type the value."
        return Unreadable.because(value, fault)
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A cell shown as 80 % stores 0.8, which a header's "(%)" would divide again.
        if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return f"{100 * value:.14e} %"
        return float(value)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.14e} s"
    return unicodedata.normalize("NFC", str(value)).strip()
