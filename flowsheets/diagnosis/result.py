"""The answer of any diagnosis, as plain data."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import cycle
from typing import TYPE_CHECKING, Any

from ...notation.quantities import format_quantity
from ...numerics.errors import excerpt, suggest
from ..files import FilePath
from ..results.data import RESULT_FORMAT, UnknownPath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHORT_TABLE = 60  # rows


@dataclass(frozen=True)
class Plot:
    """Measured points and computed lines, each as its x and y values by its label."""

    x_label: str
    y_label: str
    points: dict[str, tuple[Any, Any]]
    lines: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    logarithmic: bool = False

    def figure(self) -> Figure:
        """One panel, in which points and a line of the same label share a colour."""
        from ..reports.drawing import COLORS, add_legend, mark_points, new_figure, plain

        figure, (panel,) = new_figure()
        labels = self.points | self.lines
        for label, color in zip(labels, cycle(COLORS)):
            if label in self.points:
                mark_points(panel, *self.points[label], color, plain(label))
            if label in self.lines:
                shown = None if label in self.points else plain(label)
                panel.plot(*self.lines[label], "-", color=color, linewidth=1.2, label=shown)
        panel.set(xlabel=plain(self.x_label), ylabel=plain(self.y_label))
        if self.logarithmic:
            panel.set(xscale="log", yscale="log")
        if len(labels) > 1:
            add_legend(panel)
        return figure


@dataclass(repr=False)
class Diagnosis:
    """What a set of measurements shows.

    `diagnosis["mean_time"]` is a float in SI. `labels` holds the verdicts, and `conclusions` explains them.
    Each of `tables` is a dict of columns, with units in their names. `notes` says what was skipped or assumed.
    """

    title: str
    conclusions: list[str] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    tables: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    charts: dict[str, Plot] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, value: float, unit: str = "") -> None:
        """Record a value in SI, unless it is infinite or undefined."""
        if math.isfinite(value):
            self.values[name] = float(value)
            self.units[name] = unit

    def __getitem__(self, name: str) -> float:
        if name not in self.values:
            raise UnknownPath(f"{excerpt(name)} has no value in this diagnosis. {suggest(name, self.values)}")
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def __repr__(self) -> str:
        return f"<Diagnosis: {' '.join(self.conclusions)}>"

    def value_rows(self) -> list[tuple[str, str]]:
        """Each value's name, and its number and unit as text."""
        return [(name, format_quantity(value, self.units[name])) for name, value in self.values.items()]

    def short_tables(self) -> dict[str, dict[str, list[Any]]]:
        """The tables that are worth reading by eye."""
        return {
            name: columns
            for name, columns in self.tables.items()
            if len(columns) > 1 and len(next(iter(columns.values()))) <= _SHORT_TABLE
        }

    def figures(self) -> dict[str, Figure]:
        """The Matplotlib figures of the report, by heading."""
        return {heading: plot.figure() for heading, plot in self.charts.items()}

    def report(self, path: FilePath) -> None:
        """Write one self-contained HTML page."""
        from ..reports.page import Page

        page = Page(self.title, "\n".join(self.conclusions), self.warnings)
        page.add_rows("Values", [("quantity", "value"), *self.value_rows()])
        for heading, figure in self.figures().items():
            page.add_figure(heading, figure)
        for name, columns in self.short_tables().items():
            page.add_table(name.capitalize(), columns)
        for note in self.notes:
            page.add_text(note)
        page.add_inputs({})
        page.write(path)

    def to_dict(self) -> dict[str, Any]:
        """What `hetflow diagnose --json` prints."""
        return {
            "format": RESULT_FORMAT,
            "status": "solved",
            "title": self.title,
            "conclusions": self.conclusions,
            "values": {
                name: {"value": value, "unit": self.units[name]} for name, value in self.values.items()
            },
            "labels": self.labels,
            "tables": self.tables,
            "warnings": self.warnings,
            "notes": self.notes,
        }
