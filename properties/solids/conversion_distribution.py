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

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial, reduce
from operator import add

import numpy as np

from ...numerics.compiling.numbers_or_equations import Worksheet, each
from ...numerics.functions import Value, sqrt, where_less
from ...numerics.grids.quadrature import GradedRule, gauss
from .particle_history import Visit
from .residence_times import MeasuredCurve, ResidenceTimes, Tanks
from .single_particle import (
    FROESSLING,
    PROGRESS,
    SHAPES,
    SHRINKING_FILMS,
    froessling_progress,
    shrinking_film_progress,
)

# Rounds the corner where a particle finishes. The error in conversion is at most its square root.
_ROUNDING = 1e-10
# A trace of reaction resistance, without which the core would start infinitely fast under ash control.
_TRACE = 1e-7
_NO_EXPOSURE = 1e-12  # keeps the ages finite in an empty vessel
_MOST_TANKS = 1000.0  # a narrower spread of ages gets no more nodes in the equations


@dataclass(frozen=True)
class Resolution:
    """How finely a spread is resolved. `exact` takes the true survival function, and is for numbers only."""

    rule: GradedRule
    exact: bool

    @staticmethod
    def for_flows(
        flows: Sequence[ResidenceTimes | None], *, least: float = 1e-4, fine: bool = False
    ) -> Resolution:
        """A resolution that is good to about 1e-5 along a chain of vessels, for conversions above `least`.

        `fine` is far better, and serves to measure that error. The factors here are empirical.
        """
        tanks = sum(1 / min(flow.variance, 1.0) for flow in flows if flow is not None)
        fineness = max(tanks, 1.0) ** 0.35
        if fine:
            # A measured curve may have peaks that are far narrower than its variance suggests.
            finer = 8.0 if any(isinstance(flow, MeasuredCurve) for flow in flows) else 1.5
            return Resolution(_graded_rule(least / 30, min(finer * fineness, 200.0)), exact=True)
        return Resolution(_graded_rule(least, min(fineness, _MOST_TANKS**0.35)), exact=False)


@lru_cache(maxsize=64)
def _graded_rule(first: float, fineness: float) -> GradedRule:
    return GradedRule(first, ratio=3.3 ** (1 / fineness), points=7, widest=0.7 / fineness**1.3)


@dataclass(frozen=True)
class Passage:
    """A visit to one vessel with its numbers, named as in `Visit.columns`. They give t(z)/τ there."""

    visit: Visit
    columns: Mapping[str, np.ndarray]

    @property
    def exposure(self) -> np.ndarray:
        """The mean residence time over τ."""
        return self.columns["exposure"]

    def _progress(self, step: str, cores: np.ndarray) -> np.ndarray:
        """One step's part of t(z)/τ, if it had all of τ."""
        if step == FROESSLING:
            convection = self.columns["convection"]
            whole = each(partial(froessling_progress, 0.0), convection)
            return each(froessling_progress, cores, convection) / whole
        if step in SHRINKING_FILMS:
            return each(partial(shrinking_film_progress, size_exponent=SHRINKING_FILMS[step]), cores)
        progress = each(lambda core: PROGRESS[step](core, self.visit.shape), cores)
        if step == "ash":  # keep the time monotonic where a solver strays past the surface
            return progress * each(lambda core: where_less(core, 1.0, 1.0, -1.0), cores)
        return progress

    def _over_steps(self, term: Callable[[str], np.ndarray]) -> np.ndarray:
        """The sum over the steps, each weighted by its share of τ."""
        return reduce(add, (self.columns.get(step, 1.0) * term(step) for step in self.visit.steps))

    def time(self, start: np.ndarray, cores: np.ndarray, trace: float = 0.0) -> np.ndarray:
        """The time from `start` to `cores` over τ, with a `trace` of reaction resistance added."""
        time = self._over_steps(lambda step: self._progress(step, cores) - self._progress(step, start))
        return time + trace * (start - cores) if trace else time

    def slopes(self, rule: GradedRule, start: np.ndarray, cores: np.ndarray) -> np.ndarray:
        """`GradedRule.slopes` of the time."""
        if cores.dtype == object:  # one pass is the shorter formula; for fixed nodes each step's is a number
            return rule.slopes(0.0, self.time(start, cores))
        return self._over_steps(
            lambda step: rule.slopes(self._progress(step, start), self._progress(step, cores))
        )

    def plug_residual(self, start: np.ndarray, cores: np.ndarray) -> np.ndarray:
        """Zero where particles that enter plug flow at `start` leave it at `cores`.

        Either no time is spare (σ = 0) or the particle has finished (z = 0). The smooth form of that is
        z + σ - √(z² + σ² + 2ε(1 - z)), which rises with z.
        """
        spare = (self.exposure - self.time(start, cores, _TRACE)) / (1 + self.exposure)
        return cores + spare - each(sqrt, cores**2 + spare**2 + 2 * _ROUNDING * (1 - cores))


def can_follow(flow: ResidenceTimes | None) -> bool:
    """Whether `Spread` can take unequally converted particles into this flow: plug flow, or whole mixed beds."""
    return flow is None or (isinstance(flow, Tanks) and flow.is_whole)


