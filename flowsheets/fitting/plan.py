"""The `[fit]` table of a case: what to estimate, and which columns set and measure what."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ...notation.paths import Path, format_path, parse_path
from ...notation.quantities import dimension_of, to_si
from ...numerics.errors import InputError, excerpt, under
from ...properties.declarations import NON_NEGATIVE, Names, Text, as_table, known_keys
from ...properties.inputs import Slot
from ...properties.settings import Setting, present, read_setting
from ..model.description import BOUNDS, place_of
from ..model.goals import known_path
from ..model.plant import Plant

if TYPE_CHECKING:
    from ..flowsheet import Flowsheet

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
    difference: bool = False
    error: Any = None
    relative_error: float = 0.0


@dataclass(frozen=True)
class Plan:
    unknowns: list[Unknown]
    inputs: list[Column]
    measured: list[Column]


def read_plan(plant: Plant, table: Any = None) -> Plan:
    """Check a `[fit]` table, by default the plant's own, against the plant."""
    with under("fit"):
        keys = known_keys(
            plant.description["fit"] if table is None else table, ("estimate", "inputs", "measured")
        )
        for key, example in _EXAMPLES.items():
            if not keys.get(key):
                raise InputError(f"{key} is missing. Under [fit], write {example}.")
        unknowns = _read(keys, "estimate", BOUNDS, lambda path, raw: _unknown(plant, path, raw))
        inputs = _read(keys, "inputs", _INPUT_KEYS, lambda path, raw: _input(plant, path, raw))
        measured = _read(keys, "measured", _MEASURED_KEYS, lambda path, raw: _measured(plant, path, raw))
        if len(unknowns) > MOST_ESTIMATES:
            raise InputError(f"There are more than {MOST_ESTIMATES} estimates. Fix some.", ("estimate",))
        for others, what in ((unknowns, "estimated"), (measured, "measured")):
            if both := {column.path for column in inputs} & {other.path for other in others}:
                raise InputError(f"{min(both)} is also {what}. Keep it in one place.", ("inputs",))
        stated = [column.error is not None or column.relative_error > 0 for column in measured]
        if any(stated) and not all(stated):
            raise InputError(
                f"{measured[stated.index(False)].path} has no error, but others do. State one for all or for none.",
                ("measured",),
            )
    return Plan(unknowns, inputs, measured)


def _read(
    keys: Mapping[str, Any], key: str, leaves: Sequence[str], read: Callable[[Path, Any], Any]
) -> list[Any]:
    """Each entry of a table by path, or of a list of paths."""
    with under(key):
        raw = keys.get(key, {})
        entries = raw if isinstance(raw, Mapping) else dict.fromkeys(Names("").read(raw))
        found = _flattened(as_table(entries), (), leaves, read)
        paths = [entry.path for entry in found]
        if len(set(paths)) < len(paths):
            raise InputError(f"{max(paths, key=paths.count)} is there twice. Remove one.")
        return found


def _flattened(
    table: Mapping[str, Any], prefix: Path, leaves: Sequence[str], read: Callable[[Path, Any], Any]
) -> list[Any]:
    """TOML reads an unquoted dotted path as nested tables."""
    found = []
    for key, raw in table.items():
        with under(key):
            path = (*prefix, *parse_path(key))
            is_nested = isinstance(raw, Mapping) and raw and not set(raw) & set(leaves)
            found += _flattened(raw, path, leaves, read) if is_nested else [read(path, raw)]
    return found


def _unknown(plant: Plant, path: Path, raw: Any) -> Unknown:
    path = known_path(path, plant.slots | plant.quantities)
    slot = plant.slots.get(path)
    if slot is None or slot.derived:
        raise InputError(f"{format_path(path)} is a result, not an input. Estimate what determines it.")
    unit = plant.unit_of(slot) or ""
    stated = (
        Setting() if raw is None else read_setting(raw, replace(slot.number, unit=unit), plant.parameters)
    )
    settings, users = (stated, slot.setting), plant.users_of(slot)
    low = max(
        *(user.number.range.low for user in users),
        *(present(s.low) for s in settings if s.low is not None),
        -math.inf,
    )
    high = min(
        *(user.number.range.high for user in users),
        *(present(s.high) for s in settings if s.high is not None),
        math.inf,
    )
    start = _start(slot, stated, low, high)
    if not low <= start <= high or low == high:
        raise InputError(
            "The starting value must lie between min and max, and they must differ. Correct one."
        )
    step = next((size for name, size in _STEPS.items() if dimension_of(name) == dimension_of(unit)), None)
    is_signed = any(user.number.unit is not None and user.number.range.low < 0 for user in users)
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


def _column(path: Path, raw: Any, known: Sequence[str], si_unit: str | None, difference: bool) -> Column:
    keys = known_keys(raw, tuple(known)) if isinstance(raw, Mapping) else {"column": raw}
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
    if (
        place_of(plant.description, path)[0] != "specs"
    ):  # a count, a choice, or a key that the case leaves out
        return _column(path, raw, _INPUT_KEYS, None, False)
    path = known_path(path, plant.quantities)
    return _column(path, raw, _INPUT_KEYS, plant.quantities[path][1], _is_difference(path))


def _measured(plant: Plant, path: Path, raw: Any) -> Column:
    path = known_path(path, plant.quantities)
    column = _column(path, raw, _MEASURED_KEYS, plant.quantities[path][1], _is_difference(path))
    if not isinstance(column.error, str | int | float | None):
        raise InputError(
            f"{excerpt(column.error)} is neither a value nor a column's name. Give one.", ("error",)
        )
    return column


def _is_difference(path: Path) -> bool:
    """Whether 10 °C means 10 K."""
    return bool(re.search("rise|drop|difference|approach|^(delta|d)_?T", str(path[-1])))


def with_variable_orders(flowsheet: Flowsheet, paths: Sequence[str]) -> list[str]:
    """Turn each order that is written as a number into a parameter, which can vary, and name that instead."""
    plant, names, changes = flowsheet._built().plant, [], {}
    for text in paths:
        path, name = parse_path(text), text
        if path[0] == "reactions" and path[2:3] == ("orders",) and plant.slots[path].structural:
            name = re.sub(r"\W", "_", f"order_{path[1]}_{path[3]}")
            while name in flowsheet._description["parameters"] or name in flowsheet._description["metrics"]:
                name += "_"
            flowsheet.add_parameter(name, plant.slots[path].variable.value)
            changes[text] = name
        names.append(name)
    flowsheet.set(changes)
    return names
