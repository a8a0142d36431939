"""The work of a sweep as one process does it: values in, a row out, whatever goes wrong."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from ...numerics.errors import InputError, SolveError
from ..flowsheet import Flowsheet
from ..solving.compiled import Compiled
from ..solving.read_result import warnings_of
from ..solving.solver import Solved
from .runner import Runner, finding, quantity


class Row(NamedTuple):
    """An output is a number in SI, NaN where there is none, or text such as a regime."""

    outputs: list[Any]
    status: str
    reason: str = ""
    warnings: str = ""


@dataclass(frozen=True)
class Job:
    """All that a worker needs."""

    flowsheet: Flowsheet
    inputs: list[str]
    outputs: list[str]

    def unsolved(self, status: str, reason: str) -> Row:
        return Row([math.nan] * len(self.outputs), status, " ".join(reason.split()))


class Worker:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.runner = Runner(job.flowsheet, job.inputs)
        self._places: WeakKeyDictionary[Compiled, list[int | None]] = WeakKeyDictionary()

    def row(self, values: Sequence[Any]) -> Row:
        try:
            solved = self.runner.solve(values)
            return Row(self._outputs(solved), "solved", "", " ".join(warnings_of(solved)))
        except SolveError as error:
            return self._job.unsolved(error.status, str(error))
        except InputError as error:
            return self._job.unsolved("failed", str(InputError(error.message, error.key)))
        except Exception as error:  # noqa: BLE001 - one point must not end a long sweep
            self.runner.__exit__()
            self.runner = Runner(self._job.flowsheet, self._job.inputs)
            return self._job.unsolved("failed", f"An internal error: {type(error).__name__}: {error}")

    def _outputs(self, solved: Solved) -> list[Any]:
        if solved.compiled not in self._places:
            self._places[solved.compiled] = [_place(solved, name) for name in self._job.outputs]
        places, values = self._places[solved.compiled], solved.verdict.values
        found = self.runner.findings(solved) if None in places else {}
        outputs = [
            finding(found, name) if place is None else values[place]
            for name, place in zip(self._job.outputs, places, strict=True)
        ]
        return [
            value if isinstance(value, str) else float(value) + 0.0 if math.isfinite(value) else math.nan
            for value in outputs
        ]


def _place(solved: Solved, name: str) -> int | None:
    try:
        return solved.compiled.quantity_index[quantity(solved, name)]
    except InputError:
        return None
