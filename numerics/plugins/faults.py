"""Tell a fault in a user's code as an input error, with its file and its line."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Collection

from ..errors import InputError
from .sources import PACKAGE_PREFIX

# What Pyomo and NumPy say when an expression is used as a number. Their exceptions have no type of their own.
_TAKEN_FOR_A_NUMBER = (
    "Cannot convert non-constant Pyomo",
    "Implicit conversion of Pyomo",
    "loop of ufunc does not",
)
_NOT_A_NUMBER = (
    "A Pyomo expression is used as a number, which it is not until the model is solved. In place of math, NumPy, if, "
    "min and max, use exp, log, sqrt and Expr_if from pyomo.environ."
)


def fault_in(function: Callable[..., object], message: str, line: int | None = None) -> InputError:
    """An error in the file of a user's function, at `line` or else at its definition."""
    source = function.__code__
    return InputError(message, file=source.co_filename, line=line or source.co_firstlineno)


def described(error: BaseException, packages: Collection[str] = ()) -> InputError:
    """The cause, at the last line of a plug-in file or of the top-level `packages` that it passed through.

    It has no file if it passed through none.
    """
    file = line = None
    for frame, number in traceback.walk_tb(error.__traceback__):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package in packages or package.startswith(PACKAGE_PREFIX):
            file, line = frame.f_code.co_filename, number
    cause = str(error)
    if isinstance(error, SyntaxError) and error.filename:
        file, line, cause = error.filename, error.lineno, error.msg
    if any(words in cause for words in _TAKEN_FOR_A_NUMBER):
        cause = _NOT_A_NUMBER
    elif not isinstance(error, InputError):
        cause = f"{type(error).__name__}: {cause}".removesuffix(": ")
    return InputError(" ".join(cause.split()), file=file, line=line)
