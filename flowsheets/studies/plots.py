"""A figure for the table of any study."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...numerics.errors import InputError, suggest
from ..reports.drawing import COLORS, GREY, add_legend, axis_label, new_figure, plain
from .outputs import Paths, names_in
from .sensitivities import elasticities
from .uncertainty import ROUND_OFF

_MOST_PANELS = 4
_MOST_LINES = 8
_MOST_BARS = 15
_MOST_MARKERS = 3000

_MOST_MARKERS_ON_A_LINE = 40
_BAR_WIDTH = 0.7  # of the space between two names
_ROW_INCHES = 0.26
_BY_INDEX = ("sensitivity", "sobol", "morris")  # the studies whose outputs are rows, not columns


def plot(table: pandas.DataFrame, outputs: Paths = None) -> Figure:
    """A Matplotlib figure of a study's table, with a panel for each of `outputs`, or the first few that vary."""
    study = getattr(table, "attrs", {}).get("study")
    if study not in (*_BY_INDEX, "sweep", "monte_carlo", "pareto", "multistart"):
        raise InputError("This is not the table of a study. Give one as sweep() or another study returns it.")
    known = list(table.index.unique(0)) if study in _BY_INDEX else table.attrs["outputs"]
    if outputs is None:
        chosen = [name for name in known if _varies(table, name)][:_MOST_PANELS] or known[:1]
    else:
        chosen = names_in(outputs)
    for name in chosen:
        if name not in known:
            raise InputError(f"{name} is not an output of this study. {suggest(name, known)}")
    chosen = chosen or ["status"]
    if study == "sweep":
        return _sweep(table, chosen)
    if study == "monte_carlo":
        return _panels(_histogram, table, chosen)
    if study in _BY_INDEX:
        draw, bars_each = (_tornado, 1) if study == "sensitivity" else (_indices, 2)
        bars = min(bars_each * len(table.loc[chosen[0]]), _MOST_BARS)
        return _panels(draw, table, chosen, across=1, height=1.2 + _ROW_INCHES * bars)
    return _panels(_front if study == "pareto" else _optima, table, known[:1])


def _panels(draw: Callable[..., None], table: pandas.DataFrame, subjects: list[Any], **layout: Any) -> Figure:
    """A figure in which `draw(panel, table, subject)` has filled a panel for each subject."""
    figure, panels = new_figure(len(subjects), **layout)
    for panel, subject in zip(panels, subjects, strict=True):
        draw(panel, table, subject)
        add_legend(panel)
    return figure


def _varies(table: pandas.DataFrame, name: str) -> bool:
    if table.attrs["study"] in _BY_INDEX:
        return bool(table.loc[name].abs().max(axis=None) > 0)
    column = table[name].dropna()
    return column.nunique() > 1 and (column.dtype != float or np.ptp(column) > ROUND_OFF * column.abs().max())


def _label(table: pandas.DataFrame, name: str) -> str:
    return axis_label(name, table.attrs["units"].get(name, ""))


def _is_numeric(column: pandas.Series) -> bool:
    return column.dtype.kind in "fi"


def _drawn(column: pandas.Series) -> Any:
    """Numbers as they are, and anything else as the name of a category."""
    return column.to_numpy() if _is_numeric(column) else [plain(v, 20) for v in column.fillna("")]


def _bars(panel: Any, names: Sequence[str], series: dict[str, tuple[Any, Any]]) -> None:
    """Horizontal bars, the first name on top. Each series has lengths, and half intervals or None."""
    positions = np.arange(len(names))
    width = _BAR_WIDTH / len(series)
    for index, (label, (lengths, margins)) in enumerate(series.items()):
        offset = width * (index - (len(series) - 1) / 2)
        panel.barh(positions + offset, lengths, width, xerr=margins, label=label, ecolor=GREY)
    panel.set_yticks(positions, [plain(name, 34) for name in names])
    panel.invert_yaxis()


def _tornado(panel: Any, table: pandas.DataFrame, name: str) -> None:
    values = table.attrs["values"]
    if values[name]:
        changes, label = elasticities(table).loc[name], axis_label(name, "%")
    else:
        changes, label = table.loc[name] * [values[to] for to in table] / 100, _label(table, name)
    changes = changes.sort_values(key=abs, ascending=False)[:_MOST_BARS]
    _bars(panel, changes.index, {"input up 1 %": (changes, None)})
    panel.barh(range(len(changes)), -changes, _BAR_WIDTH, color=COLORS[1], label="input down 1 %")
    panel.axvline(0, color="black", linewidth=0.8)
    panel.set_xlabel(f"Change of {label}")


def _indices(panel: Any, table: pandas.DataFrame, name: str) -> None:
    if table.attrs["study"] == "sobol":
        shown, ranked_by = {"alone": "S1", "with interactions": "ST"}, "ST"
        panel.set_xlabel(f"Share of the variance of {plain(name)}")
    else:
        shown, ranked_by = {"mean size": "mu_star", "spread": "sigma"}, "mu_star"
        panel.set_xlabel(f"Effect on {_label(table, name)}")
    rows = table.loc[name].sort_values(ranked_by, ascending=False)[:_MOST_BARS]
    _bars(panel, rows.index, {text: (rows[key], rows.get(f"{key}_conf")) for text, key in shown.items()})


