"""What changes along each unit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...notation.paths import parse_path
from ...numerics.arrays import Array
from ..results.data import ResultData
from .drawing import Chart, add_legend, axis_label, new_figure, plain, words

Curves = dict[str, Array]

_MOST_PANELS = 8
_MOST_LINES = 10
# Columns whose names end alike share a panel, which has this label.
_FAMILIES = {
    "temperature": "temperature",
    "concentration": "concentration",
    "pressure": "partial pressure",
    "share": "share of resistance",
}
_NAMES = {"hatta": "Hatta number", "overall_kga": "overall Kg a"}
_SIZES = ("kg", "m", "m2", "m3")
_LEFT_OUT = ("henry_constant", "gas_flow", "stage")


def numeric_profiles(result: ResultData) -> dict[str, Curves]:
    """Each unit's profile, without its columns of text."""
    return {
        name: {
            key: np.array(cells, dtype=float)
            for key, (cells, _) in columns.items()
            if not any(isinstance(cell, str) for cell in cells)
        }
        for name, columns in result.profiles.items()
    }


def varies(values: Array) -> bool:
    """Whether computed values change by more than the solver's tolerance."""
    finite = values[np.isfinite(values)]
    return bool(len(finite) and np.ptp(finite) > 1e-7 * np.abs(finite).max())


def profile_charts(result: ResultData) -> Iterator[Chart]:
    """A chart for each unit. The profiles of a unit's parts are drawn only if it has none of its own."""
    for name, columns in numeric_profiles(result).items():
        owner, *part = parse_path(name)
        if not columns or (part and owner in result.profiles):
            continue
        units = {key: unit for key, (_, unit) in result.profiles[name].items()}
        along = next(iter(columns))
        position = columns.pop(along)
        if along in ("diameter", "class") or not varies(position):
            continue
        panels = _panels(columns, units)
        if not panels:
            continue
        figure, axes = new_figure(len(panels), height=2.15)
        for panel, (label, lines) in zip(axes, panels.items(), strict=True):
            _draw(panel, position, lines, label)
            panel.set_xlabel(axis_label(words(along), units[along]))
        yield Chart(f"{name}.profile", f"Along {name}", figure, section="Profiles")


def _panels(columns: Curves, units: dict[str, str]) -> dict[str, Curves]:
    """By the label of each panel's axis, its lines by their names."""
    panels: dict[str, Curves] = {}
    for key, values in columns.items():
        unit = units[key]
        kind, *names = map(str, parse_path(key))
        start, _, ending = kind.rpartition("_")
        is_size = unit in _SIZES and "diameter" not in kind
        if is_size or kind in _LEFT_OUT or not np.isfinite(values).any():
            continue
        # A level temperature or share is kept, to be compared with the others in its panel.
        if not (varies(values) or unit == "K" or ending == "share"):
            continue
        label = _NAMES.get(kind, words(kind))
        if ending in _FAMILIES and kind != "pressure":
            label = _FAMILIES[ending]
            if start not in ("", "partial"):
                names.append(words(start))
        panels.setdefault(axis_label(label, unit), {})[", ".join(names)] = values
    changing = [(label, lines) for label, lines in panels.items() if any(map(varies, lines.values()))]
    return dict(changing[:_MOST_PANELS])


def _draw(panel: Any, position: Array, lines: Curves, label: str) -> None:
    kept = sorted(lines, key=lambda name: -np.nanmax(np.abs(lines[name])))[:_MOST_LINES]
    unnamed = "bulk" if len(lines) > 1 else ""
    for name, values in lines.items():
        if name in kept:
            panel.plot(position, values, label=plain(name or unnamed, 24), lw=1.5)
    panel.set_ylabel(label if len(label) < 22 else label.replace(" (", "\n(", 1))
    panel.locator_params(axis="x", nbins=5)
    add_legend(panel)
