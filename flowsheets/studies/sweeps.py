"""Solve a flowsheet at many points: lines, grids, Latin hypercubes and tables of scenarios."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from ...notation.paths import parse_path
from ...numerics.errors import InputError, suggest
from ..cases.data_files import with_data_files
from ..files import FilePath
from ..flowsheet import Flowsheet
from .distributions import Distributions
from .execution import Processes, run_here, run_on
from .inputs import names_in, whole_number
from .job import Job, Row
from .journal import MARK, Journal, case_mark
from .model_edits import refuse_edits
from .outputs import find_outputs
from .points import Points, line
from .points import scenarios as read_scenarios
from .progress import Progress, showing
from .rows import Rows

if TYPE_CHECKING:
    import pandas

MAX_WORKERS = 256


class Running(TypedDict, total=False):
    """How any study of many points is run.

    `out` is a CSV file that takes the rows as they finish, and from which a rerun resumes. `workers` is a
    number of local processes, and `scheduler` the address of a Dask cluster. `progress` is True, False, or
    a function of the points done and their total.
    """

    out: FilePath | None
    workers: int
    scheduler: str | None
    progress: Progress


def sweep(
    flowsheet: Flowsheet,
    vary: Any = None,
    outputs: str | Sequence[str] | None = None,
    *,
    scenarios: Any = None,
    samples: int | None = None,
    seed: int = 0,
    **running: Unpack[Running],
) -> pandas.DataFrame:
    """A row for each point: its inputs and outputs in SI, then `status`, `reason` and `warnings`.

    `vary` gives each path a list of values, and every combination is solved. With `samples` it gives each a
    range or a distribution, from which a Latin hypercube is drawn. `scenarios` is a table with a column for
    each path: a file, a DataFrame or a list of dicts. It may also stand in the place of `vary`.
    """
    if vary is not None and not isinstance(vary, Mapping) and scenarios is None:
        vary, scenarios = None, vary
    parts = [] if scenarios is None else [read_scenarios(flowsheet, scenarios)]
    if samples is not None:
        parts.append(Distributions(flowsheet, vary or None).latin_hypercube(samples, seed))
    elif isinstance(vary, Mapping):
        parts += [line(flowsheet, name, values) for name, values in vary.items()]
    elif vary is not None:
        raise InputError("There are two tables of scenarios. Give one.")
    if not parts:
        raise InputError('Nothing is varied. Give a path and its values, such as {"conversion": [0.7, 0.8]}.')
    return run_points(flowsheet, reduce(Points.times, parts), outputs, **running)


def run_points(
    flowsheet: Flowsheet, points: Points, outputs: str | Sequence[str] | None, **running: Unpack[Running]
) -> pandas.DataFrame:
    _check_options(running)
    varied = {parse_path(name) for name in points.names}
    found = find_outputs(
        flowsheet, points.names, points.trials(), None if outputs is None else names_in(outputs)
    )
    rows = Rows(points, {name: unit for name, unit in found.items() if parse_path(name) not in varied})
    if clashes := [name for name in rows.header if [*rows.header, MARK].count(name) > 1]:
        raise InputError(f"The table has its own column called {clashes[0]}. Rename the metric or parameter.")
    job, out = Job(flowsheet, points.names, list(rows.outputs)), running.get("out")
    with contextlib.ExitStack() as stack:
        journal = None if out is None else stack.enter_context(Journal(out, case_mark(flowsheet), rows))
        show = stack.enter_context(showing(running.get("progress"), len(points)))
        resumed = done = int(rows.done.sum())

        def record(index: int, row: Row) -> None:
            nonlocal done
            if journal is not None:
                journal.write(index, row)
            rows.put(index, row)
            done += 1
            show(done)

        show(done)
        order = points.order()
        if len(order := order[~rows.done[order]]):
            _run(job, points, order, record, running)
    table = rows.frame()
    table.attrs |= {"resumed": resumed, "title": flowsheet._description["title"]}
    return table


def _check_options(running: Running) -> None:
    for name in running:
        if name not in Running.__annotations__:
            raise InputError(f"There is no option {name}. {suggest(name, Running.__annotations__)}")
    if whole_number("workers", running.get("workers", 1), 1, MAX_WORKERS) > 1 and running.get("scheduler"):
        raise InputError("A cluster has its own workers. Give either workers or a scheduler.")


def _run(job: Job, points: Points, order: Any, record: Any, running: Running) -> None:
    workers, address = min(int(running.get("workers", 1)), len(order)), running.get("scheduler")
    if address is None and workers == 1:
        return run_here(job, points, order, record)
    refuse_edits(job.flowsheet, "A worker")
    if address is None:
        return run_on(Processes(job, workers), job, points, order, record)
    from .cluster import Cluster

    portable = job.flowsheet.copy()
    portable._description = with_data_files(portable._description, portable._folder)
    run_on(Cluster(Job(portable, job.inputs, job.outputs), address), job, points, order, record)
