"""The table of a sweep, as it fills."""

from __future__ import annotations

import functools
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
        # Text from a worker is a new object each time, and most of it repeats.
        self._shared = functools.lru_cache(1000)(str)
        self.given = list(points.columns)  # the columns before the outputs
        self.header = [*points.names, *outputs, *NOTES]
        if points.labels is not None:
            self.given.insert(0, points.labels)
            self.header.insert(0, LABEL)

    def put(self, index: int, row: Row) -> None:
        numbers = list(row.outputs)
        for column, value in enumerate(numbers):
            if isinstance(value, str):
                if column not in self._texts:
                    self._texts[column] = np.full(len(self.done), None, dtype=object)
                self._texts[column][index] = self._shared(value)
                numbers[column] = np.nan
        self._numbers[index] = numbers
        self.done[index] = True
        self._notes[index] = [self._shared(text) for text in row[1:]]

    def frame(self) -> pandas.DataFrame:
        import pandas

        points = self.points
        columns = [pandas.Series(column, copy=False).infer_objects() for column in self.given]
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
