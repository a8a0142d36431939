"""A figure for the table of any study."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...numerics.errors import InputError, suggest
from ..reports.drawing import COLORS, GREY, add_legend, axis_label, new_figure, plain
from .inputs import names_in
from .sensitivities import elasticities

_MOST_PANELS = 4
_MOST_LINES = 8
_MOST_BARS = 15
_MOST_MARKERS = 3000


def plot(table: pandas.DataFrame, outputs: str | Sequence[str] | None = None) -> Figure:
    """A Matplotlib figure of a study's table, with a panel for each of `outputs`, or the first few that vary."""
    study = getattr(table, "attrs", {}).get("study")
    if study not in _PLOTS:
        raise InputError("This is not the table of a study. Give one as sweep() or another study returns it.")
    offered = list(table.index) if study == "sensitivity" else table.attrs["outputs"]
    if study in ("sobol", "morris"):
        offered = list(table.index.unique("output"))
    if outputs is None:
        chosen = [name for name in offered if _varies(table, study, name)][:_MOST_PANELS] or offered[:1]
    else:
        chosen = names_in(outputs)
    for name in chosen:
        if name not in offered:
            raise InputError(f"{name} is not an output of this study. {suggest(name, offered)}")
    return _PLOTS[study](table, chosen or ["status"])


def _varies(table: pandas.DataFrame, study: str, name: str) -> bool:
    if study in ("sensitivity", "sobol", "morris"):
        return bool(table.loc[name].abs().max(axis=None) > 0)
    column = table[name].dropna()
    return column.nunique() > 1 and (column.dtype != float or np.ptp(column) > 1e-9 * column.abs().max())


def _label(table: pandas.DataFrame, name: str) -> str:
    return axis_label(name, table.attrs["units"].get(name, ""))


def _drawn(column: pandas.Series) -> Any:
    """Numbers as they are, and anything else as the name of a category."""
    return column.to_numpy() if column.dtype.kind in "fi" else [plain(v, 20) for v in column.fillna("")]


def _bars(panel: Any, names: Sequence[str], series: dict[str, tuple[Any, Any]]) -> None:
    """Horizontal bars, the first name on top. Each series has lengths, and half intervals or None."""
    places = np.arange(len(names))
    for index, (label, (lengths, margins)) in enumerate(series.items()):
        offset = 0.7 / len(series) * (index - (len(series) - 1) / 2)
        panel.barh(places + offset, lengths, 0.7 / len(series), xerr=margins, label=label, ecolor=GREY)
    panel.set_yticks(places, [plain(name, 34) for name in names])
    panel.invert_yaxis()


def _bar_figure(panels: int, bars: int) -> tuple[Figure, list[Any]]:
    return new_figure(panels, across=1, height=1.2 + 0.26 * min(bars, _MOST_BARS))


def _tornado(table: pandas.DataFrame, outputs: list[str]) -> Figure:
    figure, panels = _bar_figure(len(outputs), len(table.columns))
    inputs, relative = np.array([table.attrs["values"][name] for name in table.columns]), elasticities(table)
    for panel, name in zip(panels, outputs, strict=True):
        is_zero = not table.attrs["values"][name]
        changes = table.loc[name] * inputs / 100 if is_zero else relative.loc[name]
        changes = changes.sort_values(key=abs, ascending=False)[:_MOST_BARS]
        _bars(panel, changes.index, {"input up 1 %": (changes, None)})
        panel.barh(np.arange(len(changes)), -changes, 0.7, color=COLORS[1], label="input down 1 %")
        panel.axvline(0, color="black", linewidth=0.8)
        panel.set_xlabel("Change of " + (_label(table, name) if is_zero else axis_label(name, "%")))
        add_legend(panel)
    return figure


def _indices(table: pandas.DataFrame, outputs: list[str]) -> Figure:
    is_sobol = table.attrs["study"] == "sobol"
    shown = (
        {"alone": "S1", "with interactions": "ST"}
        if is_sobol
        else {"mean size": "mu_star", "spread": "sigma"}
    )
    figure, panels = _bar_figure(len(outputs), 2 * len(table.loc[outputs[0]]))
    for panel, name in zip(panels, outputs, strict=True):
        rows = table.loc[name].sort_values("ST" if is_sobol else "mu_star", ascending=False)[:_MOST_BARS]
        _bars(panel, rows.index, {text: (rows[key], rows.get(f"{key}_conf")) for text, key in shown.items()})
        panel.set_xlabel(
            f"Share of the variance of {plain(name)}" if is_sobol else f"Effect on {_label(table, name)}"
        )
        add_legend(panel)
    return figure


def _histograms(table: pandas.DataFrame, outputs: list[str]) -> Figure:
    figure, panels = new_figure(len(outputs))
    for panel, name in zip(panels, outputs, strict=True):
        column = table[name].dropna()
        if column.dtype == float and _varies(table, "monte_carlo", name):
            panel.hist(column, bins=int(np.clip(len(column) ** 0.5, 5, 50)))
            for index, end in enumerate(column.quantile([0.025, 0.975])):
                panel.axvline(end, color=GREY, linestyle="--", label=None if index else "95 % of outcomes")
        else:
            counts = (column.map("{:.5g}".format) if column.dtype == float else column).value_counts()
            panel.bar([plain(value, 20) for value in counts.index], counts.to_numpy())
        panel.set(xlabel=_label(table, name), ylabel="Samples")
        add_legend(panel)
    return figure


