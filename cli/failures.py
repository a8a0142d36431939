"""What to tell the user of an exception, and with which exit code."""

from __future__ import annotations

from typing import NamedTuple

from ..flowsheets import HetflowError, SolveError
from ..flowsheets.files import NO_ROOM
from ..flowsheets.plugins import users_fault
from ..flowsheets.unforeseen import OUT_OF_MEMORY, is_out_of_memory, one_line

NO_SOLUTION, BAD_INPUT, UNFORESEEN = 1, 2, 3


class Failure(NamedTuple):
    """`status` is that of the JSON answer."""

    heading: str
    message: str
    status: str
    code: int


def failure_of(raised: Exception) -> Failure:
    if is_out_of_memory(raised):
        return Failure("No solution", OUT_OF_MEMORY, "failed", NO_SOLUTION)
    if isinstance(raised, OSError) and raised.errno in NO_ROOM:
        message = f"There is no room on the disk ({raised.strerror}). Free some, and run again."
        return Failure("Error", message, "failed", BAD_INPUT)
    error = users_fault(raised) or raised
    if isinstance(error, SolveError):
        return Failure("No solution", str(error), error.status, NO_SOLUTION)
    if isinstance(error, HetflowError):
        return Failure("Error", str(error), "failed", BAD_INPUT)
    advice = "This is a fault in hetflow or its installation. Run the command again with --debug for the traceback."
    return Failure("Unexpected error", f"{one_line(error)}\n{advice}", "failed", UNFORESEEN)
