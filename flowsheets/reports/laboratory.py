"""Figures and pages for fits and diagnoses."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from .drawing import COLORS, GREY, add_legend, axis_label, new_figure, plain
from .page import Page

if TYPE_CHECKING:
    from ..diagnosis.result import Chart, Diagnosis
    from ..fitting.result import FitResult

_MOST_INPUTS = 4


def fit_figures(result: FitResult) -> dict[str, Figure]:
    """For each measured path: parity, and the residuals against the model and against each input that varies."""
    inputs = [
        (axis_label(path, unit), values)
        for path, (values, unit) in result.inputs.items()
        if all(isinstance(value, float) for value in values) and len(set(values)) > 1
    ][:_MOST_INPUTS]
    figures = {}
    for series in result.series:
        figures[series.path], (parity, *panels) = new_figure(2 + len(inputs))
        ends = [function([series.measured, series.predicted]) for function in (np.nanmin, np.nanmax)]
        parity.plot(ends, ends, color=GREY, linewidth=0.8)
        _mark(parity, series.measured, series.predicted)
        parity.set(xlabel=axis_label("measured", series.unit), ylabel=axis_label("model", series.unit))
        against = [(axis_label("model", series.unit), series.predicted), *inputs]
        for panel, (label, values) in zip(panels, against, strict=True):
            panel.axhline(0, color=GREY, linewidth=0.8)
            _mark(panel, values, series.residuals)
            panel.set(xlabel=label, ylabel=axis_label("measured − model", series.unit))
    return figures


def _mark(panel: Any, x: Any, y: Any, color: str = COLORS[0], label: str | None = None) -> None:
    panel.plot(
        x, y, linestyle="", marker="o", markersize=4 if len(x) < 200 else 1.5, color=color, label=label
    )


def fit_page(result: FitResult) -> Page:
    page = Page(result.title or "Fit", "\n".join(result.sentences()), result.warnings)
    page.add_rows("Estimates", result.estimate_rows(), result.quality())
    page.add_rows("Correlations", result.correlation_rows())
    for path, figure in fit_figures(result).items():
        page.add_figure(f"Parity and residuals of {path}", figure)
    columns = result.run_columns()
    if len(result.series) == 1:  # the heading of the figure above has named it
        columns = {name.removeprefix(f"{result.series[0].path} "): values for name, values in columns.items()}
    page.add_table("Runs", columns, " ".join(result.notes))
    page.add_inputs(result.case, how="hetflow fit CASE DATA, with the starting values below.")
    return page


def chart_figure(chart: Chart) -> Figure:
    figure, (panel,) = new_figure()
    labels = list(dict.fromkeys([*chart.points, *chart.lines]))
    for index, label in enumerate(labels):
        color = COLORS[index % len(COLORS)]
        if label in chart.points:
            _mark(panel, *chart.points[label], color, plain(label))
        if label in chart.lines:
            shown = None if label in chart.points else plain(label)
            panel.plot(*chart.lines[label], color=color, linestyle="-", linewidth=1.2, label=shown)
    panel.set(xlabel=plain(chart.x_label), ylabel=plain(chart.y_label))
    if chart.logarithmic:
        panel.set(xscale="log", yscale="log")
    if len(labels) > 1:
        add_legend(panel)
    return figure


def diagnosis_page(diagnosis: Diagnosis) -> Page:
    page = Page(diagnosis.title, "\n".join(diagnosis.conclusions), diagnosis.warnings)
    page.add_rows("Values", [("quantity", "value"), *diagnosis.value_rows()])
    for heading, figure in diagnosis.figures().items():
        page.add_figure(heading, figure)
    for name, columns in diagnosis.short_tables().items():
        page.add_table(name.capitalize(), columns)
    for note in diagnosis.notes:
        page.add_text(note)
    page.add_inputs({})
    return page
