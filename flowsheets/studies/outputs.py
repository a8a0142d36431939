"""Choose a study's outputs, and make sure that they exist before it starts."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from ...notation.paths import Path, format_path, parse_path
from ...numerics.errors import HetflowError, InputError, excerpt
from ...numerics.plugins.registry import users_fault
from ..inputs.case import Case
from ..model.goals import known_path
from ..model.plant import Plant
from ..solving.degrees_of_freedom import Freedom
from .runner import Runner, path_among

# One path, several, or None for a study's own choice.
Paths = str | Sequence[str] | None


def names_in(paths: str | Sequence[str]) -> list[str]:
    """One path or several, without repeats."""
    names = [paths] if isinstance(paths, str) else paths
    if not hasattr(names, "__iter__"):
        raise InputError(f'{excerpt(paths)} is not a list of paths. Write it like ["catalyst"].')
    return list({parse_path(name): name.strip() for name in names}.values())


def _headline(plant: Plant) -> list[Path]:
    """The objective, the metrics, the chosen values, and then what each unit works out."""
    paths = [plant.goals.objective, *((name,) for name in plant.description["metrics"])]
    paths += [decision.path for decision in Freedom(plant).decisions]
    paths += [(name, *path) for name, unit in plant.units.items() for path in unit.computed()]
    return [path for path in dict.fromkeys(paths) if path is not None and path in plant.quantities]


@contextlib.contextmanager
def _bad_point(errors: list[Exception]) -> Iterator[None]:
    """Collect an error that may concern one point alone."""
    try:
        yield
    except Exception as error:
        if not isinstance(error, HetflowError) and not users_fault(error):
            raise
        errors.append(error)


def find_outputs(
    case: Case, outputs: Paths, inputs: Sequence[str] = (), trials: Sequence[Sequence[Any]] = ((),)
) -> dict[str, str]:
    """Each output's SI unit, from the case at some `trials` of the inputs, as they may change its paths.

    An input error if no trial can be set up, or none has an output.
    """
    wanted = None if outputs is None else names_in(outputs)
    known: dict[Path, str] = {}
    usual: list[Path] = []

    def note(trial: Case) -> None:
        with trial.locating():
            trial.built().check()
        known.update({path: unit or "" for path, (_, unit) in trial.plant.quantities.items()})
        usual.extend(_headline(trial.plant))

    with Runner(case, inputs) as runner:
        are_numbers = all(isinstance(value, float) for values in trials for value in values)
        if are_numbers and all(map(case.movable_slot, runner.paths)):
            note(case)
        else:
            errors: list[Exception] = []
            for values in trials:
                with _bad_point(errors):
                    runner.apply(values)
                    note(runner.case)
            if len(errors) == len(trials):
                raise errors[0]
        if wanted is None:
            return {format_path(path): known[path] for path in usual}
        # What the units work out after a solve has no path before one.
        for values in trials:
            if all(path_among(name, known) for name in wanted):
                break
            with _bad_point([]):
                found = runner.findings(runner.solve(values))
                known |= {parse_path(name): unit for name, (_, unit) in found.items()}
    return {name: known[known_path(parse_path(name), known)] for name in wanted}
