"""Solve a differential-algebraic system element by element, and estimate each element's error."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..compiling.evaluator import Array, Evaluator
from ..errors import SolveError
from . import radau

MAX_ELEMENTS = 2000
# Errors are relative to each value, down to this share of its typical size.
_FLOOR = 1e-4
# Allowed error between the nodes, as a share of the typical size: it keeps thin layers resolved.
_INTERIOR_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Trajectory:
    """Element `edges`, and a row of `values` for the start and for each collocation point."""

    edges: Array
    values: Array
    degree: int

    @property
    def positions(self) -> Array:
        inside = self.edges[:-1, None] + np.diff(self.edges)[:, None] * radau.nodes(self.degree)[1:]
        return np.concatenate((self.edges[:1], inside.ravel()))

    @property
    def elements(self) -> Array:
        """Values by element, node (the element's start first) and variable."""
        return self.values[self.degree * np.arange(len(self.edges) - 1)[:, None] + np.arange(self.degree + 1)]

    def at(self, positions: Array) -> Array:
        index = np.clip(np.searchsorted(self.edges, positions) - 1, 0, len(self.edges) - 2)
        local = (positions - self.edges[index]) / np.diff(self.edges)[index]
        return np.einsum(
            "pk,pkv->pv", radau.interpolation(radau.nodes(self.degree), local), self.elements[index]
        )

    def on(self, edges: Array) -> Trajectory:
        return Trajectory(edges, self.at(Trajectory(edges, self.values, self.degree).positions), self.degree)


class MarchError(SolveError):
    """The march stopped short. `reached` is the part that was solved, if any."""

    def __init__(self, message: str, reached: Trajectory | None = None) -> None:
        super().__init__(message)
        self.reached = reached


@cache
def _coupling(degree: int, size: int, states: int) -> tuple[Any, Any]:
    """The matrix from an element's values, less its start, to the states' slopes; and which are states."""
    is_state = np.arange(size) < states
    return np.kron(radau.differentiation(degree)[:, 1:], np.diag(is_state)), is_state


class Stepper:
    """`function` maps (position, variables, parameters) to the states' slopes followed by the algebraic
    residuals, and to the transpose of their dense Jacobian. The states are the first variables."""

    def __init__(self, function: Any, state_count: int, degree: int) -> None:
        self._function, self._states, self.degree = function, state_count, degree
        self._mapped: dict[int, Evaluator] = {}

    def _evaluate(self, positions: Array, values: Array, parameters: Array) -> tuple[Array, Array]:
        count = positions.size
        if count not in self._mapped:
            self._mapped[count] = Evaluator(self._function.map("many", "serial", count, [2], []))
        right, jacobian = self._mapped[count](positions.ravel(), values.ravel(), parameters)
        return right.reshape(values.shape), jacobian.reshape((*values.shape, -1))

    def consistent(self, position: float, values: Array, parameters: Array, scales: Array) -> Array:
        """Solve the algebraic unknowns for the given states, by damped Newton steps."""
        n, where = self._states, np.array([position])
        right, jacobian = (part[0] for part in self._evaluate(where, values[None], parameters))
        for _ in range(200 if len(values) > n else 0):
            room = np.abs(values[n:]) + scales[n:]
            try:
                inverse = np.linalg.inv(jacobian[n:, n:] * room)
            except np.linalg.LinAlgError:
                break
            step = -inverse @ right[n:]
            size = np.max(np.abs(step))
            for damping in 0.5 ** np.arange(30):
                trial = np.concatenate((values[:n], values[n:] + damping * step * room))
                right, jacobian = (part[0] for part in self._evaluate(where, trial[None], parameters))
                if size < 1e-9 or np.max(np.abs(inverse @ right[n:])) < size:
                    break
            else:
                break
            values = trial
            if size < 1e-9:
                return values
        if len(values) > n:
            raise MarchError("its local equations have no solution at the inlet")
        return values

    def _collocate(
        self, edges: Array, starts: Array, guess: Array, parameters: Array, scales: Array, tolerance: float
    ) -> Array:
        """Newton's method on all the elements at once, each from its own start; NaN where it fails."""
        (count, degree, size), n = guess.shape, self._states
        widths = (edges[1:] - edges[:-1])[:, None]
        positions = edges[:-1, None] + widths * radau.nodes(degree)[1:]
        coupling, is_state = _coupling(degree, size, n)
        factors = np.where(is_state, -widths, 1.0)[:, None, :]
        scaled, floors = (coupling.reshape(-1, degree, size) * scales).ravel(), _FLOOR * scales
        values, error = guess, np.full(count, np.inf)
        matrix = np.empty((count, degree * size, degree * size))
        blocks = np.einsum("epipj->epij", matrix.reshape(count, degree, size, degree, size))  # a view
        for _ in range(12):
            right, jacobian = self._evaluate(positions, values, parameters)
            residual = (values - starts[:, None, :]).reshape(count, -1) @ coupling.T
            residual += (factors * right).reshape(count, -1)
            matrix.reshape(count, -1)[:] = scaled
            jacobian *= factors[..., None] * scales
            blocks += jacobian
            weights = 1 / (np.abs(matrix) @ np.ones((degree * size, 1)))
            matrix *= weights
            try:
                step = np.linalg.solve(matrix, residual[..., None] * weights)
            except np.linalg.LinAlgError:
                break
            step = step.reshape(values.shape) * scales
            values = values - step
            error = (np.abs(step) / (np.abs(values) + floors)).reshape(count, -1).max(axis=1)
            if not (error > tolerance).any():
                break
        converged = error <= tolerance
        return values if converged.all() else np.where(converged[:, None, None], values, np.nan)

    def _raised(
        self, path: Trajectory, parameters: Array, scales: Array, tolerance: float
    ) -> tuple[Array, Array]:
        """The path at two more points an element, and each element solved again there, four orders higher."""
        elements = path.elements
        guess = radau.elevation(self.degree, self.degree + 2) @ elements
        with np.errstate(all="ignore"):
            return guess, self._collocate(
                path.edges, elements[:, 0], guess, parameters, scales, 0.3 * tolerance**0.5
            )

    def jumps(self, path: Trajectory, parameters: Array, scales: Array, tolerance: float) -> Array:
        """The error in the states at each element's end."""
        better = self._raised(path, parameters, scales, tolerance)[1]
        return (better[:, -1] - path.values[self.degree :: self.degree])[:, : self._states]

    def growth(self, path: Trajectory, parameters: Array, scales: Array, tolerance: float) -> Array:
        """The factor by which each element's width could change to just meet `tolerance`."""
        n, ends = self._states, path.values[self.degree :: self.degree]
        guess, better = self._raised(path, parameters, scales, tolerance)
        with np.errstate(all="ignore"):
            jumps, size = (better[:, -1] - ends)[:, :n], np.abs(ends[:, :n]) + _FLOOR * scales[:n]
            at_end = np.max(np.abs(jumps) / size, axis=1) / tolerance
            inside = np.max((np.abs(better - guess) / (np.abs(guess) + scales))[..., :n], axis=(1, 2))
            growth = np.minimum(
                at_end ** (-0.5 / self.degree), (inside / _INTERIOR_TOLERANCE) ** (-1 / (self.degree + 1))
            )
        return np.fmin(np.fmax(growth, 0.25), 5.0)  # an element that failed has the least

    def march(self, start: Array, parameters: Array, scales: Array, tolerance: float) -> Trajectory:
        """From position 0 to 1, with elements as wide as `tolerance` allows."""
        with np.errstate(all="ignore"):
            rows = [self.consistent(0.0, start, parameters, scales)]
            edges, width, trend = [0.0], 0.25, np.zeros(len(start))
            inner = radau.nodes(self.degree)[1:, None]
            while edges[-1] < 1:
                if width < 1e-13 * max(edges[-1], 1e-12) or len(edges) > MAX_ELEMENTS:
                    reached = Trajectory(np.array(edges), np.array(rows), self.degree) if edges[1:] else None
                    raise MarchError(
                        f"its profile cannot be followed past {edges[-1]:.3g} of the way", reached
                    )
                span = np.array([edges[-1], 1.0 if edges[-1] + 1.05 * width > 1 else edges[-1] + width])
                width = span[1] - span[0]
                guess = (rows[-1] + trend * width * inner)[None]
                found = self._collocate(span, rows[-1][None], guess, parameters, scales, 1e-6)[0]
                growth = 0.25
                if np.isfinite(found).all():
                    element = Trajectory(span, np.vstack((rows[-1], found)), self.degree)
                    growth = float(self.growth(element, parameters, scales, tolerance)[0])
                if growth >= 1:
                    trend = radau.differentiation(self.degree)[-1] @ element.values / width
                    rows.extend(found)
                    edges.append(span[1])
                width *= 0.85 * growth
        return Trajectory(np.array(edges), np.array(rows), self.degree)
