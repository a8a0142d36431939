"""A solid's conversion, size by size."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...notation.paths import parse_path
from ..results.data import ResultData
from .drawing import GREY, Chart, add_legend, axis_label, new_figure, use_log_scale, words
from .profiles import Curves, numeric_profiles, varies

_TIMES = {"residence_time": "mean stay", "completion_time": "to convert fully"}
_MOST_MARKERS = 16


def size_charts(result: ResultData) -> Iterator[Chart]:
    """A chart for each unit whose profile runs over the sizes of its particles."""
    for name, columns in numeric_profiles(result).items():
        conversion = next((key for key in columns if parse_path(key)[0] == "conversion"), None)
        if conversion is None or next(iter(columns)) != "diameter" or "mass_fraction" not in columns:
            continue
        scale, unit = (1e6, "µm") if columns["diameter"].max() < 2e-3 else (1e3, "mm")
        diameters = scale * columns["diameter"]
        times = _times({key: columns[key] for key in columns if result.profiles[name][key][1] == "s"})
        figure, axes = new_figure(1 + bool(times) + ("carry_over" in columns), height=2.7)
        style = {"marker": "o", "markersize": 4} if len(diameters) <= _MOST_MARKERS else {}

        axes[0].plot(diameters, columns[conversion], lw=2, label="each size", **style)
        if (mean := result.values.get(f"{name}.{conversion}")) is not None:
            axes[0].axhline(mean, color=GREY, linestyle=":", label="all together")
        axes[0].set_ylabel(axis_label(f"conversion of {parse_path(conversion)[-1]}"))

        if times:
            for label, seconds in times.items():
                dashes, width = ("-", 2) if label in _TIMES.values() else ("--", 1)
                axes[1].plot(diameters, seconds, dashes, lw=width, label=label, **style)
            axes[1].set_ylabel(axis_label("time", "s"))
            use_log_scale(axes[1].yaxis)

        if "carry_over" in columns:
            fed = columns["mass_fraction"]
            axes[-1].plot(diameters, columns["carry_over"], lw=2, label="carried over", **style)
            axes[-1].plot(
                diameters, fed.cumsum() - fed / 2, "--", color=GREY, lw=1, label="finer, in the feed"
            )
            axes[-1].set(ylim=(-0.03, 1.03), ylabel=axis_label("share of the mass"))

        for panel in axes:
            panel.set_xlabel(axis_label("particle diameter", unit))
            if not varies(diameters):
                panel.set_xlim(0, 2 * diameters[0])
            elif diameters.max() > 20 * diameters.min():
                use_log_scale(panel.xaxis)
            add_legend(panel)
        note = "The times of the separate steps add up to that for full conversion." if len(times) > 3 else ""
        yield Chart(f"{name}.sizes", f"Conversion by size in {name}", figure, note)


def _times(columns: Curves) -> Curves:
    """The times that a logarithmic axis can show, by their labels."""
    times = {
        _TIMES.get(key, words(key.removesuffix("_time"))): values
        for key, values in columns.items()
        if np.all(np.isfinite(values) & (values > 0))
    }
    # With one step, its time is the whole.
    return times if len(times) > 3 else {label: times[label] for label in _TIMES.values() if label in times}
