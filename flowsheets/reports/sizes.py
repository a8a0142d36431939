"""A solid's conversion, size by size."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...notation.paths import parse_path
from ...numerics.compiling.evaluator import Array
from ..results.result import Result
from .drawing import GREY, Chart, add_legend, axis_label, new_figure, use_log_scale, words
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
        figure, axes = new_figure(1 + bool(times) + ("carry_over" in columns), height=2.7)
        style = {"marker": "o", "markersize": 4} if len(diameters) <= _MOST_MARKERS else {}
        axes[0].plot(diameters, columns[conversion][0], lw=2, label="each size", **style)
        if (mean := result.values.get(f"{name}.{conversion}")) is not None:
            axes[0].axhline(mean, color=GREY, linestyle=":", label="all together")
        axes[0].set_ylabel(axis_label(f"conversion of {parse_path(conversion)[-1]}", ""))
        if times:
            _draw_times(axes[1], diameters, times, style)
        if "carry_over" in columns:
            _draw_carry_over(axes[-1], diameters, columns, style)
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


def _draw_times(panel: Any, diameters: Array, times: dict[str, Array], style: dict[str, Any]) -> None:
    for label, seconds in times.items():
        whole = label in _TIMES.values()
        panel.plot(diameters, seconds, linestyle="-" if whole else "--", lw=1 + whole, label=label, **style)
    panel.set_ylabel(axis_label("time", "s"))
    use_log_scale(panel, "y")


def _draw_carry_over(panel: Any, diameters: Array, columns: Columns, style: dict[str, Any]) -> None:
    fed = columns["mass_fraction"][0]
    panel.plot(diameters, columns["carry_over"][0], lw=2, label="carried over", **style)
    panel.plot(
        diameters, np.cumsum(fed) - fed / 2, linestyle="--", color=GREY, lw=1, label="finer, in the feed"
    )
    panel.set(ylim=(-0.03, 1.03), ylabel=axis_label("share of the mass", ""))
