"""The table of a sweep, as it fills."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .job import Row
from .points import LABEL, Points

if TYPE_CHECKING:
    import pandas

NOTES = ("status", "reason", "warnings")


class Rows:
    """Numbers are held in one array, so that a long sweep takes no more memory than its table."""

    def __init__(self, points: Points, outputs: dict[str, str]) -> None:
        self.points, self.outputs = points, outputs
        self.done = np.zeros(len(points), dtype=bool)
        self._numbers = np.full((len(points), len(outputs)), np.nan, order="F")
        self._texts: dict[int, Any] = {}
        self._notes = np.full((len(points), len(NOTES)), "", dtype=object, order="F")
        self._repeated: dict[str, str] = {}

    @property
    def header(self) -> list[str]:
        return [*([] if self.points.labels is None else [LABEL]), *self.points.names, *self.outputs, *NOTES]

    def put(self, index: int, row: Row) -> None:
        numbers = list(row.outputs)
        for column, value in enumerate(numbers):
            if isinstance(value, str):
                if column not in self._texts:
                    self._texts[column] = np.full(len(self.done), None, dtype=object)
                self._texts[column][index], numbers[column] = self._shared(value), np.nan
        self._numbers[index], self.done[index] = numbers, True
        self._notes[index] = [self._shared(text) for text in row[1:]]

    def _shared(self, text: str) -> str:
        """Text from a worker is a new object each time, and most of it repeats."""
        return (
            self._repeated.setdefault(text, text)
            if len(self._repeated) < 1000
            else self._repeated.get(text, text)
        )

    def frame(self) -> pandas.DataFrame:
        import pandas

        points = self.points
        columns = [] if points.labels is None else [points.labels]
        columns += [pandas.Series(column, copy=False).infer_objects() for column in points.columns]
        columns += [self._texts.get(index, column) for index, column in enumerate(self._numbers.T)]
        table = pandas.DataFrame(dict(zip(self.header, [*columns, *self._notes.T], strict=True)), copy=False)
        table.attrs = {
            "study": "sweep",
            "inputs": points.names,
            "outputs": list(self.outputs),
            "units": {entry.name: entry.unit or "" for entry in points.inputs} | self.outputs,
            "warnings": list(points.notes),
        }
        return table
