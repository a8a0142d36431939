"""`hetflow run`."""

from __future__ import annotations

import click

from ..options import (
    case_argument,
    clean_output,
    estimates_option,
    json_option,
    open_case,
    out_option,
    report_option,
    set_option,
)


@click.command("run")
@case_argument
@set_option
@estimates_option
@json_option
@out_option
@report_option
@click.option("--start", metavar="RESULT", help="Start from a result that --out saved.")
@click.option(
    "--solver", metavar="NAME", help="Any solver that IDAES can reach, in place of the embedded Ipopt."
)
def command(
    case: str,
    settings: tuple[str, ...],
    estimates: str | None,
    as_json: bool,
    out: str | None,
    report: str | None,
    start: str | None,
    solver: str | None,
) -> None:
    """Solve a case: simulate it, meet its specs, or optimise it."""
    from ..display import deliver

    plant = open_case(case, settings, estimates)
    with clean_output():
        result = plant.solve(solver, start=start)
    deliver(result, as_json, out, report)
