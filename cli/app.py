"""The group of commands, and the one place where errors become messages and exit codes."""

from __future__ import annotations

import contextlib
import gc
import importlib
import json
import os
import pkgutil
import sys
from typing import Any

import click

from . import commands
from .options import plugin_option

NO_SOLUTION, BAD_INPUT, INTERRUPTED = 1, 2, 130
_SYNONYMS = {"optimise": "run", "optimize": "run", "solve": "run"}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = _SYNONYMS.get(cmd_name, cmd_name)
        if name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{commands.__name__}.{name}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except Exception as raised:
            from ..flowsheets import HetflowError, SolveError  # not at the top: it would slow --help
            from ..flowsheets.plugins import users_fault

            error = users_fault(raised) or raised
            if isinstance(error, SolveError):
                status, heading, code = error.status, "No solution", NO_SOLUTION
            elif isinstance(error, HetflowError):
                status, heading, code = "failed", "Error", BAD_INPUT
            else:
                raise
            if ctx.meta.get("json"):
                answer = {"format": 1, "status": status, "message": str(error), "values": {}, "warnings": []}
                click.echo(json.dumps(answer))
            click.echo(f"{heading}: {error}", err=True)
            ctx.exit(code)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="hetflow", prog_name="hetflow")
@plugin_option
def group() -> None:
    """Simulate, design and optimise flowsheets of heterogeneous reactors.

    Start with `hetflow examples`. Exit code 0: solved. 1: no solution. 2: bad input.
    """


def main() -> None:
    # The matrices are small: more threads only cost start-up time and compete with other workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and models make millions of objects that all stay alive, so frequent collections only cost time.
    gc.set_threshold(200_000, 20, 100)
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    group(prog_name="hetflow")
