"""From a case file to a flowsheet."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..numerics.errors import InputError, under
from ..properties.declarations import Text
from ..properties.settings import as_written
from .cases.source import CaseSource
from .files import FilePath
from .flowsheet import Flowsheet
from .model.description import FORMAT, normalized


def load(path: FilePath, *, estimates: Any = None) -> Flowsheet:
    """Read a case file and build its model. An `InputError` names the line at fault.

    `estimates` is a fit, or the file that it saved; its values replace those of the case.
    """
    return from_source(CaseSource.read(path), estimates=estimates)


def from_source(
    source: CaseSource, changes: Mapping[str, Any] | None = None, estimates: Any = None
) -> Flowsheet:
    """The flowsheet of a case's text, with `estimates` and then `changes` made to it."""
    flowsheet = Flowsheet()
    case = flowsheet.case
    case.source = source
    case.folder = Path(source.name).absolute().parent
    with case.locating():
        case.description = normalized(as_written(source.data))
        named = case.description.pop("estimates", None)
        if named is not None and estimates is None:
            with under("estimates"):
                estimates = case.folder / Text("").read(named)
        if "format" not in source.data:
            raise InputError(f"The format is not stated. Put format = {FORMAT} on the first line.")
    try:
        case.built()
    except InputError:
        if not changes:  # which may be what makes the case whole
            raise
    if estimates is not None:
        case.use_estimates(estimates)
    case.set(as_written(changes or {}))
    case.built()
    return flowsheet
