"""Stated uncertainties of inputs, and seeded samples of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...notation.paths import Path, format_path, parse_path
from ...notation.quantities import format_quantity, to_si
from ...numerics.compiling.evaluator import Array
from ...numerics.errors import InputError, excerpt, under
from ...properties.declarations import Choice, known_keys
from ..flowsheet import Flowsheet
from .inputs import Input, find_input, whole_number
from .points import MAX_INPUTS, MAX_POINTS, Points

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

    def __init__(self, flowsheet: Flowsheet, stated: Mapping[str, Any] | None = None) -> None:
        self.inputs: list[Input] = []
        self._quantiles: list[Quantile] = []
        self._estimates = _in_force(flowsheet) if stated is None else None
        if stated is not None:
            self._read(flowsheet, stated)
        else:
            with flowsheet._locating(), under("uncertainty"):
                self._read(flowsheet, flowsheet._description["uncertainty"])
        self.groups = [entry.name for entry in self.inputs]
        paths, fitted = {parse_path(name) for name in self.groups}, getattr(self._estimates, "paths", [])
        self._kept = [index for index, name in enumerate(fitted) if parse_path(name) not in paths]
        self.inputs += [find_input(flowsheet, fitted[index]) for index in self._kept]
        if self._kept:
            self.groups += [" + ".join(fitted[index] for index in self._kept)] * len(fitted)
        if not self.inputs:
            raise InputError(
                'No input is uncertain. Add an [uncertainty] table, with lines such as T_max = { min = "880 K", '
                'max = "920 K" }.'
            )

    def _read(self, flowsheet: Flowsheet, table: Any) -> None:
        if not isinstance(table, Mapping) or len(table) > MAX_INPUTS:
            raise InputError(f"{excerpt(table)} is not a table of up to {MAX_INPUTS} paths and their ranges.")
        for path, (key, raw) in _flat(table, (), ()).items():
            name = key[0] if len(key) == 1 else format_path(path)
            with under(*key):
                example = raw.get("max", raw.get("mean")) if isinstance(raw, Mapping) else None
                entry = find_input(
                    flowsheet, name, raw[-1] if isinstance(raw, list | tuple) and raw else example
                )
                if entry.unit is None:
                    raise InputError(
                        "This is not a quantity, so it has no distribution. Sweep over it instead."
                    )
                self.inputs.append(entry)
                self._quantiles.append(_quantile(entry, raw))

    def points(self, probabilities: Array) -> Points:
        """`probabilities` has a row for each point, and a column for each of `groups`."""
        from scipy.special import ndtri

        shares, count = np.clip(probabilities, _EDGE, 1 - _EDGE), len(self._quantiles)
        columns = [
            np.asarray(quantile(shares[:, i]), dtype=float) for i, quantile in enumerate(self._quantiles)
        ]
        if self._kept and self._estimates is not None:
            columns += list(self._estimates.from_normal(ndtri(shares[:, count:])).T[self._kept])
        return Points(self.inputs, columns)

    def latin_hypercube(self, samples: int, seed: int) -> Points:
        from scipy.stats import qmc

        count = whole_number("samples", samples, 1, MAX_POINTS)
        return self.points(qmc.LatinHypercube(len(self.groups), seed=read_seed(seed)).random(count))


def _in_force(flowsheet: Flowsheet) -> Any:
    """The saved estimates, less those whose path has been given another value since."""
    estimates = flowsheet.estimates
    if estimates is None:
        return None
    now = np.array([find_input(flowsheet, name).value for name in estimates.paths], dtype=float)
    return estimates.only(np.flatnonzero(np.isclose(now, estimates.values, rtol=1e-9, atol=0)).tolist())


def read_seed(seed: Any) -> int:
    return whole_number("seed", seed, 0, 2**32 - 1)


def _flat(table: Mapping[str, Any], prefix: Path, keys: tuple[str, ...]) -> dict[Path, tuple[Any, Any]]:
    """Each path, with its keys and its entry. TOML reads an unquoted dotted path as nested tables."""
    flat: dict[Path, tuple[Any, Any]] = {}
    for key, raw in table.items():
        with under(*keys, key):
            path = (*prefix, *parse_path(key))
        nested = isinstance(raw, Mapping) and raw and all(isinstance(v, Mapping | list) for v in raw.values())
        entries = _flat(raw, path, (*keys, key)) if nested else {path: ((*keys, key), raw)}
        if set(entries) & set(flat):
            raise InputError("This path has two distributions. Keep one.", (*keys, key))
        flat |= entries
    return flat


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
    for key in _KEYS[kind][: 2 if kind.endswith("normal") else 3]:
        if key not in numbers:
            raise InputError(f"A {kind} distribution needs {key}. Add it.")
    if numbers.get("min", -math.inf) >= numbers.get("max", math.inf):
        raise InputError("The min is not below the max. Correct one of them.")
    return _bell(entry, kind, numbers) if kind.endswith("normal") else _bounded(entry, kind, numbers)


def _bounded(entry: Input, kind: str, numbers: dict[str, float]) -> Quantile:
    from scipy import stats

    low, high = numbers["min"], numbers["max"]
    for allowed in entry.ranges:
        for end in (low + 1e-9 * (high - low), high - 1e-9 * (high - low)):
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
