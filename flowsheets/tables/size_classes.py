"""The sizes in a sieve analysis or a sizer's export, and the classes that they bound."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from ...notation.quantities import dimension_of, to_si
from ...numerics.arrays import Array
from ...numerics.errors import InputError
from .cells import PAN, as_text, unit_dimension
from .headings import fold
from .table import Table

_SIZE = r"size|sieve|aperture|opening|screen|diameter|\bdp?\b|lower|upper|\bfrom\b|^to\b|class|range"
_NO_SIZE = (
    r"mesh|\bno\b|number|#|tare|empty|gross|\+|mass|weight|\bwt\b|%|pct|per ?cent|amount|share|cumul|\bcum\b"
)
_LOWER = r"retained|lower|\bmin|\bfrom\b|bottom|\blow\b"
_UPPER = r"passing|upper|\bmax|\bto\b|\btop\b|\bhigh\b"
_NUMBER = r"(\d*[.,]?\d+)"
_RANGE = re.compile(rf"-? ?{_NUMBER} ?(?:[-–+]|to|/ ?\+) ?{_NUMBER} ?(\D*)")
_BELOW = re.compile(rf"[<-] ?{_NUMBER} ?(\D*)")
_SINGLE = re.compile(r"[>+]? ?(\d*[.,]?\d+(?:[eE][-+]?\d+)?) ?(nm|[uµμ]m|mm|m|microns?)?")
_OPEN_TOP = (
    100  # times its lower size, beyond which the upper size of the top class only stands for "no limit"
)


@dataclass(frozen=True)
class Sizes:
    """The sizes (m) in each row of the column `name`. `upper` is NaN where a row has one size only."""

    name: str
    lower: Array
    upper: Array
    has_pan: bool

    @property
    def are_bounded(self) -> bool:
        """Whether the rows give both sizes of their classes."""
        return bool(
            2 * np.isnan(self.upper).sum() < len(self.upper) + 1
            and (self.upper > self.lower)[self.lower > 0].any()
        )

    @property
    def named_as(self) -> str | None:
        """What the column's name says that a single size is: "lower", "upper" or "mean"."""
        for meaning, words in (
            ("mean", r"mean|average|\bavg\b|\bmid|cent(er|re)"),
            ("lower", _LOWER),
            ("upper", _UPPER),
            ("lower", "sieve|aperture|opening|screen"),
        ):
            if re.search(words, fold(self.name)):
                return meaning
        return None

    def bounds(self, meaning: str) -> tuple[Array, Array]:
        """Each row's lower and upper size, given the `meaning` of a single one. An open top is infinite."""
        is_single = np.isnan(self.upper)
        sizes = self.lower
        if meaning == "upper":
            below = [sizes[sizes < size].max(initial=0.0) for size in sizes]
            return np.where(is_single, below, sizes), np.where(is_single, sizes, self.upper)
        above = sizes if meaning == "mean" else [sizes[sizes > size].min(initial=np.inf) for size in sizes]
        upper = np.where(is_single, above, self.upper)
        is_open = (sizes == sizes.max()) & (sizes > 0) & (upper > _OPEN_TOP * sizes)
        return sizes, np.where(is_open, np.inf, upper)


def rough_size(text: str) -> float:
    """The lower size in a cell, whatever its unit, for putting cells in order; NaN if it is no size."""
    if PAN.fullmatch(text) or _BELOW.fullmatch(text):
        return 0.0
    if match := _RANGE.fullmatch(text):
        return min(float(end.replace(",", ".")) for end in match.group(1, 2))
    match = _SINGLE.fullmatch(text)
    return float(match[1].replace(",", ".")) if match else math.nan


def has_length_unit(table: Table, name: str) -> bool:
    """Whether a column's header gives it a unit of length."""
    return unit_dimension(table.symbol(name)[1]) == dimension_of("m")


def size_columns(table: Table) -> list[str]:
    """The columns that hold sizes, by their unit or their name."""
    found = []
    for name in table.names:
        unit = table.unit(name) or ""
        is_named = re.search(_SIZE, fold(name)) and not re.search(_NO_SIZE, fold(f"{name} {unit}"))
        is_share = "fraction" in fold(name) and table.is_numeric(name)
        if has_length_unit(table, name) or (
            is_named and not is_share and unit_dimension(unit) != dimension_of("kg")
        ):
            found.append(name)
    return found


