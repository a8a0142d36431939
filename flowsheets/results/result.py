"""The answer of a solve as users hold it: the data, and the ways to hand them over."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..files import FilePath
from .data import RESULT_FORMAT, Accuracy, BindingLimit, ResultData

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["RESULT_FORMAT", "Accuracy", "BindingLimit", "Result"]


class Result(ResultData):
    """The answer of a solve, which later changes to the flowsheet do not touch.

    `result["bed.outlet.temperature"]` is a float in SI; `values` and `units` hold them all by path, and `labels`
    holds what is text, such as a regime. `chosen` names the inputs that the solver chose, `limits` the limits that
    bind, and `accuracy` the largest errors. Read `warnings` before relying on the numbers.
    """

    def to_excel(self, path: FilePath) -> None:
        """Write a workbook, with sheets for the summary, the values, the streams and each profile."""
        from .export import write_excel

        write_excel(self, path)

    def figures(self) -> dict[str, Figure]:
        """The figures of the report by name, such as "flowsheet" and "bed1.profile"."""
        from ..reports.run_page import charts

        return {chart.name: chart.figure for chart in charts(self)}

    def report(self, path: FilePath) -> None:
        """Write one self-contained HTML page."""
        from ..reports.run_page import full_page

        full_page(self).write(path)

    def _repr_html_(self) -> str:
        from ..reports.run_page import summary_page

        return summary_page(self).html(whole=False)
