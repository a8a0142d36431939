"""Fitted values with their covariance: saved to a file, and taken into another flowsheet."""

from __future__ import annotations

import json
import math
import os
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from ...notation.paths import format_path, parse_path
from ...notation.quantities import parse_quantity, to_si
from ...numerics.arrays import Array, Mask
from ...numerics.errors import InputError, under
from ...properties.declarations import Choice, Count, as_table, known_keys
from ..cases.source import CaseSource
from ..files import FilePath, keeping_inputs, write_whole

_DISTRIBUTION = Choice("", ("normal", "lognormal"))
_KEYS = ("value", "standard_error", "distribution", "correlation")
_MOST_LOG_SHIFT = 200  # keeps a huge error from overflowing


def with_unit(number: Any, unit: str) -> str:
    """A number in SI as text that loses no digit."""
    return f"{float(number)!r} {unit}".strip()


def shifted(values: Array, shifts: Array, logarithmic: Mask) -> Array:
    """values + shifts, or for `logarithmic` ones values * exp(shifts / values), which stays positive."""
    ratios = shifts / np.where(logarithmic, values, 1.0)
    factors = np.exp(np.clip(ratios, -_MOST_LOG_SHIFT, _MOST_LOG_SHIFT))
    return np.where(logarithmic, values * factors, values + shifts)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Values in SI. A standard error is NaN where the data gave none; `logarithmic` ones are log-normal.

    `degrees_of_freedom` is 0 where the errors were stated, not estimated from the scatter.
    """

    paths: list[str]
    units: list[str]
    values: Array
    standard_errors: Array
    correlation: Array
    logarithmic: Mask
    degrees_of_freedom: int

    @property
    def covariance(self) -> Array:
        """In SI, with a row and a column for each path."""
        return self.correlation * np.outer(self.standard_errors, self.standard_errors)

    def _shifted(self, scores: Array) -> Array:
        """The values moved by so many standard errors, each on its own scale."""
        return shifted(self.values, scores * self.standard_errors, self.logarithmic)

    def _student(self, normal: Array) -> Array:
        """The scores of Student's t that are as likely as these standard normal ones."""
        from scipy.special import ndtr, stdtrit

        if not self.degrees_of_freedom:
            return normal
        return -np.sign(normal) * stdtrit(self.degrees_of_freedom, ndtr(-np.abs(normal)))

    def intervals(self, confidence: float = 0.95) -> Array:
        """The lower ends, then the upper ends."""
        from scipy.special import ndtri

        return self._shifted(self._student(ndtri(np.array([[1 - confidence], [1 + confidence]]) / 2)))

    def from_normal(self, normal: Array) -> Array:
        """Joint samples, a row for each row of independent standard normal numbers."""
        if unknown := list(compress(self.paths, np.isnan(self.standard_errors))):
            raise InputError(
                f"The fit gave no standard error for {', '.join(unknown)}. Fit again with more runs or fewer "
                "estimates."
            )
        # Student's tails go on before the mixing, so that samples stay on the ridge of a strong correlation.
        sizes, axes = np.linalg.eigh(self.correlation)
        root = (axes * np.sqrt(np.maximum(sizes, 0.0))) @ axes.T
        return self._shifted(self._student(np.asarray(normal, dtype=float)) @ root)

    def only(self, kept: list[int]) -> Estimates:
        """The estimates at these indices."""
        return replace(
            self,
            paths=[self.paths[index] for index in kept],
            units=[self.units[index] for index in kept],
            values=self.values[kept],
            standard_errors=self.standard_errors[kept],
            correlation=self.correlation[np.ix_(kept, kept)],
            logarithmic=self.logarithmic[kept],
        )

    def settings(self) -> dict[str, str]:
        """The values as `Flowsheet.set` takes them."""
        return dict(zip(self.paths, map(with_unit, self.values, self.units), strict=True))

    def save(self, path: FilePath) -> None:
        """Write a TOML file for `--estimates`."""
        check_replaceable(path)
        lines = ["# Written by hetflow fit. Use it with --estimates, or name it in a case.", "format = 1"]
        lines.append(f"degrees_of_freedom = {self.degrees_of_freedom}")
        for index, (name, value) in enumerate(self.settings().items()):
            lines += ["", f"[estimates.{json.dumps(name, ensure_ascii=False)}]", f'value = "{value}"']
            if math.isfinite(error := self.standard_errors[index]):
                lines.append(f'standard_error = "{with_unit(error, self.units[index])}"')
                lines.append(f'distribution = "{_DISTRIBUTION.options[int(self.logarithmic[index])]}"')
                lines.append(f"correlation = {self.correlation[index].tolist()}")
        write_whole(path, "\n".join(lines) + "\n")


