"""Stated uncertainties of inputs, as functions from a probability to a value."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from itertools import compress
from typing import Any

import numpy as np

from ...notation.paths import Path, parse_path
from ...notation.quantities import format_quantity, to_si
from ...numerics.arrays import Array
from ...numerics.errors import InputError, excerpt, under
from ...properties.declarations import Choice, known_keys
from .case import Case
from .estimates import Estimates
from .lookup import Input, find_input, read_by_path

MAX_INPUTS = 200

# From a probability to a value in SI.
Quantile = Callable[[Array], Array]

_KEYS = {
    "uniform": ("min", "max"),
    "loguniform": ("min", "max"),
    "triangular": ("min", "mode", "max"),
    "normal": ("mean", "standard_deviation", "min", "max"),
    "lognormal": ("median", "factor", "min", "max"),
}
_ALL_KEYS = ("distribution", *dict.fromkeys(key for keys in _KEYS.values() for key in keys))
_IMPLIED = {"standard_deviation": "normal", "factor": "lognormal", "mode": "triangular"}
_EDGE = 1e-12  # keeps a probability of 0 or 1 from giving an infinite value


class Distributions:
    """From `stated`, or else the case's `[uncertainty]` table and its saved estimates.

    `groups` has a name for each dimension. The estimates are correlated, so they share one.
    """

    def __init__(self, case: Case, stated: Mapping[str, Any] | None = None) -> None:
        self._case = case
        self.inputs: list[Input] = []
        self._quantiles: dict[Path, Quantile] = {}
        self._estimates = None
        if stated is None:
            self._estimates = _in_force(case)
            with case.locating(), under("uncertainty"):
                self._read(case.description["uncertainty"])
        else:
            self._read(stated)
        self.groups = [entry.name for entry in self.inputs]
        # A stated distribution overrides a fitted one.
        fitted = self._estimates.paths if self._estimates else []
        self._is_kept = [parse_path(name) not in self._quantiles for name in fitted]
        if kept := list(compress(fitted, self._is_kept)):
            self.inputs += [find_input(case, name) for name in kept]
            self.groups += [" + ".join(kept)] * len(fitted)
        if not self.inputs:
            raise InputError(
                'No input is uncertain. Add an [uncertainty] table, with lines such as T_max = { min = "880 K", '
                'max = "920 K" }.'
            )

    def _read(self, table: Any) -> None:
        if not isinstance(table, Mapping) or len(table) > MAX_INPUTS:
            raise InputError(f"{excerpt(table)} is not a table of up to {MAX_INPUTS} paths and their ranges.")
        read_by_path(
            table, lambda raw: all(isinstance(item, Mapping | list) for item in raw.values()), self._add
        )

    def _add(self, name: str, raw: Any) -> None:
        if parse_path(name) in self._quantiles:
            raise InputError("This path has two distributions. Keep one.")
        example = None
        if isinstance(raw, Mapping):
            example = raw.get("max", raw.get("mean"))
        elif isinstance(raw, list | tuple) and raw:
            example = raw[-1]
        entry = find_input(self._case, name, example)
        if entry.unit is None:
            raise InputError("This is not a quantity, so it has no distribution. Sweep over it instead.")
        self.inputs.append(entry)
        self._quantiles[parse_path(name)] = _quantile(entry, raw)

    def columns(self, probabilities: Array) -> list[Array]:
        """The values of each input. `probabilities` has a row for each point, and a column for each of `groups`."""
        from scipy.special import ndtri

        shares = np.clip(probabilities, _EDGE, 1 - _EDGE)
        columns = [
            np.asarray(quantile(column), dtype=float)
            for quantile, column in zip(self._quantiles.values(), shares.T, strict=False)
        ]
        if self._estimates and any(self._is_kept):
            scores = ndtri(shares[:, len(columns) :])
            columns += list(self._estimates.from_normal(scores).T[self._is_kept])
        return columns


def _in_force(case: Case) -> Estimates | None:
    """The saved estimates, less those whose path has been given another value since."""
    estimates = case.estimates
    if estimates is None:
        return None
    now = np.array([find_input(case, name).value for name in estimates.paths], dtype=float)
    return estimates.only(np.flatnonzero(np.isclose(now, estimates.values, rtol=1e-9, atol=0)).tolist())


def _quantile(entry: Input, raw: Any) -> Quantile:
    if hasattr(raw, "ppf"):
        return raw.ppf
    if isinstance(raw, list | tuple | np.ndarray) and len(raw) == 2:
        raw = {"min": raw[0], "max": raw[1]}
    if not isinstance(raw, Mapping):
        raise InputError(f"{excerpt(raw)} is not a range or a distribution. Give a min and a max.")
    known_keys(raw, _ALL_KEYS)
    implied = [kind for key, kind in _IMPLIED.items() if key in raw] + ["uniform"]
    with under("distribution"):
        kind = Choice("", tuple(_KEYS)).read(raw.get("distribution", implied[0]))
    numbers = {}
    for key, value in known_keys(raw, ("distribution", *_KEYS[kind])).items():
        with under(key):
            if key == "factor":
                numbers[key] = to_si(value, "")
            elif key != "distribution":
                numbers[key] = entry.number(value, difference=key == "standard_deviation")
    if entry.value is not None:
        numbers = dict.fromkeys(("mean", "median", "mode"), entry.value) | numbers
    is_bell = kind.endswith("normal")
    required = _KEYS[kind][:2] if is_bell else _KEYS[kind]
    for key in required:
        if key not in numbers:
            raise InputError(f"A {kind} distribution needs {key}. Add it.")
    if numbers.get("min", -math.inf) >= numbers.get("max", math.inf):
        raise InputError("The min is not below the max. Correct one of them.")
    return _bell(entry, kind, numbers) if is_bell else _bounded(entry, kind, numbers)


def _bounded(entry: Input, kind: str, numbers: dict[str, float]) -> Quantile:
    from scipy import stats

    low, high = numbers["min"], numbers["max"]
    inset = 1e-9 * (high - low)  # an end may lie on an open limit, such as zero
    for allowed in entry.ranges:
        for end in (low + inset, high - inset):
            allowed.check(end, entry.unit or "")
    if kind == "uniform":
        return stats.uniform(low, high - low).ppf
    if kind == "loguniform":
        if low <= 0:
            raise InputError("A loguniform distribution needs a min above zero. Raise it.", ("min",))
        return stats.loguniform(low, high).ppf
    if not low <= numbers["mode"] <= high:
        mode = format_quantity(numbers["mode"], entry.unit or "")
        raise InputError(f"The mode, {mode}, lies outside min and max. Move it.")
    return stats.triang((numbers["mode"] - low) / (high - low), low, high - low).ppf


def _bell(entry: Input, kind: str, numbers: dict[str, float]) -> Quantile:
    """Cut off at min and max, and where the input has no physical meaning."""
    from scipy import stats

    low = max([numbers.get("min", -math.inf), *(allowed.low for allowed in entry.ranges)])
    high = min([numbers.get("max", math.inf), *(allowed.high for allowed in entry.ranges)])
    centre = numbers["mean" if kind == "normal" else "median"]
    if not low <= centre <= high or low == high:
        raise InputError("The centre lies outside min and max, or outside what the input allows. Move it.")
    if kind == "normal":
        spread = numbers["standard_deviation"]
        if spread <= 0:
            raise InputError("Give a value above zero.", ("standard_deviation",))
        return stats.truncnorm((low - centre) / spread, (high - centre) / spread, centre, spread).ppf
    if numbers["factor"] <= 1 or centre <= 0:
        raise InputError(
            "A lognormal distribution needs a median above 0 and a factor above 1. Correct them."
        )
    spread = math.log(numbers["factor"])
    ends = [math.log(end / centre) / spread if end > 0 else -math.inf for end in (low, high)]
    return lambda shares: centre * np.exp(spread * stats.truncnorm(*ends).ppf(shares))
