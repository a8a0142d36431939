"""`hetflow multistart`."""

from __future__ import annotations

from typing import Any

import click

from ..studies import run_study, running_options, seed_option, study_options


@click.command("multistart")
@click.option("--starts", type=int, default=20, metavar="N", help="The number of guesses; 20 by default.")
@seed_option
@running_options
@study_options
def command(**options: Any) -> None:
    """Optimise from many guesses, to find optima other than the nearest."""

    def study(plant: Any, **given: Any) -> Any:
        from ...flowsheets.studies.tradeoffs import multistart

        return multistart(plant, **given)

    run_study(study, **options)
