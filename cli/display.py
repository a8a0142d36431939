"""Results on a terminal, in readable units."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterable, Sequence

import click

from ..flowsheets.results.export import write_result
from ..flowsheets.results.result import Result
from ..flowsheets.results.summary import (
    accuracy_sentence,
    answer_sentence,
    by_item,
    is_main,
    limit_rows,
    readable,
    stream_rows,
)
from .options import clean_output, print_json

_MOST_LINES = 40


def widths_of(columns: Iterable[Sequence[str]]) -> list[int]:
    """The room that each column takes, with the two spaces before it."""
    return [max(map(len, column)) + 2 for column in columns]


def show_table(heading: str, rows: Iterable[Sequence[str]], *, right_from: int | None = None) -> None:
    """Aligned columns under a heading; nothing if there are no rows. Columns from `right_from` are numbers."""
    cells = [[_printable(cell) for cell in row] for row in rows]
    if not cells:
        return
    widths = widths_of(zip(*cells, strict=True))
    click.secho(f"\n{_printable(heading)}" if heading else "", bold=True)
    for row in cells:
        padded = (
            cell.rjust(width) if right_from is not None and index >= right_from else f"  {cell}".ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        click.echo("".join(padded).rstrip())


def show_notes(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(_printable(note))


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.secho(f"Warning: {_printable(warning)}", fg="yellow")


def _printable(text: str) -> str:
    return re.sub("[\x00-\x1f\x7f-\x9f]", " ", text)


def _show_wide(heading: str, rows: list[list[str]]) -> None:
    """Columns that do not fit the terminal go in a further table."""
    widths = widths_of(zip(*rows, strict=True))
    room = max(shutil.get_terminal_size((110, 24)).columns, 60) - widths[0]
    start = 1
    while start < len(widths):
        stop = start + 1
        while stop < len(widths) and sum(widths[start : stop + 1]) <= room:
            stop += 1
        show_table(heading, [[row[0], *row[start:stop]] for row in rows], right_from=1)
        start, heading = stop, ""


def _show_values(heading: str, result: Result, paths: Iterable[str]) -> None:
    show_table(heading, [(path, readable(result, path)) for path in paths])


def _show_units(result: Result) -> None:
    """What each unit worked out. Of a whole plant, that is too much to read: it gets the main figures."""
    paths, tables = by_item(result, [path for path in result.computed if path not in result.chosen])
    shown = paths if len(paths) <= _MOST_LINES else [path for path in paths if is_main(path)]
    _show_values("Units", result, shown)
    if len(shown) < len(paths):
        click.echo(f"  and {len(paths) - len(shown)} more: see --json, --out or --report")
    for name, rows in tables.items():
        _show_wide(name, rows)


def show_result(result: Result) -> None:
    if result.title:
        click.secho(_printable(result.title), bold=True)
    click.secho(_printable(answer_sentence(result)), bold=result.objective is not None)
    _show_values("Chosen values", result, result.chosen)
    show_table("Limits that bind", limit_rows(result))
    _show_values("Metrics", result, [path for path in result.metrics if path != result.objective])
    _show_units(result)
    streams = stream_rows(result)
    for phase, rows in streams:
        _show_wide(f"{phase.capitalize()} streams" if phase and len(streams) > 1 else "Streams", rows)
    click.echo(f"\n{accuracy_sentence(result)}")
    show_warnings(result.warnings)


def deliver(result: Result, as_json: bool, out: str | None, report: str | None) -> None:
    """Print first, so that a file which cannot be written does not cost the answer."""
    if as_json:
        print_json(result.to_dict())
    else:
        show_result(result)
    with clean_output():
        if out is not None:
            write_result(result, out)
        if report is not None:
            result.report(report)
