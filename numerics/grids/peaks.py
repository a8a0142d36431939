"""The highest value of a profile, between its collocation points too."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import ConstraintList, Var

from ..functions import Value, maximum, minimum
from ..piecewise import horner
from . import radau
from .marching import Trajectory
from .profile import Profile

_FLAT = 1e-7  # a change across an element, relative to the value, that counts as none


def element_peak(values: Sequence[Value], steps: int = 1) -> tuple[Value, Value]:
    """The place, from 0 to 1, and the height of the top of the polynomial through an element's positive values.

    Its slope is taken as linear, and then corrected by Newton `steps`.

    >>> [round(float(part), 4) for part in element_peak(5 - (radau.nodes(4) - 0.3) ** 2)]
    [0.3, 5.0]
    """
    nodes = radau.nodes(len(values) - 1)[1:]
    rises = [value - values[0] for value in values[1:]]
    inverse = np.linalg.inv(nodes[:, None] ** np.arange(1, len(values))).tolist()
    terms = [sum(weight * rise for weight, rise in zip(row, rises, strict=True)) for row in inverse]
    slope = [power * term for power, term in enumerate(terms, start=1)]
    bend = [power * term for power, term in enumerate(slope[1:], start=1)]
    flat, rising = _FLAT * values[0], maximum(slope[0], 0.0)
    place = rising / (rising + maximum(-sum(slope), 0.0) + flat)
    for _ in range(steps):
        step = horner(slope, place) / (maximum(-horner(bend, place), 0.0) + flat)
        place = minimum(maximum(place + step, 0.0), 1.0)
    return place, values[0] + place * horner(terms, place)


class PeakedProfile(Profile):
    """A profile that can tie a variable to the highest value of one of its keys."""

    _watched: tuple[Any, Any] | None = None

    def watch(self, key: Any, highest: Any) -> list[Value]:
        """Call from `on_grid`. Returns candidates for the top, each of them smooth near it, for limits."""
        self._watched, degree, grid = (key, highest), self.degree, self.grid
        values = [place[key] for place in self.places]
        peaks = [element_peak(values[at : at + degree + 1])[1] for at in range(0, len(values) - 1, degree)]
        # A running maximum keeps the equations banded.
        grid.highest_so_far, grid.peaks = Var(range(len(peaks)), initialize=1.0), ConstraintList()
        before = values[-1]
        for so_far, peak in zip(grid.highest_so_far.values(), peaks, strict=True):
            grid.peaks.add(so_far == maximum(before, peak))
            before = so_far
        grid.peaks.add(highest == before)
        return [*peaks, values[-1]]

    def _by_element(self, key: Any, path: Trajectory, steps: int = 1) -> tuple[Any, Any]:
        values = path.elements[:, :, self.keys_in_order.index(key)]
        places, peaks = element_peak(list(values.T), steps)
        return np.append(1.0, path.edges[:-1] + places * np.diff(path.edges)), np.append(
            values[-1, -1], peaks
        )

    def peak_position(self, key: Any) -> float:
        """From 0 to 1; on a plateau, where that begins."""
        places, peaks = (np.roll(part, -1) for part in self._by_element(key, self.trajectory, 4))
        return float(places[np.argmax(peaks >= peaks.max() * (1 - 1e-9))])

    def load_ends(self, path: Trajectory) -> None:
        super().load_ends(path)
        if self._watched is not None:
            key, highest = self._watched
            so_far = np.maximum.accumulate(self._by_element(key, path)[1])[1:].tolist()
            for variable, number in zip(self.grid.highest_so_far.values(), so_far, strict=False):
                variable.set_value(number, skip_validation=True)
            highest.set_value(so_far[-1], skip_validation=True)
