"""Rows of a text table, whatever separates its cells."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from ...numerics.errors import InputError
from .aligned import aligned_cells
from .cells import FORMULA_STARTS, Cell, Row, is_plain_number, is_value
from .headers import listed_name

# In order of preference. The last two stand for aligned columns and for a single column.
_SEPARATORS = ("\t", ";", "|", ",", " ", "\0")
_SAMPLE_ROWS = 300
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)


def split_rows(text: str) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator."""
    text = unicodedata.normalize("NFC", text)
    if text.lstrip().lower().startswith(("<?xml", "<html", "<!doctype", "<table", "%pdf", "{\\rtf")):
        raise InputError("This is a web page or a document, not a table. Save it as CSV or XLSX.")
    if declared := _DECLARATION.match(text):
        text, separator = "\n" + text[declared.end() :], declared[1]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fit(text[:200_000], candidate))
    try:
        return list(_rows(text, separator, strict=True)), separator
    except InputError:
        return list(_rows(text, separator, strict=False)), separator


def _fit(text: str, separator: str) -> tuple[bool, bool, int]:
    """How well a separator explains the text: whether it yields numbers, a header for them, and how many."""
    try:
        rows = list(islice(_rows(text, separator, strict=False, sampling=True), _SAMPLE_ROWS))
    except InputError:
        return False, False, 0
    if separator == "\0":
        numbers = sum(is_value(row[0]) for row in rows)
        return 2 * numbers >= len(rows) > 1, bool(rows) and not is_value(rows[0][0]), numbers
    lists_names = sum(bool(listed_name(row)) for row in rows) > 1
    rows = [row for row in rows if len(row.cells) > 1]
    if separator == " ":
        counts = [sum(map(is_plain_number, row.cells)) for row in rows]
        numbers = sum(count for count in counts if count > 1)
        # Spaces also split a tabbed file and the notes in it, so they must do clearly better.
        if "\t" in text:
            numbers = 3 * numbers // 4
    else:
        numbers = sum(len(row.numeric) for row in rows)
    if not numbers:  # a table of text alone
        widths = Counter(len(row.cells) for row in rows)
        return False, separator != " " and bool(rows), max(widths.values(), default=0)
    return True, lists_names or any(not row.numeric for row in rows), numbers


def _rows(text: str, separator: str, *, strict: bool, sampling: bool = False) -> Iterator[Row]:
    """The rows under one separator. Unless `strict`, a stray quote passes if it does not swallow a line."""
    if separator == " ":
        yield from (Row(line, list(map(_clean, cells))) for line, cells in aligned_cells(text))
        return
    # A quote in a comment must not swallow the lines after it.
    lines = (line.replace('"', "'") if line.startswith("# ") else line for line in io.StringIO(text))
    reader = csv.reader(
        lines, delimiter=separator.replace("\0", "\x1f"), skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for fields in reader:
            if reader.line_num > line and not (strict or sampling):
                raise csv.Error
            cells = [_clean(field) for field in fields]
            if any(cell != "" for cell in cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            'A quote (") opens here and is not closed properly, or a cell is too long. Close or remove it.',
            line=line,
        ) from None


def _clean(field: str) -> Cell:
    field = field.strip().strip("\ufeff\u200b")
    # The apostrophe that keeps a spreadsheet from running text as a formula is not part of the text.
    return field[1:] if field.startswith("'") and field.lstrip("'").startswith(FORMULA_STARTS) else field
