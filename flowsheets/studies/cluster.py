"""A Dask `distributed` cluster as a pool of workers."""

from __future__ import annotations

import pickle
import time
import uuid
from concurrent.futures import CancelledError, Future
from typing import Any

from ...numerics.errors import InputError, SolveError, excerpt
from ..cases.data_files import with_data_files
from .job import Job, Row, solve_batch

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 120  # with no worker at all
_RECOUNT_SECONDS = 2  # asking for the number of workers takes a round trip


class Cluster:
    """`deaths` are the errors of a batch whose worker died."""

    def __init__(self, job: Job, address: str) -> None:
        portable = job.case.copy()  # a worker need not have the case's files
        portable.description = with_data_files(portable.description, portable.folder)
        try:
            import distributed
        except ImportError:
            raise InputError(
                'A cluster needs Dask. Install it with: pip install "hetflow[cluster]"'
            ) from None
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError):
            raise InputError(
                f"No scheduler answers at {excerpt(address)}. Start one with `dask scheduler`, and give the "
                "address that it prints, such as tcp://127.0.0.1:8786."
            ) from None
        self.deaths = (distributed.KilledWorker,)
        self._key = uuid.uuid4().hex
        self._job = pickle.dumps(Job(portable, job.inputs, job.outputs, job.plugins))
        self._count = 0
        self._recount_at = self._staffed_at = time.monotonic()
        self._tasks: set[Any] = set()

    def size(self) -> int:
        """The number of workers, or 1 while some are awaited."""
        now = time.monotonic()
        if self._client.status != "running":
            raise _lost("The scheduler has gone")
        if now >= self._recount_at:
            try:
                self._count = len(self._client.nthreads())
            except OSError:
                raise _lost("The scheduler has gone") from None
            self._recount_at = now + _RECOUNT_SECONDS
        if self._count:
            self._staffed_at = now
        elif now - self._staffed_at > _IDLE_SECONDS:
            raise _lost("The cluster has no workers. Start some with `dask worker ADDRESS --nthreads 1`")
        return max(self._count, 1)

    def submit(self, rows: list[list[Any]]) -> Future[list[Row]]:
        future: Future[list[Row]] = Future()

        def finished(task: Any) -> None:
            try:
                future.set_result(task.result())
            except (*self.deaths, InputError) as error:
                future.set_exception(error)
            except CancelledError:
                future.set_exception(_lost("The scheduler has gone, or cancelled the work"))
            except Exception as error:  # noqa: BLE001 - it is handed to the thread that waits
                cause = f"A worker could not do the work ({error}). Each needs this version of hetflow"
                future.set_exception(_lost(cause))
            self._tasks.discard(task)

        task = self._client.submit(solve_batch, self._key, self._job, rows, pure=False)
        self._tasks.add(task)  # Dask drops a task that nobody holds
        task.add_done_callback(finished)
        return future

    def recover(self) -> None:
        """The scheduler replaces lost work itself."""

    def close(self) -> None:
        self._client.close()


def _lost(cause: str) -> SolveError:
    return SolveError(f"{cause}. The rows already written are kept, and a rerun resumes.")
