"""Run a job's points here, on local processes, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import multiprocessing
import multiprocessing.connection
import os
import pickle
import signal
import sys
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol

import numpy as np

from ...numerics.compiling.evaluator import Indices
from ...numerics.errors import SolveError
from .job import Job, Row, Worker
from .points import Points

Record = Callable[[int, Row], None]

_BATCH_SECONDS = 0.25  # the most finished work that a killed worker can take with it
_MOST_IN_BATCH = 500
_MOST_DEATHS = 3

# In a worker process: the sweeps that it has built a model for. Pyomo is not safe to use from two threads.
_workers: dict[str, Worker] = {}
_one_at_a_time = threading.Lock()


class Pool(Protocol):
    """`deaths` are the errors of a batch whose worker died."""

    deaths: tuple[type[BaseException], ...]

    def size(self) -> int: ...
    def submit(self, rows: list[list[Any]]) -> Future[list[Row]]: ...
    def recover(self) -> None: ...
    def close(self) -> None: ...


def solve_batch(key: str, job: Job | bytes | None, rows: list[list[Any]]) -> list[Row]:
    """The first of the rows, as many as are solved in a short time. `job` is needed once for each key."""
    with _one_at_a_time:
        if key not in _workers:
            while len(_workers) > 3:
                del _workers[next(iter(_workers))]
            _workers[key] = Worker(pickle.loads(job) if isinstance(job, bytes) else job)  # type: ignore[arg-type]
        done, deadline = [], time.monotonic() + _BATCH_SECONDS
        for values in rows:
            done.append(_workers[key].row(values))
            if time.monotonic() > deadline:
                break
        return done


def _start_process(key: str, job: Job, stop: Any) -> None:
    def end_with_parent() -> None:
        parent: Any = multiprocessing.parent_process()
        multiprocessing.connection.wait([parent.sentinel, stop])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    solve_batch(key, job, [])


class Processes:
    deaths: tuple[type[BaseException], ...] = (BrokenProcessPool,)

    def __init__(self, job: Job, count: int) -> None:
        self._job, self._count, self._key = job, count, uuid.uuid4().hex
        # A fork keeps the imports, which take seconds. It is safe only on Linux.
        self._context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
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


@contextlib.contextmanager
def _noting_interrupts() -> Iterator[list[bool]]:
    """Ipopt swallows Ctrl-C and reports a failure, which must not be recorded as the point's own."""
    seen: list[bool] = []

    def interrupt(*_: Any) -> None:
        seen.append(True)
        raise KeyboardInterrupt

    is_ours = threading.current_thread() is threading.main_thread()
    if is_ours := is_ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield seen
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def run_here(job: Job, points: Points, order: Indices, record: Record) -> None:
    worker = Worker(job)
    try:
        with _noting_interrupts() as interrupted:
            for start in range(0, len(order), _MOST_IN_BATCH):
                batch = order[start : start + _MOST_IN_BATCH]
                for index, values in zip(batch.tolist(), points.rows(batch), strict=True):
                    row = worker.row(values)
                    if interrupted:
                        raise KeyboardInterrupt
                    record(index, row)
    finally:
        worker.runner.__exit__()


class _Dispatcher:
    """Hands out runs of neighbouring points, sized so that each takes a short time."""

    def __init__(self, job: Job, points: Points, order: Indices, pool: Pool, record: Record) -> None:
        self._job, self._points, self._pool, self._record = job, points, pool, record
        self._waiting, self._left, self._size = deque([order]), len(order), 8
        self._running: dict[Future[list[Row]], Indices] = {}
        self._deaths = np.zeros(len(points), dtype=np.int8)
        self._deaths_in_a_row = 0

    def run(self) -> None:
        while self._left:
            self._fill()
            done, _ = wait(self._running, timeout=5.0, return_when=FIRST_COMPLETED)
            lost = [batch for future in done if (batch := self._collect(future)) is not None]
            if lost:
                done, _ = wait(self._running)
                lost += [batch for future in done if (batch := self._collect(future)) is not None]
                self._retry(lost)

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

    def _collect(self, future: Future[list[Row]]) -> Indices | None:
        """Record a batch's rows. Returns its points if they were lost."""
        batch = self._running.pop(future)
        try:
            rows = future.result()
        except self._pool.deaths:
            return batch
        for index, row in zip(batch.tolist(), rows, strict=False):
            self._record(index, row)
        self._left, self._deaths_in_a_row = self._left - len(rows), 0
        if len(rows) < len(batch):
            self._waiting.appendleft(batch[len(rows) :])
            self._size = len(rows)
        elif len(batch) >= self._size:
            self._size = min(_MOST_IN_BATCH, 1 + 3 * self._size // 2)
        return None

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


def run_on(pool: Pool, job: Job, points: Points, order: Indices, record: Record) -> None:
    with contextlib.closing(pool):
        _Dispatcher(job, points, order, pool, record).run()
