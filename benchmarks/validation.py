"""Solve every worked example and industrial case, and write docs/validation.md.

Usage: python benchmarks/validation.py [PAGE]. The exit code is 1 if any figure disagrees.
"""

import inspect
import itertools
import sys
from dataclasses import dataclass
from pathlib import Path

from references import Case, Figure, all_cases

from hetflow.flowsheets import HetflowError

PAGE = Path(__file__).parent.parent / "docs" / "validation.md"
OPENING = """\
# Validation

`python benchmarks/validation.py` solves the cases in `benchmarks/references/` and writes this page. The tests run
the same cases.

- **hetflow** is our figure.
- **Reference** is the answer to the same problem, worked out apart from hetflow.
- **Published** is the source's own figure, where it gives one. Sources round, read charts and sometimes slip, so
  it is shown and not tested.
- **Difference** is from the reference, relative to it (absolute where the reference is zero). It must be within
  **Allowed**.

Agreement shows that the equations are solved correctly. Whether a model describes your plant is another matter:
each unit's page states its limits.
"""


@dataclass(frozen=True)
class Outcome:
    case: Case
    figures: list[Figure]
    failure: str = ""

    @property
    def agrees(self) -> bool:
        return not self.failure and all(figure.agrees for figure in self.figures)

    @property
    def family(self) -> str:
        """The first line of the docstring of the module that holds the case."""
        module = inspect.getmodule(self.case.compute)
        return (module.__doc__ or module.__name__).strip().splitlines()[0].rstrip(".")


def run(case: Case) -> Outcome:
    try:
        return Outcome(case, case.compute())
    except HetflowError as error:
        return Outcome(case, [], str(error))


def row(*cells: object) -> str:
    return "| " + " | ".join(str(cell).replace("|", r"\|").replace("*", r"\*") for cell in cells) + " |"


def shown(figure: float | str | None) -> str:
    return "" if figure is None else figure if isinstance(figure, str) else f"{figure + 0.0:.6g}"


def figure_row(figure: Figure) -> str:
    numbers = (shown(number) for number in (figure.ours, figure.reference, figure.published))
    if isinstance(figure.reference, str):
        difference, allowed = "same" if figure.agrees else "differs", ""
    else:
        # Smaller differences are round-off, and would change the page from one machine to the next.
        difference = "< 1e-07" if figure.error < 1e-7 else f"{figure.error:.0e}"
        allowed = f"{figure.tolerance:.1e}".replace(".0e", "e") if figure.tolerance else "0"
    return row(figure.name, figure.unit, *numbers, difference + " (too far)" * (not figure.agrees), allowed)


def section(outcome: Outcome) -> list[str]:
    lines = [f"### {outcome.case.name}", "", inspect.getdoc(outcome.case.compute) or "", ""]
    lines += [f"Source: {outcome.case.source.rstrip('.')}.", ""]
    if outcome.failure:
        return [*lines, f"Not solved: {outcome.failure}", ""]
    lines.append(row("Figure", "Unit", "hetflow", "Reference", "Published", "Difference", "Allowed"))
    return [*lines, "|---|---|--:|--:|--:|--:|--:|", *map(figure_row, outcome.figures), ""]


def tally(name: str, outcomes: list[Outcome]) -> str:
    figures = [figure for outcome in outcomes for figure in outcome.figures]
    cases = f"{sum(outcome.agrees for outcome in outcomes)} of {len(outcomes)}"
    return row(name, cases, f"{sum(figure.agrees for figure in figures)} of {len(figures)}")


def page(outcomes: list[Outcome]) -> str:
    families = {name: list(group) for name, group in itertools.groupby(outcomes, lambda one: one.family)}
    lines = [OPENING, row("Subject", "Cases that agree", "Figures that agree"), "|---|--:|--:|"]
    lines += [*itertools.starmap(tally, families.items()), tally("All", outcomes), ""]
    for name, group in families.items():
        lines += [f"## {name}", "", *itertools.chain.from_iterable(map(section, group))]
    return "\n".join(lines)


def main() -> int:
    outcomes = [run(case) for case in all_cases()]
    Path(sys.argv[1] if len(sys.argv) > 1 else PAGE).write_text(page(outcomes), encoding="utf-8")
    wrong = [outcome.case.name for outcome in outcomes if not outcome.agrees]
    print(f"{len(outcomes) - len(wrong)} of {len(outcomes)} cases agree.", *wrong)
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main())
