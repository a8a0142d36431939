"""`hetflow diagnose`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from ..options import OUTPUT, json_option, print_json, report_option
from ..table_options import table_options

if TYPE_CHECKING:
    from ...flowsheets.diagnosis.result import Diagnosis

_shape_option = click.option(
    "--shape", type=click.Choice(["sphere", "cylinder", "slab"]), default="sphere", show_default=True
)
_set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help='One value for every row, such as --set "diameter=2 mm". May be repeated.',
)


def _output(function: Callable[..., Any]) -> Callable[..., Any]:
    out = click.option(
        "--out", type=OUTPUT, metavar="FILE.csv", help="Write the table of results, as CSV, TSV or XLSX."
    )
    return table_options(json_option(out(report_option(function))))


def _common(function: Callable[..., Any]) -> Callable[..., Any]:
    column = click.option(
        "--column", "columns", multiple=True, metavar="NAME=HEADER", help="The column that holds a quantity."
    )
    unit = click.option(
        "--unit", "units", multiple=True, metavar="NAME=UNIT", help="The unit of a column that has none."
    )
    return column(unit(_output(function)))


@click.group("diagnose")
def command() -> None:
    """Find the controlling step, disguised kinetics or residence times in laboratory data."""


@command.command()
@click.argument("data")
@_shape_option
@click.option("--shrinking", is_flag=True, help="The spheres leave no product layer.")
@click.option("--steps", metavar="LIST", help="Try only these, from film,ash,reaction,progressive.")
@click.option(
    "--start", metavar="TIME", help='When the reaction began, on the clock of the file, such as "20 min".'
)
@click.option("--end", metavar="TIME", help="The last reading that counts.")
@click.option(
    "--segment", metavar="NUMBER", help="The segment of a thermobalance's programme that is the run."
)
@_set_option
@_common
def solids(steps: str | None, **options: Any) -> None:
    """Which step controls a solid's conversion.

    DATA has time and conversion (or mass), and may have diameter (or radius), temperature and concentration. With
    molar_density and solid_per_gas too, the coefficients are worked out.
    """
    from ...flowsheets.diagnosis.solids import diagnose_solids
    from ...flowsheets.diagnosis.solids_runs import ROLES

    chosen = steps and [step.strip() for step in steps.split(",")]
    _run(diagnose_solids, ROLES, steps=chosen, **options)


@command.command()
@click.argument("data", required=False)
@_shape_option
@_set_option
@_common
def catalyst(**options: Any) -> None:
    """Whether film, pores or heat disguise a rate, and the true kinetics.

    DATA or --set gives the rate and any of: concentration, temperature, diameter, velocity, order,
    activation_energy, particle_density, effective_diffusivity, film_coefficient, heat_of_reaction,
    heat_transfer_coefficient, thermal_conductivity.
    """
    from ...flowsheets.diagnosis.catalyst import ROLES, diagnose_catalyst

    _run(diagnose_catalyst, ROLES, **options)


@command.command()
@click.argument("data")
@click.option("--start", metavar="TIME", help='When the tracer went in, such as "20 s" or 14:30:05.')
@click.option("--baseline", metavar="READING", help='The reading with no tracer, or "drift".')
@click.option("--step", is_flag=True, help="The tracer was a step or a washout, not a pulse.")
@_common
def tracer(**options: Any) -> None:
    """The residence-time distribution and its moments.

    DATA has time and signal, and may have the inlet's signal.
    """
    from ...flowsheets.diagnosis.tracer import diagnose_tracer

    _run(diagnose_tracer, **options)


@command.command()
@click.argument("data")
@_set_option
@_common
def elutriation(**options: Any) -> None:
    """Elutriation constants from marked particles in a batch bed.

    DATA has diameter, time and count, with the count at the start in a column or a row of its own.
    """
    from ...flowsheets.diagnosis.elutriation import ROLES, diagnose_elutriation

    _run(diagnose_elutriation, ROLES, **options)


@command.command()
@click.argument("data")
@click.option("--size-unit", metavar="UNIT", help="The unit of the sizes, where the file has none.")
@click.option(
    "--size-is",
    type=click.Choice(["lower", "upper", "mean"]),
    help="What a class's one size is, if in doubt.",
)
@click.option("--sample", metavar="NAME", help="The column or row of amounts, where there are several.")
@_output
def sieve(**options: Any) -> None:
    """The size classes in a sieve analysis, or in the export of a particle sizer."""
    from ...flowsheets.diagnosis.file_summary import describe_sieve

    _run(describe_sieve, **options)


@command.command()
@click.argument("data")
@_output
def table(**options: Any) -> None:
    """How any table is read, and what is skipped."""
    from ...flowsheets.diagnosis.file_summary import describe_table

    _run(describe_table, **options)


def _run(
    function: Callable[..., Diagnosis],
    roles: Mapping[str, Any] | None = None,
    *,
    data: str | None,
    sheet: str | None,
    decimal: str | None,
    as_json: bool,
    out: str | None,
    report: str | None,
    settings: Sequence[str] = (),
    **keywords: Any,
) -> None:
    """Read the table, diagnose it and deliver the answer. Any other option is a keyword of `function`."""
    from ...flowsheets.cases.overrides import split_pair
    from ...flowsheets.tables import write_table
    from ...flowsheets.tables.grid import read_grid
    from ...flowsheets.tables.measurements import checked_names

    for option, example in (("columns", '--column "time=elapsed"'), ("units", "--unit time=min")):
        if option in keywords:
            keywords[option] = dict(split_pair(text, example) for text in keywords[option])
    source = None if data is None else read_grid(data, sheet=sheet, decimal=decimal)
    given = dict(split_pair(text, '--set "diameter=2 mm"') for text in settings)
    # Checked here, since `--set shape=slab` would clash with the keyword of `--shape`.
    diagnosis = function(source, **keywords, **checked_names(given, roles or {}))
    if as_json:
        print_json(diagnosis.to_dict())
    else:
        _show(diagnosis)
    if out is not None:
        write_table(out, next(iter(diagnosis.tables.values())))
    if report is not None:
        diagnosis.report(report)


def _show(diagnosis: Diagnosis) -> None:
    from ...flowsheets.tables.writing import as_rows
    from ..display import show_notes, show_table, show_warnings

    show_notes(diagnosis.conclusions)
    show_table("Values", diagnosis.value_rows())
    for name, columns in diagnosis.short_tables().items():
        rows = [
            [f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row]
            for row in as_rows(columns)
        ]
        show_table(name.capitalize(), rows, right_from=1)
    click.echo()
    show_notes(diagnosis.notes)
    show_warnings(diagnosis.warnings)
