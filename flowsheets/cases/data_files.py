"""Tables that a case file names, read into the values that they stand for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...numerics.errors import InputError, excerpt, under
from ...properties.declarations import NON_NEGATIVE, Text, as_table, known_keys
from ..model.description import Description, with_value

# The inline value, and what the reader skipped or assumed.
Content = tuple[dict[str, Any], list[str]]
_SHARED_KEYS = ("file", "sheet", "decimal")


def with_data_files(description: Description, folder: Path) -> Description:
    """The description with each named file replaced by its content. Relative names start at `folder`.

    What was skipped or assumed in the files is added under the key "notes".
    """
    notes: list[str] = []
    for (table, key), reader in _READERS.items():
        for name, entry in description[table].items():
            raw = entry.get(key) if isinstance(entry, Mapping) else None
            raw = {"file": raw} if isinstance(raw, str) else raw
            if isinstance(raw, Mapping) and "file" in raw:
                with under(table, name, key):
                    content, remarks = reader(dict(raw), folder)
                description = description | {table: with_value(description[table], (name, key), content)}
                notes += [f"{raw['file']}: {remark}" for remark in remarks]
    return description | {"notes": list(dict.fromkeys(notes))} if notes else description


def _opened(raw: Mapping[str, Any], folder: Path, own_keys: tuple[str, ...]) -> tuple[Any, dict[str, Any]]:
    """The rows of the file, and the keys that say how to use it."""
    from ..tables.grid import read_grid

    keys = known_keys(raw, (*_SHARED_KEYS, *own_keys))
    for key, value in keys.items():
        with under(key):
            if key in ("columns", "units"):
                keys[key] = {role: Text("").read(text) for role, text in as_table(value).items()}
            elif key not in ("start", "baseline", "step"):
                Text("").read(value)
    path = folder / keys.pop("file").replace("\\", "/")
    return read_grid(path, sheet=keys.pop("sheet", None), decimal=keys.pop("decimal", None)), keys


def _written(values: Iterable[float], unit: str) -> list[str]:
    return [f"{float(value)!r} {unit}".strip() for value in values]


def _sizes(raw: dict[str, Any], folder: Path) -> Content:
    from ..tables.sieves import read_sieve

    rows, keys = _opened(raw, folder, ("size_unit", "size_is", "sample"))
    sieve = read_sieve(rows, **keys)
    return {"diameter": _written(sieve.diameters, "m"), "mass_fraction": list(sieve.mass_fractions)}, list(
        sieve.notes
    )


def _curve(raw: dict[str, Any], folder: Path) -> Content:
    from ..tables.tracer_curves import TracerCurve

    rows, keys = _opened(raw, folder, ("columns", "units", "start", "baseline", "step"))
    if not isinstance(keys.get("step", False), bool):
        raise InputError(f"{excerpt(keys['step'])} is neither true nor false. Write one of them.", ("step",))
    curve = TracerCurve(rows, **keys)
    return {
        "time": _written(curve.ages, "s"),
        "signal": curve.density.tolist(),
    }, curve.table.notes + curve.warnings


def _rates(raw: dict[str, Any], folder: Path) -> Content:
    from ..tables.measurements import CONCENTRATION, RATE, Measurements, Role

    rows, keys = _opened(raw, folder, ("columns", "units", "species", "interpolation"))
    roles = {
        "concentration": CONCENTRATION,
        "partial_pressure": Role("Pa", r"\bpartial pressure\b|^p ?a$", ("p",)),
        "rate": RATE,
    }
    roles = {name: replace(role, range=NON_NEGATIVE) for name, role in roles.items()}
    points = Measurements(rows, roles, keys.pop("columns", None), keys.pop("units", None), {})
    for role in (points.either("concentration", "partial_pressure"), "rate"):
        keys[role] = _written(points.required(role), points.dimensions[role])
    return keys, points.notes


_READERS: dict[tuple[str, str], Callable[[dict[str, Any], Path], Content]] = {
    ("units", "sizes"): _sizes,
    ("units", "residence_time_curve"): _curve,
    ("reactions", "rate_table"): _rates,
}
