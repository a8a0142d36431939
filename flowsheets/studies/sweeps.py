"""Solve a flowsheet at many points: lines, grids, Latin hypercubes and tables of scenarios."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Mapping
from functools import reduce
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from ...notation.paths import parse_path
from ...numerics.errors import InputError, suggest
from ..files import FilePath
from ..flowsheet import Flowsheet
from ..inputs.case import Case
from ..inputs.distributions import Distributions
from ..plugins.bundle import Bundle, declared_in
from .execution import run
from .job import Job, Row
from .journal import MARK, Journal, case_marks
from .outputs import Paths, find_outputs
from .points import Points, latin_hypercube, line, read_scenarios, whole_number
from .progress import Progress, showing
from .rows import Rows

if TYPE_CHECKING:
    import pandas

# Windows waits on at most 63 handles, and Python needs 2.
MAX_WORKERS = 61 if sys.platform == "win32" else 256


class Running(TypedDict, total=False):
    """How any study of many points is run. `sweep` explains each keyword."""

    out: FilePath | None
    workers: int
    scheduler: str | None
    progress: Progress


def sweep(
    flowsheet: Flowsheet,
    vary: Any = None,
    outputs: Paths = None,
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
    `outputs` are paths, by default the main results.

    `out` is a CSV file that takes the rows as they finish, and from which a rerun resumes. `workers` is a
    number of local processes, and `scheduler` the address of a Dask cluster. `progress` is True, False, or
    a function of the points done and their total.
    """
    if vary is not None and not isinstance(vary, Mapping) and scenarios is None:
        vary, scenarios = None, vary
    parts = [] if scenarios is None else [read_scenarios(flowsheet.case, scenarios)]
    if samples is not None:
        parts.append(latin_hypercube(Distributions(flowsheet.case, vary or None), samples, seed))
    elif isinstance(vary, Mapping):
        parts += [line(flowsheet.case, name, values) for name, values in vary.items()]
    elif vary is not None:
        raise InputError("There are two tables of scenarios. Give one.")
    if not parts:
        raise InputError('Nothing is varied. Give a path and its values, such as {"conversion": [0.7, 0.8]}.')
    return run_points(flowsheet.case, reduce(Points.times, parts), outputs, **running)


def run_points(case: Case, points: Points, outputs: Paths, **running: Unpack[Running]) -> pandas.DataFrame:
    """The table that every study of many points starts from."""
    for name in running:
        if name not in Running.__annotations__:
            raise InputError(f"There is no option {name}. {suggest(name, Running.__annotations__)}")
    workers = whole_number("workers", running.get("workers", 1), 1, MAX_WORKERS)
    address, out = running.get("scheduler"), running.get("out")
    if workers > 1 and address:
        raise InputError("A cluster has its own workers. Give either workers or a scheduler.")
    varied = {parse_path(name) for name in points.names}
    found = find_outputs(case, outputs, points.names, points.trials())
    rows = Rows(points, {name: unit for name, unit in found.items() if parse_path(name) not in varied})
    if clashes := [name for name in rows.header if [*rows.header, MARK].count(name) > 1]:
        raise InputError(f"The table has its own column called {clashes[0]}. Rename the metric or parameter.")
    choices = (value for column in points.columns if column.dtype == object for value in column)
    plugins = declared_in(case.plant.description, choices)
    with contextlib.ExitStack() as stack:
        journal = None if out is None else stack.enter_context(Journal(out, case_marks(case, plugins), rows))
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
        order = order[~rows.done[order]]
        if len(order):
            job = Job(case, points.names, list(rows.outputs), Bundle(plugins))
            run(job, points, order, record, min(workers, len(order)), address)
    table = rows.frame()
    table.attrs |= {"resumed": resumed, "title": case.description["title"]}
    return table
