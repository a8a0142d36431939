"""The line on which each key of a TOML document stands, which `tomllib` does not record."""

from __future__ import annotations

import re
import tomllib

from ...numerics.errors import Key

_TOKEN = re.compile(
    r'''(?P<skip>[ \t\r]+|\#[^\n]*)
    | """(?:[^"\\]|\\.|"(?!""))*+"{3,5} | \'\'\'.*?\'{3,5} | "(?:[^"\\\n]|\\.)*+" | \'[^\'\n]*\'
    | [^][{}=,.\s\#"\']+ | .''',
    re.VERBOSE | re.DOTALL,
)


def tokens(text: str) -> list[tuple[str, int]]:
    """Strings, words and punctuation, each with its line; comments and spaces are dropped."""
    found, line = [], 1
    for match in _TOKEN.finditer(text):
        if not match["skip"]:
            found.append((match[0], line))
            line += match[0].count("\n")
    return found


def key_lines(text: str) -> dict[Key, int]:
    """The first line of every table, key and list item in a valid document."""
    return _Scanner(text).scan()


class _Scanner:
    def __init__(self, text: str) -> None:
        self.tokens = [("", 0), *reversed(tokens(text))]
        self.lines: dict[Key, int] = {}
        self.table_counts: dict[Key, int] = {}

    @property
    def next(self) -> str:
        return self.tokens[-1][0]

    def skip(self, *marks: str) -> int:
        before = len(self.tokens)
        while self.next in marks:
            self.tokens.pop()
        return before - len(self.tokens)

    def note(self, key: Key) -> None:
        for length in range(1, len(key) + 1):
            self.lines.setdefault(key[:length], self.tokens[-1][1])

    def scan(self) -> dict[Key, int]:
        table: Key = ()
        self.skip("\n")
        while self.next:
            if self.next == "[":
                table = self.header()
            else:
                self.pair(table)
            self.skip("\n")
        return self.lines

    def names(self) -> list[str]:
        names = []
        while self.next not in ("=", "]"):
            word = self.tokens.pop()[0]
            names.append(tomllib.loads(f"name = {word}")["name"] if word[0] in "\"'" else word)
            self.skip(".")
        return names

    def header(self) -> Key:
        is_list = self.skip("[") == 2
        key: Key = ()
        for name in self.names():
            if key in self.table_counts:
                key += (self.table_counts[key] - 1,)
            key += (name,)
        if is_list:
            self.table_counts[key] = self.table_counts.get(key, 0) + 1
            key += (self.table_counts[key] - 1,)
        self.note(key)
        self.lines[key] = self.tokens[-1][1]
        self.skip("]")
        return key

    def pair(self, table: Key) -> None:
        key = (*table, *self.names())
        self.skip("=")
        self.value(key)

    def value(self, key: Key) -> None:
        self.note(key)
        opener = self.tokens.pop()[0]
        if opener not in ("[", "{"):
            while self.next not in ("", "\n", ",", "]", "}"):
                self.tokens.pop()
            return
        index = 0
        self.skip("\n")
        while self.next not in ("]", "}"):
            if opener == "[":
                self.value((*key, index))
            else:
                self.pair(key)
            index += 1
            self.skip(",", "\n")
        self.tokens.pop()
