"""Sieve analyses: from size classes to diameters and mass fractions."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...notation.quantities import dimension_of, to_si
from ...numerics.arrays import Array
from ...numerics.errors import InputError, excerpt
from .cells import unit_dimension
from .headers import fold
from .table import Table, TableSource, open_table

_TOTAL_TOLERANCE = 0.02  # what rounding and losses in sieving may take from the whole
_SIZE = r"size|sieve|aperture|opening|screen|diameter|\bdp?\b|lower|upper|\bfrom\b|^to\b|class|range"
_AMOUNT = r"mass|weight|\bwt\b|%|pct|per ?cent|fraction|amount|share|cumul|\bcum\b"
_NEITHER = r"mesh|\bno\b|number|#|tare|empty|gross|\+"
_PERCENT = r"%|pct|per ?cent"
_LOWER = r"retained|lower|\bmin|\bfrom\b|bottom|\blow\b"
_UPPER = r"passing|upper|\bmax|\bto\b|\btop\b|\bhigh\b"
_PASSING = r"passing|finer|undersize|through"
_CUMULATIVE = rf"cumul|\bcum\b|coarser|oversize|{_PASSING}"
_PAN = re.compile(r"(pan|base|bottom|receiver|fines|tray)( pan)?", re.IGNORECASE)
_NUMBER = r"(\d*[.,]?\d+)"
_RANGE = re.compile(rf"-? ?{_NUMBER} ?(?:[-–+]|to|/ ?\+) ?{_NUMBER} ?(\D*)")
_BELOW = re.compile(rf"[<-] ?{_NUMBER} ?(\D*)")


@dataclass(frozen=True)
class Sieve:
    """Size classes, finest first: the mid-point of each (m) and its share of the mass."""

    diameters: tuple[float, ...]
    mass_fractions: tuple[float, ...]
    notes: tuple[str, ...]


def read_sieve(data: TableSource, *, size_unit: str | None = None) -> Sieve:
    """Read a sieve analysis. `size_unit` is needed where the file does not give one.

    Classes are given by lower and upper size, by a range in one cell, by the aperture that retains them
    (with a pan), or by their mean diameter. Amounts are masses, per cent or fractions, or cumulative.
    """
    table = open_table(data)
    sizes, amounts = _columns(table)
    notes = list(table.notes)
    amount = _amount_column(table, amounts)
    label = fold(f"{amount} {table.unit(amount) or ''}")
    shares = table.readings(amount)
    if shares.min() < 0:
        raise table.error(f"{excerpt(amount)} is negative. Correct the weighing.", int(shares.argmin()))
    lower, upper = _bounds(table, sizes, size_unit)
    if re.search(_CUMULATIVE, label):
        lower, upper, shares = _from_cumulative(table, lower, upper, shares, label)
    else:
        _check_total(table, amount, label, shares)
    if np.isinf(upper[shares > 0]).any():
        raise table.error(
            "The coarsest class holds material but has no upper size. Add the next sieve up, which "
            "retained nothing.",
            min(int(upper.argmax()), len(table) - 1),
        )
    kept = [row for row in np.argsort(lower) if shares[row] > 0]
    diameters = (lower + upper)[kept] / 2
    fractions = shares[kept] / shares.sum()
    if lower[kept[0]] == 0 and fractions[0] > 0.1:
        notes.append(
            f"The pan holds {fractions[0]:.0%} of the mass, all taken at half the finest aperture. "
            "Finer sieves would make the result surer."
        )
    return Sieve(tuple(diameters.tolist()), tuple(fractions.tolist()), tuple(notes))


def _columns(table: Table) -> tuple[list[str], list[str]]:
    """The columns that hold sizes, and those that hold amounts."""
    sizes, amounts, other_masses = [], [], []
    for name in table.names:
        unit = table.unit(name) or ""
        label = fold(name)
        dimension = unit_dimension(unit)
        is_amount = re.search(_AMOUNT, label) or dimension == dimension_of("kg") or "%" in unit
        if dimension == dimension_of("m"):
            sizes.append(name)
        elif re.search(_NEITHER, f"{label} {unit.lower()}"):
            continue
        elif is_amount and table.is_numeric(name):
            if re.search(rf"{_AMOUNT}|{_PASSING}|retained|residue", label):
                amounts.append(name)
            else:
                other_masses.append(name)
        elif re.search(_SIZE, label):
            sizes.append(name)
        elif label in ("retained", "passing") and not is_amount:
            amounts.append(name)
    if not sizes:
        raise table.error(
            "No column holds sizes. Name one 'aperture (mm)', or two 'lower (mm)' and 'upper (mm)'. "
            "Mesh numbers are not enough, since the sieve series differ."
        )
    return sizes, amounts or other_masses


def _amount_column(table: Table, amounts: list[str]) -> str:
    """The column to use: the first that is not cumulative, which any others of that kind must agree with."""
    if not amounts:
        raise table.error("No column holds the amounts. Name one 'mass (g)' or 'mass (%)'.")
    direct = [name for name in amounts if not re.search(_CUMULATIVE, fold(name))]
    for name in direct[1:]:
        first, other = table.readings(direct[0]), table.readings(name)
        if not np.allclose(other * first.sum(), first * other.sum(), atol=0.01 * other.sum() * first.sum()):
            raise table.error(
                f"{excerpt(direct[0])} and {excerpt(name)} give different distributions. Keep one of them."
            )
    return (direct or amounts)[0]


def _check_total(table: Table, name: str, label: str, shares: Array) -> None:
    total = shares.sum()
    is_percent = re.search(_PERCENT, label) or table.texts(name)[0].endswith("%")
    whole = 100 if is_percent else 1 if "fraction" in label else total
    if not 0 < total < np.inf or abs(total - whole) > _TOTAL_TOLERANCE * whole:
        raise table.error(
            f"{excerpt(name)} adds up to {total:.4g}{f', not {whole:g}' if total else ''}. "
            "Check for a missing or mistyped class."
        )


def _bounds(table: Table, sizes: list[str], unit: str | None) -> tuple[Array, Array]:
    """Each row's lower and upper size; an open top is infinite."""
    lowers = [name for name in sizes if re.search(_LOWER, fold(name))]
    uppers = [name for name in sizes if re.search(_UPPER, fold(name)) and name not in lowers]
    if len(lowers) == len(uppers) == 1:
        lower = np.nan_to_num(_sizes(table, lowers[0], unit, blanks=True)[0])
        upper = np.nan_to_num(_sizes(table, uppers[0], unit, blanks=True)[0], nan=np.inf)
    else:
        name = next((name for name in sizes if table.unit(name)), sizes[0])
        lower, upper = _sizes(table, name, unit)
        is_sieve = re.search("sieve|aperture|opening|screen|retained", fold(name)) or lower.min() == 0
        if np.isnan(upper).any() and not is_sieve and re.search(r"diameter|mean|average|\bdp?\b", fold(name)):
            upper = lower
        elif np.isnan(upper).any():
            if not is_sieve and not any(re.search(_CUMULATIVE, fold(other)) for other in table.names):
                raise table.error(
                    f"{excerpt(name)} may be an aperture or a mean. Rename it 'aperture' or 'diameter'."
                )
            above = [lower[lower > size].min(initial=np.inf) for size in lower]
            upper = np.where(np.isnan(upper), above, upper)
    order = np.argsort(lower, kind="stable")
    for row, following in zip(order, [*order[1:], None], strict=True):
        if lower[row] < 0 or upper[row] < lower[row] or upper[row] == 0:
            raise table.error("The sizes must be positive, and the upper above the lower.", int(row))
        if following is not None and (
            upper[row] > lower[following] * 1.001 or lower[row] == lower[following]
        ):
            raise table.error(
                f"This class overlaps that on line {table.line(row)}. Check the sizes.", following
            )
    return lower, upper


