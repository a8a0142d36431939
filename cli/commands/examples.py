"""`hetflow examples`."""

from __future__ import annotations

import click


@click.command("examples")
@click.argument("name", required=False)
@click.option(
    "--out", metavar="DIR", help="Copy the example and its data there, or all of them with no NAME."
)
def command(name: str | None, out: str | None) -> None:
    """List the shipped examples, or print one.

    To get a file of your own: hetflow examples two_stage --out .
    """
    from ...flowsheets.cases.shipped import copy_examples, example_text, example_titles

    if out is not None:
        click.echo("\n".join(copy_examples(name, out)))
    elif name is not None:
        click.echo(example_text(name).encode(), nl=False)
    else:
        titles = example_titles()
        for key, title in titles.items():
            click.echo(f"{key:{max(map(len, titles))}}  {title}")
