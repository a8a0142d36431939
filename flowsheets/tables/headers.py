"""Finding the header of a table: a row of names, a stack of rows, or a list in the preamble."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

from .cells import Cell, Row, Unreadable, as_text, is_missing, is_unit, unbracketed
from .headings import ALSO_NAMES, Heading, read_heading, split_heading, with_symbols_mended

_SEARCHED_ROWS = 2000
_MOST_ROWS_BELOW = 3  # of a header, below its first row of names
_LISTED_NAME = re.compile(
    r"#* ?(?:sig|signal|col|column|ch|chan|channel|field)\.? ?#?(\d{1,4})\b[ :=.)-]*(.+)", re.IGNORECASE
)


@dataclass(frozen=True)
class Header:
    """Each column's name and unit, the index of the first row after them, and the `rows` that they came from."""

    names: Row | None
    units: Row | None
    body_start: int
    rows: tuple[Row, ...] = ()

    @property
    def columns(self) -> list[int]:
        """The columns that have a name."""
        return self.names.filled if self.names else []

    def heading(self, column: int) -> Heading:
        """A column's name and unit, from the row of names and the row of units."""
        written = " ".join(as_text(self.names[column]).split()) if self.names else ""
        if written.startswith("#") and column == self.columns[0]:
            written = re.sub(r"^#+\s*(?=[^\s#])", "", written)
        below = as_text(self.units[column]) if self.units else ""
        return read_heading(written, below, f"column {column + 1}")

    def is_repeated_by(self, row: Row) -> bool:
        """Whether a row is one of the header's again."""
        return any(row[own.filled[0]] == own[own.filled[0]] and row.text == own.text for own in self.rows)


def _is_unit_cell(cell: Cell) -> bool:
    return is_unit(unbracketed(with_symbols_mended(as_text(cell))))


def _is_units_row(row: Row) -> bool:
    texts = [as_text(row[column]) for column in row.filled]
    units = list(filter(_is_unit_cell, texts))
    bracketed = [text for text in texts if unbracketed(text) != text]
    sure = any(text not in ALSO_NAMES and text != "-" for text in units) or set(texts) == {"-"}
    return sure and 2 * max(len(units), len(bracketed)) >= len(texts)


def find_header(rows: list[Row]) -> Header:
    """The header is the row of text that best covers the commonest kind of numeric row below it."""
    rows = rows[:_SEARCHED_ROWS]
    kinds = [row.numeric for row in rows]  # a row's kind is which of its columns are numeric
    weights = Counter[tuple[int, ...]]()
    for kind in filter(None, kinds):
        weights[kind] += len(kind) ** 2
    if not weights:
        widest = max(range(len(rows)), key=lambda index: len(rows[index].filled))
        return Header(rows[widest], None, widest + 1, (rows[widest],))
    main = max(reversed(weights), key=weights.__getitem__)
    start = _end_of_preamble(rows, kinds)
    data = [index for index in range(start, len(rows)) if kinds[index] == main] or [len(rows) - 1]
    used = {column for index in data for column in rows[index].filled}
    listed = _listed_header(rows, data[0])
    for first in data[:20]:
        texts = [index for index in range(start, first) if _could_be_header(rows[index], kinds[index], used)]
        if listed and not any(_heads_the_data(rows, index, first, listed) for index in texts):
            return listed
        if texts:
            return _best_header(rows, texts, used)
    first = next((index for index in range(data[0]) if len(kinds[index]) > 1), data[0])
    return Header(None, None, first)


def listed_name(row: Row) -> re.Match[str] | None:
    """The number and the name of a column, if a row gives them."""
    return _LISTED_NAME.fullmatch(" ".join(as_text(row[column]) for column in row.filled[:20])[:200])


def _listed_header(rows: list[Row], first: int) -> Header | None:
    """Names that a preamble lists one to a line, as in `Sig2  Weight (mg)`, if there is one for each column."""
    listed: dict[int, tuple[Row, str]] = {}
    for row in rows[:first]:
        if match := listed_name(row):
            listed[int(match[1])] = row, match[2]
    columns = rows[first].filled
    if len(listed) < 2 or sorted(listed) not in ([*range(len(columns))], [*range(1, len(columns) + 1)]):
        return None
    sources, names = zip(*(listed[number] for number in sorted(listed)), strict=True)
    by_column = dict(zip(columns, names, strict=True))
    cells: list[Cell] = [by_column.get(column, "") for column in range(len(rows[first].cells))]
    return Header(Row(sources[0].line, cells), None, first, sources)


def _heads_the_data(rows: list[Row], index: int, first: int, listed: Header) -> bool:
    """Whether a row of text is a header in its own right, although the preamble lists names too."""
    is_just_above = header_at(rows, index).body_start == first
    return is_just_above and rows[index] not in listed.rows and rows[index].filled == rows[first].filled


def _end_of_preamble(rows: list[Row], kinds: list[tuple[int, ...]]) -> int:
    """Pass over `key, value` lines that a blank line parts from the table."""
    end = 0
    for index, row in enumerate(rows[:-1]):
        after_gap = index > 0 and row.line > rows[index - 1].line + 1
        if after_gap and not kinds[index] and len(row.filled) > 1 and any(kinds[index + 1 : index + 3]):
            repeated = any(earlier.cells == row.cells for earlier in rows[:index])
            if not repeated and not _is_units_row(row):
                end = index
        if len(row.filled) > 2 or row.filled[0] in kinds[index]:
            break
    return end


