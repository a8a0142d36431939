"""Where a fluidised bed works, among the velocities that bound its regimes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...notation.paths import format_path
from ...notation.quantities import format_quantity
from ...numerics.constants import GRAVITY
from ...properties.fluidization.suspension import Suspension
from ..results.data import ResultData
from .drawing import COLORS, Chart, add_legend, axis_label, new_figure, use_log_scale, words

_VELOCITIES = {
    "min_fluidization_velocity": "minimum fluidisation",
    "superficial_velocity": "gas, superficial",
    "bubble_velocity": "bubbles",
    "terminal_velocity": "terminal, one particle",
    "fast_fluidization_velocity": "start of fast fluidisation",
    "choking_velocity": "start of pneumatic conveying",
}
_USUAL_VOIDAGE = 0.45


def regime_charts(result: ResultData) -> Iterator[Chart]:
    """A chart for each fluidised bed: the map of regimes, or without particle data its velocities."""
    keys = (*_VELOCITIES, "dimensionless_diameter", "dimensionless_velocity", "min_fluidization_voidage")
    for unit in result.unit_types:
        path = format_path((unit,))
        found = {key: number for key in keys if (number := result.values.get(f"{path}.{key}", 0.0)) > 0}
        if "dimensionless_diameter" in found and "dimensionless_velocity" in found:
            figure, (panel,) = new_figure()
            note = _draw_map(panel, found)
        elif "min_fluidization_velocity" in found and "superficial_velocity" in found:
            figure, (panel,) = new_figure(height=1.8)
            note = _draw_velocities(panel, found)
        else:
            continue
        stated = ""
        for key in ("flow_regime", "geldart_class"):
            if label := result.labels.get(f"{path}.{key}"):
                stated += f"{words(key).capitalize()}: {label}. "
        yield Chart(f"{path}.regime", f"Fluidisation regime of {unit}", figure, stated + note)


def _draw_map(panel: Any, found: dict[str, float]) -> str:
    """Draw the bed among the regimes, and return the chart's note."""
    size = found["dimensionless_diameter"]
    speed = found["dimensionless_velocity"]
    voidage = found.get("min_fluidization_voidage", _USUAL_VOIDAGE)
    sizes = np.geomspace(min(0.5, size / 2), max(100.0, size * 2), 80)
    # With these properties a diameter and a velocity are their own dimensionless forms.
    powder = Suspension(sizes, 1 + 1 / GRAVITY, 1.0, 1.0)
    lowest = powder.min_fluidization_velocity(voidage)
    fast = powder.fast_fluidization_velocity()
    bottom = min(1e-3, speed / 3)
    top = max(60.0, speed * 3)
    for low, high, color, name in (
        (bottom, lowest, "#ececec", "fixed"),
        (lowest, fast, "#fdeccb", "bubbling or turbulent"),
        (fast, top, "#d9ecf8", "fast or pneumatic"),
    ):
        panel.fill_between(sizes, low, high, color=color, lw=0, label=name, zorder=0)
    panel.plot(sizes, lowest, "-", color="black", lw=1.2, label="minimum fluidisation")
    panel.plot(
        sizes, powder.terminal_velocity(), "--", color=COLORS[0], lw=1.2, label="terminal velocity, sphere"
    )
    panel.plot(size, speed, "o", color=COLORS[1], markersize=8, label="this bed")
    if "min_fluidization_velocity" in found and "superficial_velocity" in found:
        own = speed * found["min_fluidization_velocity"] / found["superficial_velocity"]
        panel.plot(size, own, "x", color=COLORS[1], label="its minimum fluidisation")
    panel.set(xlim=sizes[[0, -1]], ylim=(bottom, top))
    panel.set_xlabel(axis_label("dimensionless particle diameter d*"))
    panel.set_ylabel(axis_label("dimensionless gas velocity u*"))
    panel.grid(False)
    use_log_scale(panel.xaxis)
    use_log_scale(panel.yaxis)
    add_legend(panel, beside=True)
    return f"The line of minimum fluidisation is Ergun's, at a voidage of {voidage:.3g}."


def _draw_velocities(panel: Any, found: dict[str, float]) -> str:
    """Draw each known velocity on a row of its own, and return the chart's note."""
    shown = sorted((number, key) for key, number in found.items() if key in _VELOCITIES)
    for row, (number, key) in enumerate(shown):
        color = COLORS[1] if key == "superficial_velocity" else COLORS[0]
        panel.plot(number, row, "o", color=color, markersize=7)
        panel.annotate(
            format_quantity(number, "m/s"),
            (number, row),
            (8, 0),
            textcoords="offset points",
            va="center",
            size=8,
        )
    panel.set_yticks(range(len(shown)), [_VELOCITIES[key] for _, key in shown])
    panel.set(xlim=(shown[0][0] / 2, shown[-1][0] * 3), ylim=(-0.5, len(shown) - 0.5))
    panel.set_xlabel(axis_label("velocity", "m/s"))
    use_log_scale(panel.xaxis)
    return "The full map of regimes needs the particles' diameter and density, and the gas's viscosity and molar mass."
