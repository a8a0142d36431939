"""The highest value of a profile, between its collocation points too."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import ConstraintList, Var

from ..arrays import Array
from ..functions import Value, maximum, minimum
from ..piecewise import horner
from . import radau
from .marching import Trajectory
from .profile import Profile, assign

_PLATEAU = 1e-9  # peaks within this share of the highest count as level with it
_FLAT = 1e-7  # a change across an element, relative to the value, that counts as none


def element_peak(values: Sequence[Value], steps: int = 1) -> tuple[Value, Value]:
    """The position, from 0 to 1, and the height of the top of the polynomial through an element's positive values.

    Its slope is taken as linear, and then corrected by a fixed number of Newton `steps`, so that the result is a
    formula which can stand in a constraint.

    >>> [round(float(part), 4) for part in element_peak(5 - (radau.nodes(4) - 0.3) ** 2)]
    [0.3, 5.0]
    """
    nodes = radau.nodes(len(values) - 1)[1:]
    rises = [value - values[0] for value in values[1:]]
    inverse = np.linalg.inv(nodes[:, None] ** np.arange(1, len(values))).tolist()
    terms = [sum(weight * rise for weight, rise in zip(row, rises, strict=True)) for row in inverse]
    slope = [power * term for power, term in enumerate(terms, start=1)]
    bend = [power * term for power, term in enumerate(slope[1:], start=1)]
    flat = _FLAT * values[0]
    rising = maximum(slope[0], 0.0)
    falling = maximum(-sum(slope), 0.0)
    top = rising / (rising + falling + flat)
    for _ in range(steps):
        step = horner(slope, top) / (maximum(-horner(bend, top), 0.0) + flat)
        top = minimum(maximum(top + step, 0.0), 1.0)
    return top, values[0] + top * horner(terms, top)


class PeakedProfile(Profile):
    """A profile that can tie a variable to the highest value of one of its keys."""

    _watched: tuple[Any, Any] | None = None

    def watch(self, key: Any, highest: Any) -> list[Value]:
        """Call from `on_grid`. Returns candidates for the top, each of them smooth near it, for limits."""
        self._watched = key, highest
        grid = self.grid
        values = [place[key] for place in self.places]
        starts = range(0, len(values) - 1, self.degree)
        peaks = [element_peak(values[start : start + self.degree + 1])[1] for start in starts]
        # A running maximum keeps the equations banded.
        grid.highest_so_far = Var(range(len(peaks)), initialize=1.0)
        grid.peaks = ConstraintList()
        before = values[-1]
        for so_far, peak in zip(grid.highest_so_far.values(), peaks, strict=True):
            grid.peaks.add(so_far == maximum(before, peak))
            before = so_far
        grid.peaks.add(highest == before)
        return [*peaks, values[-1]]

    def _peaks(self, key: Any, path: Trajectory, steps: int = 1) -> tuple[Array, Array]:
        """The positions and heights of each element's top, and then of the profile's end."""
        values = path.elements[:, :, self.keys_in_order.index(key)]
        tops, heights = element_peak(list(values.T), steps)
        positions = path.edges[:-1] + tops * np.diff(path.edges)
        return np.append(positions, 1.0), np.append(heights, values[-1, -1])

    def peak_position(self, key: Any) -> float:
        """Where a key is highest, from 0 to 1; on a plateau, where that begins."""
        positions, heights = self._peaks(key, self.trajectory, steps=4)
        return float(positions[np.argmax(heights >= heights.max() * (1 - _PLATEAU))])

    def load_ends(self, path: Trajectory) -> None:
        """Take on a trajectory's first and last values, and its highest."""
        super().load_ends(path)
        if self._watched is not None:
            key, highest = self._watched
            heights = self._peaks(key, path)[1]
            so_far = np.maximum.accumulate(np.maximum(heights, heights[-1]))
            assign(self.grid.highest_so_far.values(), so_far)
            assign([highest], so_far[-1])
