"""The report of one solve."""

from __future__ import annotations

from ...notation.paths import format_path, parse_path
from ..results.data import ResultData
from ..results.summary import (
    accuracy_sentence,
    answer_sentence,
    by_item,
    error_bounds,
    limit_rows,
    main_results,
    readable,
    stream_rows,
)
from .diagram import MOST_UNITS, flowsheet_figure
from .drawing import Chart
from .operating_lines import operating_charts
from .page import Page
from .profiles import profile_charts
from .regime import regime_charts
from .sizes import size_charts


def charts(result: ResultData) -> list[Chart]:
    """Every chart of a result: the flowsheet, the reactors in the order of flow, then the profiles."""
    found = []
    if result.connections and len(result.unit_types) <= MOST_UNITS:
        found.append(Chart("flowsheet", "", flowsheet_figure(result), section="Flowsheet"))
    of_reactors = [*size_charts(result), *regime_charts(result), *operating_charts(result)]
    if result.case.get("reactions"):
        from .conversion_temperature import conversion_temperature_charts  # it imports IDAES

        of_reactors += conversion_temperature_charts(result)
    units = list(result.unit_types)
    found += sorted(of_reactors, key=lambda chart: units.index(str(parse_path(chart.name)[0])))
    return [*found, *profile_charts(result)]


def _opening(result: ResultData) -> Page:
    answer = [answer_sentence(result)]
    if result.objective not in result.values:
        answer += [f"{path} = {readable(result, path)}" for path in main_results(result)]
    page = Page(result.title, "\n".join(answer), result.warnings)
    page.add_values("Chosen values", _values(result, result.chosen))
    page.add_values("Metrics", _values(result, [path for path in result.metrics if path != result.objective]))
    limits: list[tuple[str, ...]] = [("quantity", "limit", "what it costs"), *limit_rows(result)]
    if not any(row[2] for row in limits[1:]):
        limits = [row[:2] for row in limits]
    page.add_rows("Limits that bind", limits)
    return page


def _values(result: ResultData, paths: list[str]) -> dict[str, str]:
    return {path: readable(result, path) for path in paths}


def _add_units(page: Page, result: ResultData) -> None:
    page.add_section("Units")
    plain, tables = by_item(result, [*result.chosen, *result.computed])
    for unit, kind in result.unit_types.items():
        below = {
            format_path(parse_path(path)[1:]): readable(result, path)
            for path in plain
            if parse_path(path)[0] == unit
        }
        page.add_values(f"{unit} ({kind})", below)
    for name, rows in tables.items():
        page.add_rows(name, rows)


def _add_streams(page: Page, result: ResultData) -> None:
    for phase, rows in stream_rows(result, numbered=True):
        page.add_rows(f"{phase.capitalize()} streams".strip(), rows, headers=2)


def summary_page(result: ResultData) -> Page:
    """What a notebook shows: tables alone, so that it appears at once."""
    page = _opening(result)
    _add_streams(page, result)
    _add_units(page, result)
    page.add_text(accuracy_sentence(result))
    return page


def full_page(result: ResultData) -> Page:
    """The page that `--report` writes."""
    page = _opening(result)
    drawn = charts(result)

    def add_charts(section: str) -> None:
        for number, chart in enumerate(chart for chart in drawn if chart.section == section):
            if not number:
                page.add_section(section)
            page.add_figure(chart.heading, chart.figure, chart.note)

    add_charts("Flowsheet")
    _add_streams(page, result)
    add_charts("Reactors")
    _add_units(page, result)
    add_charts("Profiles")
    page.add_section(
        "Accuracy", "Each error is relative, and is worked out apart from the equations that were solved."
    )
    checks = {
        "check": ("material balances", "energy balances", "grids and smoothing"),
        "largest error": error_bounds(result),
    }
    page.add_table("", checks, "" if result.warnings else "There are no warnings.")
    if result.sources:
        page.add_section("Species data")
        page.add_rows("", [("value", "source"), *result.sources.items()])
    how = '"hetflow run case.toml" solves this case again.' if result.case else "The case was not saved."
    page.add_inputs(result.case, how, result.versions)
    return page
