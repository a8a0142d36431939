"""What a path means as an input of a study: whether it exists, its unit and its present value."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ...notation.paths import NAME, Path, format_path, parse_path
from ...notation.quantities import parse_quantity
from ...numerics.errors import InputError, excerpt, under
from ...properties.declarations import Count, Range, american
from ...properties.settings import Written, present
from ..flowsheet import Flowsheet
from ..model.description import BOUNDS, place_of
from ..model.goals import known_path


@dataclass(frozen=True)
class Input:
    """`unit` is None for a key that is not a quantity, such as a count or a choice.

    `value` is its number now, if it has one, and `written` is what the case says.
    """

    name: str
    unit: str | None
    value: float | None
    written: Any
    difference: bool = False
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


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    with under(name):
        return Count("", low, high).read(value)


def names_in(paths: str | Sequence[str]) -> list[str]:
    """One path or several, without repeats."""
    names = [paths] if isinstance(paths, str) else paths
    if not hasattr(names, "__iter__"):
        raise InputError(f'{excerpt(paths)} is not a list of paths. Write it like ["catalyst"].')
    return list({parse_path(name): name.strip() for name in names}.values())


def find_input(flowsheet: Flowsheet, name: str, example: Any = None) -> Input:
    """An input error for a misspelt path. `example` is a value for a key that the case leaves out."""
    path, plant = parse_path(name), flowsheet._built().plant
    place = place_of(flowsheet._description, path)
    owner = path[:-1] if place[-1] in BOUNDS else path
    spelt = (owner[0], *(american(part) if isinstance(part, str) else part for part in owner[1:]))
    if place[0] == "specs":
        owner = known_path(owner, _with_keys(plant.quantities, flowsheet))
    elif owner in plant.quantities or spelt in plant.quantities:
        owner = owner if owner in plant.quantities else spelt
    elif example is not None and _written(flowsheet._description, place) is None:
        trial = flowsheet.copy()
        with contextlib.suppress(InputError):
            trial.set(name, example)
            plant = trial._built().plant
    written = _written(flowsheet._description, place)
    if owner not in plant.quantities:
        return Input(name, None, None, written)
    side = (path[-1],) if place[-1] in BOUNDS else ()
    slot, target = plant.slots.get(owner), plant.goals.targets.get((*owner, *side))
    value = None
    if target or (slot and not side):
        variable = (target or slot).variable  # type: ignore[union-attr]
        value = float(variable.value) if variable.fixed else None
    elif slot:
        bound = {"min": slot.setting.low, "max": slot.setting.high, "guess": slot.setting.guess}[
            str(path[-1])
        ]
        value = None if bound is None else present(bound)
    users = plant.users_of(slot) if slot else []
    return Input(
        name,
        plant.quantities[owner][1] or "",
        value if plant is flowsheet._built().plant else None,
        written,
        any(user.number.difference for user in users),
        tuple(user.number.range for user in users),
        any(user.structural for user in users),
    )


def _with_keys(quantities: Mapping[Path, Any], flowsheet: Flowsheet) -> dict[Path, Any]:
    """The keys that are not numbers can be misspelt too, so they are among the names offered."""
    keys = {(name, key): None for name, unit in flowsheet._description["units"].items() for key in unit}
    inside = {path[:2] for path in quantities if len(path) > 2}
    return {path: None for path in keys if path not in inside and path[1] != "type"} | dict(quantities)


def _written(container: Any, place: Path) -> Any:
    for key in place:
        if isinstance(container, list) and isinstance(key, int) and 1 <= key <= len(container):
            container = container[key - 1]
        elif isinstance(container, Mapping):
            container = next(
                (item for name, item in container.items() if key in (name, american(name))), None
            )
        else:
            return None
    return container


def given_inputs(flowsheet: Flowsheet) -> list[str]:
    """The parameters, the specs and the units' numbers that the case itself states."""
    plant, description = flowsheet._built().plant, flowsheet._description
    return [
        format_path(path)
        for path in (*plant.goals.targets, *plant.slots)
        if (slot := flowsheet._handle(path))
        and slot.variable.fixed
        and path[0] != "species"
        and _written(description, place_of(description, path)) is not None
    ]
