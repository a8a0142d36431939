"""A flowsheet as plain data, with the tables and keys of a case file, and how a path changes it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...notation.paths import Path, format_path, parse_path
from ...numerics.errors import InputError, under
from ...properties.declarations import american, as_table, known_keys
from ...unit_models.registry import UnitType, unit_type

Description = dict[str, Any]

FORMAT = 1
TABLES = ("parameters", "species", "reactions", "units", "metrics", "specs", "optimize", "fit", "uncertainty")
TOP_KEYS = ("format", "title", "streams", "steady_state", "estimates", *TABLES)
BOUNDS = ("min", "max", "guess")


def copied(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {key: copied(value) for key, value in data.items()}
    return [copied(item) for item in data] if isinstance(data, list | tuple) else data


def normalized(raw: Any) -> Description:
    """A copy with every table present, and each spec under the one spelling of its path."""
    version = as_table(raw).get("format", FORMAT)
    if isinstance(version, bool) or version != FORMAT:
        newer = isinstance(version, int) and version > FORMAT
        fix = "Upgrade hetflow to read it." if newer else f"Write format = {FORMAT}."
        raise InputError(f"This version of hetflow reads format {FORMAT} only. {fix}", ("format",))
    description: Description = {"title": "", "streams": []} | copied(known_keys(raw, TOP_KEYS))
    if not isinstance(description["title"], str):
        raise InputError("The title is not text. Write it in quotes.", ("title",))
    for key in TABLES:
        with under(key):
            as_table(description.setdefault(key, {}))
    with under("specs"):
        description["specs"] = _flat_specs(description["specs"], ())
    return description


def _flat_specs(table: Mapping[str, Any], prefix: Path) -> dict[str, Any]:
    """TOML reads an unquoted dotted path as nested tables."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        with under(key):
            path = (*prefix, *parse_path(key))
            nested = isinstance(value, Mapping) and value and not set(value) & {*BOUNDS, "formula"}
            is_leaf = nested and all(
                american(name) in ("minimum", "maximum", "lower", "upper") for name in value
            )
            entries = _flat_specs(value, path) if nested and not is_leaf else {format_path(path): value}
            if repeated := set(entries) & set(flat):
                raise InputError(f"{repeated.pop()} has two specs. Keep one.")
            flat |= entries
    return flat


def type_of(keys: Any) -> UnitType:
    if "type" not in as_table(keys):
        raise InputError('The type is missing. Add it, such as type = "PackedBed".')
    with under("type"):
        return unit_type(keys["type"])


def place_of(description: Description, path: Path) -> Path:
    """Where in the description a value for `path` belongs. What is not a key of anything is a spec."""
    if len(path) > 1 and path[-1] in BOUNDS:
        return (*place_of(description, path[:-1]), path[-1])
    head, text = str(path[0]), format_path(path)
    if text not in description["specs"]:
        if len(path) == 1 and head in description["parameters"]:
            return ("parameters", head)
        if path == ("steady_state",):
            return path
        if len(path) > 2 and head in ("species", "reactions") and path[1] in description[head]:
            return path
        if len(path) > 1 and head in description["units"]:
            with under("units", head):
                key = (american(str(path[1])), *path[2:])
                if key == ("type",) or type_of(description["units"][head]).data.has_key(key):
                    return ("units", head, *key)
    return ("specs", text)


def with_value(container: Any, place: Path, value: Any) -> Any:
    """A copy with the value put in its place, or removed if it is None. Untouched parts are shared."""
    if not place:
        return value
    key, rest = place[0], place[1:]
    if isinstance(container, list) and isinstance(key, int):
        if not 1 <= key <= len(container):
            raise InputError(f"There is no item {key}. Choose from 1 to {len(container)}.")
        return [
            with_value(item, rest, value) if i == key else item for i, item in enumerate(container, start=1)
        ]
    table = dict(container) if isinstance(container, Mapping) else {}
    name = next((written for written in table if american(written) == key), str(key))
    table[name] = with_value(table.get(name), rest, value)
    return {name: item for name, item in table.items() if item is not None}
