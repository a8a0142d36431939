"""`hetflow show`."""

from __future__ import annotations

import click

from ..options import json_option, load_plugins, out_option, plugin_option, report_option


@click.command("show")
@click.argument("saved", metavar="RESULT")
@json_option
@out_option
@report_option
@plugin_option
def command(saved: str, as_json: bool, out: str | None, report: str | None) -> None:
    """Reopen a result that `run --out` saved, without solving."""
    from ...flowsheets.results.json_file import load_result
    from ..display import deliver

    result = load_result(saved)
    if report is not None:  # its chart of conversion against temperature needs the rate laws
        load_plugins()
    deliver(result, as_json, out, report)
