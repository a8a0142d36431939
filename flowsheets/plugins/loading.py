"""Run a user's file of units and rate laws."""

from __future__ import annotations

from pathlib import Path

from ...numerics.errors import InputError
from ...numerics.plugins.faults import described
from ...numerics.plugins.registry import DECLARED, all_or_nothing
from ...numerics.plugins.sources import Sources, read_sources
from ..files import FilePath, note_input, read_bytes

MAX_BYTES = 10_000_000


def load_plugin(path: FilePath) -> None:
    """Run a Python file, so that flowsheets can use the units and rate laws that it declares.

    It may import modules from its own folder. Loading it again does nothing unless it or one of those has
    changed; the new classes then replace the old. A file that cannot be read or run raises an `InputError`
    with the file and the line, and declares nothing.
    """
    run_plugin(read_plugin(path))


def read_plugin(path: FilePath) -> Sources:
    """The first half of `load_plugin`, which runs no code and needs no slow import."""
    text = read_bytes(path, limit_bytes=MAX_BYTES)
    file = Path(path).resolve()
    try:
        sources = read_sources(file.stem.replace(".", "_"), file, text, file.parent)
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.", file=error.filename) from None
    for module_file, _ in sources.modules.values():
        note_input(module_file)
    return sources


def run_plugin(sources: Sources) -> None:
    """The second half of `load_plugin`."""
    earlier = [
        declared
        for declared in DECLARED
        if not declared.distribution and declared.sources and declared.sources.file == sources.file
    ]
    if any(declared.sources == sources for declared in earlier):
        return
    try:
        with all_or_nothing():
            DECLARED[:] = [declared for declared in DECLARED if declared not in earlier]
            sources.run()
    except (Exception, SystemExit) as error:
        fault = described(error)
        message = f"The plug-in cannot be loaded. {fault.message}"
        raise InputError(message, file=fault.file or str(sources.file), line=fault.line) from error
