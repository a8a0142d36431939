"""What changes along each unit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...notation.paths import parse_path
from ...numerics.compiling.evaluator import Array
from ..results.result import Result
from .drawing import Chart, add_legend, axis_label, new_figure, plain, words

Columns = dict[str, tuple[Array, str]]

_MOST_PANELS, _MOST_LINES = 8, 10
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


def numeric_columns(result: Result, name: str) -> Columns:
    return {
        key: (np.array(cells, dtype=float), unit)
        for key, (cells, unit) in result.profiles[name].items()
        if not any(isinstance(cell, str) for cell in cells)
    }


def varies(values: Array) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite) and np.ptp(finite) > 1e-7 * np.abs(finite).max())


def profile_charts(result: Result) -> Iterator[Chart]:
    """One for each unit. The profiles of a unit's parts are drawn only if it has none of its own."""
    for name in result.profiles:
        unit, *part = parse_path(name)
        columns = numeric_columns(result, name)
        if part and unit in result.profiles or not columns:
            continue
        along = next(iter(columns))
        position, position_unit = columns.pop(along)
        panels = _panels(columns) if along not in ("diameter", "class") and varies(position) else {}
        if not panels:
            continue
        figure, axes = new_figure(len(panels), height=2.15)
        for panel, ((label, symbol), lines) in zip(axes, panels.items(), strict=True):
            _draw(panel, position, lines, label, symbol)
            panel.set_xlabel(axis_label(words(along), position_unit))
        yield Chart(f"{name}.profile", f"Along {name}", figure, section="Profiles")


def _panels(columns: Columns) -> dict[tuple[str, str], dict[str, Array]]:
    panels: dict[tuple[str, str], dict[str, Array]] = {}
    for key, (values, unit) in columns.items():
        kind, *names = map(str, parse_path(key))
        start, _, ending = kind.rpartition("_")
        if unit in _SIZES and "diameter" not in kind or kind in _LEFT_OUT or not np.isfinite(values).any():
            continue
        shared = ending in _FAMILIES and kind != "pressure"
        if not varies(values) and not (unit == "K" or ending == "share"):
            continue
        where = words(start) if shared and start != "partial" else ""
        label = _FAMILIES[ending] if shared else _NAMES.get(kind, words(kind))
        panels.setdefault((label, unit), {})[", ".join(filter(None, (*names, where)))] = values
    changing = [item for item in panels.items() if any(map(varies, item[1].values()))]
    return dict(changing[:_MOST_PANELS])


def _draw(panel: Any, position: Array, lines: dict[str, Array], label: str, unit: str) -> None:
    kept = sorted(lines, key=lambda name: -np.nanmax(np.abs(lines[name])))[:_MOST_LINES]
    for name in (name for name in lines if name in kept):
        panel.plot(position, lines[name], label=plain(name or ("bulk" if len(lines) > 1 else ""), 24), lw=1.5)
    text = axis_label(label, unit)
    panel.set_ylabel(text if len(text) < 22 else "\n(".join(text.split(" (", 1)))
    panel.locator_params(axis="x", nbins=5)
    add_legend(panel)
