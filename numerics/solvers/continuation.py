"""Every solution of a small system along one parameter, by pseudo-arclength continuation round its folds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import casadi
import numpy as np

from ..compiling.evaluator import Array, Evaluator
from ..compiling.numeric_function import NumericFunction, values_of
from ..functions import Value

_MOST_STEPS = 3000
_LONGEST_STEP = 2.5
_STRAY = 0.12  # how far a corrected point may lie from the predicted one


class SmallSystem:
    """`residuals(*arguments)`, with its dense Jacobian. The first `count` arguments are the unknowns."""

    def __init__(self, residuals: Callable[..., Sequence[Value]], count: int, others: int = 0) -> None:
        compiled = NumericFunction(residuals, count + others)
        arguments, results = compiled.argument_symbols, compiled.result_symbols
        jacobian = casadi.densify(casadi.jacobian(results, arguments[:count]).T)
        self.parameters, self._count = compiled.parameters, count
        self._evaluator = Evaluator(
            casadi.Function("f", [arguments, compiled.parameter_symbols], [casadi.densify(results), jacobian])
        )

    def bound(
        self, others: Sequence[float] | Array = (), parameters: Array | None = None, rows: int | None = None
    ) -> Callable[[Array], tuple[Array, Array]]:
        """A function of the unknowns alone, with its first `rows`. The parameters are by default the model's."""
        values = values_of(self.parameters) if parameters is None else parameters

        def function(unknowns: Array) -> tuple[Array, Array]:
            residuals, jacobian = self._evaluator(np.concatenate((unknowns, others)), values)
            return residuals[:rows], jacobian.reshape(-1, self._count)[:rows]

        return function


def newton(function: Callable[[Array], tuple[Array, Array]], guess: Array) -> Array | None:
    """A root near the guess, by damped steps, for unknowns that are all in one unit."""
    residuals, jacobian = function(guess)
    for _ in range(60):
        weights = 1 / np.abs(jacobian).max(axis=1)
        try:
            inverse = np.linalg.inv(jacobian * weights[:, None]) * weights
        except np.linalg.LinAlgError:
            return None
        step = inverse @ residuals
        size = np.abs(step).max()
        if size <= 1e-10 * np.abs(guess).max():
            return guess - step
        for damping in 0.5 ** np.arange(20):
            residuals, jacobian = function(guess - damping * step)
            if np.abs(inverse @ residuals).max() < size * (1 - damping / 4):
                break
        else:
            return None
        guess = guess - damping * step
    return None


@dataclass(frozen=True)
class Waypoint:
    """`values` ends with the parameter. `drift` is their change per relative change of the parameter."""

    values: Array
    drift: Array
    on_target: bool


class Branch:
    """The curve on which `function` is zero. Its last unknown is a positive parameter.

    Lengths along it are relative changes, of each unknown down to its entry in `floors`.
    """

    def __init__(self, function: Callable[[Array], tuple[Array, Array]], floors: Array) -> None:
        self._function, self._floors = function, floors

    def _values(self, point: Array) -> Array:
        return np.append(self._floors * np.sinh(point[:-1]), np.exp(point[-1]))

    def _stretch(self, point: Array) -> Array:
        return np.append(self._floors * np.cosh(point[:-1]), np.exp(point[-1]))

    def _correct(self, point: Array, normal: Array, rounds: int = 8) -> tuple[Array, Array] | None:
        """The curve's point in a plane, and its tangent, which a determinant keeps pointing one way."""
        right = np.zeros((len(point), 2))
        right[-1, 1] = 1.0
        for _ in range(rounds):
            residuals, jacobian = self._function(self._values(point))
            jacobian *= self._stretch(point)
            weights = 1 / np.abs(jacobian).max(axis=1)
            matrix, right[:-1, 0] = np.vstack((jacobian * weights[:, None], normal)), residuals * weights
            try:
                step, tangent = np.linalg.solve(matrix, right).T
            except np.linalg.LinAlgError:
                return None
            size = np.abs(step).max()
            if not math.isfinite(size):
                return None
            point = point - step / max(size, 1.0)
            if size < 1e-5:
                return point, tangent * np.linalg.slogdet(matrix)[0] / np.abs(tangent).max()
        return None

    def _waypoint(self, point: Array, tangent: Array, on_target: bool) -> Waypoint:
        return Waypoint(self._values(point), self._stretch(point) * tangent / tangent[-1], on_target)

    def follow(self, start: Array, target: float) -> Iterator[Waypoint]:
        """From near `start` towards larger parameters, stopping by wherever the parameter equals `target`.

        It ends where the curve cannot be followed. Iterate it under `np.errstate(all="ignore")`.
        """
        level, upward = math.log(target), np.eye(len(start))[-1]
        first = np.append(np.arcsinh(start[:-1] / self._floors), math.log(start[-1]))
        found = self._correct(first, upward, 60)
        if found is None:
            return
        (point, tangent), length = found, 1.0
        sense = np.sign(tangent[-1])
        tangent = sense * tangent
        for _ in range(_MOST_STEPS):
            if length < 1e-7:
                return
            predicted = point + length * tangent
            found = self._correct(predicted, tangent)
            stray = math.inf if found is None else float(np.abs(found[0] - predicted).max())
            if found is None or stray > _STRAY:
                length *= 0.4
                continue
            reached, ahead = found[0], sense * found[1]
            before, after = point[-1] - level, reached[-1] - level
            # A fold near the target may hide two solutions within one step.
            hides = ahead[-1] * tangent[-1] < 0 and min(abs(before), abs(after)) < length
            if (hides or ahead @ tangent < 0) and length > 1e-3:
                length *= 0.4
                continue
            if (before < 0) != (after < 0):
                between = point + (reached - point) * before / (before - after)
                crossing = self._correct(between, upward, 20)
                if crossing is None or np.abs(crossing[0] - between).max() > 0.3 * length:
                    length *= 0.4
                    continue
                yield self._waypoint(*crossing, True)
            point, tangent = reached, ahead
            yield self._waypoint(point, tangent, False)
            length = min(length * min(0.8 * math.sqrt(_STRAY / (stray + 1e-9)), 2.0), _LONGEST_STEP)
