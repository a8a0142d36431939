"""`hetflow uncertainty`."""

from __future__ import annotations

from typing import Any

import click

from ..studies import running_options, seed_option, study


@click.command("uncertainty")
@click.option(
    "--method",
    type=click.Choice(["monte-carlo", "sobol", "morris"], case_sensitive=False),
    default="monte-carlo",
    help="Monte Carlo gives the spread of the results; Sobol and Morris rank the inputs.",
)
@click.option(
    "--vary",
    multiple=True,
    metavar="PATH=FROM:TO",
    help="Uniform ranges, in place of the [uncertainty] table.",
)
@click.option("--samples", type=int, metavar="N", help="By default 1000, or 512 for Sobol and 20 for Morris.")
@click.option("--confidence", type=float, default=0.95, help="The level of the intervals; 0.95 by default.")
@seed_option
@running_options
@study
def command(plant: Any, method: str, vary: tuple[str, ...], confidence: float, **options: Any) -> Any:
    """Carry the uncertainty of inputs to the results, or rank its sources."""
    from ...flowsheets.studies.arguments import parse_vary
    from ...flowsheets.studies.uncertainty import monte_carlo, morris, read_confidence, sobol

    inputs = parse_vary(plant.case, vary, sampled=True) or None
    level = read_confidence(confidence)
    if options["samples"] is None:
        del options["samples"]  # each method has its own default
    if method != "monte-carlo":
        rank = sobol if method == "sobol" else morris
        return rank(plant, inputs, confidence=level, **options)
    table = monte_carlo(plant, inputs, **options)
    table.attrs["confidence"] = level
    return table
