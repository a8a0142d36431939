"""Every solution of a small system along one parameter, by pseudo-arclength continuation round its folds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .dense import Linearization

_MOST_STEPS = 3000
# Lengths along the curve, which are relative changes.
_LONGEST_STEP = 2.5
_SHORTEST_STEP = 1e-7  # below this the curve counts as lost
_CORNER_STEP = 1e-3  # a step this short may turn sharply, as it must at a kink
_STRAY = 0.12  # how far a corrected point may lie from the predicted one
_TOLERANCE = 1e-5  # of the corrector's last step, which leaves an error of about its square
_SHRINK = 0.4  # of a step that is refused


class Waypoint(NamedTuple):
    """`values` ends with the parameter. `drift` is their change per relative change of the parameter."""

    values: Array
    drift: Array
    on_target: bool


class Branch:
    """The curve on which `function` is zero. Its last unknown is a positive parameter.

    A point on it has the coordinates asinh(unknown/floor) and ln(parameter), so that lengths are relative
    changes, of each unknown down to its entry in `floors`.
    """

    def __init__(self, function: Linearization, floors: Array) -> None:
        self._function = function
        self._floors = floors

    def _values(self, point: Array) -> Array:
        return np.append(self._floors * np.sinh(point[:-1]), np.exp(point[-1]))

    def _stretch(self, point: Array) -> Array:
        """The slope of each value against its coordinate."""
        return np.append(self._floors * np.cosh(point[:-1]), np.exp(point[-1]))

    def _linearized(self, point: Array) -> tuple[Array, Array]:
        """The residuals and their slopes against the coordinates, with each row scaled."""
        residuals, jacobian = self._function(self._values(point))
        jacobian *= self._stretch(point)
        weights = 1 / np.abs(jacobian).max(axis=1)
        return residuals * weights, jacobian * weights[:, None]

    def _round_corner(self, beyond: Array, length: float, sense: float) -> tuple[Array, Array]:
        """A prediction and a direction from just `beyond` a kink, where the curve may have turned back on itself."""
        jacobian = self._linearized(beyond)[1]
        heading = np.linalg.svd(np.nan_to_num(jacobian))[2][-1]
        heading *= sense * np.linalg.slogdet(np.vstack((jacobian, heading)))[0] / np.abs(heading).max()
        return beyond + length * heading, heading

    def _correct(self, point: Array, normal: Array, rounds: int = 8) -> tuple[Array, Array] | None:
        """The curve's point in a plane, and its tangent, which a determinant keeps pointing one way.

        This is not `dense.newton`: it must give up early rather than damp its way to another part of the curve,
        and its last matrix also gives the tangent.
        """
        right = np.zeros((len(point), 2))
        right[-1, 1] = 1.0
        for _ in range(rounds):
            right[:-1, 0], jacobian = self._linearized(point)
            matrix = np.vstack((jacobian, normal))
            try:
                step, tangent = np.linalg.solve(matrix, right).T
            except np.linalg.LinAlgError:
                break
            size = np.abs(step).max()
            if not math.isfinite(size):
                break
            point = point - step / max(size, 1.0)
            if size < _TOLERANCE:
                return point, tangent * np.linalg.slogdet(matrix)[0] / np.abs(tangent).max()
        return None

    def _waypoint(self, point: Array, tangent: Array, on_target: bool) -> Waypoint:
        return Waypoint(self._values(point), self._stretch(point) * tangent / tangent[-1], on_target)

    def follow(self, start: Array, target: float) -> Iterator[Waypoint]:
        """Points from near `start` towards larger parameters, with one wherever the parameter equals `target`.

        It ends where the curve cannot be followed. Iterate it under `np.errstate(all="ignore")`.
        """
        level = math.log(target)
        upward = np.eye(len(start))[-1]
        first = np.append(np.arcsinh(start[:-1] / self._floors), math.log(start[-1]))
        found = self._correct(first, upward, rounds=60)
        if found is None:
            return
        point, tangent = found
        sense = np.sign(tangent[-1])
        tangent = sense * tangent
        length = 1.0
        for _ in range(_MOST_STEPS):
            if length < _SHORTEST_STEP:
                return
            predicted = point + length * tangent
            found = self._correct(predicted, tangent)
            if found is None and length < _CORNER_STEP:
                found = self._correct(*self._round_corner(predicted, length, sense))
            if found is None or (stray := np.abs(found[0] - predicted).max()) > _STRAY:
                length *= _SHRINK
                continue
            reached = found[0]
            ahead = sense * found[1]
            before = point[-1] - level
            after = reached[-1] - level
            # A fold near the target may hide two solutions within one step.
            hides = ahead[-1] * tangent[-1] < 0 and min(abs(before), abs(after)) < length
            if (hides or ahead @ tangent < 0) and length > _CORNER_STEP:
                length *= _SHRINK
                continue
            if (before < 0) != (after < 0):
                between = point + (reached - point) * before / (before - after)
                crossing = self._correct(between, upward, rounds=20)
                if crossing is None or np.abs(crossing[0] - between).max() > 0.3 * length:
                    length *= _SHRINK
                    continue
                yield self._waypoint(*crossing, on_target=True)
            point = reached
            tangent = ahead
            yield self._waypoint(point, tangent, on_target=False)
            # The stray goes with the square of the length. Aim a little short, and at most double.
            growth = min(0.8 * math.sqrt(_STRAY / (stray + 1e-9)), 2.0)
            length = min(length * growth, _LONGEST_STEP)
