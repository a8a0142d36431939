"""The answer of any diagnosis, as plain data."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...notation.quantities import format_quantity
from ...numerics.errors import excerpt, suggest
from ..files import FilePath
from ..results.result import RESULT_FORMAT, UnknownPath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHORT_TABLE = 60


@dataclass(frozen=True)
class Chart:
    """Measured points and computed lines, each as its x and y values by its label."""

    x_label: str
    y_label: str
    points: dict[str, tuple[Any, Any]]
    lines: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    logarithmic: bool = False


@dataclass(repr=False)
class Diagnosis:
    """`diagnosis["mean_time"]` is a float in SI. `labels` holds the verdicts, and `conclusions` explains them.

    Each of `tables` is a dict of columns, with units in their names. `notes` says what was skipped or assumed.
    """

    title: str
    conclusions: list[str] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    tables: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    charts: dict[str, Chart] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, value: float, unit: str = "") -> None:
        if math.isfinite(value):
            self.values[name], self.units[name] = float(value), unit

    def __getitem__(self, name: str) -> float:
        if name not in self.values:
            raise UnknownPath(f"{excerpt(name)} has no value in this diagnosis. {suggest(name, self.values)}")
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def __repr__(self) -> str:
        return f"<Diagnosis: {' '.join(self.conclusions)}>"

    def value_rows(self) -> list[tuple[str, str]]:
        return [(name, format_quantity(value, self.units[name])) for name, value in self.values.items()]

    def short_tables(self) -> dict[str, dict[str, list[Any]]]:
        """The tables that are worth reading by eye."""
        return {
            name: columns
            for name, columns in self.tables.items()
            if len(columns) > 1 and len(next(iter(columns.values()))) <= _SHORT_TABLE
        }

    def figures(self) -> dict[str, Figure]:
        from ..reports.laboratory import chart_figure

        return {heading: chart_figure(chart) for heading, chart in self.charts.items()}

    def report(self, path: FilePath) -> None:
        """Write one self-contained HTML page."""
        from ..reports.laboratory import diagnosis_page

        diagnosis_page(self).write(path)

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
