"""Telling a table's data from the notes, totals and damage among its rows."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from ...numerics.errors import InputError, excerpt
from .cells import Cell, Row, as_text, is_missing, is_plain_number, is_unit, is_value
from .headers import Header, fold

_SAMPLE_ROWS = 2000
_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|sum|summe|gesamt|σ)( \w+)?:?|(sd|std\.?|st(d|andard)\.? ?dev\w*\.?):?"
)
_MEAN = re.compile(r"(mean|average|avg\.?|mittelwert):?")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]$|#+$)|//")


@dataclass(frozen=True)
class Skipped:
    """A row that is not data, and why."""

    line: int
    text: str
    reason: str

    def __str__(self) -> str:
        return f"Skipped line {self.line}, {self.reason}: {excerpt(self.text)}."


class Body:
    """Sorts the rows below a header into `data` and `skipped`. `separator` is None for a workbook."""

    def __init__(self, rows: list[Row], header: Header, separator: str | None) -> None:
        self.header = header
        self.separator = separator
        self.data: list[Row] = []
        self.skipped = [
            Skipped(row.line, row.text, "above the table")
            for row in rows[: header.body_start]
            if row not in (header.names, header.units)
        ]
        below = rows[header.body_start :]
        sample = [row for row in below[:_SAMPLE_ROWS] if row.numeric and len(row.filled) > 1]
        self.sample = sample or below[:_SAMPLE_ROWS]
        self.width = len((header.names or below[0]).cells)
        self.first = min((row.filled[0] for row in self.sample), default=0)
        self.numeric = {column for column in range(self.width) if self._is_numeric(column)}
        # The numeric columns that are filled throughout, but for one row.
        self.full = {
            column
            for column in self.numeric
            if sum(row[column] == "" for row in self.sample) <= (len(self.sample) > 1)
        }
        # Where most rows start with #, it numbers them.
        commented = sum(map(self._is_commented, self.sample))
        self.hash_labels = 2 * commented > len(self.sample) and self.first not in self.numeric
        for row in below:
            if reason := self._reason_to_skip(row, is_last=row is below[-1]):
                self.skipped.append(Skipped(row.line, row.text, reason))
            else:
                self._check_width(row)
                self.data.append(row)

    def _is_numeric(self, column: int) -> bool:
        cells = [row[column] for row in self.sample if not is_missing(row[column])]
        return bool(cells) and 2 * sum(map(is_value, cells)) >= len(cells)

    def _is_commented(self, row: Row) -> bool:
        return bool(_COMMENT.match(as_text(row[self.first])))

    def _reason_to_skip(self, row: Row, is_last: bool) -> str | None:
        if len(row.filled) > 1 and is_plain_number(row[self.first]):
            return None
        if self._is_commented(row) and not self.hash_labels:
            return "a comment"
        for header in filter(None, (self.header.names, self.header.units)):
            column = header.filled[0]
            if row[column] == header[column] and row.text == header.text:
                return "a repeat of the header"
        if re.fullmatch(r"[-=_:, ]{3,}|```\w*", row.text) and "---" in re.sub("[=_`]", "-", row.text):
            return "a rule"
        if self._is_summary(row, is_last):
            return "a total or mean"
        return "a note" if self._is_note(row) else None

    def _is_summary(self, row: Row, is_last: bool) -> bool:
        label = fold(as_text(row[row.filled[0]]))
        if self.data and _TOTAL.fullmatch(label):
            return True
        if _MEAN.fullmatch(label) and len(self.data) > 1:
            return self.first in self.numeric or self._equals_sums(row, len(self.data))
        unlabelled = is_last and len(self.data) > 1 and row[self.first] == ""
        return (
            unlabelled and all(above[self.first] != "" for above in self.data) and self._equals_sums(row, 1)
        )

    def _equals_sums(self, row: Row, divisor: int) -> bool:
        """Whether each number of a row is its column's sum over `divisor`, to within rounding."""

        def rough(cell: Cell) -> float:
            try:
                return float(as_text(cell).replace(",", "."))
            except ValueError:
                return math.nan

        return bool(row.numeric) and all(
            math.isclose(
                rough(row[column]), sum(rough(above[column]) for above in self.data) / divisor, rel_tol=0.02
            )
            for column in row.numeric
        )

    def _is_note(self, row: Row) -> bool:
        """Whether a row is a remark. One that looks like data with another separator is refused."""
        filled = row.filled
        if self.width == 1 or not self.numeric:
            return False
        if len(filled) > 1:
            # A sentence that its own commas have split.
            is_ragged = self.separator is not None and len(row.cells) != self.width
            starts_as_text = self.first in self.numeric and not is_missing(row[filled[0]])
            return not row.numeric and (is_ragged or (starts_as_text and len(filled) < len(self.numeric)))
        cell = row[filled[0]]
        if is_plain_number(cell) or is_missing(cell):
            return False
        if is_value(cell):  # "30 mg/L" is a note unless its column is written that way
            above = [other[filled[0]] for other in self.sample[:20]]
            return all(is_plain_number(other) or not is_value(other) for other in above)
        words = re.split(r"[;\t|]|,(?!\d+[;\t|])|\s+", as_text(cell)[:1000])
        cells = [word for word in words if is_plain_number(word) or not is_unit(word)]
        if sum(map(is_plain_number, cells)) >= max(2, len(self.full)) and len(cells) <= self.width + 1:
            raise InputError(
                f"The row {excerpt(cell)} is not separated like the others. Use the same separator "
                "throughout, or start the line with # if it is a note.",
                line=row.line,
            )
        return True

    def _check_width(self, row: Row) -> None:
        """Refuse a row whose cells may have slipped into the wrong columns."""
        count = len(row.cells)
        if count == self.width:
            return
        if count < self.width:
            if self.separator != " " and not any(column >= count for column in self.full):
                return
            fix = "The file may be cut short. Complete the row, keeping a separator for each empty cell."
        else:
            extra = [cell for cell in row.cells[self.width :] if cell != ""]
            last = self.width - 1
            slipped = last not in self.full and is_plain_number(row[last])
            if not extra and not slipped:
                return
            is_remark = self.separator not in (",", " ") or as_text(row[self.width]).startswith("#")
            if extra and is_remark and not slipped and not any(map(is_plain_number, extra)):
                self.skipped.append(Skipped(row.line, ", ".join(map(as_text, extra)), "in part, a remark"))
                return
            fix = 'Name every column, and put quotes round a cell that holds the separator, such as "1,5".'
        raise InputError(f"The row has {count} cells where the table has {self.width}. {fix}", line=row.line)
