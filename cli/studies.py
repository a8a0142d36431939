"""What the commands of the studies share: their options, and how a table is shown and saved."""

from __future__ import annotations

import shlex
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .options import (
    case_argument,
    clean_output,
    estimates_option,
    json_option,
    open_case,
    print_json,
    report_option,
    set_option,
)

if TYPE_CHECKING:
    import pandas

    from ..flowsheets.flowsheet import Flowsheet

_MOST_ROWS = 30
_PICTURES = (".png", ".svg", ".pdf")


def _together(*decorators: Any) -> Callable[[Any], Any]:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def ending_in(*suffixes: str) -> Callable[..., str | None]:
    """A wrong name is refused before the work, not after it."""

    def check(ctx: click.Context, parameter: click.Parameter, name: str | None) -> str | None:
        if name is not None and Path(name).suffix.lower() not in suffixes:
            from ..flowsheets import InputError

            raise InputError(f"End the name with {' or '.join(suffixes)}.", file=name)
        return name

    return check


study_options = _together(
    case_argument,
    set_option,
    estimates_option,
    json_option,
    report_option,
    click.option(
        "--plot",
        metavar="FILE.png",
        callback=ending_in(*_PICTURES),
        help="Save the figure as PNG, SVG or PDF.",
    ),
)
outputs_option = click.option(
    "--outputs",
    "--output",
    "--of",
    "outputs",
    multiple=True,
    metavar="PATH,...",
    help="The results wanted. By default the objective, metrics, chosen values and units' results.",
)
running_options = _together(
    outputs_option,
    click.option(
        "--out",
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


def run_study(study: Callable[..., pandas.DataFrame], **options: Any) -> None:
    """Call `study` with the flowsheet and the options that are its own, then hand over its table."""
    plant = open_case(options.pop("case"), options.pop("settings"), options.pop("estimates"))
    wants_json, report, picture = (options.pop(name) for name in ("as_json", "report", "plot"))
    try:
        with clean_output():
            table = study(plant, **options | {"outputs": paths_in(options["outputs"])})
    except KeyboardInterrupt:
        if "workers" in options and options["out"]:
            click.echo(f"\nThe finished rows are in {options['out']}. The same command resumes.", err=True)
        raise
    from ..flowsheets.studies.summaries import as_json

    if wants_json:
        print_json(as_json(table))
    else:
        _show(table)
    _save(table, plant, report, picture)
    if "resumed" in table.attrs and "status" in table and not (table["status"] == "solved").any():
        click.get_current_context().exit(1)


def _save(table: pandas.DataFrame, plant: Flowsheet, report: str | None, picture: str | None) -> None:
    if report is not None:
        from ..flowsheets.studies.pages import write_report

        write_report(table, report, plant, shlex.join(["hetflow", *sys.argv[1:]]))
    if picture is not None:
        import io

        from ..flowsheets.files import write_whole
        from ..flowsheets.studies.plots import plot

        buffer = io.BytesIO()
        plot(table).savefig(buffer, format=Path(picture).suffix[1:].lower(), dpi=150)
        write_whole(picture, buffer.getvalue())


def _show(table: pandas.DataFrame) -> None:
    from ..flowsheets.studies.summaries import as_text, summarize
    from .display import show_table, show_warnings

    summary, room = summarize(table), shutil.get_terminal_size((120, 24)).columns
    least = 4 + len(table.attrs.get("inputs", ()))  # columns, so that some results always show
    click.secho(summary.answer, bold=True)
    for heading, frame in summary.tables.items():
        step = -(-len(frame) // _MOST_ROWS) or 1
        places = sorted({*range(0, len(frame), step), len(frame) - 1}) if len(frame) else []
        columns = as_text(frame.iloc[places])
        cut = [f"{len(places)} of {len(frame)} rows"] * (len(places) < len(frame))
        if frame.columns[-1] == "status" and (kept := _fitting(columns, room, least)) != columns:
            cut, columns = [*cut, f"{len(kept)} of {len(columns)} columns"], kept
        note = f" ({' and '.join(cut)}; --out or --json gives all)" if cut else ""
        rows = list(zip(*columns, strict=True)) if places else []
        show_table(heading + note, rows, right_from=None if "reason" in frame else 1)
    show_warnings(summary.warnings)


def _fitting(columns: list[list[str]], room: int, least: int) -> list[list[str]]:
    """Drop columns from the right, all but the last, until the rest fit the terminal."""
    kept = list(columns)
    while len(kept) > least and sum(max(map(len, column)) + 2 for column in kept) > room:
        del kept[-2]
    return kept
