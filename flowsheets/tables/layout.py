"""The pattern of a table's rows, and the stretches below its header that are not part of it."""

from __future__ import annotations

import re

from .cells import PAN, Row, as_text, is_missing, is_plain_number, is_unit, is_value, unit_dimension
from .headers import Header, header_at
from .headings import fold

_SAMPLE_ROWS = 2000
_LEAST_OPENING = 3  # rows, which are enough to show the pattern
_KEY = re.compile(r"[^\W\d]|[\[#*_=]|--")  # how the lines of a footer begin
BETWEEN_SEGMENTS = "between segments"
BELOW = "below the table"


class Layout:
    """Which columns the `rows` of a table fill. `first` and `last` are the outermost, and `full` those with no gaps."""

    def __init__(self, rows: list[Row], header: Header) -> None:
        sample = [row for row in rows[:_SAMPLE_ROWS] if row.numeric and len(row.filled) > 1]
        self.sample = sample or rows[:_SAMPLE_ROWS]
        self.width = len((header.names or rows[0]).cells)
        self.first = min((row.filled[0] for row in self.sample), default=0)
        self.last = max([*header.columns, *(row.filled[-1] for row in self.sample)], default=0)
        self.numeric = {column for column in range(self.width) if self._is_numeric(column)}
        # The numeric columns that are filled throughout, but for one row.
        self.full = {
            column
            for column in self.numeric
            if sum(row[column] == "" for row in self.sample) <= (len(self.sample) > 1)
        }

    def _is_numeric(self, column: int) -> bool:
        cells = [row[column] for row in self.sample if not is_missing(row[column])]
        return bool(cells) and 2 * sum(map(is_value, cells)) >= len(cells)

    def has_other_separator(self, row: Row) -> bool:
        """Whether a row of one cell would be data, if it were separated like the others."""
        if len(row.filled) > 1:
            return False
        words = re.split(r"[;\t|]|,(?!\d+[;\t|])|\s+", row.text[:1000])
        cells = [word for word in words if is_plain_number(word) or not is_unit(word)]
        return sum(map(is_plain_number, cells)) >= max(2, len(self.full)) and len(cells) <= self.width + 1

    def could_be_data(self, row: Row) -> bool:
        """Whether a row follows the pattern closely enough that to drop it might lose a measurement."""
        lead = as_text(row[self.first])
        if lead[:1].isdigit() and self.has_other_separator(row):
            return True
        if any(column > self.last for column in row.numeric):
            return False
        if any(column >= len(row.cells) for column in self.full):
            return False
        entries = {
            column
            for column in row.filled
            if column not in self.numeric
            or is_value(row[column])
            or _stands_for_a_number(as_text(row[column]))
        }
        if self.first not in self.numeric:
            return bool(entries - {self.first}) and not lead.endswith(":")
        if _KEY.match(lead) and self.first not in entries:
            return (
                len(self.full) > 2 and len(row.filled) <= self.width and entries >= self.full - {self.first}
            )
        return len(row.filled) > 1 and 2 * len(entries & self.numeric) >= max(len(self.full), 1)


def _stands_for_a_number(text: str) -> bool:
    return is_missing(text) or text.lower() == "free" or bool(PAN.fullmatch(text))


def find_outside(rows: list[Row], header: Header) -> dict[int, str]:
    """Of the rows below a header, those of a footer, of another table or between segments: the reason by index.

    Such a stretch starts at a row that is unlike the data. It runs to the end of the file, or to a repeat of
    the header. If data follow without one, it is only a remark, and is left to be judged row by row.
    """
    opening = _opening_rows(rows)
    if not opening or header.names is None or len(header.names.cells) == 1:
        return {}
    layout = Layout(opening, header)
    outside: dict[int, str] = {}
    index = rows.index(opening[0]) + 1
    while index < len(rows):
        row = rows[index]
        if is_plain_number(row[layout.first]) or layout.could_be_data(row):
            index += 1
            continue
        end, holds_a_table = _end_of_stretch(rows, index, header, layout)
        is_resumed = end < len(rows) and header.is_repeated_by(rows[end])
        if end == len(rows) or is_resumed:
            is_sure = holds_a_table or is_resumed or _opens_a_footer(row, layout, _follows_gap(rows, index))
            # Otherwise the first row is judged with the data, since it may be a total or be damaged.
            first = index if is_sure and not layout.has_other_separator(row) else index + 1
            outside |= dict.fromkeys(range(first, end), BETWEEN_SEGMENTS if is_resumed else BELOW)
        index = max(end, index + 1)
    return outside


def _follows_gap(rows: list[Row], index: int) -> bool:
    return rows[index].line > rows[index - 1].line + 1


def _opening_rows(rows: list[Row]) -> list[Row]:
    """The first rows of data, up to anything that may be a footer: text, or a new kind of row after a gap."""
    opening: list[Row] = []
    kinds = set()
    for index, row in enumerate(rows[:_SAMPLE_ROWS]):
        kind = row.numeric
        is_new = len(opening) >= _LEAST_OPENING and kind not in kinds and _follows_gap(rows, index)
        if opening and (is_new or not kind):
            break
        if kind:
            opening.append(row)
            kinds.add(kind)
    return opening


def _opens_a_footer(row: Row, layout: Layout, follows_gap: bool) -> bool:
    lead = as_text(row[row.filled[0]])
    # One word and a number may be a class of a sieve analysis, under a name that is not known.
    is_labelled_value = lead.isalpha() and len(row.filled) - 1 == len(row.numeric) == len(layout.full) - 1 > 0
    is_ragged = len(row.cells) != layout.width
    is_title = is_ragged and layout.first in layout.numeric and not is_value(lead) and not is_missing(lead)
    return lead.endswith(":") or ((follows_gap or is_title) and not is_labelled_value)


def _end_of_stretch(rows: list[Row], start: int, header: Header, layout: Layout) -> tuple[int, bool]:
    """The index of the next row that is the table's, and whether another table stands before it."""
    holds_a_table = False
    for index in range(start, len(rows)):
        row = rows[index]
        if _heads_another_table(rows, index, header):
            holds_a_table = True
        elif row.text == header.rows[0].text or (not holds_a_table and header.is_repeated_by(row)):
            return index, holds_a_table
        elif not holds_a_table and layout.could_be_data(row):
            return index, False
    return len(rows), holds_a_table


def _heads_another_table(rows: list[Row], index: int, own: Header) -> bool:
    """Whether a row is the header of other quantities. Units show that it is no remark."""
    row = rows[index]
    if len(row.filled) < 2 or row.numeric or index + 1 == len(rows) or row in own.rows[1:]:
        return False
    other = header_at(rows, index)
    below = rows[other.body_start : other.body_start + 1]
    if not (below and below[0].numeric and len(below[0].filled) <= len(row.filled) + 1):
        return False
    headings = [other.heading(column) for column in row.filled]
    units = sum(bool(heading.unit and is_unit(heading.unit)) for heading in headings)
    if not units or (2 * units < len(headings) and not _follows_gap(rows, index)):
        return False
    known = {fold(heading.name): heading.unit for heading in map(own.heading, own.columns)}
    shared = [heading for heading in headings if fold(heading.name) in known]
    if fold(headings[0].name) not in known or 2 * len(shared) < len(headings):
        return True
    # The same quantities again are more of this table. If their units differ, that is refused where they are used.
    return any(
        unit_dimension(heading.unit) != unit_dimension(own.heading(column).unit)
        for column, heading in zip(row.filled, headings, strict=True)
        if heading.unit and heading.name == own.heading(column).name and own.heading(column).unit
    )
