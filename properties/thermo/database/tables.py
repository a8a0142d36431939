"""The tables that the `chemicals` package ships, and our supplement to them. Nothing is fetched.

The package's own accessors load every table, and take the first value that they meet. These read one table at a time.
"""

from __future__ import annotations

import json
import math
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

CALORIE = 4.184  # J
# The letter that ends the names of a phase's columns.
PHASE_LETTERS = {"gas": "g", "liquid": "l", "solid": "s"}

Row = Mapping[str, str]


def read_file(path: str) -> str:
    """The text of one of the package's files."""
    return files("chemicals").joinpath(path).read_text(encoding="utf-8")


def figure(row: Row, column: str) -> float:
    """The number in a cell, or NaN."""
    return float(row.get(column, "").strip() or math.nan)


def _with_hyphens(number: str) -> str:
    return f"{number[:-3]}-{number[-3:-1]}-{number[-1]}" if number.isdecimal() else number


@dataclass(frozen=True)
class Table:
    """A file of tab-separated rows, each of which starts with a CAS number. `source` is its name in a result."""

    source: str
    path: str

    @cached_property
    def _lines(self) -> list[str]:
        return read_file(self.path).splitlines()

    @cached_property
    def _by_number(self) -> dict[str, str]:
        # Of several rows for one number, the first is the usual form of the substance.
        return {_with_hyphens(line.partition("\t")[0]): line for line in reversed(self._lines[1:])}

    def _parsed(self, line: str) -> Row:
        return dict(zip(self._lines[0].split("\t"), line.split("\t"), strict=False))

    def numbers(self) -> Iterable[str]:
        """The CAS numbers that have a row."""
        return self._by_number.keys()

    def rows_for(self, numbers: Iterable[str]) -> list[Row]:
        """The row of each of these CAS numbers that has one."""
        return [self._parsed(self._by_number[number]) for number in numbers if number in self._by_number]

    def row(self, numbers: Iterable[str], column: str | None = None) -> Row:
        """The first of those rows, or the first with a figure in `column`. It is empty if there is none."""
        rows = self.rows_for(numbers)
        return next((row for row in rows if column is None or math.isfinite(figure(row, column))), {})

    def value(self, numbers: Iterable[str], column: str) -> float:
        """The first figure that those rows have in a column, or NaN."""
        return figure(self.row(numbers, column), column)

    @cached_property
    def rows(self) -> list[Row]:
        """Every row, in the order of the file."""
        return [self._parsed(line) for line in self._lines[1:]]

    @cached_property
    def names(self) -> dict[str, str]:
        """By CAS number, the substance's name in this table."""
        return {number: line.split("\t", 2)[1].strip() for number, line in self._by_number.items()}


class _ChemSep(Table):
    """The same, from an XML file. A coefficient of a correlation is in a column such as "VaporPressure.A"."""

    @cached_property
    def _by_number(self) -> dict[str, str]:
        compounds = read_file(self.path).split("<compound>")[1:]
        numbers = (re.search(r'<CAS [^>]*value="([^"]*)"', compound) for compound in compounds)
        return {number[1]: compound for number, compound in zip(numbers, compounds, strict=True) if number}

    def _parsed(self, line: str) -> Row:
        cells, correlation = {}, ""
        for closes, tag, attributes in re.findall(r"<(/?)(\w+)([^>]*)>", line):
            if value := re.search(r'value="([^"]*)"', attributes):
                cells[correlation + tag] = value[1]
            else:
                correlation = "" if closes else f"{tag}."
        return cells

    @cached_property
    def names(self) -> dict[str, str]:
        pattern = re.compile(r'<CompoundID [^>]*value="([^"]*)"')
        return {
            number: found[1] for number, text in self._by_number.items() if (found := pattern.search(text))
        }


ATCT = {
    "gas": Table("ATcT 1.112", "Reactions/ATcT 1.112 (g).tsv"),
    "liquid": Table("ATcT 1.112", "Reactions/ATcT 1.112 (l).tsv"),
}
CRC = Table("CRC Handbook", "Heat Capacity/CRC Standard Thermodynamic Properties of Chemical Substances.tsv")
JANAF = Table("JANAF 1998", "Reactions/JANAF_1998.tsv")
WEBBOOK = Table("NIST WebBook", "Misc/webbook_constants.tsv")
TRC = Table("TRC 1994", "Heat Capacity/TRC Thermodynamics of Organic Compounds in the Gas State.tsv")
CHEMSEP = _ChemSep("ChemSep 8.3", "Misc/ChemSep8.32.xml")
API = Table("API Technical Data Book", "Reactions/API TDB Albahri Hf (g).tsv")
YAWS = Table("Yaws", "Reactions/Yaws Hf S0 (g).tsv")
POLING = Table("Poling", "Heat Capacity/PolingDatabank.tsv")


@cache
def json_table(path: str) -> Mapping[str, Any]:
    """One of the package's JSON files, by CAS number."""
    return json.loads(read_file(path))


@cache
def supplement() -> Mapping[str, Any]:
    """Our corrections and additions. The file explains its keys."""
    return tomllib.loads(files(__package__).joinpath("supplement.toml").read_text(encoding="utf-8"))
