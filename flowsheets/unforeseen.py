"""What ends a run from outside, or against our will: Ctrl-C, a lack of memory, and our own faults."""

from __future__ import annotations

import errno

from ..numerics.interrupts import interruptible as interruptible  # passed on to the command line

OUT_OF_MEMORY = (
    "Memory ran out. Use fewer species, units, size classes or workers, or a machine with more memory."
)
# How C++, the loader and the threads of a library report it, with no type of their own.
_MEMORY_WORDS = ("bad_alloc", "bad allocation", "failed to map segment", "can't start new thread")
_LONGEST = 200


def is_out_of_memory(error: BaseException) -> bool:
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    is_foreign = isinstance(error, RuntimeError | ImportError | SystemError)
    return is_foreign and any(words in str(error) for words in _MEMORY_WORDS)


def one_line(error: BaseException) -> str:
    """Its type and its message, cut short.

    >>> one_line(KeyError("x"))
    "KeyError: 'x'"
    """
    text = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."
