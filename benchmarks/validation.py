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
- **Reference** is an independent calculation of the same problem, made for this project with a closed form or with
  SciPy. It is no measurement, and no figure from the source.
- **Published** is the source's own figure, where it gives one. Many cases are exercises with no printed answer, or our
  own. Sources round, read charts and sometimes slip, so a gap above 5 % is marked † and must be explained.
- **Difference** is from the reference, relative to it (absolute where the reference is zero). It must be within
  **Allowed**, which is at most 1e-4 unless the case says why.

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
    published = shown(figure.published) + " †" * figure.is_far_from_published
    numbers = (shown(figure.ours), shown(figure.reference), published)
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
    lines += ["|---|---|--:|--:|--:|--:|--:|", *map(figure_row, outcome.figures), ""]
    if outcome.case.looser:
        lines += [f"More than 1e-4 is allowed. {outcome.case.looser.reason}", ""]
    if outcome.case.gap:
        lines += [f"† {outcome.case.gap}", ""]
    return lines


def tally(name: str, outcomes: list[Outcome]) -> str:
    figures = [figure for outcome in outcomes for figure in outcome.figures]
    cases = f"{sum(outcome.agrees for outcome in outcomes)} of {len(outcomes)}"
    agreeing = f"{sum(figure.agrees for figure in figures)} of {len(figures)}"
    published_cases = sum(any(each.published is not None for each in outcome.figures) for outcome in outcomes)
    published = [figure for figure in figures if figure.published is not None]
    near = f"{sum(not figure.is_far_from_published for figure in published)} of {len(published)}"
    return row(name, cases, agreeing, published_cases, near)


def page(outcomes: list[Outcome]) -> str:
    families = {name: list(group) for name, group in itertools.groupby(outcomes, lambda one: one.family)}
    headings = (
        "Cases that agree",
        "Figures that agree",
        "Cases with a published figure",
        "Published figures within 5 %",
    )
    lines = [OPENING, row("Subject", *headings), "|---|--:|--:|--:|--:|"]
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
