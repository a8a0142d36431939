"""`hetflow uncertainty`."""

from __future__ import annotations

from typing import Any

import click

from ..studies import run_study, running_options, seed_option, study_options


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
@study_options
def command(
    method: str, vary: tuple[str, ...], samples: int | None, confidence: float, **options: Any
) -> None:
    """Carry the uncertainty of inputs to the results, or rank its sources."""

    def study(plant: Any, **given: Any) -> Any:
        from ...flowsheets.studies import uncertainty
        from ...flowsheets.studies.arguments import parse_vary

        inputs, level = parse_vary(plant, vary, sampled=True) or None, uncertainty.read_confidence(confidence)
        given |= {} if samples is None else {"samples": samples}
        if method != "monte-carlo":
            rank = uncertainty.sobol if method == "sobol" else uncertainty.morris
            return rank(plant, inputs, confidence=level, **given)
        table = uncertainty.monte_carlo(plant, inputs, **given)
        table.attrs["confidence"] = level
        return table

    run_study(study, **options)
