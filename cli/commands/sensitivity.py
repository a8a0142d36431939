"""`hetflow sensitivity`."""

from __future__ import annotations

from typing import Any

import click

from ..options import OUTPUT
from ..studies import ending_in, outputs_option, paths_in, study


@click.command("sensitivity")
@outputs_option
@click.option(
    "--to", multiple=True, metavar="PATH,...", help="The inputs. By default all that the case states."
)
@click.option(
    "--out",
    type=OUTPUT,
    metavar="FILE.csv",
    callback=ending_in(".csv", ".tsv", ".xlsx"),
    help="Write the table there, in SI.",
)
@study
def command(plant: Any, outputs: list[str] | None, to: tuple[str, ...], out: str | None) -> Any:
    """Exact derivatives of results to inputs, with the price of each limit."""
    from ...flowsheets import sensitivity
    from ...flowsheets.studies.summaries import flat
    from ...flowsheets.tables import write_table

    table = sensitivity(plant, outputs, paths_in(to))
    if out is not None:
        write_table(out, flat(table))
    return table
