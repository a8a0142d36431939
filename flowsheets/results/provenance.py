"""What it takes to reproduce a result: the case as text, and the versions that solved it."""

from __future__ import annotations

import contextlib
import functools
import os
import platform
from collections.abc import Mapping
from importlib import metadata
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from ...notation.paths import Path, parse_path
from ...properties.declarations import american
from ...properties.settings import Written

if TYPE_CHECKING:
    from ..model.plant import Plant

_PACKAGES = ("hetflow", "idaes-pse", "pyomo", "casadi", "numpy", "scipy", "chemicals")
_BOUNDS = ("min", "max", "guess")
# What the paths of each table's entries start with.
_PREFIXES: dict[str, Path] = {
    "parameters": (),
    "units": (),
    "species": ("species",),
    "reactions": ("reactions",),
}


@functools.cache
def versions() -> dict[str, str]:
    """The version of Python, and of each package that bears on an answer."""
    found = {}
    for name in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found | {"Python": platform.python_version()}


def plain_data(data: Any) -> Any:
    """Only what both JSON and TOML can hold."""
    if isinstance(data, Mapping):
        return {str(key): plain_data(item) for key, item in data.items() if item is not None}
    if isinstance(data, str | bool):
        return data
    if isinstance(data, Real):
        return int(data) if isinstance(data, Integral) else float(data)
    if isinstance(data, list | tuple):
        return [plain_data(item) for item in data]
    if hasattr(data, "tolist"):
        return plain_data(data.tolist())
    return os.fspath(data) if isinstance(data, os.PathLike) else str(data)


def case_text(case: Mapping[str, Any]) -> str:
    """The tables of a case as the text of a case file."""
    import tomli_w

    return tomli_w.dumps(plain_data(case), indent=2)


def solved_case(description: Mapping[str, Any], plant: Plant) -> dict[str, Any]:
    """A case that stands alone: data files are replaced by their content, and numbers from Python get units."""

    def completed(raw: Any, built: Any, path: Path) -> Any:
        """`raw` is an entry as it was given, and `built` the same entry after its data file was read."""
        names_file = isinstance(raw, str) or (isinstance(raw, Mapping) and "file" in raw)
        if names_file and isinstance(built, Mapping) and not built.keys() & _BOUNDS:
            return built
        if isinstance(raw, Mapping):
            built = built if isinstance(built, Mapping) else {}
            return {
                key: completed(item, built.get(key), path if key in _BOUNDS else (*path, key))
                for key, item in raw.items()
            }
        if isinstance(raw, list) or getattr(raw, "ndim", 0) > 0:
            return [completed(item, None, (*path, number)) for number, item in enumerate(raw, start=1)]
        if isinstance(raw, Real) and not isinstance(raw, Written | bool) and (unit := _unit_at(plant, path)):
            return f"{float(raw)!r} {unit}"
        return raw

    case: dict[str, Any] = {"format": 1}
    case |= {key: content for key, content in description.items() if content}
    for table, prefix in _PREFIXES.items():
        if table in case:
            case[table] = completed(case[table], plant.description[table], prefix)
    if "specs" in case:
        case["specs"] = {text: completed(raw, None, parse_path(text)) for text, raw in case["specs"].items()}
    return plain_data(case)


def _unit_at(plant: Plant, path: Path) -> str:
    """The SI unit of the input or result at a path, or "" if it has none."""
    below = (int(part) if str(part).isdecimal() else american(str(part)) for part in path[1:])
    for spelling in (path, (path[0], *below)):
        if unit := plant.quantities.get(spelling, (None, ""))[1]:
            return unit
        if (slot := plant.slots.get(spelling)) is None:
            continue
        # A parameter that is only a bound or a target has the unit of what it limits.
        for user in (slot, *plant.slots.values(), *plant.goals.targets.values()):
            bounds = (getattr(end, "variable", None) for end in (user.setting.low, user.setting.high))
            if user.unit and any(variable is slot.variable for variable in (user.variable, *bounds)):
                return user.unit
    return ""
