"""Small systems of equations with a dense Jacobian, and Newton's method for them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import casadi
import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..compiling.evaluator import Evaluator
from ..compiling.numeric_function import NumericFunction, values_of

# Takes the unknowns, and returns the residuals and their Jacobian.
Linearization = Callable[[Array], tuple[Array, Array]]

_DAMPINGS = 0.5 ** np.arange(30)  # the shares of a step that are tried, in turn
_LARGEST_FALL = 0.9  # share of a positive unknown that one step may take away


class SmallSystem:
    """The results of `function` as residuals, with their Jacobian. Its first `count` arguments are the unknowns.

    `parameters` are the variables and parameters of the model that the residuals refer to.
    """

    def __init__(self, function: NumericFunction, count: int) -> None:
        unknowns = function.argument_symbols[:count]
        others = function.argument_symbols[count:, :]
        residuals = casadi.densify(function.result_symbols)
        by_rows = casadi.densify(casadi.jacobian(residuals, unknowns).T)
        self._function = casadi.Function(
            "f", [unknowns, others, function.parameter_symbols], [residuals, by_rows]
        )
        self._mapped: dict[tuple[int, ...], Evaluator] = {}
        self.parameters = function.parameters

    def at(self, unknowns: Array, others: ArrayLike, parameters: Array) -> tuple[Array, Array]:
        """The residuals and the Jacobian at one point, or at many. The last axis of `unknowns` is one point."""
        shape = unknowns.shape
        if shape not in self._mapped:
            points = unknowns.size // shape[-1]
            self._mapped[shape] = Evaluator(self._function.map("many", "serial", points, [2], []))
        residuals, jacobian = self._mapped[shape](unknowns.ravel(), others, parameters)
        return residuals.reshape(*shape[:-1], -1), jacobian.reshape(*shape[:-1], -1, shape[-1])

    def bound(self, others: ArrayLike = (), parameters: Array | None = None) -> Linearization:
        """A function of the unknowns alone. The `parameters` have by default the values now in the model."""
        given = values_of(self.parameters) if parameters is None else parameters
        return lambda unknowns: self.at(unknowns, others, given)


def newton(
    function: Linearization,
    guess: Array,
    floors: Array | float,
    tolerance: float,
    *,
    positive: bool = False,
    least_steps: int = 0,
    most_steps: int = 200,
) -> Array | None:
    """A root near the guess, or None. Call it under `np.errstate(all="ignore")`.

    It ends at a step within `tolerance` of each unknown's size, which is its magnitude plus its floor. A step is
    halved until the one that would follow it is shorter, a test that needs no scales for the residuals.
    `positive` unknowns take whole steps instead, but none falls more than tenfold in one. That carries them onto a
    rate that shuts off sharply, where halving would stall.

    >>> newton(lambda x: (np.arctan(x - 2), np.diag(1 / (1 + (x - 2) ** 2))), np.array([9.0]), 1.0, 1e-9).tolist()
    [2.0]
    """
    unknowns = guess
    with suppress(np.linalg.LinAlgError):
        residuals, jacobian = function(unknowns)
        for count in range(most_steps):
            sizes = np.abs(unknowns) + floors
            weights = 1 / np.abs(jacobian).max(axis=1)
            matrix = jacobian * weights[:, None]
            step = np.linalg.solve(matrix, residuals * weights)
            if not np.isfinite(step).all():
                return None
            if positive:
                step = np.minimum(step, _LARGEST_FALL * unknowns)
            if count >= least_steps and np.all(np.abs(step) <= tolerance * sizes):
                return unknowns - step
            for damping in _DAMPINGS:
                trial = unknowns - damping * step
                residuals, jacobian = function(trial)
                if positive:
                    break
                following = np.linalg.solve(matrix, residuals * weights)
                if np.abs(following / sizes).max() < (1 - damping / 4) * np.abs(step / sizes).max():
                    break
            else:
                return None
            unknowns = trial
    return None
