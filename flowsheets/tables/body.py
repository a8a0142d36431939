"""Telling a table's data from the notes, totals and damage among its rows."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

from ...numerics.errors import InputError, excerpt
from .cells import Cell, Row, as_text, is_missing, is_plain_number, is_value
from .headers import Header
from .headings import fold
from .layout import Layout, find_outside

ABOVE = "above the table"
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
            Skipped(row.line, row.text, ABOVE) for row in rows[: header.body_start] if row not in header.rows
        ]
        below = rows[header.body_start :]
        outside = find_outside(below, header)
        self.skipped += [Skipped(below[index].line, below[index].text, why) for index, why in outside.items()]
        below = [row for index, row in enumerate(below) if index not in outside]
        self.layout = layout = Layout(below, header)
        self._check_units()
        # Where most rows start with #, it numbers them.
        commented = sum(map(self._is_commented, layout.sample))
        self.hash_labels = 2 * commented > len(layout.sample) and layout.first not in layout.numeric
        for row in below:
            if reason := self._reason_to_skip(row, is_last=row is below[-1]):
                self.skipped.append(Skipped(row.line, row.text, reason))
            else:
                self._check_width(row)
                self.data.append(row)
        self.skipped.sort(key=lambda skipped: skipped.line)

    def _check_units(self) -> None:
        """Refuse a row of units whose gaps cannot be placed, since every unit after a gap would slip."""
        units = self.header.units
        if units is None or self.separator != " " or len(units.cells) >= self.layout.width:
            return
        numeric = sorted(self.layout.numeric)
        if len(units.cells) != len(numeric):
            raise InputError(
                f"There are {len(units.cells)} units for {self.layout.width} columns, and they do not stand "
                "under their names. Write - for each column that has no unit.",
                line=units.line,
            )
        placed = dict(zip(numeric, units.cells, strict=True))
        cells = [placed.get(column, "") for column in range(self.layout.width)]
        self.header = replace(self.header, units=Row(units.line, cells))

    def _is_commented(self, row: Row) -> bool:
        return bool(_COMMENT.match(as_text(row[self.layout.first])))

    def _reason_to_skip(self, row: Row, is_last: bool) -> str | None:
        if len(row.filled) > 1 and is_plain_number(row[self.layout.first]):
            return None
        if self._is_commented(row) and not self.hash_labels:
            return "a comment"
        if self.header.is_repeated_by(row):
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
            return self.layout.first in self.layout.numeric or self._equals_sums(row, len(self.data))
        unlabelled = is_last and len(self.data) > 1 and row[self.layout.first] == ""
        return (
            unlabelled
            and all(above[self.layout.first] != "" for above in self.data)
            and self._equals_sums(row, 1)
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
        if self.layout.width == 1 or not self.layout.numeric:
            return False
        if len(filled) > 1:
            # A sentence that its own commas have split.
            is_ragged = self.separator is not None and len(row.cells) != self.layout.width
            starts_as_text = self.layout.first in self.layout.numeric and not is_missing(row[filled[0]])
            return not row.numeric and (
                is_ragged or (starts_as_text and len(filled) < len(self.layout.numeric))
            )
        cell = row[filled[0]]
        if is_plain_number(cell) or is_missing(cell):
            return False
        if is_value(cell):  # "30 mg/L" is a note unless its column is written that way
            above = [other[filled[0]] for other in self.layout.sample[:20]]
            return all(is_plain_number(other) or not is_value(other) for other in above)
        if self.layout.has_other_separator(row):
            raise InputError(
                f"The row {excerpt(cell)} is not separated like the others. Use the same separator "
                "throughout, or start the line with # if it is a note.",
                line=row.line,
            )
        return True

    def _check_width(self, row: Row) -> None:
        """Refuse a row whose cells may have slipped into the wrong columns."""
        count = len(row.cells)
        if count == self.layout.width:
            return
        if count < self.layout.width:
            if self.separator != " " and not any(column >= count for column in self.layout.full):
                return
            fix = "The file may be cut short. Complete the row, keeping a separator for each empty cell."
        else:
            extra = [cell for cell in row.cells[self.layout.width :] if cell != ""]
            last = self.layout.width - 1
            slipped = last not in self.layout.full and is_plain_number(row[last])
            if not extra and not slipped:
                return
            is_remark = self.separator not in (",", " ") or as_text(row[self.layout.width]).startswith("#")
            if extra and is_remark and not slipped and not any(map(is_plain_number, extra)):
                self.skipped.append(Skipped(row.line, ", ".join(map(as_text, extra)), "in part, a remark"))
                return
            fix = 'Name every column, and put quotes round a cell that holds the separator, such as "1,5".'
        raise InputError(
            f"The row has {count} cells where the table has {self.layout.width}. {fix}", line=row.line
        )
