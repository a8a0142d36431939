"""`hetflow fit`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from ..options import (
    OUTPUT,
    case_options,
    clean_output,
    estimates_option,
    json_option,
    open_case,
    print_json,
    report_option,
)
from ..table_options import table_options

if TYPE_CHECKING:
    from ...flowsheets.fitting.result import FitResult


@click.command("fit")
@case_options
@click.argument("data")
@estimates_option
@json_option
@click.option(
    "--save",
    type=OUTPUT,
    metavar="FILE.toml",
    help="Write the estimates and their covariance, for --estimates.",
)
@click.option(
    "--out",
    type=OUTPUT,
    metavar="FILE.csv",
    help="Write the runs with their predictions, as CSV, TSV or XLSX.",
)
@report_option
@click.option(
    "--confidence",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.95,
    show_default=True,
    help="The level of the intervals.",
)
@table_options
def command(
    data: str,
    as_json: bool,
    save: str | None,
    out: str | None,
    report: str | None,
    confidence: float,
    sheet: str | None,
    decimal: str | None,
    **case: Any,
) -> None:
    """Estimate the inputs named under [fit] from a table of runs."""
    from ...flowsheets.inputs.estimates import check_replaceable
    from ...flowsheets.tables import read_table, write_table
    from ...flowsheets.tables.writing import check_table_name

    if save is not None:
        check_replaceable(save)
    if out is not None:
        check_table_name(out)
    table = read_table(data, sheet=sheet, decimal=decimal)
    plant = open_case(**case)
    with clean_output():
        from ...flowsheets import fit

        result = fit(plant, table, confidence=confidence)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    if save is not None:
        result.save(save)
    if out is not None:
        write_table(out, result.run_columns())
    if report is not None:
        result.report(report)


def _show(result: FitResult) -> None:
    from ..display import show_notes, show_table, show_warnings

    show_table(result.title or "Estimates", result.estimate_rows())
    show_table("Correlations", result.correlation_rows(), right_from=1)
    click.echo()
    show_notes([result.quality(), *result.notes])
    show_warnings(result.warnings)
