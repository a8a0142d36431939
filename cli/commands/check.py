"""`hetflow check`."""

from __future__ import annotations

import click

from ..options import case_options, clean_output, open_case


@click.command("check")
@case_options
def command(case: str, settings: tuple[str, ...]) -> None:
    """Check a case's keys, units, streams and specs without solving it."""
    from ..display import show_warnings

    plant = open_case(case, settings)
    with clean_output():
        free = plant.check()
    click.echo(f"{case} is ready to solve. Free values: {', '.join(free) or 'none'}.")
    show_warnings(plant.notes)
