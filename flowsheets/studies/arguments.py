"""Ranges and lists of paths as typed on a command line."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...notation.numerals import parse_number, split_number
from ...notation.paths import parse_path
from ...numerics.errors import InputError, excerpt, under
from ..cases.overrides import split_pair
from ..inputs.case import Case
from ..inputs.lookup import find_input
from .points import MAX_POINTS, check_count, whole_number

_ITEM = re.compile(r"""(?:"[^"]*"|'[^']*'|[^,])+""")


def split_list(texts: Iterable[str]) -> list[str]:
    """The items between commas, except those in quotes.

    >>> split_list(['E, T_max', 'feed.flow["1,3-butadiene"]'])
    ['E', 'T_max', 'feed.flow["1,3-butadiene"]']
    """
    return [item.strip() for text in texts for item in _ITEM.findall(text) if item.strip()]


def parse_vary(case: Case, texts: Iterable[str], *, sampled: bool) -> dict[str, Any]:
    """Each `PATH=FROM:TO:COUNT` or `PATH=A,B,C` as values, or with `sampled` each `PATH=FROM:TO` as a range."""
    vary: dict[str, Any] = {}
    for text in texts:
        name, values = split_pair(text, "--vary conversion=0.6:0.9:31")
        if parse_path(name) in map(parse_path, vary):
            raise InputError(f"{name} is varied twice. Keep one.")
        if ":" in values:
            vary[name] = _range(case, name, [part.strip() for part in values.split(":")], sampled)
        elif sampled:
            raise InputError(f"Samples are drawn from a range. Write it like {name}=FROM:TO.")
        else:
            vary[name] = [item.strip("\"'") for item in split_list([values])]
    return vary


def _range(case: Case, name: str, parts: list[str], sampled: bool) -> Any:
    is_log = parts[-1].lower() == "log"
    if is_log:
        parts.pop()
    if not 2 <= len(parts) <= (2 if sampled else 3) or "" in parts:
        form = "FROM:TO, since --samples gives the count" if sampled else "FROM:TO:COUNT"
        raise InputError(f"{excerpt(':'.join(parts))} is not a range. Write it as {form}.", (name,))
    with under(name):
        numbers, units = zip(*map(split_number, parts), strict=True)
    # A unit that is written once is that of both ends.
    once = next((unit for unit in reversed(units) if unit), "")
    ends = [f"{number!r} {unit or once}".strip() for number, unit in zip(numbers[:2], units, strict=False)]
    entry = find_input(case, name, ends[0] if once else numbers[0])
    with under(name):
        low, high = (parse_number(end) if entry.unit is None else entry.number(end) for end in ends)
        if is_log and not (low > 0 and high > 0):
            raise InputError("A logarithmic range needs both ends above zero. Correct it.")
        if sampled:
            kind = "loguniform" if is_log else "uniform"
            return {"distribution": kind, "min": min(low, high), "max": max(low, high)}
        if len(parts) == 3:
            count = whole_number("count", numbers[2], 1 if low == high else 2, MAX_POINTS)
        elif entry.unit is None and low.is_integer() and high.is_integer():
            count = int(abs(high - low)) + 1
            check_count(count)
        else:
            raise InputError(f"The number of points is missing. Write it like {':'.join(parts)}:11.")
    values = (np.geomspace if is_log else np.linspace)(low, high, count)
    return np.array([float(f"{value:.15g}") for value in values])  # 0.7, not 0.7000000000000001
