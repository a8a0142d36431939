"""Sieve analyses and sizers' exports: from size classes to diameters and mass fractions."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, Indices, Mask
from ...numerics.errors import excerpt, under
from ...properties.declarations import Choice
from .headings import fold
from .size_amounts import TOTAL_TOLERANCE, Amounts, check_agreement, read_amounts
from .size_classes import Sizes, check_classes, read_sizes
from .size_tables import find_size_table
from .table import Table, TableSource, open_grid

SIZE_MEANINGS = ("lower", "upper", "mean")
_RUNNING_TOLERANCE = 0.03  # of the whole, between a running total and the sum of the classes


@dataclass(frozen=True)
class Sieve:
    """Size classes, finest first: the mid-point of each (m) and its share of the mass."""

    diameters: tuple[float, ...]
    mass_fractions: tuple[float, ...]
    notes: tuple[str, ...]


def read_sieve(
    data: TableSource, *, size_unit: str | None = None, size_is: str | None = None, sample: str | None = None
) -> Sieve:
    """Read a sieve analysis or a sizer's export. The keywords settle what the file leaves open.

    Classes are given by lower and upper size, by a range in one cell, or by one size, which `size_is` "lower",
    "upper" or "mean". Amounts are masses, tare and gross weights, per cent or fractions, or cumulative.
    `sample` names the column or the row of amounts, where there are several.
    """
    if size_is is not None:
        with under("size_is"):
            Choice("", SIZE_MEANINGS).read(size_is)
    table, caption = find_size_table(open_grid(data))
    sizes = read_sizes(table, size_unit)
    order = np.argsort(sizes.lower, kind="stable")
    found = read_amounts(table, caption, sample)
    amounts = found[0]
    notes = list(table.notes)
    if sample is None:
        check_agreement(table, found, order)
        if len(found) > 1 or amounts.name not in table:
            notes.append(f"The amounts are {excerpt(amounts.name)}.")
    if amounts.is_cumulative:
        lower, upper, shares = _from_cumulative(table, sizes, amounts, size_is)
    else:
        running = _matching_total(table, found, order, is_required=sample is None)
        meaning = size_is or _size_meaning(table, sizes, amounts, running)
        lower, upper = sizes.bounds(meaning)
        check_classes(table, lower, upper)
        shares = _of_each_class(
            table, amounts, is_beyond=np.isinf(upper) | ((lower == 0) & (meaning == "upper"))
        )
    _check_ends(table, upper, shares)
    kept = [row for row in np.argsort(lower) if shares[row] > 0]
    diameters = (lower + upper)[kept] / 2
    fractions = shares[kept] / shares.sum()
    if lower[kept[0]] == 0 and fractions[0] > 0.1:
        notes.append(
            f"The pan holds {fractions[0]:.0%} of the mass, all taken at half the finest aperture. "
            "Finer sieves would make the result surer."
        )
    return Sieve(tuple(diameters.tolist()), tuple(fractions.tolist()), tuple(notes))


def _check_ends(table: Table, upper: Array, shares: Array) -> None:
    if np.isinf(upper[shares > 0]).any():
        raise table.error(
            "The coarsest class holds material but has no upper size. Add the next sieve up, which "
            "retained nothing.",
            min(int(upper.argmax()), len(table) - 1),
        )
    if (upper[shares > 0] == 0).any():
        raise table.error("A class of no size holds material. Check the sizes.", int(upper.argmin()))


def _matching_total(
    table: Table, found: list[Amounts], order: Indices, is_required: bool
) -> tuple[Amounts, str] | None:
    """The running total of the classes, if there is one, and whether it is taken at their lower or upper size."""
    shares = found[0].shares[order]
    at_size = {"lower": shares.cumsum() - shares, "upper": shares.cumsum()}
    totals = [amounts for amounts in found if amounts.is_cumulative]
    misses = [
        (np.nanmax(np.abs(total.passing(order) - finer)), index, edge)
        for index, total in enumerate(totals)
        for edge, finer in at_size.items()
    ]
    miss, index, edge = min(misses, default=(np.inf, 0, ""))
    if miss <= _RUNNING_TOLERANCE:
        return totals[index], edge
    if totals and is_required:
        raise table.error(
            f"{excerpt(totals[0].name)} is not the running total of {excerpt(found[0].name)}. Correct it, or state "
            f'the one to use, as in --sample "{found[0].name}".'
        )
    return None


def _size_meaning(table: Table, sizes: Sizes, amounts: Amounts, running: tuple[Amounts, str] | None) -> str:
    """Whether a single size is its class's lower, upper or mean size, from the strongest evidence in the file."""
    if sizes.are_bounded or sizes.has_pan:
        return "lower"
    if sizes.named_as == "mean" and sizes.lower.min() > 0:
        return "mean"
    if running and running[0].names_a_side:
        return running[1]
    if sizes.named_as in ("lower", "upper"):
        return str(sizes.named_as)
    # Classes have one more edge than there are amounts.
    if np.isnan(amounts.values[sizes.lower.argmin()]):
        return "upper"
    if np.isnan(amounts.values[sizes.lower.argmax()]) or amounts.values[sizes.lower == 0].any():
        return "lower"
    if re.search(r"\bvolume in\b", amounts.label) and amounts.values[sizes.lower.argmax()] == 0:
        return "lower"  # a laser sizer's term for the volume between this size and the next
    if re.search(r"diameter|\bdp?\b", fold(sizes.name)) and sizes.lower.min() > 0:
        return "mean"
    if "retained" in amounts.label or (running and running[1] == "lower") or sizes.lower.min() == 0:
        return "lower"
    raise table.error(
        f"{excerpt(sizes.name)} may be an aperture or a mean, or the top of each class. State size_is: lower for "
        "the aperture that retains a class, upper, or mean."
    )


