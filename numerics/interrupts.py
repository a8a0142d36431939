"""Make Ctrl-C count. CasADi swallows a `KeyboardInterrupt` that is raised inside it, or turns it into another error."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_pressed = threading.Event()


def _note_and_raise(*_: Any) -> None:
    _pressed.set()
    raise KeyboardInterrupt


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def raise_if_interrupted() -> None:
    """Raise a Ctrl-C that was swallowed inside `interruptible`."""
    if _pressed.is_set() and _in_main_thread():
        raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """After Ctrl-C the block ends in `KeyboardInterrupt`, however else it would have. A user's own handler is kept."""
    is_outermost = _in_main_thread() and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_outermost:
        _pressed.clear()
        signal.signal(signal.SIGINT, _note_and_raise)
    try:
        yield
        raise_if_interrupted()
    except Exception:
        raise_if_interrupted()
        raise
    finally:
        if is_outermost:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            _pressed.clear()
