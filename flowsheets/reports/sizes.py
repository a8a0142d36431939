"""A solid's conversion, size by size."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...numerics.evaluator import Array
from ...properties.paths import parse_path
from ..results import Result
from .drawing import COLORS, GREY, Chart, add_legend, axis_label, new_figure, use_log_scale, words
from .profiles import Columns, numeric_columns, varies

_TIMES = {"residence_time": "mean stay", "completion_time": "to convert fully"}
_MOST_MARKERS = 16


def size_charts(result: Result) -> Iterator[Chart]:
    for name in result.profiles:
        columns = numeric_columns(result, name)
        conversion = next((key for key in columns if parse_path(key)[0] == "conversion"), None)
        if next(iter(columns), None) != "diameter" or conversion is None or "mass_fraction" not in columns:
            continue
        scale, unit = (1e6, "µm") if columns["diameter"][0].max() < 2e-3 else (1e3, "mm")
        diameters = scale * columns["diameter"][0]
        times = _times(columns)
        figure, axes = new_figure(1 + bool(times), height=3.1)
        style = {"marker": "o", "markersize": 4} if len(diameters) <= _MOST_MARKERS else {}
        _draw_shares(axes[0], diameters, columns, conversion, style)
        if (mean := result.values.get(f"{name}.{conversion}")) is not None:
            axes[0].axhline(mean, color=COLORS[0], linestyle=":", lw=1, label="all sizes")
        if times:
            for label, seconds in times.items():
                main = label in _TIMES.values()
                axes[1].plot(diameters, seconds, "-" if main else "--", lw=1 + main, label=label, **style)
            axes[1].set_ylabel(axis_label("time", "s"))
            use_log_scale(axes[1], "y")
        for panel in axes:
            panel.set_xlabel(axis_label("particle diameter", unit))
            if not varies(diameters):
                panel.set_xlim(0, 2 * diameters[0])
            elif diameters.max() > 20 * diameters.min():
                use_log_scale(panel, "x")
            add_legend(panel)
        note = "The times of the separate steps add up to that for full conversion." if len(times) > 3 else ""
        yield Chart(f"{name}.sizes", f"Conversion by size in {name}", figure, note)


def _times(columns: Columns) -> dict[str, Array]:
    times = {
        _TIMES.get(key, words(key.removesuffix("_time"))): values
        for key, (values, unit) in columns.items()
        if unit == "s" and np.all(np.isfinite(values) & (values > 0))
    }
    # With one step, its time is the whole.
    return times if len(times) > 3 else {label: times[label] for label in _TIMES.values() if label in times}


def _draw_shares(
    panel: Any, diameters: Array, columns: Columns, conversion: str, style: dict[str, Any]
) -> None:
    style = style | {"clip_on": False}
    panel.plot(
        diameters, columns[conversion][0], "-", color=COLORS[0], lw=2, label="converted", zorder=4, **style
    )
    if "carry_over" in columns:
        panel.plot(
            diameters, columns["carry_over"][0], "-", color=COLORS[1], lw=1.4, label="carried over", **style
        )
    if varies(diameters):
        fed = columns["mass_fraction"][0]
        panel.plot(diameters, np.cumsum(fed) - fed / 2, "--", color=GREY, lw=1, label="feed that is finer")
    panel.set(ylim=(0, 1.03), ylabel=axis_label(f"share of {parse_path(conversion)[-1]}", ""))
