"""The `[fit]` table of a case: what to estimate, and which columns set and measure what."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...notation.paths import Path, format_path, parse_path
from ...notation.quantities import dimension_of, to_si
from ...numerics.errors import InputError, excerpt, under
from ...properties.declarations import NON_NEGATIVE, Names, Text, as_table, known_keys
from ...properties.inputs import Slot
from ...properties.settings import Setting, present, read_setting
from ..model.description import BOUNDS, place_of
from ..model.goals import known_path
from ..model.plant import Plant
from .lookup import read_by_path

MOST_ESTIMATES = 50
_INPUT_KEYS = ("column", "unit")
_MEASURED_KEYS = (*_INPUT_KEYS, "error", "relative_error")
# How far it takes to matter, for quantities that act through their differences and not their ratios.
_STEPS = {"J/mol": 1e4, "K": 30.0}
_EXAMPLES = {
    "estimate": 'estimate = ["k"]',
    "measured": 'measured = { "bed.conversion.A" = "name of the column" }',
}


@dataclass(frozen=True)
class Unknown:
    """An input to estimate. `step` is a change that matters, or None for one that is best searched by ratios."""

    path: str
    unit: str
    start: float
    low: float
    high: float
    step: float | None


@dataclass(frozen=True)
class Column:
    """A path and the column that holds it. `si_unit` is None where it is not known, as for a choice.

    `error` is a standard deviation with its unit, or the name of a column of them.
    """

    path: str
    name: str
    si_unit: str | None
    unit: str | None = None
    difference: bool | None = False
    error: Any = None
    relative_error: float = 0.0

    @property
    def has_error(self) -> bool:
        return self.error is not None or self.relative_error > 0


@dataclass(frozen=True)
class Plan:
    unknowns: list[Unknown]
    inputs: list[Column]
    measured: list[Column]


def read_plan(plant: Plant, table: Any) -> Plan:
    """Check a `[fit]` table against the plant."""

    def entries(key: str, own_keys: Sequence[str], read: Callable[[Plant, Path, Any], Any]) -> list[Any]:
        """Each entry of a table by path, or of a list of paths."""
        with under(key):
            given = keys.get(key, {})
            found = read_by_path(
                as_table(given if isinstance(given, Mapping) else dict.fromkeys(Names("").read(given))),
                set(own_keys).isdisjoint,
                lambda name, raw: read(plant, parse_path(name), raw),
            )
            paths = [entry.path for entry in found]
            if len(set(paths)) < len(paths):
                raise InputError(f"{max(paths, key=paths.count)} is there twice. Remove one.")
            return found

    with under("fit"):
        keys = known_keys(table, ("estimate", "inputs", "measured"))
        for key, example in _EXAMPLES.items():
            if not keys.get(key):
                raise InputError(f"{key} is missing. Under [fit], write {example}.")
        unknowns = entries("estimate", BOUNDS, _unknown)
        inputs = entries("inputs", _INPUT_KEYS, _input)
        measured = entries("measured", _MEASURED_KEYS, _measured)
        if len(unknowns) > MOST_ESTIMATES:
            raise InputError(f"There are more than {MOST_ESTIMATES} estimates. Fix some.", ("estimate",))
        for others, what in ((unknowns, "estimated"), (measured, "measured")):
            if both := {column.path for column in inputs} & {other.path for other in others}:
                raise InputError(f"{min(both)} is also {what}. Keep it in one place.", ("inputs",))
        stated = [column.has_error for column in measured]
        if any(stated) and not all(stated):
            raise InputError(
                f"{measured[stated.index(False)].path} has no error, but others do. State one for all or for none.",
                ("measured",),
            )
    return Plan(unknowns, inputs, measured)


def _unknown(plant: Plant, path: Path, raw: Any) -> Unknown:
    path = known_path(path, plant.slots | plant.quantities)
    slot = plant.slots.get(path)
    if slot is None or slot.derived:
        raise InputError(f"{format_path(path)} is a result, not an input. Estimate what determines it.")
    unit = plant.unit_of(slot) or ""
    stated = (
        Setting() if raw is None else read_setting(raw, replace(slot.number, unit=unit), plant.parameters)
    )
    settings = (stated, slot.setting)
    numbers = [user.number for user in plant.users_of(slot)]
    low = max(
        [number.range.low for number in numbers] + [present(s.low) for s in settings if s.low is not None]
    )
    high = min(
        [number.range.high for number in numbers] + [present(s.high) for s in settings if s.high is not None]
    )
    start = _start(slot, stated, low, high)
    if not low <= start <= high or low == high:
        raise InputError(
            "The starting value must lie between min and max, and they must differ. Correct one."
        )
    step = next((size for name, size in _STEPS.items() if dimension_of(name) == dimension_of(unit)), None)
    is_signed = any(number.unit is not None and number.range.low < 0 for number in numbers)
    if step is None and (start <= 0 or is_signed):
        step = abs(start) or (high - low if math.isfinite(high - low) else 1.0)
    return Unknown(format_path(path), unit, start, low, high, step)


def _start(slot: Slot, stated: Setting, low: float, high: float) -> float:
    for given in (stated.value, stated.guess, slot.setting.value, slot.setting.guess):
        if given is not None and not math.isnan(present(given)):
            return present(given)
    if math.isfinite(high - low):
        return math.sqrt(low * high) if low > 0 else (low + high) / 2
    if slot.number.typical is None:
        raise InputError("It has no value to start from. Give it a rough one in the case.")
    return slot.number.typical


def _column(
    path: Path, raw: Any, known: tuple[str, ...], si_unit: str | None, difference: bool | None
) -> Column:
    keys = known_keys(raw, known) if isinstance(raw, Mapping) else {"column": raw}
    with under("column"):
        name = format_path(path) if keys.get("column") is None else Text("").read(keys["column"])
    with under("unit"):
        unit = None if "unit" not in keys else Text("").read(keys["unit"])
        if unit is not None:
            to_si(f"1 {unit}", si_unit, difference=difference)
    with under("relative_error"):
        relative = to_si(keys.get("relative_error", 0), "")
        NON_NEGATIVE.check(relative)
        if relative >= 1:
            raise InputError(f'This is {relative:.0%}. Write a fraction, or per cent as in "2 %".')
    return Column(format_path(path), name, si_unit, unit, difference, keys.get("error"), relative)


def _input(plant: Plant, path: Path, raw: Any) -> Column:
    slot = plant.slots.get(path) or plant.goals.targets.get(path)
    if slot is not None:
        return _column(path, raw, _INPUT_KEYS, plant.unit_of(slot), slot.number.difference)
    if place_of(plant.description, path)[0] != "specs":  # a count, a choice, or a key that is left out
        return _column(path, raw, _INPUT_KEYS, None, False)
    path = known_path(path, plant.quantities)
    return _column(path, raw, _INPUT_KEYS, plant.quantities[path][1], plant.is_difference(path))


def _measured(plant: Plant, path: Path, raw: Any) -> Column:
    path = known_path(path, plant.quantities)
    column = _column(path, raw, _MEASURED_KEYS, plant.quantities[path][1], plant.is_difference(path))
    if not isinstance(column.error, str | int | float | None):
        raise InputError(
            f"{excerpt(column.error)} is neither a value nor a column's name. Give one.", ("error",)
        )
    return column
