"""What a single cell holds, and which decimal mark a set of cells uses."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ...notation.numerals import split_number
from ...notation.quantities import Dimension, parse_unit
from ...numerics.errors import InputError, excerpt

# Text, or a number that a workbook stores as such. An empty cell is "".
Cell = str | float

# A spreadsheet takes text that starts with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")

PLAIN_NUMBER = re.compile(r"[-+−]?[.,]?\d+(?:[.,']\d+|[ \xa0\u202f\u2009]\d{3})*\.?(?:[eE][-+]?\d+)?")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d.*")
BRACKETED = re.compile(r"(.*?)(\s*)(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^][]*)\])")
# What stands for a size in the last row of a sieve analysis.
PAN = re.compile(r"(pan|base|bottom|receiver|fines|tray|(sieb)?boden|fondo?)( pan)?", re.IGNORECASE)

_MISSING = {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "nan", "nd", "n.d.", "null", "#n/a"}
_DIGITS = re.compile(r"[-+−]?\s?([\d.,]*\d)([eE][-+]?\d)?")
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


class Unreadable(str):
    """A workbook's cell with no value to read. It is laid out like a number, and gives its `fault` when used."""

    fault: str

    @classmethod
    def because(cls, text: str, fault: str) -> Unreadable:
        """A cell that shows `text`."""
        cell = cls(text)
        cell.fault = fault
        return cell


class Merged(float):
    """A number that a merged cell repeats."""


@dataclass(frozen=True)
class Row:
    """The cells of one row, and its line in the file."""

    line: int
    cells: list[Cell]

    def __getitem__(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[int]:
        """The columns that are not empty."""
        return [column for column, cell in enumerate(self.cells) if cell != ""]

    @property
    def numeric(self) -> tuple[int, ...]:
        """The columns that hold a value."""
        return tuple(column for column, cell in enumerate(self.cells) if is_value(cell))

    @property
    def text(self) -> str:
        """The row as a message shows it."""
        return ", ".join(as_text(cell) for cell in self.cells if cell != "")


def as_text(cell: Cell) -> str:
    """A cell as text; a whole number has no decimals."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty, or holds a mark such as n/a."""
    return isinstance(cell, str) and cell.lower() in _MISSING and not isinstance(cell, Unreadable)


def is_plain_number(cell: Cell) -> bool:
    """Whether a cell is a number with no unit."""
    return (
        not isinstance(cell, str) or PLAIN_NUMBER.fullmatch(cell) is not None or isinstance(cell, Unreadable)
    )


def is_ruined(cell: Cell) -> bool:
    """Whether a cell is like "50.026.184", with a decimal point that a spreadsheet took for grouping."""
    return isinstance(cell, str) and re.fullmatch(r"-?\d{1,3}(\.\d{3}){2,}", cell) is not None


def is_unit(text: str) -> bool:
    """Whether text can be read as a unit. An empty one is that of a plain number."""
    try:
        parse_unit(text)
    except InputError:
        return False
    return True


def unbracketed(text: str) -> str:
    """The text without the brackets, if any, that enclose all of it."""
    match = BRACKETED.fullmatch(text[:200])
    return (match[3] or match[4] or "").strip() if match and not match[1] else text


def unit_dimension(text: str | None) -> Dimension | None:
    """The dimension of a unit; None if the text is empty or is no unit."""
    return parse_unit(text).dimension if text and is_unit(text) else None


def clock_seconds(cell: object) -> float | None:
    """The seconds in a time like 14:30:05, or None if it is not one."""
    clock = isinstance(cell, str) and _CLOCK.fullmatch(cell.strip())
    return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", ".")) if clock else None


def is_value(cell: Cell) -> bool:
    """Whether a cell is a number, with or without a unit, or a time."""
    if not isinstance(cell, str) or is_plain_number(cell):
        return True
    digits = _DIGITS.match(cell)
    if not digits or re.match(r"1/\D", cell):
        return False
    if _CLOCK.fullmatch(cell) or TIMESTAMP.fullmatch(cell):
        return True
    try:
        return is_unit(split_number("1" + cell[digits.end(1) :])[1])
    except InputError:
        return False


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that some cell uses beyond doubt for decimals: "0,25" counts, "1,250" does not."""
    marks = set()
    for cell in cells:
        match = _DIGITS.match(cell) if isinstance(cell, str) else None
        if match and (match[2] or not _EITHER_MARK.fullmatch(match[1])):
            found = re.findall("[.,]", match[1])
            if found and found.count(found[-1]) == 1 and found[-1] not in marks and is_value(cell):
                marks.add(found[-1])
    return marks


def split_cell(cell: Cell, marks: set[str], stated: str | None) -> tuple[float, str]:
    """A cell's number and its own unit, given the decimal marks seen around it or the one stated."""
    if not isinstance(cell, str):
        return cell, ""
    match = _DIGITS.match(cell)
    digits = match[1] if match and not match[2] else ""
    if stated is not None or not digits:
        return split_number(cell, stated)
    if (digits.count(".") > 1 and "," not in digits) or (digits.count(",") > 1 and "," in marks):
        raise InputError(
            f"{excerpt(cell)} has several decimal marks. A spreadsheet set to another language damages "
            "numbers in this way, and their size cannot be recovered. Export the data again from its source."
        )
    doubtful = _EITHER_MARK.fullmatch(digits)
    if doubtful and doubtful[1] == "." and "," in marks:
        raise InputError(
            f"{excerpt(cell)} is ambiguous, since other numbers here have a decimal comma. "
            f"Write {digits.replace('.', '')} or {digits.replace('.', ',')}0."
        )
    return split_number(cell, min(marks) if doubtful and len(marks) == 1 else None)
