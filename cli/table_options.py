"""Options of the commands that read a table of data."""

from __future__ import annotations

import os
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


def protect_inputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    """Refuse to write over a file that the command reads."""
    from ..flowsheets import InputError

    read = [name for name in inputs if name and os.path.exists(name)]
    for output in outputs:
        if output and os.path.exists(output) and any(os.path.samefile(output, name) for name in read):
            raise InputError("This is one of the inputs. Choose another name to write to.", file=output)
