"""`hetflow sweep`."""

from __future__ import annotations

from typing import Any

import click

from ..studies import run_study, running_options, seed_option, study_options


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
@study_options
def command(vary: tuple[str, ...], **options: Any) -> None:
    """Solve a case at many points, each with a status and a reason.

    The exit code is 0 if any point is solved.
    """
    if not vary and options["scenarios"] is None and options["samples"] is None:
        raise click.UsageError("Nothing is varied. Add --vary, such as --vary conversion=0.6:0.9:31.")

    def study(plant: Any, **given: Any) -> Any:
        from ...flowsheets.studies.arguments import parse_vary
        from ...flowsheets.studies.sweeps import sweep

        return sweep(plant, parse_vary(plant, vary, sampled=given["samples"] is not None), **given)

    run_study(study, **options)
