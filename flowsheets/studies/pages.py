"""The report of a study."""

from __future__ import annotations

import pandas

from ..files import FilePath
from ..flowsheet import Flowsheet
from ..reports.page import Page
from .plots import plot
from .summaries import summarize


def write_report(
    table: pandas.DataFrame, path: FilePath, flowsheet: Flowsheet | None = None, command: str = ""
) -> None:
    """One HTML page with a study's figure and tables, and the case and `command` that reproduce it."""
    figure, summary = plot(table), summarize(table)
    study = table.attrs["study"].replace("_", " ").title()
    page = Page(": ".join(filter(None, (study, table.attrs["title"]))), summary.answer, summary.warnings)
    page.add_figure(study, figure)
    for heading, columns in summary.tables.items():
        page.add_table(heading, columns)
    page.add_inputs({} if flowsheet is None else flowsheet.to_dict(), how=command)
    page.write(path)
