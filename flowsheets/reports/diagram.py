"""The flowsheet as boxes and numbered streams."""

from __future__ import annotations

import re
import textwrap
from typing import Any

import networkx
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch

from ...notation.paths import parse_path
from ..results.data import ResultData
from .drawing import COLORS, GREY, WIDTH, ReportFigure, plain
from .layout import CELL, COLUMNS, HALF_BOX, Point, arrange, route

MOST_UNITS = 80
_PHASES: dict[str, tuple[str, Any]] = {
    "gas": (COLORS[0], "-"),
    "liquid": (COLORS[2], (0, (4, 1))),
    "solid": (COLORS[1], (0, (1, 0.7))),
}
_MARGIN = 3.6
_PRODUCT = ">"  # no unit's name holds it


def flowsheet_figure(result: ResultData) -> Figure:
    """The flowsheet as a figure. Streams are numbered in the order of `result.connections`."""
    links = [
        (str(parse_path(outlet)[0]), str(parse_path(inlet)[0]) if inlet else _PRODUCT + outlet)
        for outlet, inlet in result.connections.items()
    ]
    centers = arrange(_in_flow_order(list(result.unit_types), links), links)
    lines = route(centers, links)
    figure, panel = _canvas(list(centers.values()))
    for node, center in centers.items():
        _draw_box(panel, center, node, result)
    for number, (outlet, line) in enumerate(zip(result.connections, lines, strict=True), start=1):
        others = [point for other in lines if other is not line for point in other]
        _draw_stream(panel, line, number, result.phases.get(outlet, "gas"), _clear_spot(line, others))
    keys = [
        Line2D([], [], color=color, linestyle=dashes, label=phase)
        for phase, (color, dashes) in _PHASES.items()
        if phase in result.phases.values()
    ]
    if len(keys) > 1:
        figure.legend(handles=keys, loc="lower center", ncols=3, frameon=False, fontsize=8, borderaxespad=0)
    return figure


def _in_flow_order(units: list[str], links: list[tuple[str, str]]) -> list[str]:
    """Depth first from the feeds, so that the only links which run backwards are recycles."""
    graph = networkx.DiGraph()
    graph.add_nodes_from(units)
    graph.add_edges_from(links)
    feeds = [node for node in graph if not graph.in_degree(node)]
    graph.add_edges_from((_PRODUCT, node) for node in (*feeds, *units))
    return list(networkx.dfs_postorder_nodes(graph, _PRODUCT))[-2::-1]


def _canvas(centers: list[Point]) -> tuple[Figure, Any]:
    xs, ys = zip(*centers, strict=True)
    width = CELL[0] * (COLUMNS - 1) + 2 * (HALF_BOX[0] + _MARGIN)
    top = min(ys) - HALF_BOX[1] - _MARGIN
    bottom = max(ys) + HALF_BOX[1] + _MARGIN + 1
    figure = ReportFigure(figsize=(WIDTH, WIDTH * (bottom - top) / width))
    panel = figure.add_axes((0, 0, 1, 1))
    middle = (min(xs) + max(xs)) / 2
    panel.set(xlim=(middle - width / 2, middle + width / 2), ylim=(bottom, top))
    panel.set_axis_off()
    return figure, panel


def _draw_box(panel: Any, center: Point, node: str, result: ResultData) -> None:
    x, y = center
    half_width, half_height = HALF_BOX
    kind = result.unit_types.get(node)
    name = node
    if not kind:  # a product, named after the port that it leaves by
        name = str(parse_path(node[1:])[-1]).removesuffix("outlet").strip("_") or "product"
    converts = any(parse_path(path)[:2] == (node, "conversion") for path in result.computed)
    reacts = converts or kind == "Absorber"
    terminal = kind in (None, "Feed")
    box = FancyBboxPatch(
        (x - half_width, y - half_height),
        2 * half_width,
        2 * half_height,
        boxstyle=f"round,pad=0,rounding_size={1.0 if terminal else 0.2}",
        facecolor="white" if terminal else "#fdeccb" if reacts else "#eef1f4",
        edgecolor=GREY if terminal else "#333333",
        linewidth=1.4 if reacts else 0.8,
    )
    panel.add_patch(box)
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", kind or "").lower() or "out"
    size = min(8.5, max(5.0, 92 / len(name)))  # points, so that the name fits the box
    style = {"ha": "center", "va": "center"}
    panel.text(x, y - 0.85, plain(name, 18), fontsize=size, fontweight="bold", **style)
    below = "\n".join(textwrap.wrap(plain(words, 32), 17)[:2])
    panel.text(x, y + 0.85, below, fontsize=6.5, color="#444444", linespacing=1.05, **style)


def _clear_spot(line: list[Point], others: list[Point]) -> Point:
    """The first point for a stream's number that is clear of its ends and of the other streams."""
    crowd = np.array([*others, line[0], line[-1]])
    return max(line, key=lambda point: min(2, np.abs(crowd - point).max(axis=1).min()))


def _draw_stream(panel: Any, line: list[Point], number: int, phase: str, spot: Point) -> None:
    color, dashes = _PHASES.get(phase, _PHASES["gas"])
    last, tip = line[-2:]
    short_of_tip = np.add(last, tip) / 2
    panel.plot(*zip(*line[:-1], short_of_tip, strict=True), color=color, linestyle=dashes, linewidth=1.3)
    arrow = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 9, "lw": 0.5}
    panel.annotate("", tip, last, arrowprops=arrow)
    tag = {
        "boxstyle": "round,pad=0.22,rounding_size=0.4",
        "facecolor": "white",
        "edgecolor": color,
        "lw": 0.6,
    }
    panel.text(*spot, str(number), fontsize=6.5, ha="center", va="center", bbox=tag, zorder=5)
