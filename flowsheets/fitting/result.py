"""The answer of a fit, as plain data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...notation.paths import format_path, parse_path
from ...notation.quantities import dimension_of, format_quantity, parse_unit
from ...numerics.arrays import Array
from ...numerics.errors import excerpt, suggest
from ..files import FilePath
from ..inputs.estimates import Estimates
from ..reports.page import Page
from ..results.data import RESULT_FORMAT, Columns, UnknownPath, with_nulls
from ..results.export import headed, with_units

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_MOST_INPUTS = 4  # against which residuals are drawn


@dataclass(frozen=True, eq=False)
class Series:
    """One measured path in every run, in SI. `measured` is NaN where a run lacks it."""

    path: str
    unit: str
    measured: Array
    predicted: Array

    @property
    def residuals(self) -> Array:
        """Measured less predicted."""
        return self.measured - self.predicted

    @property
    def rms_error(self) -> float:
        """The root mean square of the residuals."""
        return float(np.sqrt(np.nanmean(self.residuals**2)))

    def figure(self, inputs: Columns) -> Figure:
        """Parity, and the residuals against the model and against the first few inputs that vary."""
        from ..reports.drawing import GREY, axis_label, mark_points, new_figure

        model = axis_label("model", self.unit)
        against = [
            (axis_label(path, unit), values)
            for path, (values, unit) in inputs.items()
            if all(isinstance(value, float) for value in values) and len(set(values)) > 1
        ]
        against = [(model, self.predicted.tolist()), *against[:_MOST_INPUTS]]
        figure, (parity, *panels) = new_figure(1 + len(against))
        ends = np.nanquantile([self.measured, self.predicted], [0, 1])
        parity.plot(ends, ends, color=GREY, linewidth=0.8)
        mark_points(parity, self.measured, self.predicted)
        parity.set(xlabel=axis_label("measured", self.unit), ylabel=model)
        for panel, (label, values) in zip(panels, against, strict=True):
            panel.axhline(0, color=GREY, linewidth=0.8)
            mark_points(panel, values, self.residuals)
            panel.set(xlabel=label, ylabel=axis_label("measured − model", self.unit))
        return figure


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """The answer of a fit. `result["k"]` is an estimate in SI; a standard error is NaN where the data give none.

    `series` holds each measured path beside the model's values, and `case` the case that the fit started from.
    `lines` are the runs' lines in their file, and `inputs` holds each input's values and SI unit.
    """

    title: str
    estimates: Estimates
    intervals: Array
    confidence: float
    display_units: list[str | None]
    lines: list[int]
    inputs: Columns
    series: list[Series]
    warnings: list[str]
    notes: list[str]
    case: dict[str, Any]

    def _index(self, path: str) -> int:
        paths = self.estimates.paths
        name = format_path(parse_path(path))
        if name not in paths:
            raise UnknownPath(f"{excerpt(path)} was not estimated. {suggest(name, paths)}")
        return paths.index(name)

    def __getitem__(self, path: str) -> float:
        return float(self.estimates.values[self._index(path)])

    def __repr__(self) -> str:
        return f"<FitResult {'; '.join(self.sentences())}>"

    @property
    def values(self) -> dict[str, float]:
        """Every estimate in SI, by path."""
        return dict(zip(self.estimates.paths, self.estimates.values.tolist(), strict=True))

    def standard_error(self, path: str) -> float:
        """The standard error of an estimate, in SI."""
        return float(self.estimates.standard_errors[self._index(path)])

    def interval(self, path: str) -> tuple[float, float]:
        """The ends of an estimate's confidence interval, in SI, at the level `confidence`."""
        low, high = self.intervals[:, self._index(path)].tolist()
        return low, high

    def _correlation(self) -> Array:
        known = np.isfinite(self.estimates.standard_errors)
        return np.where(np.outer(known, known), self.estimates.correlation, np.nan)

    def correlations(self) -> pandas.DataFrame:
        """The correlation of each estimate with each other; NaN where one has no standard error."""
        import pandas

        return pandas.DataFrame(self._correlation(), self.estimates.paths, self.estimates.paths)

    def run_columns(self) -> dict[str, list[Any]]:
        """The runs' inputs, measurements, predictions and residuals, with SI units in the names."""
        columns: dict[str, list[Any]] = {"line": list(self.lines), **with_units(self.inputs)}
        for series in self.series:
            for kind, values in (
                ("measured", series.measured),
                ("model", series.predicted),
                ("residual", series.residuals),
            ):
                columns[headed(f"{series.path} {kind}", series.unit)] = values.tolist()
        return columns

    def runs(self) -> pandas.DataFrame:
        """The table of `run_columns`, with a row for each run under its line in the file."""
        import pandas

        return pandas.DataFrame(self.run_columns()).set_index("line")

    def estimate_rows(self) -> list[list[str]]:
        """A heading, then each estimate as text, in the unit in which the case gives it."""
        rows = [["", "estimate", "standard error", f"{100 * self.confidence:g} % interval", "unit"]]
        for path, si_unit, written in zip(
            self.estimates.paths, self.estimates.units, self.display_units, strict=True
        ):
            unit = parse_unit(written or si_unit, dimension_of(si_unit))
            error = self.standard_error(path) / unit.factor
            value, low, high = (
                (number - unit.offset) / unit.factor for number in (self[path], *self.interval(path))
            )
            # As many digits as the error warrants, with two in the error.
            digits = 5
            if error > 0 and value:
                digits = int(np.clip(np.floor(np.log10(abs(value))) - np.floor(np.log10(error)) + 2, 3, 7))
            spread = ["none", "none"]
            if math.isfinite(error):
                spread = [_rounded(error, 2), f"{_rounded(low, digits)} to {_rounded(high, digits)}"]
            rows.append([path, _rounded(value, digits), *spread, written or si_unit])
        return rows

    def correlation_rows(self) -> list[list[str]]:
        """A heading, then the correlations as text. There are no rows for a single estimate."""
        paths = self.estimates.paths
        rows = [
            [path, *("" if math.isnan(cell) else f"{cell:.3f}" for cell in row)]
            for path, row in zip(paths, self._correlation(), strict=True)
        ]
        return [["", *paths], *rows] if len(paths) > 1 else []

    def sentences(self) -> list[str]:
        """Each estimate with its standard error, as text."""
        return [
            f"{path} = {value}{'' if error == 'none' else f' ± {error}'} {unit}".rstrip()
            for path, value, error, _, unit in self.estimate_rows()[1:]
        ]

    def quality(self) -> str:
        """The numbers of runs and degrees of freedom, and the rms errors, as text."""
        errors = "; ".join(
            f"{s.path} {format_quantity(float(f'{s.rms_error:.2g}'), s.unit)}" for s in self.series
        )
        return f"Runs: {len(self.lines)}. Degrees of freedom: {self.estimates.degrees_of_freedom}. Rms error: {errors}."

    def save(self, path: FilePath) -> None:
        """Write the estimates and their covariance, for `--estimates`."""
        self.estimates.save(path)

    def figures(self) -> dict[str, Figure]:
        """Parity and residual plots, by measured path."""
        return {series.path: series.figure(self.inputs) for series in self.series}

    def report(self, path: FilePath) -> None:
        """Write one self-contained HTML page."""
        self._page().write(path)

    def _repr_html_(self) -> str:
        return self._page().html(whole=False)

    def _page(self) -> Page:
        page = Page(self.title or "Fit", "\n".join(self.sentences()), self.warnings)
        page.add_rows("Estimates", self.estimate_rows(), self.quality())
        page.add_rows("Correlations", self.correlation_rows())
        for path, figure in self.figures().items():
            page.add_figure(f"Parity and residuals of {path}", figure)
        columns = self.run_columns()
        if len(self.series) == 1:  # the heading of the figure above has named it
            columns = {name.removeprefix(f"{self.series[0].path} "): cells for name, cells in columns.items()}
        page.add_table("Runs", columns, " ".join(self.notes))
        page.add_inputs(self.case, how="hetflow fit CASE DATA, with the starting values below.")
        return page

    def to_dict(self) -> dict[str, Any]:
        """What `hetflow fit --json` prints. What is not known is null."""
        paths = self.estimates.paths
        values = {
            path: {
                "value": self[path],
                "unit": unit,
                "standard_error": self.standard_error(path),
                "interval": self.interval(path),
            }
            for path, unit in zip(paths, self.estimates.units, strict=True)
        }
        answer = {
            "format": RESULT_FORMAT,
            "status": "solved",
            "title": self.title,
            "values": values,
            "confidence": self.confidence,
            "degrees_of_freedom": self.estimates.degrees_of_freedom,
            "correlations": {
                path: dict(zip(paths, row, strict=True))
                for path, row in zip(paths, self._correlation().tolist(), strict=True)
            },
            "rms_errors": {
                series.path: {"value": series.rms_error, "unit": series.unit} for series in self.series
            },
            "runs": self.run_columns(),
            "warnings": self.warnings,
            "notes": self.notes,
        }
        return with_nulls(answer)


def _rounded(number: float, digits: int) -> str:
    """So many significant digits, with trailing zeros, and no exponent below a million."""
    rounded = float(f"{number:.{digits}g}")
    return (
        f"{rounded:.0f}" if 10**digits <= abs(rounded) < 1e6 else f"{rounded:#.{digits}g}".removesuffix(".")
    )
