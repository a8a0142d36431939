"""Options of the commands that read a table of data."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add `--sheet` and `--decimal`, which `read_table` takes."""
    sheet = click.option("--sheet", metavar="NAME", help="The sheet of a workbook that has several tables.")
    decimal = click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark, where the numbers leave it in doubt.",
    )
    return sheet(decimal(command))
