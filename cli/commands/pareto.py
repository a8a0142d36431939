"""`hetflow pareto`."""

from __future__ import annotations

from typing import Any

import click

from ..studies import running_options, study


@click.command("pareto")
@click.option(
    "--minimize", "--minimise", "minimize", multiple=True, metavar="PATH", help="A path or a formula."
)
@click.option(
    "--maximize", "--maximise", "maximize", multiple=True, metavar="PATH", help="The same, to be greatest."
)
@click.option("--points", type=int, default=21, metavar="N", help="Points on the front; 21 by default.")
@click.option(
    "--between", metavar="FROM:TO", help='The range of the second objective, such as "12 MW:15 MW".'
)
@running_options
@study
def command(plant: Any, between: str | None, **options: Any) -> Any:
    """The trade-off between two objectives.

    Name two, or one to set against the case's own.
    """
    from ...flowsheets import pareto

    return pareto(plant, between=None if between is None else between.split(":"), **options)