def _of_each_class(table: Table, amounts: Amounts, is_beyond: Mask) -> Array:
    """The amounts, checked. They may be blank in a row that `is_beyond` the classes, and only closes the last."""
    _refuse_blanks(table, amounts, np.isnan(amounts.values) & ~is_beyond)
    total = np.nansum(amounts.values)
    whole = amounts.whole or total
    if not 0 < total < np.inf or abs(total - whole) > TOTAL_TOLERANCE * whole:
        raise table.error(
            f"{excerpt(amounts.name)} adds up to {total:.4g}{f', not {whole:g}' if total else ''}. "
            "Check for a missing or mistyped class."
        )
    return amounts.shares


def _refuse_blanks(table: Table, amounts: Amounts, is_blank: Mask) -> None:
    if is_blank.any():
        message = (
            f"Column {excerpt(amounts.name)}: The value is missing. Fill it in, with 0 for an empty class."
        )
        raise table.error(message, int(is_blank.argmax()))


def _from_cumulative(
    table: Table, sizes: Sizes, totals: Amounts, size_is: str | None
) -> tuple[Array, Array, Array]:
    """Classes and their shares from a cumulative curve; what passes the finest sieve forms the pan."""
    if totals.whole is None or (size_is or sizes.named_as) == "mean":
        raise table.error("Cumulative amounts need apertures, and per cent or fractions. Give them so.")
    lower, upper = sizes.bounds("lower")
    check_classes(table, lower, upper)
    _refuse_blanks(table, totals, np.isnan(totals.values) & (lower > 0))
    order = np.argsort(lower)
    passing = np.nan_to_num(totals.passing(order))  # nothing passes the pan
    lower, upper = lower[order], upper[order]
    if sizes.are_bounded and (size_is or _edge_of_total(table, totals, order, passing, lower[0])) == "upper":
        shares = np.diff(passing, prepend=0.0)
        is_complete = abs(passing[-1] - 1) <= TOTAL_TOLERANCE
    else:
        if lower[0] > 0:
            lower, upper, passing = np.r_[0, lower], np.r_[lower[0], upper], np.r_[0, passing]
        shares = np.diff(passing, append=1.0)
        is_complete = abs(passing[0]) <= TOTAL_TOLERANCE
    if shares.min() < -1e-3 or not is_complete:
        raise table.error(
            "The cumulative amounts do not run steadily from 0 to 100 % of the sample. Correct them, or give the "
            "mass on each sieve."
        )
    return lower, upper, np.where(shares > 1e-9, shares, 0.0)


def _edge_of_total(table: Table, totals: Amounts, order: Indices, passing: Array, finest: float) -> str:
    """Whether a running total beside both sizes of each class is taken at the lower or the upper one."""
    if passing[-1] < 1 - TOTAL_TOLERANCE:
        return "lower"
    is_standard_symbol = re.search(r"\b[qr]3\b", totals.label)
    if is_standard_symbol or (finest == 0 and passing[0] > TOTAL_TOLERANCE):
        return "upper"
    if not totals.rises(order):  # summed from the coarse end, with each row's own class
        return "lower"
    raise table.error(
        f"{excerpt(totals.name)} may be taken at the lower or the upper size of each class. State size_is: lower "
        "or upper."
    )
