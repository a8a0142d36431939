"""The group of commands, and the one place where errors become messages and exit codes."""

from __future__ import annotations

import contextlib
import gc
import importlib
import json
import os
import pkgutil
import sys
import traceback
from typing import Any

import click

from . import commands
from .options import debug_option, plugin_option

INTERRUPTED = 130
_SYNONYMS = {"optimise": "run", "optimize": "run", "solve": "run"}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = _SYNONYMS.get(cmd_name, cmd_name)
        if name not in self.list_commands(ctx):
            return None
        command = importlib.import_module(f"{commands.__name__}.{name}").command
        _offer_debug(command)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            # Not at the top: these would slow --help.
            from ..flowsheets.files import keeping_inputs
            from ..flowsheets.unforeseen import interruptible

            with keeping_inputs(), interruptible():
                return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as raised:  # noqa: BLE001 - each is reported
            ctx.exit(_report(raised, ctx))
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


def _offer_debug(command: click.Command) -> None:
    """On a command and on those below it, so that the flag may stand anywhere on the line."""
    if all(parameter.name != "debug" for parameter in command.params):
        debug_option(command)
    for below in getattr(command, "commands", {}).values():
        _offer_debug(below)


def _report(raised: Exception, ctx: click.Context) -> int:
    """Returns the exit code."""
    from .failures import failure_of

    if ctx.meta.get("debug"):
        click.echo("".join(traceback.format_exception(raised)), err=True, nl=False)
    failure = failure_of(raised)
    if ctx.meta.get("json"):
        answer = {
            "format": 1,
            "status": failure.status,
            "message": failure.message,
            "values": {},
            "warnings": [],
        }
        with contextlib.suppress(OSError):  # standard output may be the very file that has no room
            click.echo(json.dumps(answer))
    click.echo(f"{failure.heading}: {failure.message}", err=True)
    return failure.code


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="hetflow", prog_name="hetflow")
@plugin_option
@debug_option
def group() -> None:
    """Simulate, design and optimise flowsheets of heterogeneous reactors.

    Start with `hetflow examples`. Exit code 0: solved. 1: no solution. 2: bad input. 3: a fault in hetflow.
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