def _could_be_header(row: Row, numeric: tuple[int, ...], used: set[int]) -> bool:
    """Whether a row of text names enough of the columns that the data use."""
    named = [column for column in row.filled if column in used and not is_missing(row[column])]
    named = [column for column in named if as_text(row[column]).strip("-=:_")]
    # A lone blank corner is the index column that pandas and R write.
    needed = 1 if len(used) == 1 or (len(used) == 2 and row.filled == [max(used)]) else 2
    # A formula with no result is refused later, where it turns out to be a name.
    formulas = [column for column in numeric if isinstance(row[column], Unreadable)]
    return len(formulas) == len(numeric) and len(named) - len(formulas) >= needed


def _best_header(rows: list[Row], texts: list[int], used: set[int]) -> Header:
    """Of the rows `texts`, the one that names most columns; then one that is no comment; then the lowest."""

    def cover(index: int) -> tuple[int, bool, int]:
        is_comment = as_text(rows[index][0]).startswith("#")
        return len(used.intersection(rows[index].filled)), not is_comment, index

    names = [index for index in texts if not (index - 1 in texts and _is_units_row(rows[index]))]
    best = max(names, key=cover)
    header = header_at(rows, best)
    if best - 1 in texts and rows[best - 1].line + 1 == rows[best].line:
        return _under_groups(header, rows[best - 1], used)
    return header


def header_at(rows: list[Row], index: int) -> Header:
    """The header whose names start in a row. They may run on into the next, and units may follow."""
    names, units = rows[index], None
    end = index + 1
    for row in rows[end : end + _MOST_ROWS_BELOW]:
        above = rows[end - 1]
        # A cell that is merged with the one above says nothing new.
        new = Row(row.line, ["" if cell == above[column] else cell for column, cell in enumerate(row.cells)])
        if row.numeric or row.text == names.text:
            break
        if _is_units_row(new) and units is None:
            units = new
        elif _is_units_row(new) and units is not None and row.line == above.line + 1:
            # Where two rows seem to give a column's unit, the upper one is the end of its name.
            names = _joined(
                names, Row(row.line, [cell if new[c] != "" else "" for c, cell in enumerate(units.cells)])
            )
            units = Row(units.line, [new[column] or units[column] for column in range(len(names.cells))])
        elif units is None and end + 1 < len(rows) and _runs_on(above, row, rows[end + 1 :][:2]):
            names = _joined(names, row)
        else:
            break
        end += 1
    return Header(names, units, end, tuple(rows[index:end]))


def _runs_on(upper: Row, lower: Row, following: list[Row]) -> bool:
    """Whether a row holds the second line of some long names, each above a column of numbers."""
    numeric = {column for row in following for column in row.numeric}
    words = [as_text(lower[column]) for column in lower.filled]
    are_names = not any(is_missing(word) or word.lower() == "free" for word in words)
    spans = lower.filled[0] > upper.filled[0] and lower.filled[-1] == upper.filled[-1]
    return (
        lower.line == upper.line + 1
        and len(words) > 1
        and are_names
        and spans
        and numeric >= set(lower.filled)
    )


def _joined(upper: Row, lower: Row) -> Row:
    return Row(upper.line, [_join(cell, lower[column]) for column, cell in enumerate(upper.cells)])


def _join(upper: Cell, lower: Cell) -> Cell:
    """One heading from two lines, with the unit that either gives at its end."""
    if upper in ("", lower) or lower == "":
        return lower or upper
    first = split_heading(as_text(upper))
    if first.unit and is_unit(first.unit):
        return f"{first.name} {lower}" + ("" if split_heading(as_text(lower)).unit else f" ({first.unit})")
    return f"{upper} ({unbracketed(as_text(lower))})" if _is_bare_unit(lower) else f"{upper} {lower}"


def _is_bare_unit(cell: Cell) -> bool:
    return cell not in ("", "-", *ALSO_NAMES) and _is_unit_cell(cell)


def _under_groups(header: Header, groups: Row, used: set[int]) -> Header:
    """The header, with what its names lack taken from the row above them.

    A name that is repeated, or is only a unit, is joined to the cell above. One with no unit takes that of a
    group which spans several columns. Other names stay as they are, since they may be paths.
    """
    assert header.names is not None
    names = header.names
    headings = {column: header.heading(column) for column in used}
    counts = Counter((heading.name, heading.unit) for heading in headings.values())
    is_full = len(used) > 2 and used <= set(groups.filled)
    cells = list(names.cells)
    for column in used.intersection(groups.filled, names.filled):
        heading = headings[column]
        unit = split_heading(as_text(groups[column])).unit
        is_spanned = groups.cells.count(groups[column]) > 1
        if is_spanned and unit and is_unit(unit) and not heading.unit and counts[heading.name, None] == 1:
            cells[column] = f"{names[column]} ({unit})"
        elif counts[heading.name, heading.unit] > 1 or (is_full and _is_bare_unit(names[column])):
            cells[column] = _join(groups[column], names[column])
    if cells == names.cells:
        return header
    return replace(header, names=Row(names.line, cells), rows=(groups, *header.rows))
