"""Solve a differential-algebraic system element by element, and estimate each element's error."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..errors import SolveError
from ..solvers.dense import SmallSystem, newton
from . import radau

MAX_ELEMENTS = 2000
# Errors are relative to each value, down to this share of its typical size.
_FLOOR = 1e-4
# Allowed error between the nodes, as a share of the typical size: it keeps thin layers resolved.
_INTERIOR_TOLERANCE = 1e-4
_INLET_TOLERANCE = 1e-9  # of the last Newton step on the algebraic unknowns at the start
_ELEMENT_TOLERANCE = 1e-6  # of the last one on an element, which leaves an error of about its square
_MOST_STEPS = 12  # an element that needs more Newton steps is better made narrower
# Factors from one element's width to the next: the least, the most, and a margin against a refusal.
_LEAST_GROWTH = 0.25
_MOST_GROWTH = 5.0
_SAFETY = 0.85


@dataclass(frozen=True)
class Trajectory:
    """Element `edges`, and a row of `values` for the start and for each collocation point."""

    edges: Array
    values: Array
    degree: int

    @property
    def positions(self) -> Array:
        """The position of each row of `values`."""
        return np.append(self.edges[0], _collocation_points(self.edges, self.degree))

    @property
    def elements(self) -> Array:
        """Values by element, node (the element's start first) and variable."""
        starts = np.arange(0, len(self.values) - 1, self.degree)
        return self.values[starts[:, None] + np.arange(self.degree + 1)]

    def on(self, edges: Array) -> Trajectory:
        """The same polynomials, sampled on other elements."""
        positions = np.append(edges[0], _collocation_points(edges, self.degree))
        index = np.searchsorted(self.edges[1:-1], positions)
        within = (positions - self.edges[index]) / np.diff(self.edges)[index]
        weights = radau.interpolation(radau.nodes(self.degree), within)
        return Trajectory(edges, np.einsum("pk,pkv->pv", weights, self.elements[index]), self.degree)


def _collocation_points(edges: Array, degree: int) -> Array:
    """Their positions, with a row for each element."""
    return edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] * radau.nodes(degree)[1:]


class MarchError(SolveError):
    """The march stopped short. `reached` is the part that was solved, if any."""

    def __init__(self, message: str, reached: Trajectory | None = None) -> None:
        super().__init__(message)
        self.reached = reached


@cache
def _coupling(degree: int, size: int, states: int) -> tuple[NDArray, NDArray]:
    """The matrix from an element's values, less its start, to the states' slopes; and which are states."""
    is_state = np.arange(size) < states
    return np.kron(radau.differentiation(degree)[:, 1:], np.diag(is_state)), is_state


