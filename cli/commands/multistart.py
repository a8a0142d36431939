"""`hetflow multistart`."""

from __future__ import annotations

from typing import Any

import click

from ..studies import running_options, seed_option, study


@click.command("multistart")
@click.option("--starts", type=int, default=20, metavar="N", help="The number of guesses; 20 by default.")
@seed_option
@running_options
@study
def command(plant: Any, **options: Any) -> Any:
    """Optimise from many guesses, to find optima other than the nearest."""
    from ...flowsheets import multistart

    return multistart(plant, **options)
