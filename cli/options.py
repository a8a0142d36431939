"""Arguments and options that several commands share."""

from __future__ import annotations

import contextlib
import json
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from ..flowsheets.flowsheet import Flowsheet


def together(*decorators: Any) -> Callable[[Any], Any]:
    """Several options as one."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


class _Output(click.ParamType):
    """The name of a file to write. Made known at once, it stops the run as soon as that file is read."""

    name = "path"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        from ..flowsheets.files import note_output

        note_output(value)
        return value


OUTPUT = _Output()


def _remember_json(ctx: click.Context, parameter: click.Parameter, wanted: bool) -> bool:
    ctx.meta["json"] = wanted
    return wanted


def _remember_debug(ctx: click.Context, parameter: click.Parameter, wanted: bool) -> None:
    ctx.meta["debug"] = wanted or ctx.meta.get("debug", False)


debug_option = click.option(
    "--debug",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_remember_debug,
    help="Print the traceback of an error too.",
)


def print_json(answer: Any) -> None:
    """An error after this, as in writing a file, must not print a second object."""
    click.echo(json.dumps(answer, default=str))
    click.get_current_context().meta["json"] = False


def _check_report(ctx: click.Context, parameter: click.Parameter, name: str | None) -> str | None:
    """A wrong name is refused before the work, not after it."""
    if name is not None:
        from ..flowsheets.reports.page import check_page_name

        check_page_name(name)
    return name


def _remember_plugins(ctx: click.Context, parameter: click.Parameter, files: tuple[str, ...]) -> None:
    ctx.meta.setdefault("plugins", []).extend(files)


plugin_option = click.option(
    "--plugin",
    multiple=True,
    metavar="FILE.py",
    expose_value=False,
    callback=_remember_plugins,
    help="Run this Python file first, for the units and rate laws that it declares. May be repeated.",
)
# The arguments of `open_case`.
case_options = together(
    click.argument("case"),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="PATH=VALUE",
        help='Change a key or add a spec, such as --set "T_max=850 K". May be repeated.',
    ),
    plugin_option,
)
estimates_option = click.option(
    "--estimates", metavar="FILE", help="Take values from a file that `hetflow fit --save` wrote."
)
json_option = click.option(
    "--json",
    "as_json",
    is_flag=True,
    is_eager=True,
    callback=_remember_json,
    help="Print one JSON object, in SI units.",
)
out_option = click.option(
    "--out",
    type=OUTPUT,
    metavar="DIR",
    help="Write result.json and CSV tables there. A name that ends in .xlsx, .json or .csv gives that one file.",
)
report_option = click.option(
    "--report",
    type=OUTPUT,
    metavar="FILE.html",
    callback=_check_report,
    help="Write one self-contained page to hand over.",
)


def clean_output() -> contextlib.AbstractContextManager[Any]:
    """IDAES and Pyomo log to standard output, which belongs to our answer."""
    return contextlib.redirect_stdout(sys.stderr)


def load_plugins() -> None:
    """The installed ones, and those of --plugin. Their warnings and whatever they print go to standard error."""
    from ..flowsheets.plugins import load_installed
    from ..flowsheets.plugins.loading import read_plugin, run_plugin

    files = [read_plugin(file) for file in click.get_current_context().meta["plugins"]]
    usual = warnings.showwarning
    warnings.showwarning = lambda message, *_, **__: click.secho(f"Warning: {message}", fg="yellow", err=True)
    try:
        with clean_output():
            load_installed()
            for sources in files:
                run_plugin(sources)
    finally:
        warnings.showwarning = usual


def open_case(case: str, settings: Sequence[str], estimates: str | None = None) -> Flowsheet:
    from ..flowsheets.cases.overrides import parse_overrides
    from ..flowsheets.cases.source import CaseSource

    # Read the text before the slow imports, so that a wrong name or a typing slip is refused at once.
    source, changes = CaseSource.read(case), parse_overrides(settings)
    load_plugins()
    with clean_output():
        from ..flowsheets.loading import from_source

        return from_source(source, changes, estimates)
