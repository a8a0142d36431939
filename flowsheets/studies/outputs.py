"""Choose a study's outputs, and make sure that they exist before it starts."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

from ...notation.paths import Path, format_path, parse_path
from ...numerics.errors import InputError, SolveError
from ..flowsheet import Flowsheet
from ..model.goals import known_path
from ..model.plant import Plant
from ..solving.degrees_of_freedom import Freedom
from .runner import Runner


def headline(plant: Plant) -> list[Path]:
    """The objective, the metrics, the chosen values, and then what each unit works out."""
    paths = [plant.goals.objective, *((name,) for name in plant.description["metrics"])]
    paths += [decision.path for decision in Freedom(plant).decisions]
    paths += [(name, *path) for name, unit in plant.units.items() for path in unit.computed()]
    return [path for path in dict.fromkeys(paths) if path is not None and path in plant.quantities]


def find_outputs(
    flowsheet: Flowsheet, inputs: Sequence[str], trials: Sequence[Sequence[Any]], wanted: Sequence[str] | None
) -> dict[str, str]:
    """Each output's SI unit, from the flowsheet at some `trials` of the inputs, as they may change its paths.

    An input error if no trial can be set up, or none has an output.
    """
    known: dict[Path, str] = {}
    offered: list[Path] = []

    def note(trial: Flowsheet) -> None:
        with trial._locating():
            trial._built().check()
        plant = trial._built().plant
        known.update({path: unit or "" for path, (_, unit) in plant.quantities.items()})
        offered.extend(headline(plant))

    with Runner(flowsheet, inputs) as runner:
        if all(flowsheet._handle(parse_path(name)) for name in inputs) and _all_numbers(trials):
            note(flowsheet)
        else:
            errors = []
            for values in trials:
                try:
                    runner.apply(values)
                    note(runner.flowsheet)
                except InputError as error:
                    errors.append(error)
            if len(errors) == len(trials):
                raise errors[0]
        if wanted is None:
            return {format_path(path): known[path] for path in offered}
        for values in trials:
            if all(is_among(name, known) for name in wanted):
                break
            with contextlib.suppress(SolveError, InputError):
                found = runner.findings(runner.solve(values))
                known |= {parse_path(name): unit for name, (_, unit) in found.items()}

    return {name: known[known_path(parse_path(name), known)] for name in wanted}


def _all_numbers(trials: Sequence[Sequence[Any]]) -> bool:
    return all(isinstance(value, float) for values in trials for value in values)


def is_among(name: str, known: dict[Path, Any]) -> bool:
    try:
        known_path(parse_path(name), known)
    except InputError:
        return False
    return True
