"""`hetflow run`."""

from __future__ import annotations

import json

import click

from ..options import case_argument, clean_output, json_option, open_case, set_option


@click.command("run")
@case_argument
@set_option
@json_option
@click.option("--out", metavar="DIR", help="Write the result, streams and profiles there, as JSON and CSV.")
@click.option(
    "--solver", metavar="NAME", help="Any solver that IDAES can reach, in place of the embedded Ipopt."
)
def command(case: str, settings: tuple[str, ...], as_json: bool, out: str | None, solver: str | None) -> None:
    """Solve a case: simulate it, meet its specs, or optimise it."""
    from ...flowsheets.outputs import write_folder
    from ..display import show_result

    plant = open_case(case, settings)
    with clean_output():
        result = plant.solve(solver)
    if as_json:
        click.echo(json.dumps(result.to_dict()))
    else:
        show_result(result)
    if out is not None:
        write_folder(result, out)