def _sizes(table: Table, name: str, unit: str | None, blanks: bool = False) -> tuple[Array, Array]:
    """A column of sizes, and the upper size where a cell gives a range; NaN where there is none."""
    scale = table.column_unit(name, "m", unit)
    lower, upper = np.full((2, len(table)), np.nan)
    for row, (text, entry) in enumerate(zip(table.texts(name), table.entries(name, unit=scale), strict=True)):
        with table.placing_errors(name, row):
            if _PAN.fullmatch(text):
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


def _metres(text: str) -> float:
    if re.fullmatch(r"[-+\d.,e ]*[1-9][-+\d.,e ]*", text):
        raise InputError("The sizes have no unit. Add one to the header, such as (mm), or state size_unit.")
    return to_si(text, "m")


def _from_cumulative(
    table: Table, lower: Array, upper: Array, totals: Array, label: str
) -> tuple[Array, Array, Array]:
    """Classes and their shares from a cumulative curve; what passes the finest sieve forms the pan."""
    if re.search(r"\b[mk]?g\b", label) or (lower == upper).any():
        raise table.error("Cumulative amounts need apertures, and per cent or fractions. Give them so.")
    whole = 100.0 if re.search(_PERCENT, label) or totals.max() > 1 + _TOTAL_TOLERANCE else 1.0
    order = np.argsort(lower)
    is_passing = re.search(_PASSING, label) or totals[order[0]] < totals[order[-1]]
    passing = (totals if is_passing else whole - totals)[order]
    lower, upper = lower[order], upper[order]
    if lower[0] > 0:
        lower, upper, passing = np.r_[0, lower], np.r_[lower[0], upper], np.r_[0, passing]
    shares = np.diff(passing, append=whole)
    if shares.min() < -1e-3 * whole or abs(passing[0]) > _TOTAL_TOLERANCE * whole:
        raise table.error(
            "The cumulative amounts do not run steadily from 0 to 100 % of the sample at each row's lower "
            "size. Correct them, or give the mass on each sieve."
        )
    return lower, upper, np.where(shares > 1e-9 * whole, shares, 0.0)
