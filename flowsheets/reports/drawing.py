"""Matplotlib figures in one style, made without pyplot so that they leave no global state."""

from __future__ import annotations

import io
import math
import re
import warnings
from dataclasses import dataclass
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, LogLocator, NullFormatter

from ..results.export import headed

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#777777"
EQUILIBRIUM = {"color": "black", "linestyle": "-", "lw": 1.4, "label": "equilibrium"}
WIDTH = 7.6  # inches: the text width of a printed page


class ReportFigure(Figure):
    """A notebook shows a plain Figure only after pyplot has been used."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


@dataclass(frozen=True)
class Chart:
    """A figure of one unit, or of the flowsheet. `note` says how to read it."""

    name: str
    heading: str
    figure: Figure
    note: str = ""
    section: str = "Reactors"


def new_figure(panels: int = 1, *, across: int = 2, height: float | None = None) -> tuple[Figure, list[Any]]:
    """A figure as wide as the page, and its axes row by row. `height` is that of one row, in inches."""
    columns = min(panels, across)
    rows = math.ceil(panels / columns)
    height = height or (4.0 if panels == 1 else 2.7)
    figure = ReportFigure(figsize=(WIDTH, rows * height), layout="constrained")
    axes = [figure.add_subplot(rows, columns, number) for number in range(1, panels + 1)]
    for panel in axes:
        panel.set_prop_cycle(
            color=COLORS * 3, linestyle=[style for style in ("-", "--", ":") for _ in COLORS]
        )
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e6e6e6", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=8.5)
        for axis in (panel.xaxis, panel.yaxis):
            axis.label.set_fontsize(9)
            axis.set_major_formatter(_WholeTicks())
    return figure, axes


class _WholeTicks(Formatter):
    """Each tick is complete: a common factor above the axis would run into the legend."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(re.sub(r"e\+?(-?)0?", r"e\1", f"{x + 0.0:.8g}"))

    def format_ticks(self, values: list[float]) -> list[str]:
        noise = 0.0  # a tick at zero is drawn with round-off, but on a logarithmic axis a small tick is meant
        if getattr(self.axis, "get_scale", str)() == "linear":
            noise = 1e-10 * max(map(abs, values), default=0.0)
        return [self(value if abs(value) > noise else 0.0) for value in values]


def plain(text: object, length: int = 60) -> str:
    """Users' text for a figure: cut to `length`, and never read as mathematics.

    >>> print(plain("cost in $, from $5"))
    cost in \\$, from \\$5
    """
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text))
    if len(shown) > length:
        shown = f"{shown[: length // 2]}…{shown[-((length - 1) // 2) :]}"
    # A legend leaves out a label that starts with an underscore.
    return re.sub("^_", " _", shown.replace("$", r"\$"))


def axis_label(name: str, unit: str = "") -> str:
    """A quantity and its unit, with a dash for a pure number."""
    return headed(plain(name, 40), plain(unit) or "–")


def words(key: str) -> str:
    """A key as prose."""
    return key.replace("_", " ")


def use_log_scale(axis: Any) -> None:
    """Make an axis logarithmic, with ticks written as plain numbers, and enough of them where the range is short."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 6, 8)
    axis.set_major_locator(LogLocator(subs=steps, numticks=12))
    axis.set_major_formatter(_WholeTicks())
    axis.set_minor_formatter(NullFormatter())


def mark_points(panel: Any, x: Any, y: Any, color: str = COLORS[0], label: str | None = None) -> None:
    """Measured points, smaller where there are many."""
    panel.plot(x, y, "o", markersize=4 if len(x) < 200 else 1.5, color=color, label=label)


def add_legend(panel: Any, *, beside: bool = False) -> None:
    """Put a legend of the labelled lines outside the axes, where it can hide no data."""
    style = {"frameon": False, "fontsize": 8, "handlelength": 1.6, "columnspacing": 1.2, "borderaxespad": 0.2}
    labels = panel.get_legend_handles_labels()[1]
    if not labels:
        return
    if beside:
        panel.legend(loc="upper left", bbox_to_anchor=(1.01, 1), ncols=math.ceil(len(labels) / 20), **style)
        return
    letters = 112 // panel.get_gridspec().ncols - 10  # as many as fit across the panel
    across = max(1, letters // (max(map(len, labels)) + 6))
    panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=across, **style)


def inline_svg(figure: Figure, prefix: str) -> str:
    """An <svg> element whose text can be searched, and whose ids, which start with `prefix`, clash with none."""
    buffer = io.StringIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": prefix}), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    text = buffer.getvalue()
    text = re.sub(r"<!--.*?-->", "", text[text.index("<svg") :], flags=re.DOTALL)

    def tidied(tag: re.Match[str]) -> str:
        kept = re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', "", tag[0])
        return re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}", re.sub(r"\s+", " ", kept))

    return re.sub(r"<[^>]*>", tidied, text)