def _histogram(panel: Any, table: pandas.DataFrame, name: str) -> None:
    column = table[name].dropna()
    if column.dtype == float and _varies(table, name):
        panel.hist(column, bins=int(np.clip(len(column) ** 0.5, 5, 50)))
        for index, end in enumerate(column.quantile([0.025, 0.975])):
            panel.axvline(end, color=GREY, linestyle="--", label=None if index else "95 % of outcomes")
    else:
        counts = column.map(_short).value_counts()
        panel.bar([plain(value, 20) for value in counts.index], counts)
    panel.set(xlabel=_label(table, name), ylabel="Samples")


def _short(value: Any) -> str:
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def _front(panel: Any, table: pandas.DataFrame, first: str) -> None:
    second = table.attrs["outputs"][1]
    beaten = table[table["dominated"]]
    panel.plot(table[second], table[first].mask(table["dominated"]), marker="o", markersize=4)
    if len(beaten):
        panel.plot(beaten[second], beaten[first], "x", color=GREY, label="dominated")
    panel.set(xlabel=_label(table, second), ylabel=_label(table, first))


def _optima(panel: Any, table: pandas.DataFrame, objective: str) -> None:
    found = table[objective].dropna().to_numpy()
    panel.plot(range(1, len(found) + 1), found, "o")
    if table["optimum"].max() == 1 and found[0]:
        panel.set_ylim(sorted((0.99 * found[0], 1.01 * found[0])))  # the differences are round-off
    panel.set(xlabel="Starts that reached an optimum, the best first", ylabel=_label(table, objective))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))


def _sweep(table: pandas.DataFrame, outputs: list[str]) -> Figure:
    """Curves for a line or a narrow grid, a map for a wide grid, and else a scatter against each input."""
    if "scenario" in table and len(table) <= 4 * _MOST_BARS and table["scenario"].is_unique:
        return _panels(_by_scenario, table, outputs, height=1.0 + _ROW_INCHES * len(table))
    levels = {name: table[name].astype(str).nunique() for name in table.attrs["inputs"]}
    across, *others = sorted(levels, key=levels.__getitem__, reverse=True)
    others = [name for name in others if levels[name] > 1]
    is_grid = math.prod(levels.values()) == len(table)
    if not others or (is_grid and len(table) <= _MOST_LINES * levels[across]):
        return _panels(partial(_curves, across, others), table, outputs)
    inputs = [across, *others][:3]
    if is_grid and len(inputs) == 2 and all(_is_numeric(table[name]) for name in inputs + outputs):
        return _panels(partial(_map, *inputs), table, outputs)
    some = table[:: math.ceil(len(table) / _MOST_MARKERS)]
    return _panels(_scatter, some, list(product(outputs, inputs)), across=len(inputs), height=2.2)


def _by_scenario(panel: Any, table: pandas.DataFrame, name: str) -> None:
    positions = range(len(table))
    panel.plot(_drawn(table[name]), positions, "o")
    panel.set_yticks(positions, [plain(label, 24) for label in table["scenario"]])
    panel.set(xlabel=_label(table, name), ylim=(len(table) - 0.5, -0.5))


def _curves(across: str, others: list[str], panel: Any, table: pandas.DataFrame, name: str) -> None:
    ordered = table.sort_values(across) if _is_numeric(table[across]) else table
    levels = ordered[others].map(_short).to_numpy()
    labels = [", ".join(map("{} = {}".format, others, row)) for row in levels]
    for label, rows in ordered.groupby(np.array(labels), sort=False):
        marker = "o" if len(rows) <= _MOST_MARKERS_ON_A_LINE else None
        panel.plot(_drawn(rows[across]), _drawn(rows[name]), marker=marker, markersize=3, label=plain(label))
    _finish(panel, table, across, name)


def _scatter(panel: Any, table: pandas.DataFrame, pair: tuple[str, str]) -> None:
    name, across = pair
    panel.plot(_drawn(table[across]), _drawn(table[name]), ".", markersize=4)
    _finish(panel, table, across, name)


def _finish(panel: Any, table: pandas.DataFrame, across: str, name: str) -> None:
    """Label the axes, and mark the points with no solution just above the horizontal one."""
    lost = table[across][table["status"] != "solved"]
    if len(lost):
        heights, transform = [0.03] * len(lost), panel.get_xaxis_transform()
        panel.plot(
            _drawn(lost), heights, "x", markersize=4, color=GREY, transform=transform, label="no solution"
        )
    if table[across].dtype.kind == "i":
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set(xlabel=_label(table, across), ylabel=_label(table, name))


def _map(across: str, up: str, panel: Any, table: pandas.DataFrame, name: str) -> None:
    grid = table.pivot(index=up, columns=across, values=name)
    mesh = panel.pcolormesh(grid.columns, grid.index, grid.to_numpy(), shading="nearest", rasterized=True)
    panel.figure.colorbar(mesh, ax=panel).set_label(_label(table, name), fontsize=9)
    panel.set(xlabel=_label(table, across), ylabel=_label(table, up))
