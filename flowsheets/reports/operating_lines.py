"""An absorber's operating, interface and equilibrium lines."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ...notation.paths import format_path, parse_path
from ...notation.reaction_equations import parse_equation
from ...numerics.errors import InputError
from ..results.data import ResultData
from .drawing import COLORS, EQUILIBRIUM, Chart, add_legend, axis_label, new_figure
from .profiles import Curves, numeric_profiles, varies

_NOTE = (
    "The gap from the operating line down to the interface drives the gas film, and that from the interface to "
    "equilibrium drives the liquid side. Equilibrium is with the free solute in the bulk liquid."
)


def operating_charts(result: ResultData) -> Iterator[Chart]:
    """A chart for each absorber, with a panel for each solute."""
    for name, columns in numeric_profiles(result).items():
        solutes = [str(path[1]) for path in map(parse_path, columns) if path[0] == "equilibrium_pressure"]
        if not solutes:
            continue
        figure, axes = new_figure(len(solutes), height=3.6)
        for panel, solute in zip(axes, solutes, strict=True):
            _draw(panel, columns, solute, _tracker(result, name, columns, solute))
        heading = f"Operating and equilibrium lines of {name}"
        yield Chart(f"{name}.operating_lines", heading, figure, _NOTE)


def _tracker(result: ResultData, profile: str, columns: Curves, solute: str) -> str:
    """The species that shows the liquid's progress. Of a solute that reacts, little is left free."""
    names = [solute]
    with suppress(InputError, KeyError, TypeError):  # a result may have been saved without its case
        used = result.case["units"][parse_path(profile)[0]]["reactions"]
        for reaction in [used] if isinstance(used, str) else used:
            equation = result.case["reactions"][reaction]["equation"]
            numbers = parse_equation(equation, result.case["species"]).stoichiometry
            if solute in numbers:
                names += sorted(numbers, key=lambda name: numbers[name] > 0)  # reactants first
    spans = {
        name: np.ptp(columns[key])
        for name in names
        if (key := format_path(("concentration", name))) in columns
    }
    return next(name for name, span in spans.items() if span >= 0.2 * max(spans.values()))


def _draw(panel: Any, columns: Curves, solute: str, shown: str) -> None:
    def column(kind: str, name: str = solute) -> Any:
        return columns[format_path((kind, name))]

    liquid = column("concentration", shown)
    gas = column("partial_pressure")
    # Where the liquid does not change, a line shrinks to a point, which needs a marker.
    points = {} if varies(liquid) else {"marker": "o", "markersize": 4, "markevery": [0, -1]}
    panel.plot(liquid, gas, "-", color=COLORS[0], lw=2.2, label="operating line", zorder=4)
    panel.plot(liquid[0], gas[0], "o", color=COLORS[0], label="gas inlet end", zorder=5)
    panel.plot(liquid[-1], gas[-1], "s", color=COLORS[0], mfc="white", label="gas outlet end", zorder=5)
    henry = column("henry_constant")
    if shown == solute and not varies(henry) and henry[0] > 0:
        # Henry's law is a straight line, drawn from the origin to a little past the liquid's range.
        reach = np.array([0.0, max(1.1 * liquid.max(), min(gas.max() / henry[0], 1.5 * liquid.max()))])
        panel.plot(reach, henry[0] * reach, **EQUILIBRIUM)
    else:
        panel.plot(liquid, column("equilibrium_pressure"), **EQUILIBRIUM, **points)
    panel.plot(
        liquid, column("interface_pressure"), "--", color=COLORS[1], lw=1.4, label="interface", **points
    )
    panel.set_xlabel(axis_label(f"{shown} in the liquid", "mol/m3"))
    panel.set_ylabel(axis_label(f"partial pressure of {solute}", "Pa"))
    panel.locator_params(axis="x", nbins=6)
    add_legend(panel)
