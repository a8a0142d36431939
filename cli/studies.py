"""What the commands of the studies share: their options, and how a table is shown and saved."""

from __future__ import annotations

import functools
import math
import shlex
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .options import (
    OUTPUT,
    case_options,
    clean_output,
    estimates_option,
    json_option,
    open_case,
    print_json,
    report_option,
    together,
)

if TYPE_CHECKING:
    import pandas

    from ..flowsheets import Flowsheet

_MOST_ROWS = 30


def ending_in(*suffixes: str) -> Callable[..., str | None]:
    """A wrong name is refused before the work, not after it."""

    def check(ctx: click.Context, parameter: click.Parameter, name: str | None) -> str | None:
        if name is not None and Path(name).suffix.lower() not in suffixes:
            from ..flowsheets import InputError

            raise InputError(f"End the name with {' or '.join(suffixes)}.", file=name)
        return name

    return check


outputs_option = click.option(
    "--outputs",
    "--output",
    "--of",
    "outputs",
    multiple=True,
    metavar="PATH,...",
    help="The results wanted. By default the objective, metrics, chosen values and units' results.",
)
running_options = together(
    outputs_option,
    click.option(
        "--out",
        type=OUTPUT,
        metavar="FILE.csv",
        callback=ending_in(".csv"),
        help="Write each point there as it finishes, in SI units. A rerun resumes.",
    ),
    click.option("--workers", type=int, default=1, metavar="N", help="Share the points among N processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Share the points among a Dask cluster's workers."),
    click.option("--progress/--no-progress", default=True, help="Show progress on standard error."),
)
seed_option = click.option("--seed", type=int, default=0, help="The same seed gives the same samples.")


def paths_in(texts: Sequence[str]) -> list[str] | None:
    from ..flowsheets.studies.arguments import split_list

    return split_list(texts) if texts else None


def study(function: Callable[..., pandas.DataFrame]) -> Callable[..., None]:
    """Make a command's function of one that takes a flowsheet and its own options, and returns a table."""

    @case_options
    @estimates_option
    @json_option
    @report_option
    @click.option(
        "--plot",
        type=OUTPUT,
        metavar="FILE.png",
        callback=ending_in(".png", ".svg", ".pdf"),
        help="Save the figure as PNG, SVG or PDF.",
    )
    @functools.wraps(function)
    def command(outputs: Sequence[str], **options: Any) -> None:
        plant = open_case(options.pop("case"), options.pop("settings"), options.pop("estimates"))
        wants_json, report, picture = map(options.pop, ("as_json", "report", "plot"))
        try:
            with clean_output():
                table = function(plant, outputs=paths_in(outputs), **options)
        except KeyboardInterrupt:
            if "workers" in options and options["out"]:
                click.echo(
                    f"\nThe finished rows are in {options['out']}. The same command resumes.", err=True
                )
            raise
        from ..flowsheets.studies.summaries import as_json, none_solved

        if wants_json:
            print_json(as_json(table))
        else:
            _show(table)
        _save(table, plant, report, picture)
        if none_solved(table):
            click.get_current_context().exit(1)

    return command


def _save(table: pandas.DataFrame, plant: Flowsheet, report: str | None, picture: str | None) -> None:
    if report is not None:
        from ..flowsheets import write_report

        write_report(table, report, plant, shlex.join(["hetflow", *sys.argv[1:]]))
    if picture is not None:
        from ..flowsheets import plot
        from ..flowsheets.reports.pictures import save_picture

        for warning in save_picture(plot(table), picture):
            click.secho(f"Warning: {warning}", fg="yellow", err=True)


def _show(table: pandas.DataFrame) -> None:
    from ..flowsheets.studies.summaries import as_text, summarize
    from .display import show_table, show_warnings, widths_of

    summary = summarize(table)
    room = shutil.get_terminal_size((120, 24)).columns
    least = 4 + len(table.attrs.get("inputs", ()))  # columns, so that some results always show
    click.secho(summary.answer, bold=True)
    for heading, frame in summary.tables.items():
        count = len(frame)
        if not count:
            continue
        shown = sorted({*range(0, count, math.ceil(count / _MOST_ROWS)), count - 1})
        columns = as_text(frame.iloc[shown])
        if frame.columns[-1] == "status":
            while len(columns) > least and sum(widths_of(columns)) > room:
                del columns[-2]
        cuts = []
        if len(shown) < count:
            cuts.append(f"{len(shown)} of {count} rows")
        if len(columns) < len(frame.columns):
            cuts.append(f"{len(columns)} of {len(frame.columns)} columns")
        if cuts:
            heading += f" ({' and '.join(cuts)}; --out or --json gives all)"
        show_table(heading, zip(*columns, strict=True), right_from=None if "reason" in frame else 1)
    show_warnings(summary.warnings)
