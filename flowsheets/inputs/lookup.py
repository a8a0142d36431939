"""What a path means as an input of a study: whether it exists, its unit and its present value."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ...notation.paths import NAME, Path, format_path, parse_path
from ...notation.quantities import parse_quantity
from ...numerics.errors import InputError, under
from ...properties.declarations import Range, american
from ...properties.inputs import Slot
from ...properties.settings import Written, present
from ..model.description import BOUNDS, place_of
from ..model.goals import known_path
from .case import Case


@dataclass(frozen=True)
class Input:
    """`unit` is None for a key that is not a quantity, such as a count or a choice.

    `value` is its number now, if it has one, and `written` is what the case says.
    """

    name: str
    unit: str | None
    value: float | None
    written: Any
    difference: bool | None = False
    ranges: tuple[Range, ...] = ()
    structural: bool = True

    def number(self, raw: Any, *, difference: bool = False) -> float:
        """A value in SI. Numbers from Python already are."""
        if isinstance(raw, Real) and not isinstance(raw, Written):
            return parse_quantity(raw, "").value
        return parse_quantity(raw, self.unit or "", difference=difference or self.difference).value

    def read(self, raw: Any) -> Any:
        """A number where it is one. Names, choices and tables of bounds stay as they are."""
        raw = raw.item() if isinstance(raw, np.generic) else raw
        if raw is None or isinstance(raw, bool | Mapping | list | tuple):
            return raw
        if isinstance(raw, str) and NAME.match(raw.strip()):
            return raw.strip()
        if self.unit is not None:
            with under(self.name):
                return self.number(raw)
        with contextlib.suppress(InputError):
            number = parse_quantity(raw, None)
            if number.dimension.is_dimensionless:
                return int(number.value) if number.value.is_integer() else number.value
        return raw


def find_input(case: Case, name: str, example: Any = None) -> Input:
    """An input error for a misspelt path. `example` is a value for a key that the case leaves out."""
    path, plant = parse_path(name), case.plant
    place, written = place_of(case.description, path), case.written(path)
    is_bound = place[-1] in BOUNDS
    owner = path[:-1] if is_bound else path
    respelt = (owner[0], *(american(part) if isinstance(part, str) else part for part in owner[1:]))
    if place[0] == "specs":
        owner = known_path(owner, _quantities_and_keys(case))
    elif owner not in plant.quantities:
        if respelt in plant.quantities:
            owner = respelt
        elif example is not None and written is None:
            trial = case.copy()
            with contextlib.suppress(InputError):
                trial.set({name: example})
                plant = trial.plant
    if owner not in plant.quantities:
        return Input(name, None, None, written)
    slot = plant.slots.get(owner)
    users = plant.users_of(slot) if slot else []
    return Input(
        name,
        plant.quantities[owner][1] or "",
        _bound_now(case, owner, path[-1]) if is_bound else _number_now(case.slot(owner)),
        written,
        plant.is_difference(owner),
        tuple(user.number.range for user in users),
        any(user.structural for user in users),
    )


def _number_now(slot: Slot | None) -> float | None:
    return float(slot.variable.value) if slot and slot.variable.fixed else None


def _bound_now(case: Case, owner: Path, side: str | int) -> float | None:
    """The bound of a spec, or else of a free input."""
    if target := case.plant.goals.targets.get((*owner, side)):
        return _number_now(target)
    slot = case.plant.slots.get(owner)
    bound = stated_bound(slot, side) if slot else None
    return None if bound is None else present(bound)


def stated_bound(slot: Slot, side: str | int) -> Any:
    """An input's "min", "max" or "guess" as the case gives it: a number, a parameter or None."""
    setting = slot.setting
    return {"min": setting.low, "max": setting.high, "guess": setting.guess}[str(side)]


def _quantities_and_keys(case: Case) -> list[Path]:
    """The keys that are not numbers can be misspelt too, so they are among the names suggested."""
    quantities = case.plant.quantities
    tables = {path[:2] for path in quantities if len(path) > 2}
    keys = [(name, key) for name, unit in case.description["units"].items() for key in unit if key != "type"]
    return list(dict.fromkeys([*(path for path in keys if path not in tables), *quantities]))


def given_inputs(case: Case) -> list[str]:
    """The parameters, the specs and the units' numbers that the case itself states."""
    return [
        format_path(path)
        for path in (*case.plant.goals.targets, *case.plant.slots)
        if (slot := case.movable_slot(path))
        and slot.variable.fixed
        and path[0] != "species"
        and case.written(path) is not None
    ]


def read_by_path(
    table: Mapping[str, Any],
    is_nested: Callable[[Any], bool],
    read: Callable[[str, Any], Any],
    prefix: Path = (),
) -> list[Any]:
    """`read(path, entry)` for each entry of a table whose keys are paths.

    TOML reads an unquoted dotted path as nested tables, which `is_nested` tells from an entry that is a table.
    """
    found = []
    for key, raw in table.items():
        with under(key):
            path = (*prefix, *parse_path(key))
            if isinstance(raw, Mapping) and raw and is_nested(raw):
                found += read_by_path(raw, is_nested, read, path)
            else:
                found.append(read(format_path(path) if prefix else key, raw))
    return found
