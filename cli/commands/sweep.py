"""`hetflow sweep`."""

from __future__ import annotations

from typing import Any

import click

from ..studies import running_options, seed_option, study


@click.command("sweep")
@click.option(
    "--vary",
    multiple=True,
    metavar="PATH=FROM:TO:COUNT",
    help='Such as "T_max=850 K:950 K:11", with :log for even ratios, or a list such as converter.stages=2,3,4. '
    "Repeat it for a grid.",
)
@click.option(
    "--scenarios", metavar="FILE", help="A table with a column for each path and a row for each point."
)
@click.option(
    "--samples",
    type=int,
    metavar="N",
    help="Draw a Latin hypercube of N points from each --vary PATH=FROM:TO.",
)
@seed_option
@running_options
@study
def command(plant: Any, vary: tuple[str, ...], **options: Any) -> Any:
    """Solve a case at many points, each with a status and a reason.

    The exit code is 0 if any point is solved.
    """
    from ...flowsheets import sweep
    from ...flowsheets.studies.arguments import parse_vary

    sampled = options["samples"] is not None
    if not vary and not sampled and options["scenarios"] is None:
        raise click.UsageError("Nothing is varied. Add --vary, such as --vary conversion=0.6:0.9:31.")
    return sweep(plant, parse_vary(plant.case, vary, sampled=sampled), **options)
