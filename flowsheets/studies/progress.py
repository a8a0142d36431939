"""Show how far a study has come, on standard error."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

Progress = bool | Callable[[int, int], object] | None

_LOG_SECONDS = 5.0


@contextlib.contextmanager
def showing(progress: Progress, total: int) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with the number of points done. None shows a bar, but only on a terminal."""
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    if callable(progress):
        yield lambda done: progress(done, total)
    elif progress is False or not (progress or is_terminal):
        yield lambda done: None
    elif not is_terminal:
        yield _now_and_then(
            lambda done: print(f"{done} of {total} points", file=sys.stderr), total, _LOG_SECONDS
        )
    else:
        from rich import console
        from rich import progress as bars

        columns = (bars.BarColumn(), bars.MofNCompleteColumn(), "points", bars.TimeRemainingColumn())
        # No thread of its own, since workers may be forked.
        with bars.Progress(
            *columns, console=console.Console(stderr=True), auto_refresh=False, redirect_stdout=False
        ) as bar:
            task = bar.add_task("", total=total)
            yield _now_and_then(lambda done: bar.update(task, completed=done, refresh=True), total, 0.1)


def _now_and_then(show: Callable[[int], object], total: int, seconds: float) -> Callable[[int], None]:
    due = 0.0

    def update(done: int) -> None:
        nonlocal due
        if done == total or time.monotonic() >= due:
            show(done)
            due = time.monotonic() + seconds

    return update
