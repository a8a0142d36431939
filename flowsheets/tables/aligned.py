"""The cells of a text table whose columns are parted by spaces."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from .cells import is_plain_number, is_unit, unbracketed

_SAMPLE_LINES = 300
_NEARBY_LINES = 8  # on either side of a line with gaps, which show where the columns stand
_WORD = re.compile(r'"([^"]*)"|([(\[]\S*[)\]](?!\S)|\S+(?: [(\[][^\s]*(?: [^\s(\[]*[)\]])?)?)')
_PHRASE = re.compile(r"\S+(?:\s\S+)*")


class Word(NamedTuple):
    """The text of a cell, and where it stands in its line."""

    text: str
    start: int
    end: int


def aligned_cells(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line that is not blank."""
    lines = text.split("\n")
    width = _usual_width(lines[:_SAMPLE_LINES])
    for index, line in enumerate(lines):
        if not line.strip():
            continue
        cells = [word.text for word in _words(line, width)]
        if len(cells) != width and not line.startswith("#"):
            nearby = lines[max(index - _NEARBY_LINES, 0) : index + _NEARBY_LINES + 1]
            cells = _with_gaps(line, nearby, width) or cells
        if cells[:1] == ["#"] and len(cells) > 1:
            cells = [f"# {cells[1]}", *cells[2:]]
        yield index + 1, cells


def _usual_width(lines: list[str]) -> int:
    """The commonest number of words in a line; lines of numbers count for more than a preamble's."""
    widths = Counter[int]()
    for words in filter(None, map(str.split, lines)):
        widths[len(words)] += 1 + sum(map(is_plain_number, words)) ** 2
    return max(widths, key=widths.__getitem__, default=0)


def _phrases(line: str) -> list[Word]:
    """The pieces between runs of two or more spaces."""
    return [Word(match[0], *match.span()) for match in _PHRASE.finditer(line)]


def _words(line: str, width: int) -> list[Word]:
    phrases = _phrases(line)
    if len(phrases) == width and not line.startswith("#"):
        return phrases
    return [Word(match[1] or match[2] or "", *match.span()) for match in _WORD.finditer(line)]


def _with_gaps(line: str, nearby: list[str], width: int) -> list[str] | None:
    """A line that leaves some columns empty, with each cell put in the column that it stands in.

    None if the lines nearby are not aligned, or if a cell is not within exactly one column.
    """
    phrases = _phrases(line)
    is_units = all(is_unit(unbracketed(phrase.text)) for phrase in phrases)
    if len(phrases) >= width or not (is_units or len(phrases) > 1):
        return None
    full = [words for other in nearby if len(words := _phrases(other)) == width]
    starts = [min(word.start for word in column) for column in zip(*full, strict=True)]
    ends = [max(word.end for word in column) for column in zip(*full, strict=True)]
    if not full or any(end > start for end, start in zip(ends, starts[1:], strict=False)):
        return None
    cells = [""] * width
    for phrase in phrases:
        under = [
            column for column in range(width) if phrase.start < ends[column] and starts[column] < phrase.end
        ]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = phrase.text
    return cells
