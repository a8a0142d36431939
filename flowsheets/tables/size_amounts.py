"""The amounts in a sieve analysis or a sizer's export: net masses, shares of each class, or running totals."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from ...notation.quantities import dimension_of
from ...numerics.arrays import Array, Indices
from ...numerics.errors import excerpt
from .cells import unit_dimension
from .headings import fold
from .size_classes import size_columns
from .table import Table

TOTAL_TOLERANCE = 0.02  # what rounding and losses in sieving may take from the whole
_SAME_SHARE = 0.01  # of the whole, by which one class may differ between two columns of the same sample
_PERCENT = r"%|pct|per ?cent"
PASSING = r"\bpass(ing|ed)?\b|finer|undersize|through|below|smaller|less than|<|(?<!-)(?<!- )\bq3\b"
_RETAINED_ABOVE = r"coarser|oversize|above|larger|greater than|>|- ?q3\b|\br3\b"
_CUMULATIVE = rf"cumul|\bcum\b|{PASSING}|{_RETAINED_ABOVE}"
_NET = r"\bnet\b|retained|residue|\bon (the |each )?(sieve|screen)"
_SHARE = rf"{_PERCENT}|fraction|amount|share|\bp3\b|\bdiff\b"
AMOUNT_WORDS = rf"mass|weight\b|\bwt\b|\bvol(ume)?\b|{_SHARE}|{_NET}|{_CUMULATIVE}"
# By number or by surface, or a density per unit of size: none is a share of the mass.
_OTHER_MEASURE = (
    r"mesh|\bno\b|number|count|#|surface|\barea\b|intensity|\b[pq][012]\b|density|\bd ?(log|ln)|/d"
)
_VESSEL = r"\b(sieves?|screens?|pan|container|dish|tray|tin|cup)\b"
_CONTENT = r"\b(sample|soil|sand|material|solids?|powder|aggregate|retained|residue|fraction|contents?)\b"
_AND = r"(\b(and|with|plus|incl|including)\b|&)"
_GROSS = rf"gross|brutto|\b(full|loaded|filled)\b|\+|{_VESSEL}.*{_AND}|{_AND}.*{_VESSEL}"
_TARE = r"\btar[ea]\b|empty|\b(clean|leer|vide)\b"


@dataclass(frozen=True)
class Amounts:
    """One column of amounts, NaN where a cell is blank. `label` is its heading, folded.

    `whole` is 100 for per cent and 1 for fractions. It is None for masses.
    """

    name: str
    label: str
    values: Array
    whole: float | None
    is_cumulative: bool

    @property
    def shares(self) -> Array:
        """The amounts of the classes, over their sum."""
        values = np.nan_to_num(self.values)
        return values / (values.sum() or 1.0)

    @property
    def names_a_side(self) -> bool:
        """Whether the heading says that these are the amounts below, or above, each size."""
        return bool(re.search(f"{PASSING}|{_RETAINED_ABOVE}|retained", self.label))

    def passing(self, order: Indices) -> Array:
        """A running total as the fraction that is finer, for the rows in an `order` of rising size."""
        totals = self.values[order] / (self.whole or np.nanmax(self.values) or 1.0)
        return totals if self.rises(order) else 1 - totals

    def rises(self, order: Indices) -> bool:
        """Whether a running total counts from the fine end."""
        known = self.values[order][~np.isnan(self.values[order])]
        return bool(re.search(PASSING, self.label) or known[0] < known[-1])


def is_whole_distribution(values: Array) -> bool:
    """Whether numbers add up to 100 or to 1, or run up to one of these."""
    return _whole_by_sum(values) is not None or _is_running_total(values)


def _whole_by_sum(values: Array) -> float | None:
    total = np.nansum(values)
    return next((whole for whole in (100.0, 1.0) if abs(total / whole - 1) <= TOTAL_TOLERANCE), None)


def _is_running_total(values: Array) -> bool:
    known = values[~np.isnan(values)]
    steps = np.diff(known)
    is_steady = len(known) > 2 and ((steps >= 0).all() or (steps <= 0).all()) and steps.any()
    return bool(is_steady and _whole_by_sum(known.max(keepdims=True)) and not _whole_by_sum(known))


def _label(table: Table, name: str, caption: str) -> str:
    return fold(f"{caption} {name} {table.unit(name) or ''}")


def _is_mass(table: Table, name: str) -> bool:
    return unit_dimension(table.symbol(name)[1]) == dimension_of("kg")


def _weighing(table: Table, name: str) -> str | None:
    """Whether a column is a "tare" or a "gross" weight."""
    label = fold(name)
    if "%" in _label(table, name, "") or re.search(r"\bnet\b|cumul", label):
        return None
    if re.search(_GROSS, label):
        return "gross"
    is_vessel_alone = re.search(_VESSEL, label) and not re.search(
        f"{_CONTENT}|{_NET}|{_CUMULATIVE}|\\bin\\b", label
    )
    return "tare" if re.search(_TARE, label) or is_vessel_alone else None


def amount_columns(table: Table, caption: str) -> list[str]:
    """The numeric columns that might hold amounts, weighings among them."""
    sizes = size_columns(table)
    found = []
    for name in table.names:
        unit = table.symbol(name)[1] or ""
        is_other_kind = unit_dimension(unit) not in (None, dimension_of("kg"), dimension_of(""))
        # The standard writes q3 for the density, and Q3 for the running total.
        is_density = "/" in unit or (re.match(r"q3(?!\d)", name) and "%" not in unit)
        label = _label(table, name, caption)
        is_other = (
            is_other_kind or is_density or (re.search(_OTHER_MEASURE, label) and not _is_mass(table, name))
        )
        if name not in sizes and table.is_numeric(name) and not is_other:
            found.append(name)
    return found


def _read(table: Table, name: str, caption: str) -> Amounts:
    label = _label(table, name, caption)
    values = table.readings(name, blanks=True)
    if np.nanmin(values) < 0:
        raise table.error(f"{excerpt(name)} is negative. Correct the weighing.", int(np.nanargmin(values)))
    is_percent = re.search(_PERCENT, label) or table.texts(name)[0].endswith("%")
    is_mass = not is_percent and (_is_mass(table, name) or re.search(r"\b[mk]?g\b", label))
    is_cumulative = bool(re.search(_CUMULATIVE, label)) or (not is_mass and _is_running_total(values))
    whole: float | None
    if is_percent:
        whole = 100.0
    elif is_cumulative and not is_mass:
        whole = 100.0 if np.nanmax(values) > 1 + TOTAL_TOLERANCE else 1.0
    else:
        whole = 1.0 if "fraction" in label and not is_mass else None
    if not is_cumulative and (merged := table.merged_rows(name)) and values[merged].any():
        raise table.error(
            f"{excerpt(name)} is merged over several classes. Give each class its own.", merged[0]
        )
    return Amounts(name, label, values, whole, is_cumulative)


def read_amounts(table: Table, caption: str, sample: str | None) -> list[Amounts]:
    """The columns that give the distribution, those of each class first. A `sample` names the one to use."""
    names = amount_columns(table, caption)
    if sample is not None:
        chosen = _read(table, _named(table, sample), caption)
        running = [name for name in names if re.search(_CUMULATIVE, _label(table, name, caption))]
        return [chosen, *(_read(table, name, caption) for name in running if name != chosen.name)]
    weighings = {name: kind for name in names if (kind := _weighing(table, name))}
    weighings = weighings or _weighings_by_difference(table, names)
    others = [name for name in names if name not in weighings]
    found = _by_evidence(table, others, caption)
    if weighings:
        found = _with_net_mass(table, weighings, found)
    if not found:
        raise table.error(
            "No column holds the amounts by mass or volume. Name one 'mass (g)' or 'mass (%)', or state it as "
            "the sample."
        )
    return sorted(found, key=lambda amounts: amounts.is_cumulative)


def _weighings_by_difference(table: Table, names: list[str]) -> dict[str, str]:
    """A tare and a gross weight under any names, where a third and lighter mass is their difference."""
    masses = {name: table.numbers(name, "kg", blanks=True) for name in names if _is_mass(table, name)}
    if len(masses) != 3:
        return {}
    net, tare, gross = sorted(masses, key=lambda name: np.nansum(masses[name]))
    gaps = np.abs(masses[gross] - masses[tare] - masses[net])
    # Two samples and their sum would add up too, but a sieve weighs something even where it retains nothing.
    is_weighed = (masses[tare] > masses[net]).all()
    return (
        {tare: "tare", gross: "gross"} if is_weighed and gaps.max() < _SAME_SHARE * masses[net].sum() else {}
    )


def _named(table: Table, sample: str) -> str:
    """The column of a sample, which must hold numbers."""
    if not table.is_numeric(sample):
        raise table.error(f"{excerpt(sample)} holds no amounts. State another sample.")
    return table.name_of(sample)


def _by_evidence(table: Table, names: list[str], caption: str) -> list[Amounts]:
    """The columns named as amounts. Failing any of each class, those whose unit or whose sum shows them to be."""
    named = [name for name in names if re.search(AMOUNT_WORDS, fold(f"{caption} {name}"))]
    found = [_read(table, name, caption) for name in named]
    if not all(amounts.is_cumulative for amounts in found):
        return found
    rest = [name for name in names if name not in named]
    masses = [name for name in rest if _is_mass(table, name)]
    whole = [name for name in rest if is_whole_distribution(table.readings(name, blanks=True))]
    in_percent = [name for name in rest if "%" in _label(table, name, "")]
    unnamed = list(dict.fromkeys(masses + whole)) or ([] if found else in_percent)
    return found + [_read(table, name, caption) for name in unnamed]


def _with_net_mass(table: Table, weighings: dict[str, str], found: list[Amounts]) -> list[Amounts]:
    """The amounts, with the gross weight less the tare among them if the table has both."""
    tares, grosses = (
        [name for name, kind in weighings.items() if kind == wanted] for wanted in ("tare", "gross")
    )
    if len(tares) == len(grosses) == 1:
        return [*found, _net_mass(table, grosses[0], tares[0])]
    if not found:
        raise table.error(
            f"{' and '.join(map(excerpt, weighings))}: the mass retained cannot be told from that of the sieves. "
            "Give columns 'tare (g)' and 'gross (g)', or state the column of net masses as the sample."
        )
    for amounts in found:
        is_plain_mass = amounts.whole is None and not re.search(r"\bnet\b", amounts.label)
        for name in weighings if is_plain_mass else ():
            # A net mass that is heavier than its sieve every time is far more likely to include it.
            if weighings[name] == "tare" and (amounts.values >= table.readings(name, blanks=True)).all():
                raise _unclear_weighing(table, amounts.name, "may include", name)
            if weighings[name] == "gross" and not re.search(f"{_NET}|{_CONTENT}", amounts.label):
                raise _unclear_weighing(table, amounts.name, "may be the tare of", name)
    return found


def _unclear_weighing(table: Table, name: str, relation: str, other: str) -> Exception:
    return table.error(
        f"{excerpt(name)} {relation} {excerpt(other)}. Call the two 'tare' and 'gross', or state it as the sample "
        "if it is the net mass."
    )


def _net_mass(table: Table, gross: str, tare: str) -> Amounts:
    have_units = _is_mass(table, gross) and _is_mass(table, tare)
    loaded, empty = (
        table.numbers(name, "kg") if have_units else table.readings(name) for name in (gross, tare)
    )
    net = np.where(np.isclose(loaded, empty, rtol=1e-12, atol=0), 0.0, loaded - empty)
    if net.min() < 0:
        raise table.error(
            f"{excerpt(gross)} is less than {excerpt(tare)}. Correct the weighing.", int(net.argmin())
        )
    return Amounts(f"{gross} less {tare}", "net mass retained", net, None, False)


def check_agreement(table: Table, found: list[Amounts], order: Indices) -> None:
    """Refuse columns of one kind that are not the same distribution, since either could be the one meant."""
    first, *others = (amounts for amounts in found if amounts.is_cumulative == found[0].is_cumulative)
    for other in others:
        if first.is_cumulative:
            differ = (np.abs(first.passing(order) - other.passing(order)) > TOTAL_TOLERANCE).any()
        else:
            gaps = (first.shares - other.shares)[order]
            differ = np.abs(gaps).max() > _SAME_SHARE or np.abs(gaps.cumsum()).max() > TOTAL_TOLERANCE
        if differ or _could_be_weighings(first, other):
            raise table.error(
                f"{excerpt(first.name)} and {excerpt(other.name)} give different distributions. State the one to "
                f"use, as in --sample \"{first.name}\". If they are weighings, call them 'tare' and 'gross'."
            )


def _could_be_weighings(first: Amounts, other: Amounts) -> bool:
    """Whether two masses are alike only because each is mostly that of the sieves, which weigh much the same."""
    if first.whole or other.whole or np.nanmin(first.values) < np.nanmax(first.values) / 3:
        return False
    if "net" in other.label.split():  # it may be in other units
        return False
    gain = replace(first, values=np.abs(other.values - first.values))
    return bool(gain.shares.any() and np.abs(gain.shares - first.shares).max() > _SAME_SHARE)
