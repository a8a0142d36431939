"""The work of a sweep as one process does it: values in, a row out, whatever goes wrong."""

from __future__ import annotations

import math
import pickle
import threading
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...numerics.errors import InputError, SolveError
from ...numerics.plugins.registry import users_fault, using_only
from ..inputs.case import Case
from ..plugins.bundle import Bundle
from ..solving.read_result import warnings_of
from ..unforeseen import OUT_OF_MEMORY, is_out_of_memory, one_line
from .runner import Runner

_BATCH_SECONDS = 0.25  # the most finished work that a killed worker can take with it
_MOST_MODELS = 4  # that a process keeps, since a cluster's workers outlive a sweep


class Row(NamedTuple):
    """An output is a number in SI, NaN where there is none, or text such as a regime."""

    outputs: list[Any]
    status: str
    reason: str = ""
    warnings: str = ""


class Job(NamedTuple):
    """All that a worker needs."""

    case: Case
    inputs: list[str]
    outputs: list[str]
    plugins: Bundle

    def runner(self) -> Runner:
        return Runner(self.case, self.inputs, self.outputs)

    def unsolved(self, status: str, reason: str) -> Row:
        return Row([math.nan] * len(self.outputs), status, " ".join(reason.split()))


class Worker:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.runner = job.runner()

    def row(self, values: Sequence[Any]) -> Row:
        try:
            solved = self.runner.solve(values)
            outputs = [_cell(value) for value in self.runner.values(solved)]
            return Row(outputs, "solved", "", " ".join(warnings_of(solved)))
        except SolveError as error:
            return self.job.unsolved(error.status, str(users_fault(error) or error))
        except InputError as error:
            return self.job.unsolved("failed", str(InputError(error.message, error.key)))
        except Exception as error:  # noqa: BLE001 - one point must not end a long sweep
            self.runner.close()
            self.runner = self.job.runner()
            if is_out_of_memory(error):
                return self.job.unsolved("failed", OUT_OF_MEMORY)
            reason = users_fault(error) or f"An internal error: {one_line(error)}"
            return self.job.unsolved("failed", str(reason))


def _cell(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    return float(value) + 0.0 if math.isfinite(value) else math.nan  # adding zero turns -0.0 into 0.0


# In a worker process: the sweeps that it has built a model for. Pyomo is not safe to use from two threads.
_workers: dict[str, Worker] = {}
_one_at_a_time = threading.Lock()


def solve_batch(key: str, job: Any, rows: list[list[Any]]) -> list[Row]:
    """The first of the rows, as many as are solved in a short time.

    `job`, which may be pickled, is needed once for each `key`.
    """
    with _one_at_a_time:
        if key not in _workers:
            if len(_workers) == _MOST_MODELS:
                del _workers[next(iter(_workers))]
            _workers[key] = Worker(pickle.loads(job) if isinstance(job, bytes) else job)
        worker, done = _workers[key], []
        if not rows:  # a process is starting, and an error now would only kill it
            return []
        with using_only(worker.job.plugins.unpacked()):
            deadline = time.monotonic() + _BATCH_SECONDS
            for values in rows:
                done.append(worker.row(values))
                if time.monotonic() > deadline:
                    break
        return done