@dataclass
class Stepper:
    """Radau collocation of one system, at given values of its `parameters`.

    The system's unknowns are the states and then the algebraic unknowns, and its one other argument is the
    position. Its results are the states' slopes and then the algebraic residuals. `scales` are the typical sizes
    of the unknowns, and `tolerance` is the relative error allowed in each element.
    """

    system: SmallSystem
    state_count: int
    degree: int
    parameters: Array
    scales: Array
    tolerance: float

    def consistent(self, start: Array) -> Array:
        """The values at position 0: the states of `start`, and the algebraic unknowns that go with them."""
        n = self.state_count
        if len(start) == n:
            return start

        def algebraic(unknowns: Array) -> tuple[Array, Array]:
            right, jacobian = self.system.at(np.append(start[:n], unknowns), 0.0, self.parameters)
            return right[n:], jacobian[n:, n:]

        found = newton(algebraic, start[n:], self.scales[n:], _INLET_TOLERANCE)
        if found is None:
            raise MarchError("its local equations have no solution at the inlet")
        return np.append(start[:n], found)

    def _collocate(self, edges: Array, starts: Array, values: Array, tolerance: float) -> Array:
        """The values by element, point and variable, from a guess; NaN in an element that fails.

        Each element has its own start. This is not `dense.newton`: the elements are solved side by side, and one
        that would need damping is too wide.
        """
        count, degree, size = values.shape
        positions = _collocation_points(edges, degree).ravel()
        coupling, is_state = _coupling(degree, size, self.state_count)
        # A state's residual is its rise less the width times its slope; an algebraic residual stands as it is.
        factors = np.where(is_state, (edges[:-1] - edges[1:])[:, None, None], 1.0)
        scaled_coupling = (coupling.reshape(-1, size) * self.scales).ravel()
        error = np.full(count, np.inf)
        matrix = np.empty((count, degree * size, degree * size))
        diagonal_blocks = np.einsum(
            "epipj->epij", matrix.reshape(count, degree, size, degree, size)
        )  # a view
        for _ in range(_MOST_STEPS):
            right, jacobian = self.system.at(values, positions, self.parameters)
            residual = (values - starts[:, None]).reshape(count, -1) @ coupling.T
            residual += (factors * right).reshape(count, -1)
            matrix.reshape(count, -1)[:] = scaled_coupling
            jacobian *= factors[..., None] * self.scales
            diagonal_blocks += jacobian
            # Where a rate shuts off sharply, a step far below the usual floor still changes it.
            floors = _FLOOR * self.scales / (1 + np.abs(np.einsum("epii->epi", jacobian)) / self.scales)
            weights = 1 / (np.abs(matrix) @ np.ones((degree * size, 1)))
            matrix *= weights
            try:
                step = np.linalg.solve(matrix, residual[..., None] * weights)
            except np.linalg.LinAlgError:
                break
            step = step.reshape(values.shape) * self.scales
            reached = values - step
            errors = np.abs(step) / (np.abs(reached) + floors)
            # Such a rate is flat on both sides of zero, so whole steps would leap to and fro across it.
            leaps = (reached * values < 0) & (errors > 1)
            values = np.where(leaps, 0.0, reached)
            error = errors.max(axis=(1, 2))
            if not (error > tolerance).any():
                break
        return np.where(error[:, None, None] <= tolerance, values, np.nan)

    @np.errstate(all="ignore")
    def _improved(self, path: Trajectory) -> tuple[Array, Array]:
        """The states at two more points an element: as they are, and solved again there, four orders higher."""
        elements = path.elements
        guess = radau.elevation(self.degree, self.degree + 2) @ elements
        better = self._collocate(path.edges, elements[:, 0], guess, 0.3 * self.tolerance**0.5)
        return guess[..., : self.state_count], better[..., : self.state_count]

    def jumps(self, path: Trajectory) -> Array:
        """The error in the states at each element's end."""
        better = self._improved(path)[1]
        return better[:, -1] - path.values[self.degree :: self.degree, : self.state_count]

    @np.errstate(all="ignore")
    def growth(self, path: Trajectory) -> Array:
        """The factor by which each element's width could change to just meet the tolerance."""
        states, better = self._improved(path)
        errors = np.abs(better - states)
        scales = self.scales[: self.state_count]
        at_end = np.max(errors[:, -1] / (np.abs(states[:, -1]) + _FLOOR * scales), axis=1)
        inside = np.max(errors / (np.abs(states) + scales), axis=(1, 2))
        growth = np.minimum(
            (self.tolerance / at_end) ** (0.5 / self.degree),
            (_INTERIOR_TOLERANCE / inside) ** (1 / (self.degree + 1)),
        )
        return np.fmin(np.fmax(growth, _LEAST_GROWTH), _MOST_GROWTH)  # one that failed has the least

    @np.errstate(all="ignore")
    def march(self, start: Array) -> Trajectory:
        """The solution from position 0 to 1, with elements as wide as the tolerance allows."""
        rows = [self.consistent(start)]
        edges = [0.0]
        width = 0.25
        trend = np.zeros(len(start))
        while (position := edges[-1]) < 1:
            is_stuck = width < 1e-13 * max(position, 1e-12)  # a width that round-off would swallow
            if is_stuck or len(edges) > MAX_ELEMENTS:
                reached = Trajectory(np.array(edges), np.array(rows), self.degree) if position else None
                raise MarchError(f"its profile cannot be followed past {position:.3g} of the way", reached)
            end = 1.0 if position + 1.05 * width > 1 else position + width  # leave no sliver at the end
            span = np.array([position, end])
            width = end - position
            guess = rows[-1] + trend * width * radau.nodes(self.degree)[1:, None]
            found = self._collocate(span, rows[-1][None], guess[None], _ELEMENT_TOLERANCE)[0]
            growth = _LEAST_GROWTH
            if np.isfinite(found).all():
                element = Trajectory(span, np.vstack((rows[-1], found)), self.degree)
                growth = self.growth(element)[0]
            if growth >= 1:
                trend = radau.differentiation(self.degree)[-1] @ element.values / width
                rows.extend(found)
                edges.append(end)
            width *= _SAFETY * growth
        return Trajectory(np.array(edges), np.array(rows), self.degree)
