"""The answer of a fit, as plain data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...notation.paths import format_path, parse_path
from ...notation.quantities import dimension_of, format_quantity, parse_unit
from ...numerics.errors import excerpt, suggest
from ..files import FilePath
from ..inputs.estimates import Array, Estimates
from ..results.export import headed
from ..results.result import RESULT_FORMAT, UnknownPath

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Series:
    """One measured path in every run, in SI. `measured` is NaN where a run lacks it."""

    path: str
    unit: str
    measured: Array
    predicted: Array

    @property
    def residuals(self) -> Array:
        return self.measured - self.predicted

    @property
    def rms_error(self) -> float:
        return float(np.sqrt(np.nanmean(self.residuals**2)))


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """`result["k"]` is an estimate in SI. A standard error is NaN where the data give none.

    `lines` are the runs' lines in their file, and `inputs` holds each input's values and SI unit.
    """

    title: str
    estimates: Estimates
    intervals: Array
    confidence: float
    display_units: list[str | None]
    lines: list[int]
    inputs: dict[str, tuple[list[Any], str]]
    series: list[Series]
    warnings: list[str]
    notes: list[str]
    case: dict[str, Any]

    def _index(self, path: str) -> int:
        paths, name = self.estimates.paths, format_path(parse_path(path))
        if name not in paths:
            raise UnknownPath(f"{excerpt(path)} was not estimated. {suggest(name, paths)}")
        return paths.index(name)

    def __getitem__(self, path: str) -> float:
        return float(self.estimates.values[self._index(path)])

    def __repr__(self) -> str:
        return f"<FitResult {'; '.join(self.sentences())}>"

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.estimates.paths, self.estimates.values.tolist(), strict=True))

    def standard_error(self, path: str) -> float:
        return float(self.estimates.standard_errors[self._index(path)])

    def interval(self, path: str) -> tuple[float, float]:
        low, high = self.intervals[:, self._index(path)].tolist()
        return low, high

    def _correlation(self) -> Array:
        known = np.isfinite(self.estimates.standard_errors)
        return np.where(np.outer(known, known), self.estimates.correlation, np.nan)

    def correlations(self) -> pandas.DataFrame:
        import pandas

        return pandas.DataFrame(self._correlation(), self.estimates.paths, self.estimates.paths)

    def run_columns(self) -> dict[str, list[Any]]:
        """The runs' inputs, measurements, predictions and residuals, with SI units in the names."""
        columns: dict[str, list[Any]] = {"line": list(self.lines)}
        columns |= {headed(path, unit): values for path, (values, unit) in self.inputs.items()}
        for series in self.series:
            for kind, values in (
                ("measured", series.measured),
                ("model", series.predicted),
                ("residual", series.residuals),
            ):
                columns[headed(f"{series.path} {kind}", series.unit)] = values.tolist()
        return columns

    def runs(self) -> pandas.DataFrame:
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
            digits = (
                int(np.clip(np.floor(np.log10(abs(value))) - np.floor(np.log10(error)) + 2, 3, 7))
                if error > 0 and value
                else 5
            )
            value_text, low_text, high_text = (_rounded(number, digits) for number in (value, low, high))
            spread = (
                [_rounded(error, 2), f"{low_text} to {high_text}"]
                if math.isfinite(error)
                else ["none", "none"]
            )
            rows.append([path, value_text, *spread, written or si_unit])
        return rows

    def correlation_rows(self) -> list[list[str]]:
        """Nothing for a single estimate."""
        paths = self.estimates.paths
        rows = [
            [path, *("" if c != c else f"{c:.3f}" for c in row)]
            for path, row in zip(paths, self._correlation(), strict=True)
        ]
        return [["", *paths], *rows] if len(paths) > 1 else []

    def sentences(self) -> list[str]:
        return [
            f"{path} = {value}{'' if error == 'none' else f' ± {error}'} {unit}".rstrip()
            for path, value, error, _, unit in self.estimate_rows()[1:]
        ]

    def quality(self) -> str:
        errors = "; ".join(
            f"{s.path} {format_quantity(float(f'{s.rms_error:.2g}'), s.unit)}" for s in self.series
        )
        return f"Runs: {len(self.lines)}. Degrees of freedom: {self.estimates.degrees_of_freedom}. Rms error: {errors}."

    def save(self, path: FilePath) -> None:
        """Write the estimates and their covariance, for `--estimates`."""
        self.estimates.save(path)

    def figures(self) -> dict[str, Figure]:
        """Parity and residual plots, by measured path."""
        from ..reports.laboratory import fit_figures

        return fit_figures(self)

    def report(self, path: FilePath) -> None:
        """Write one self-contained HTML page."""
        from ..reports.laboratory import fit_page

        fit_page(self).write(path)

    def _repr_html_(self) -> str:
        from ..reports.laboratory import fit_page

        return fit_page(self).html(whole=False)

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
        return _with_nulls(answer)


def _rounded(number: float, digits: int) -> str:
    rounded = float(f"{number:.{digits}g}")
    return (
        f"{rounded:.0f}" if 10**digits <= abs(rounded) < 1e6 else f"{rounded:#.{digits}g}".removesuffix(".")
    )


def _with_nulls(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _with_nulls(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_with_nulls(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
