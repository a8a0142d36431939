"""`hetflow run`."""

from __future__ import annotations

from typing import Any

import click

from ..options import (
    case_options,
    clean_output,
    estimates_option,
    json_option,
    open_case,
    out_option,
    report_option,
)


@click.command("run")
@case_options
@estimates_option
@json_option
@out_option
@report_option
@click.option("--start", metavar="RESULT", help="Start from a result that --out saved.")
@click.option(
    "--solver", metavar="NAME", help="Any solver that IDAES can reach, in place of the embedded Ipopt."
)
def command(
    as_json: bool, out: str | None, report: str | None, start: str | None, solver: str | None, **case: Any
) -> None:
    """Solve a case: simulate it, meet its specs, or optimise it."""
    from ..display import deliver

    plant = open_case(**case)
    with clean_output():
        result = plant.solve(solver, start=start)
    deliver(result, as_json, out, report)