def _front(table: pandas.DataFrame, outputs: list[str]) -> Figure:
    figure, (panel,) = new_figure()
    first, second = table.attrs["outputs"][:2]
    beaten = table[table["dominated"]]
    panel.plot(table[second], table[first].mask(table["dominated"]), marker="o", markersize=4)
    if len(beaten):
        panel.plot(beaten[second], beaten[first], "x", color=GREY, label="dominated")
    panel.set(xlabel=_label(table, second), ylabel=_label(table, first))
    add_legend(panel)
    return figure


def _optima(table: pandas.DataFrame, outputs: list[str]) -> Figure:
    figure, (panel,) = new_figure()
    name = table.attrs["outputs"][0]
    found = table[name].dropna().to_numpy()
    panel.plot(np.arange(1, len(found) + 1), found, "o")
    if len(found) and table["optimum"].max() == 1 and found[0]:
        panel.set_ylim(*sorted((0.99 * found[0], 1.01 * found[0])))  # the differences are round-off
    panel.set(xlabel="Starts that reached an optimum, the best first", ylabel=_label(table, name))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _sweep(table: pandas.DataFrame, outputs: list[str]) -> Figure:
    """Curves for a line or a narrow grid, a map for a wide grid, and else a scatter against each input."""
    levels = {name: table[name].astype(str).nunique() for name in table.attrs["inputs"]}
    across, *others = sorted(levels, key=levels.__getitem__, reverse=True)
    others = [name for name in others if levels[name] > 1]
    is_grid = np.prod(list(levels.values()), dtype=float) == len(table)
    if "scenario" in table and len(table) <= 4 * _MOST_BARS and table["scenario"].is_unique:
        figure, panels = new_figure(len(outputs), height=1.0 + 0.26 * len(table))
        for panel, name in zip(panels, outputs, strict=True):
            panel.plot(_drawn(table[name]), np.arange(len(table)), "o")
            panel.set_yticks(np.arange(len(table)), [plain(label, 24) for label in table["scenario"]])
            panel.set(xlabel=_label(table, name), ylim=(len(table) - 0.5, -0.5))
        return figure
    if not others or (is_grid and len(table) <= _MOST_LINES * levels[across]):
        return _curves(table, outputs, across, others)
    if is_grid and len(others) == 1 and all(table[n].dtype.kind in "fi" for n in (across, *others, *outputs)):
        return _maps(table, outputs, across, others[0])
    inputs, some = [across, *others][:3], table[:: -(-len(table) // _MOST_MARKERS)]
    figure, panels = new_figure(len(outputs) * len(inputs), across=len(inputs), height=2.2)
    for panel, (name, along) in zip(panels, ((o, i) for o in outputs for i in inputs), strict=True):
        panel.plot(_drawn(some[along]), _drawn(some[name]), ".", markersize=4)
        _finish(panel, some, along, name)
    return figure


def _curves(table: pandas.DataFrame, outputs: list[str], across: str, others: list[str]) -> Figure:
    figure, panels = new_figure(len(outputs))
    ordered = table.sort_values(across) if table[across].dtype.kind in "fi" else table
    names = ordered[others].map(lambda v: f"{v:.5g}" if isinstance(v, float) else str(v))
    labels = [", ".join(f"{n} = {v}" for n, v in zip(others, row, strict=True)) for row in names.to_numpy()]
    for panel, name in zip(panels, outputs, strict=True):
        for label, rows in ordered.groupby(np.array(labels), sort=False):
            marker = "o" if len(rows) <= 40 else None
            panel.plot(
                _drawn(rows[across]), _drawn(rows[name]), marker=marker, markersize=3, label=plain(label)
            )
        _finish(panel, table, across, name)
    return figure


def _finish(panel: Any, table: pandas.DataFrame, across: str, name: str) -> None:
    lost = table[across][table["status"] != "solved"]
    if len(lost):
        marks = {"color": GREY, "transform": panel.get_xaxis_transform(), "label": "no solution"}
        panel.plot(_drawn(lost), np.full(len(lost), 0.03), "x", markersize=4, **marks)
    if table[across].dtype.kind == "i":
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set(xlabel=_label(table, across), ylabel=_label(table, name))
    add_legend(panel)


def _maps(table: pandas.DataFrame, outputs: list[str], across: str, up: str) -> Figure:
    figure, panels = new_figure(len(outputs))
    for panel, name in zip(panels, outputs, strict=True):
        grid = table.pivot(index=up, columns=across, values=name)
        mesh = panel.pcolormesh(grid.columns, grid.index, grid.to_numpy(), shading="nearest", rasterized=True)
        figure.colorbar(mesh, ax=panel).set_label(_label(table, name), fontsize=9)
        panel.set(xlabel=_label(table, across), ylabel=_label(table, up))
    return figure


_PLOTS = {
    "sensitivity": _tornado,
    "sweep": _sweep,
    "monte_carlo": _histograms,
    "sobol": _indices,
    "morris": _indices,
    "pareto": _front,
    "multistart": _optima,
}