def check_replaceable(path: FilePath) -> None:
    """A case is TOML too, and a slip such as `--save design.toml` must not replace one."""
    if os.path.isfile(path) and os.path.getsize(path):
        try:
            with keeping_inputs():  # a look at an output does not make it an input
                read_estimates(path)
        except InputError:
            raise InputError(
                "This file exists and holds something else. Choose another name.", file=str(path)
            ) from None


def read_estimates(path: FilePath) -> Estimates:
    """Read a file that `hetflow fit --save` wrote."""
    source = CaseSource.read(path)
    try:
        if not isinstance(source.data.get("estimates"), dict) or not source.data["estimates"]:
            raise InputError("This file holds no estimates. Write one with hetflow fit --save.")
        top = known_keys(source.data, ("format", "degrees_of_freedom", "estimates"))
        if top.get("format") != 1:
            raise InputError("This version of hetflow reads format 1 only. Fit again.", ("format",))
        with under("degrees_of_freedom"):
            freedom = Count("", 0, 10**9).read(top.get("degrees_of_freedom", 0))
        with under("estimates"):
            return _from_entries(as_table(top["estimates"]), freedom)
    except InputError as error:
        raise source.locate(error) from None


def _from_entries(entries: Any, freedom: int) -> Estimates:
    rows = []
    for (name, entry), alone in zip(entries.items(), np.eye(len(entries)).tolist(), strict=True):
        with under(name):
            rows.append((format_path(parse_path(name)), *_read_entry(known_keys(entry, _KEYS), alone)))
    paths, units, *numbers = zip(*rows, strict=True)
    estimates = Estimates(list(paths), list(units), *map(np.array, numbers), freedom)  # type: ignore[call-arg, arg-type]
    matrix = estimates.correlation
    is_symmetric = np.allclose(matrix, matrix.T, atol=1e-6) and np.allclose(np.diag(matrix), 1)
    if not is_symmetric or np.linalg.eigvalsh(matrix).min() < -1e-6:
        raise InputError("The correlations contradict each other. Save the fit again.")
    return estimates


def _read_entry(entry: dict[str, Any], alone: list[float]) -> tuple[str, float, float, list[float], bool]:
    """The fields of `Estimates` after the path. `alone` is the row of correlations where none is given."""
    if "value" not in entry:
        raise InputError("The value is missing. Add it.")
    with under("value"):
        quantity = parse_quantity(entry["value"], None)
    unit, error = str(quantity.dimension), math.nan
    if "standard_error" in entry:
        with under("standard_error"):
            error = to_si(entry["standard_error"], unit, difference=True)
            if error < 0:
                raise InputError("It is negative. Correct it.")
    with under("distribution"):
        logarithmic = _DISTRIBUTION.read(entry.get("distribution", "normal")) == "lognormal"
        if logarithmic and quantity.value <= 0:
            raise InputError('A log-normal value is above zero. Write "normal".')
    with under("correlation"):
        row = entry.get("correlation", alone)
        if not isinstance(row, list) or len(row) != len(alone):
            raise InputError(f"Give {len(alone)} numbers, one for each estimate in this file.")
        return unit, quantity.value, error, [to_si(number, "") for number in row], logarithmic
