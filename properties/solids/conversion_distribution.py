"""The spread of conversion among particles that have passed through one reactor or several.

The spread is G(z), the share of the particles whose core has shrunk past z. All have passed the `front`.
With t(z) the time to reach z in the reactor in hand, over the mean time spent there:

    plug flow        moves every particle on by 1 in t
    any other flow   turns particles that are all alike into G = S(t - t_front)
    a mixed bed      turns any spread into the solution of dG/dt = G_in - G

Each reactor has its own t(z), so temperatures and controlling steps may differ along a chain. Arrays have a
row for each size and a column for each node, and hold numbers or Pyomo expressions.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from ...numerics.compiling.numbers_or_equations import Worksheet, each
from ...numerics.functions import Value, sqrt, where_less
from ...numerics.grids.quadrature import GradedRule, gauss
from .particle_history import Visit
from .residence_times import MeasuredCurve, ResidenceTimes, Tanks
from .single_particle import PROGRESS, SHAPES, froessling_progress, shrinking_film_progress

# Steps of ash-free spheres, beside those in PROGRESS, with the power of the size in their completion time.
SHRINKING_FILMS = {"film_small": 2.0, "film_large": 1.5}
FROESSLING = "froessling"

# Rounds the corner where a particle finishes. The error in conversion is at most its square root.
_ROUNDING = 1e-10
# A trace of reaction resistance, without which the core would start infinitely fast under ash control.
_TRACE = 1e-7
_NO_EXPOSURE = 1e-12
_MOST_TANKS = 1000.0  # a narrower spread of ages gets no more nodes in the equations


@dataclass(frozen=True)
class Accuracy:
    """How finely a spread is resolved. `exact` takes the true survival function, and is for numbers only."""

    rule: GradedRule
    exact: bool = False

    @staticmethod
    def for_flows(
        flows: Sequence[ResidenceTimes | None], *, least: float = 1e-4, fine: bool = False
    ) -> Accuracy:
        """Good to about 1e-5 along a chain of vessels, for conversions above `least`.

        `fine` is far better, and serves to measure that error.
        """
        tanks = sum(1 / min(flow.variance, 1.0) for flow in flows if flow is not None)
        if not fine:
            return Accuracy(_graded_rule(least, min(max(tanks, 1.0), _MOST_TANKS) ** 0.35))
        # A measured curve may have peaks that are far narrower than its variance suggests.
        finer = 8.0 if any(isinstance(flow, MeasuredCurve) for flow in flows) else 1.5
        return Accuracy(_graded_rule(least / 30, min(finer * max(tanks, 1.0) ** 0.35, 200.0)), exact=True)


@lru_cache(maxsize=64)
def _graded_rule(first: float, fineness: float) -> GradedRule:
    return GradedRule(first, 3.3 ** (1 / fineness), 7, widest=0.7 / fineness**1.3)


@dataclass(frozen=True)
class Clock:
    """t(z)/τ: each step's share of the completion time, and the `convection` of a Froessling film."""

    shape: str
    shares: Mapping[str, np.ndarray]
    convection: np.ndarray | None = None

    def _progress(self, step: str, cores: np.ndarray) -> np.ndarray:
        if step == FROESSLING:
            assert self.convection is not None
            return each(froessling_progress, cores, self.convection) / each(
                partial(froessling_progress, 0.0), self.convection
            )
        if step in SHRINKING_FILMS:
            return each(partial(shrinking_film_progress, size_exponent=SHRINKING_FILMS[step]), cores)
        progress = each(lambda core: PROGRESS[step](core, self.shape), cores)
        # Keep the clock monotonic where a solver strays past the surface.
        return progress * each(lambda z: where_less(z, 1.0, 1.0, -1.0), cores) if step == "ash" else progress

    def between(self, start: np.ndarray, cores: np.ndarray, trace: float = 0.0) -> np.ndarray:
        """The time from `start` to `cores`, over τ."""
        terms = [
            share * (self._progress(step, cores) - self._progress(step, start))
            for step, share in self.shares.items()
        ]
        return sum(terms[1:], terms[0] + trace * (start - cores) if trace else terms[0])

    def slopes(self, rule: GradedRule, start: np.ndarray, cores: np.ndarray) -> np.ndarray:
        """`GradedRule.slopes` of the time."""
        if cores.dtype == object:  # one pass is the shorter formula; for fixed nodes each step's is a number
            return rule.slopes(0.0, self.between(start, cores))
        terms = [
            share * rule.slopes(self._progress(step, start), self._progress(step, cores))
            for step, share in self.shares.items()
        ]
        return sum(terms[1:], terms[0])


def plug_residual(clock: Clock, start: np.ndarray, exposure: np.ndarray, cores: np.ndarray) -> np.ndarray:
    """Zero where particles at `start` have reached `cores` after `exposure`, a time over τ.

    Either the clock matches (σ = 0) or the particle has finished (z = 0). The smooth form of that is
    z + σ - √(z² + σ² + 2ε(1 - z)), which rises with z.
    """
    spare = (exposure - clock.between(start, cores, _TRACE)) / (1 + exposure)
    return cores + spare - each(sqrt, cores**2 + spare**2 + 2 * _ROUNDING * (1 - cores))


@dataclass(frozen=True)
class Passage:
    """A stay in one vessel. `exposure` is the mean time there over τ; a `flow` of None is plug flow."""

    clock: Clock
    exposure: np.ndarray
    flow: ResidenceTimes | None

    @staticmethod
    def columns_for(steps: Sequence[str]) -> tuple[str, ...]:
        """The numbers that describe a stay. A lone step's share is 1, and needs none."""
        return ("exposure", *(steps if len(steps) > 1 else ()), *(["convection"] * (FROESSLING in steps)))

    @staticmethod
    def of(stay: Visit, columns: Mapping[str, np.ndarray]) -> Passage:
        shares = {step: columns.get(step, np.ones((1, 1))) for step in stay.steps}
        return Passage(Clock(stay.shape, shares, columns.get("convection")), columns["exposure"], stay.flow)


