"""Finding the size distribution in a file: down the columns of one of its tables, or along its rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from ...numerics.errors import InputError
from .cells import PAN, Cell, Row, as_text, is_plain_number, is_value
from .grid import Grid
from .headers import Header, header_at
from .headings import fold, split_heading, with_symbols_mended
from .size_amounts import AMOUNT_WORDS, amount_columns, is_whole_distribution
from .size_classes import has_length_unit, rough_size, size_columns
from .table import Table

_SEARCHED_ROWS = 300  # for a row of sizes
_MOST_TABLES = 20
_LEAST_CLASSES = 3  # in a row of sizes
_LENGTH_UNIT = re.compile(r"\b(nm|[uµμ]m|mm|microns?)\b")


def find_size_table(grid: Grid) -> tuple[Table, str]:
    """A table with one size to a row. Also the caption above the sizes, where they ran along a row."""
    if across := _turned(grid):
        return across
    grid = replace(grid, rows=_with_last_edge_padded(grid.rows))
    main = Table(grid)
    if not _holds_distribution(main):
        # An image analyser also writes a table of shapes, which may be the longer one.
        return next(filter(_holds_distribution, _every_table(grid)), main), ""
    return main, ""


def _holds_distribution(table: Table) -> bool:
    return any(has_length_unit(table, name) for name in size_columns(table)) and bool(
        amount_columns(table, "")
    )


def _every_table(grid: Grid) -> Iterator[Table]:
    texts = (index for index, row in enumerate(grid.rows) if len(row.filled) > 1 and not row.numeric)
    headers = (header_at(grid.rows, index) for index in texts)
    above_data = (
        header for header in headers if any(row.numeric for row in grid.rows[header.body_start :][:1])
    )
    for header in islice(above_data, _MOST_TABLES):
        with suppress(InputError):
            yield Table(grid, header)


def _with_last_edge_padded(rows: list[Row]) -> list[Row]:
    """A laser sizer ends its table with the upper size of the last class, alone on a line."""
    padded = rows[:1]
    for above, row in pairwise(rows):
        is_edge = len(row.cells) == 1 and is_plain_number(row[0]) and is_plain_number(above[0])
        padded.append(Row(row.line, [row[column] for column in range(len(above.cells))]) if is_edge else row)
    return padded


def _turned(grid: Grid) -> tuple[Table, str] | None:
    """A file with the sizes along one row and each sample along another, turned to have a sample to a column."""
    texts: list[Row] = []
    for index, row in enumerate(grid.rows[:_SEARCHED_ROWS]):
        columns = _run_of_sizes(row)
        if len(columns) >= _LEAST_CLASSES and not any(_names_columns(text, columns) for text in texts):
            caption = next(filter(None, (_caption(text, columns) for text in reversed(texts))), "")
            samples = [below for below in grid.rows[index + 1 :] if _is_sample(below, columns)]
            if any(PAN.fullmatch(as_text(row[column])) for column in columns):
                caption += " amount"  # nothing else is measured in a pan
            if any(_has_amounts(sample, columns, caption) for sample in samples):
                return _with_samples_as_columns(grid, row, samples, columns, caption), caption
        if not row.numeric:
            texts.append(row)
    return None


def _run_of_sizes(row: Row) -> list[int]:
    """The longest run of columns whose cells are sizes that only rise or only fall."""
    sizes = np.array([rough_size(as_text(cell)) for cell in row.cells])
    longest: list[int] = []
    for direction in (1, -1):
        breaks = np.flatnonzero(~(direction * np.diff(sizes) > 0)) + 1
        longest = max(longest, *(run.tolist() for run in np.split(np.arange(len(sizes)), breaks)), key=len)
    return longest


def _names_columns(row: Row, columns: list[int]) -> bool:
    """Whether a row of text is the header of these columns, which makes the row below it ordinary data."""
    names = [row[column] for column in columns if row[column] != ""]
    return 2 * len(names) > len(columns) and len(set(names)) > 1


def _caption(row: Row, columns: list[int]) -> str:
    """The text that stands over the first of the sizes, or else just before it."""
    return with_symbols_mended(as_text(row[columns[0]] or row[max(columns[0] - 1, 0)]))


def _is_sample(row: Row, columns: list[int]) -> bool:
    return 2 * sum(is_value(row[column]) for column in columns) > len(columns)


def _has_amounts(sample: Row, columns: list[int], caption: str) -> bool:
    if re.search(rf"{AMOUNT_WORDS}|\b[mk]?g\b", fold(f"{caption} {_label(sample, columns)}")):
        return True
    numbers = np.array([rough_size(as_text(sample[column]).rstrip("% ")) for column in columns])
    return is_whole_distribution(numbers)


def _label(row: Row, columns: list[int]) -> str:
    """What a row is called: its first text before the sizes, or else its first number there."""
    before = [row[column] for column in row.filled if column < columns[0]]
    texts = [cell for cell in before if not is_value(cell)]
    return as_text(next(iter(texts + before), ""))


def _with_samples_as_columns(
    grid: Grid, sizes: Row, samples: list[Row], columns: list[int], caption: str
) -> Table:
    labels = [_label(sample, columns) for sample in samples]
    counts = Counter(labels)
    names: list[Cell] = [_size_heading(sizes, columns, caption)]
    for label, sample in zip(labels, samples, strict=True):
        names.append(label if label and counts[label] == 1 else f"{label} line {sample.line}".strip())
    header = Row(sizes.line, names)
    rows = [Row(sizes.line, [row[column] for row in (sizes, *samples)]) for column in columns]
    notes = (*grid.notes, f"The sizes run along line {sizes.line}.")
    return Table(
        replace(grid, rows=[header, *rows], separator=None, notes=notes), Header(header, None, 1, (header,))
    )


def _size_heading(sizes: Row, columns: list[int], caption: str) -> str:
    """A heading for the sizes, from the cell before them and the caption."""
    label = with_symbols_mended(as_text(sizes[columns[0] - 1])) if columns[0] else ""
    name = "size"
    if re.search("sieve|aperture|opening|screen|lower|upper", fold(label)):
        name = split_heading(label).name
    elif "between" in fold(caption):
        name = "lower size"
    # The unit of a column such as "D50 (µm)" says nothing of the sizes beside it.
    is_own_label = re.search("sieve|aperture|opening|screen|size|class|diameter", fold(label))
    unit = _LENGTH_UNIT.search(f"{label if is_own_label else ''} {caption}")
    return f"{name} ({unit[1]})" if unit else name