def read_sizes(table: Table, unit: str | None) -> Sizes:
    """The sizes in a table. `unit` is for a file that gives none."""
    names = size_columns(table)
    if not names:
        raise table.error(
            "No column holds sizes. Name one 'aperture (mm)', or two 'lower (mm)' and 'upper (mm)'. "
            "Mesh numbers are not enough, since the sieve series differ."
        )
    if pair := _named_pair(names) or _adjoining_pair(table, names):
        # Two columns under one heading share its unit.
        shared = next((table.symbol(name)[1] for name in pair if has_length_unit(table, name)), None)
        lower, upper = (
            _column(table, name, unit if has_length_unit(table, name) else unit or shared, blanks=True)[0]
            for name in pair
        )
        return Sizes(pair[0], np.nan_to_num(lower), np.nan_to_num(upper, nan=np.inf), False)
    name = next((name for name in names if has_length_unit(table, name)), names[0])
    lower, upper = _column(table, name, unit)
    is_zero = np.array([text[:1] == "0" and rough_size(text) == 0 for text in table.texts(name)])
    return Sizes(name, lower, upper, has_pan=bool((~is_zero & (lower == 0)).any()))


def _named_pair(names: list[str]) -> tuple[str, str] | None:
    lowers = [name for name in names if re.search(_LOWER, fold(name))]
    uppers = [name for name in names if re.search(_UPPER, fold(name)) and name not in lowers]
    return (lowers[0], uppers[0]) if len(lowers) == len(uppers) == 1 else None


def _adjoining_pair(table: Table, sizes: list[str]) -> tuple[str, str] | None:
    """Two columns side by side in which each class ends where the next begins. One may have no name."""
    names = [name for name in table.names if table.is_numeric(name)]
    for left, right in zip(names, names[1:], strict=False):
        if left in sizes and (right in sizes or re.fullmatch(r"column \d+", right)) and len(table) > 1:
            first, second = (np.array(list(map(rough_size, table.texts(name)))) for name in (left, right))
            if np.array_equal(first[1:], second[:-1]) or np.array_equal(first[:-1], second[1:]):
                return (right, left) if (first > second).any() else (left, right)
    return None


def _column(table: Table, name: str, unit: str | None, blanks: bool = False) -> tuple[Array, Array]:
    """A column of sizes, and the upper size where a cell gives a range; NaN where there is none."""
    scale = table.column_unit(name, "m", unit)
    lower, upper = np.full((2, len(table)), np.nan)
    for row, (text, entry) in enumerate(zip(table.texts(name), table.entries(name, unit=scale), strict=True)):
        with table.placing_errors(name, row):
            if PAN.fullmatch(text) or (entry is None and not blanks and _is_called_pan(table, row)):
                lower[row] = 0.0
            elif match := _RANGE.fullmatch(text):
                lower[row], upper[row] = sorted(
                    _metres(f"{end} {match[3] or scale}") for end in match.group(1, 2)
                )
            elif match := _BELOW.fullmatch(text):
                lower[row], upper[row] = 0.0, _metres(f"{match[1]} {match[2] or scale}")
            elif text.startswith(">"):
                lower[row] = _metres(text[1:] if text[-1].isalpha() else f"{text[1:]} {scale}")
            elif entry is not None:
                lower[row] = _metres(entry)
            elif not blanks:
                raise InputError("The size is missing. Fill it in, or write 'pan'.")
    return lower, upper


def _is_called_pan(table: Table, row: int) -> bool:
    """Whether another column, such as that of the mesh numbers, marks a row as the pan."""
    return any(PAN.fullmatch(as_text(cell)) for cell in table.row(row).cells)


def _metres(text: str) -> float:
    if re.fullmatch(r"[-+\d.,e ]*[1-9][-+\d.,e ]*", text):
        raise InputError("The sizes have no unit. Add one to the header, such as (mm), or state size_unit.")
    return to_si(text, "m")


def check_classes(table: Table, lower: Array, upper: Array) -> None:
    """Refuse classes that are upside down, or that overlap."""
    order = np.lexsort((upper, lower))
    for row, following in zip(order, [*order[1:], None], strict=True):
        if lower[row] < 0 or upper[row] < lower[row]:
            raise table.error("The sizes must be positive, and the upper above the lower.", int(row))
        if following is not None and (
            upper[row] > lower[following] * 1.001 or upper[row] == upper[following]
        ):
            raise table.error(
                f"This class overlaps that on line {table.line(row)}. Check the sizes.", following
            )
