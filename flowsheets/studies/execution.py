"""Run a job's points here, on local processes, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import numpy as np

from ...numerics.arrays import Indices
from ...numerics.errors import SolveError
from ...numerics.interrupts import interruptible, raise_if_interrupted
from ..inputs.model_edits import refuse_edits
from .cluster import Cluster
from .job import Job, Row, Worker, solve_batch
from .points import Points

Record = Callable[[int, Row], None]

# A fork keeps the imports, which take seconds. It is safe only on Linux.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_FIRST_BATCH = 8
_MOST_IN_BATCH = 500
_MOST_DEATHS = 3  # of the workers that try one point, before it is given up
_POLL_SECONDS = 5.0  # between counts of a cluster's workers, while no batch ends


def _start_process(key: str, job: Job, stop: Any) -> None:
    def end_with_parent() -> None:
        parent: Any = multiprocessing.parent_process()
        multiprocessing.connection.wait([parent.sentinel, stop])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    solve_batch(key, job, [])


class Processes:
    """Local workers, with the methods of a `Cluster`. `deaths` are the errors of a batch whose worker died."""

    deaths = (BrokenProcessPool,)

    def __init__(self, job: Job, count: int) -> None:
        self._job, self._count = job, count
        self._key = uuid.uuid4().hex
        self._context = multiprocessing.get_context(START_METHOD)
        self._open()

    def _open(self) -> None:
        self._stop = self._context.Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(
            self._count, self._context, _start_process, (self._key, self._job, self._stop[0])
        )

    def size(self) -> int:
        return self._count

    def submit(self, rows: list[list[Any]]) -> Future[list[Row]]:
        try:
            with warnings.catch_warnings():
                # The threads that Python warns of are those of the linear algebra, which expects forks.
                warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
                return self._executor.submit(solve_batch, self._key, None, rows)
        except BrokenProcessPool as error:
            lost: Future[list[Row]] = Future()
            lost.set_exception(error)
            return lost

    def recover(self) -> None:
        self.close()
        self._open()

    def close(self) -> None:
        self._stop[1].send_bytes(b"")
        self._executor.shutdown(cancel_futures=True)
        for end in self._stop:
            end.close()


def _run_here(job: Job, points: Points, order: Indices, record: Record) -> None:
    worker = Worker(job)
    try:
        with interruptible():
            for start in range(0, len(order), _MOST_IN_BATCH):
                batch = order[start : start + _MOST_IN_BATCH]
                for index, values in zip(batch.tolist(), points.rows(batch), strict=True):
                    row = worker.row(values)
                    raise_if_interrupted()  # a failure that Ctrl-C caused is not the point's own
                    record(index, row)
    finally:
        worker.runner.close()


class _Dispatcher:
    """Hands out runs of neighbouring points, sized so that each takes a short time."""

    def __init__(
        self, job: Job, points: Points, order: Indices, record: Record, pool: Processes | Cluster
    ) -> None:
        self._job, self._points, self._record, self._pool = job, points, record, pool
        self._waiting = deque([order])
        self._left = len(order)
        self._size = _FIRST_BATCH
        self._running: dict[Future[list[Row]], Indices] = {}
        self._deaths = np.zeros(len(points), dtype=np.int8)
        self._deaths_in_a_row = 0

    def run(self) -> None:
        while self._left:
            self._fill()
            finished, _ = wait(self._running, _POLL_SECONDS, FIRST_COMPLETED)
            if lost := self._collect(finished):
                self._retry(lost + self._collect(wait(self._running).done))

    def _fill(self) -> None:
        workers = self._pool.size()
        while self._waiting and len(self._running) < 2 * workers:
            # A point that may have killed a worker runs alone, so that no other takes the blame.
            alone = self._deaths[self._waiting[0][0]] > 1
            if self._running and (alone or any(self._deaths[b[0]] > 1 for b in self._running.values())):
                return
            run = self._waiting.popleft()
            size = 1 if alone else max(1, min(self._size, self._left // (2 * workers)))
            if len(run) > size:
                self._waiting.appendleft(run[size:])
            self._running[self._pool.submit(self._points.rows(run[:size]))] = run[:size]

    def _collect(self, finished: Iterable[Future[list[Row]]]) -> list[Indices]:
        """Record the rows of finished batches. Returns the batches that were lost."""
        lost = []
        for future in finished:
            batch = self._running.pop(future)
            try:
                rows = future.result()
            except self._pool.deaths:
                lost.append(batch)
                continue
            for index, row in zip(batch.tolist(), rows, strict=False):
                self._record(index, row)
            self._left -= len(rows)
            self._deaths_in_a_row = 0
            if len(rows) < len(batch):  # its time ran out
                self._waiting.appendleft(batch[len(rows) :])
                self._size = len(rows)
            elif len(batch) >= self._size:
                self._size = min(_MOST_IN_BATCH, 1 + 3 * self._size // 2)
        return lost

    def _retry(self, lost: list[Indices]) -> None:
        self._deaths_in_a_row += 1
        if self._deaths_in_a_row > 3 * _MOST_DEATHS:
            raise SolveError(
                "The workers keep dying. Check their memory, and that a script which starts them does so under "
                '`if __name__ == "__main__":`. The rows already written are kept.'
            )
        for batch in lost:
            self._deaths[batch] += 1
            if len(batch) == 1 and self._deaths[batch[0]] > _MOST_DEATHS:
                self._record(int(batch[0]), self._job.unsolved("failed", "Each worker that tried it died."))
                self._left -= 1
            else:
                self._waiting.appendleft(batch)
        self._pool.recover()


def run(job: Job, points: Points, order: Indices, record: Record, workers: int, address: str | None) -> None:
    """Solve the points in `order`, and `record` each as it finishes. `address` is that of a Dask scheduler."""
    if address is None and workers == 1:
        return _run_here(job, points, order, record)
    refuse_edits(job.case, "A worker")
    pool = Processes(job, workers) if address is None else Cluster(job, address)
    try:
        _Dispatcher(job, points, order, record, pool).run()
    finally:
        pool.close()