def can_follow(flow: ResidenceTimes | None, earlier: Sequence[ResidenceTimes | None]) -> bool:
    """Whether `Spread` can take this flow after those. Only plug flow and mixed beds take in a spread."""
    return (
        flow is None or (isinstance(flow, Tanks) and flow.is_whole) or all(other is None for other in earlier)
    )


class Spread:
    """Fresh particles, or with `after`, the same particles further down a chain. Nothing is worked out
    until it is asked for."""

    def __init__(
        self, sheet: Worksheet, accuracy: Accuracy, shape: str, origin: tuple[Spread, Passage] | None = None
    ) -> None:
        self._sheet, self._accuracy, self._shape, self._origin = sheet, accuracy, shape, origin
        self.all_alike: bool = origin is None or (origin[0].all_alike and origin[1].flow is None)

    def after(self, passage: Passage) -> Spread:
        return Spread(self._sheet, self._accuracy, self._shape, (self, passage))

    @cached_property
    def front(self) -> np.ndarray:
        """The largest core of each size."""
        if self._origin is None:
            return np.ones((1, 1))
        before, passage = self._origin
        if passage.flow is not None:
            return before.front
        residual = partial(plug_residual, passage.clock, before.front, passage.exposure)
        return self._sheet.fraction("core", passage.exposure.shape, residual)

    @cached_property
    def _cores(self) -> np.ndarray:
        return self.front * (1 - self._accuracy.rule.nodes)

    @cached_property
    def _passed(self) -> np.ndarray:
        return self._passed_at(self._cores, own_nodes=True)

    def _passed_at(self, cores: np.ndarray, own_nodes: bool = False) -> np.ndarray:
        """G at nodes that run inward from the front."""
        if self.all_alike or self._origin is None:
            return np.zeros(cores.shape)
        (before, passage), sheet, accuracy = self._origin, self._sheet, self._accuracy
        clock, flow, rule = passage.clock, passage.flow, accuracy.rule
        shape = (len(passage.exposure), cores.shape[1])
        if flow is None:
            # G travels with the particles: ask for it where those now at the nodes came in.
            lead = clock.between(self.front, cores, _TRACE)
            came_in = sheet.fraction(
                "core_at_inlet", shape, lambda z: lead - clock.between(before.front, z, _TRACE)
            )
            return before._passed_at(came_in)
        pace = 1 / (passage.exposure + _NO_EXPOSURE)
        if before.all_alike:
            ages = clock.between(self.front, cores) * pace
            if accuracy.exact:
                return flow.survival(ages)
            return each(flow.smooth_survival, ages)
        assert isinstance(flow, Tanks)
        passed = before._passed if own_nodes else before._passed_at(cores)
        rates = clock.slopes(rule, self.front, cores) * (pace * flow.count)
        for _ in range(int(flow.count)):
            passed = self._mix(rates, passed, shape)
        return passed

    def _mix(self, rates: np.ndarray, entering: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
        rule = self._accuracy.rule
        return self._sheet.solve(
            "passed",
            shape,
            lambda passed: rule.slopes(1.0, passed) - rates * (entering - passed),
            lambda: rule.relax(rates, entering),
        )

    @cached_property
    def unconverted(self) -> np.ndarray:
        """1 - X, the mean over each size: the integral of (1 - G) d(z^n)."""
        rule, dimensions = self._accuracy.rule, SHAPES[self._shape]
        if self.all_alike:
            return self.front**dimensions
        weights = dimensions * rule.weights * (1 - rule.nodes) ** (dimensions - 1)
        return self._sheet.keep("unconverted", self.front**dimensions * (1 - self._passed @ weights[:, None]))

    def _life(self, clock: Clock) -> np.ndarray:
        """The mean over the particles of the integral of (1 - X) dt/τ, from now until they finish."""
        rule = self._accuracy.rule
        terms = clock.slopes(rule, self.front, self._cores) * self._cores ** SHAPES[self._shape]
        return (terms if self.all_alike else terms * (1 - self._passed)) @ rule.local_weights[:, None]

    def _life_since(self, start: np.ndarray, clock: Clock) -> np.ndarray:
        """The same integral from `start` until now, for particles that are all alike. It is taken by parts."""
        (nodes, weights), dimensions, span = gauss(6), SHAPES[self._shape], start - self.front
        cores = self.front + span * nodes
        inner = (clock.between(start, cores, _TRACE) * cores ** (dimensions - 1)) @ weights[:, None]
        return self.unconverted * clock.between(start, self.front, _TRACE) + dimensions * span * inner

    @cached_property
    def unconverted_inside(self) -> np.ndarray:
        """1 - X, the mean over the solids held in the last vessel."""
        assert self._origin is not None
        before, passage = self._origin
        if passage.flow == Tanks(1):
            return self.unconverted
        if self.all_alike:
            spent = self._life_since(before.front, passage.clock)
        else:
            spent = before._life(passage.clock) - self._life(passage.clock)
        return self._sheet.keep(
            "unconverted_inside", mean_over_stay(spent, passage.exposure, before.unconverted)
        )


def mean_over_stay(integral: Value, exposure: Value, at_start: Value) -> Value:
    """`integral / exposure`, which tends to the value at the start as the exposure vanishes."""
    return (integral + _TRACE * at_start) / (exposure + _TRACE)