class Spread:
    """Fresh particles, or with `after`, the same particles further down a chain.

    Nothing is worked out until it is asked for.
    """

    def __init__(
        self,
        sheet: Worksheet,
        resolution: Resolution,
        shape: str,
        origin: tuple[Spread, Passage] | None = None,
    ) -> None:
        self._sheet = sheet
        self._resolution = resolution
        self._rule = resolution.rule
        self._shape = shape
        self._dimensions = SHAPES[shape]
        self._origin = origin
        self.all_alike: bool = origin is None or (origin[0].all_alike and origin[1].visit.flow is None)

    def after(self, passage: Passage) -> Spread:
        """The same particles once they have passed through one more vessel."""
        return Spread(self._sheet, self._resolution, self._shape, (self, passage))

    @cached_property
    def front(self) -> np.ndarray:
        """The largest core of each size."""
        if self._origin is None:
            return np.ones((1, 1))
        before, passage = self._origin
        if passage.visit.flow is not None:
            return before.front
        return self._sheet.fraction(
            "core", passage.exposure.shape, partial(passage.plug_residual, before.front)
        )

    @cached_property
    def _cores(self) -> np.ndarray:
        return self.front * (1 - self._rule.nodes)

    @cached_property
    def passed(self) -> np.ndarray:
        """G at the nodes of the rule."""
        return self.passed_at(self._cores)

    def passed_at(self, cores: np.ndarray) -> np.ndarray:
        """G at nodes that run inward from the front."""
        if self.all_alike or self._origin is None:
            return np.zeros(cores.shape)
        before, passage = self._origin
        flow = passage.visit.flow
        shape = (len(passage.exposure), cores.shape[1])
        if flow is None:
            # G travels with the particles: ask for it where those now at the nodes came in.
            lead = passage.time(self.front, cores, _TRACE)
            came_in = self._sheet.fraction(
                "core_at_inlet", shape, lambda core: lead - passage.time(before.front, core, _TRACE)
            )
            return before.passed_at(came_in)
        per_exposure = 1 / (passage.exposure + _NO_EXPOSURE)
        if before.all_alike:
            ages = passage.time(self.front, cores) * per_exposure
            return each(flow.survival if self._resolution.exact else flow.smooth_survival, ages)
        assert isinstance(flow, Tanks)
        # The front has not moved, so this spread's own nodes are also those of the one before.
        passed = before.passed if cores is self._cores else before.passed_at(cores)
        rates = passage.slopes(self._rule, self.front, cores) * (per_exposure * flow.count)
        for _ in range(int(flow.count)):
            passed = self._after_mixed_bed(rates, passed, shape)
        return passed

    def _after_mixed_bed(self, rates: np.ndarray, entering: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
        return self._sheet.solve(
            "passed",
            shape,
            lambda passed: self._rule.slopes(1.0, passed) - rates * (entering - passed),
            lambda: self._rule.relax(rates, entering),
        )

    @cached_property
    def unconverted(self) -> np.ndarray:
        """1 - X, the mean over each size: the integral of (1 - G) d(z^n)."""
        at_front = self.front**self._dimensions
        if self.all_alike:
            return at_front
        weights = self._dimensions * self._rule.weights * (1 - self._rule.nodes) ** (self._dimensions - 1)
        return self._sheet.keep("unconverted", at_front * (1 - self.passed @ weights[:, None]))

    def remaining_life(self, passage: Passage) -> np.ndarray:
        """The mean over the particles of the integral of (1 - X) dt/τ in a vessel, from now until they finish."""
        terms = passage.slopes(self._rule, self.front, self._cores) * self._cores**self._dimensions
        if not self.all_alike:
            terms = terms * (1 - self.passed)
        return terms @ self._rule.local_weights[:, None]

    def _life_since(self, start: np.ndarray, passage: Passage) -> np.ndarray:
        """The same integral from `start` until now, for particles that are all alike. It is taken by parts."""
        nodes, weights = gauss(6)
        span = start - self.front
        cores = self.front + span * nodes
        inner = (passage.time(start, cores, _TRACE) * cores ** (self._dimensions - 1)) @ weights[:, None]
        return self.unconverted * passage.time(start, self.front, _TRACE) + self._dimensions * span * inner

    @cached_property
    def unconverted_inside(self) -> np.ndarray:
        """1 - X, the mean over the solids held in the last vessel."""
        assert self._origin is not None
        before, passage = self._origin
        if passage.visit.flow == Tanks(1):
            return self.unconverted
        if self.all_alike:
            spent = self._life_since(before.front, passage)
        else:
            spent = before.remaining_life(passage) - self.remaining_life(passage)
        return self._sheet.keep(
            "unconverted_inside", time_average(spent, passage.exposure, before.unconverted)
        )


def time_average(integral: Value, exposure: Value, at_start: Value) -> Value:
    """`integral / exposure`, which tends to the value at the start as the exposure vanishes."""
    return (integral + _TRACE * at_start) / (exposure + _TRACE)
