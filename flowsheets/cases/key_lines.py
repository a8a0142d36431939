"""The line on which each key of a TOML document stands, which `tomllib` does not record."""

from __future__ import annotations

import bisect
import re
import tomllib
from collections.abc import Iterator
from typing import Any

from ...numerics.errors import Key

_TOKEN = re.compile(
    r'''(?P<skip>[ \t\r]+|\#[^\n]*)
    | """(?:[^"\\]|\\.|"(?!""))*+"{3,5} | \'\'\'.*?\'{3,5} | "(?:[^"\\\n]|\\.)*+" | \'[^\'\n]*\'
    | [^][{}=,.\s\#"\']+ | .''',
    re.VERBOSE | re.DOTALL,
)
_CLOSERS = {"[": "]", "{": "}"}


def tokens(text: str) -> Iterator[tuple[str, int]]:
    """Strings, words, punctuation and line ends, each with its line; comments and spaces are dropped."""
    line = 1
    for match in _TOKEN.finditer(text):
        if not match["skip"]:
            yield match[0], line
            line += match[0].count("\n")


def line_of(key: Key, text: str) -> int | None:
    """The line of a key in a valid document, or else of the nearest table or list above it that is there.

    It is the first line that brings the key into the document, and is found by parsing the text up to it.
    """
    key = _known_part(key, tomllib.loads(text))
    if not key:
        return None
    lines = text.split("\n")
    cuts = [(0, "")]  # the lines after which the text can end, each with the brackets that it then lacks
    closers = ""
    for token, line in tokens(text + "\n"):
        if token in _CLOSERS:
            closers = _CLOSERS[token] + closers
        elif token in _CLOSERS.values():
            closers = closers[1:]
        elif token == "\n":
            cuts.append((line, closers))
    # A table's own header may come after that of one of its sub-tables.
    header = "[" + ".".join(map(str, key)) + "]"
    for line, closers in cuts[:-1]:
        if not closers and re.sub(r"""#.*|[\s"']""", "", lines[line]) == header:
            return line + 1

    def holds_key(cut: tuple[int, str]) -> bool:
        start = "\n".join([*lines[: cut[0]], cut[1]])
        return _known_part(key, tomllib.loads(start)) == key

    return cuts[bisect.bisect_left(cuts, True, key=holds_key) - 1][0] + 1


def _known_part(key: Key, data: Any) -> Key:
    """As much of the start of a key as the data hold."""
    for length, part in enumerate(key):
        if isinstance(data, list):
            data = dict(enumerate(data))
        if not isinstance(data, dict) or part not in data:
            return key[:length]
        data = data[part]
    return key
