"""Finding the header of a table, and the names and units in it."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace

from .cells import Row, as_text, is_missing, is_unit

_SEARCHED_ROWS = 2000
_BRACKETED = re.compile(r"(.*?)(\s*)(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^][]*)\])")
_SPELT_OUT = re.compile(r"(.+?)(?: / |, | in |[ _]?(?=%$))(.+)")
_JOINED = re.compile(r"(.+?)(?:/(.+)|[_ ]([^_ ]{2,}|[Ks]))")
# Unit symbols that are just as often the names of columns.
_ALSO_NAMES = {"t", "C", "P", "M", "N", "R", "F", "k", "d", "L", "W", "H"}


@dataclass(frozen=True)
class Heading:
    """A column's header as written, its name, and its unit if it states one.

    `implied` is a name and unit read from a header like `time_s` or `T/K`. It counts only where that unit
    has the dimension asked for, since `W/F` is not a weight in Fahrenheit.
    """

    written: str
    name: str
    unit: str | None = None
    implied: tuple[str, str] | None = None

    @property
    def spellings(self) -> list[str]:
        """The names by which the column can be asked for."""
        return [self.written, self.name, self.implied[0] if self.implied else self.name]


@dataclass(frozen=True)
class Header:
    """The rows that name a table's columns, and the index of the first row after them."""

    names: Row | None
    units: Row | None
    body_start: int

    def heading(self, column: int) -> Heading:
        """A column's name and unit, from the row of names and the row of units."""
        heading = self._as_written(column)
        unit = heading.unit or ""
        # A header typed in capitals throughout: (MM) is millimetres, and (M3/H) holds no molarity.
        is_shouted = heading.written.isupper() and len(heading.name) > 3 and unit.isupper()
        if is_shouted and (not is_unit(unit) or re.search(r"\bM[23^²³]", unit)) and is_unit(unit.lower()):
            return replace(heading, unit=unit.lower())
        return heading

    def _as_written(self, column: int) -> Heading:
        written = " ".join(as_text(self.names[column]).split()) if self.names else ""
        if self.names and column == self.names.filled[0]:
            written = re.sub(r"^#\s*(?=\S)", "", written)
        heading = _split_heading(written, f"column {column + 1}")
        below = as_text(self.units[column]) if self.units else ""
        if below.lower().rstrip(":") in ("", "unit", "units") or (heading.unit and below == "-"):
            return heading
        unit = _unbracketed(below)
        if heading.unit and is_unit(heading.unit) and heading.unit != unit:
            return Heading(written, heading.name, f"{heading.unit}, or {unit}?")  # refused when used
        return Heading(written, heading.name if heading.unit == unit else heading.written, unit)


def fold(name: str) -> str:
    """A name with case, spacing and typography taken out, for matching."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name)).strip().casefold()


def _unbracketed(text: str) -> str:
    match = _BRACKETED.fullmatch(text[:200])
    return (match[3] or match[4] or "").strip() if match and not match[1] else text


def _split_heading(written: str, fallback: str) -> Heading:
    """Take the unit out of a header like `T (K)`, `T [K]`, `T in K` or `T/K`."""
    text = written[:200].translate(str.maketrans("（）［］", "()[]"))
    if match := _BRACKETED.fullmatch(text):
        unit = (match[3] or match[4] or "").strip()
        is_path = match[4] is not None and not match[2] and ("." in match[1] or not is_unit(unit))
        stands_apart = match[2] or is_unit(unit) or not match[1]  # unlike the bracket in Ca(OH)
        if stands_apart and not is_path and not match[1].endswith("/"):
            return Heading(written, match[1].rstrip(" ,") or fallback, unit or None)
    if (match := _SPELT_OUT.fullmatch(text)) and is_unit(match[2]) and match[2] not in _ALSO_NAMES:
        return Heading(written, match[1].strip(), _unbracketed(match[2]))
    if (match := _JOINED.fullmatch(text)) and is_unit(match[2] or match[3]):
        return Heading(written, written, None, (match[1].strip(), _unbracketed(match[2] or match[3])))
    return Heading(written or fallback, written or fallback)


def _is_units_row(row: Row) -> bool:
    texts = [as_text(row[column]) for column in row.filled]
    units = [text for text in texts if is_unit(_unbracketed(text))]
    bracketed = [text for text in texts if _unbracketed(text) != text]
    sure = any(text not in _ALSO_NAMES and text != "-" for text in units) or set(texts) == {"-"}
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
        return Header(rows[widest], None, widest + 1)
    main = max(reversed(weights), key=weights.__getitem__)
    start = _end_of_preamble(rows, kinds)
    data = [index for index in range(start, len(rows)) if kinds[index] == main] or [len(rows) - 1]
    used = {column for index in data for column in rows[index].filled}
    for first in data[:20]:
        texts = [index for index in range(start, first) if _could_be_header(rows[index], kinds[index], used)]
        if texts:
            return _best_header(rows, texts, used)
    first = next((index for index in range(data[0]) if len(kinds[index]) > 1), data[0])
    return Header(None, None, first)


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
    return not numeric and len(named) >= needed


def _best_header(rows: list[Row], texts: list[int], used: set[int]) -> Header:
    """Of the rows `texts`, the one that names most columns; then one that is no comment; then the lowest."""

    def cover(index: int) -> tuple[int, bool, int]:
        is_comment = as_text(rows[index][0]).startswith("#")
        return len(used.intersection(rows[index].filled)), not is_comment, index

    names = [index for index in texts if not (index - 1 in texts and _is_units_row(rows[index]))]
    best = max(names, key=cover)
    below = rows[best + 1]
    if not below.numeric and _is_units_row(below):
        return Header(rows[best], below, best + 2)
    return Header(rows[best], None, best + 1)
