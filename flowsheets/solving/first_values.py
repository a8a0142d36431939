"""First values for the free inputs: the units' own proposals, at the effort that best fits the specs."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import networkx
import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core import value

from ...numerics.arrays import Array
from ...numerics.compiling.numeric_function import NumericFunction, values_of
from ...numerics.errors import SolveError
from ...unit_models.core.seeding import Seeding, neutral_value
from ..model.plant import Plant
from .degrees_of_freedom import Decision, Freedom
from .sequence import Sequence

_NEAR = 0.15  # a miss from which the search reliably reaches the specs
_FAR = 0.3  # a miss for which a lone input with no proposal is worth a scan
_WRONG_SIGN = 40.0  # the gap of a value whose sign is not its target's: as bad as any logarithm
_SUBSTITUTIONS = 4  # a correlation's value hardly depends on itself, so a few bring it near

# The effort is searched by its logit: where to begin, the second point, and where to turn if the units fail.
_FIRST_LOGIT, _SECOND_STEP = 0.2, 1.2
_RETREATS = (-2.0, 2.0, -5.0)
_LONGEST_SECANT, _MOST_LOGIT, _MOST_TRIALS = 3.0, 6.0, 8
_SHRINKINGS = (0.3, 0.1, 0.03, 3e-3)  # of the proposed sizes, for an optimum that wants less conversion
_MAKE_UP_SHARES = (0.1, 0.01, 0.001)  # of the largest feed, for a free feed to a loop

# A scan tries these shares of a closed range, multiples of a temperature, decades of a size, or signed steps.
_SHARES = np.array([0, 1e-6, 1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 1])
_TEMPERATURE_RATIOS = np.array([0.5, 0.65, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 2.0])
_DECADES = np.array([0, -1, 1, -2, 2, -4, 4, -7, 7, -12, 12])
_SIGNED_STEPS = np.array([0, -1, 1, -3, 3, -10, 10, -100, 100])
_MOST_SCANNED = 12
_BISECTED, _MOST_BISECTIONS = 0.1, 24  # the gap at which a bisection ends, and its most steps


@dataclass(frozen=True)
class _Trial:
    logit: float
    values: Array
    gaps: Array  # each spec's value less its target, relative to the target
    objective: float  # less is better


class FirstValues:
    """Leaves its choice in the model. `steps` holds changes that would matter, where a unit knows them."""

    def __init__(self, plant: Plant, freedom: Freedom, sequence: Sequence) -> None:
        decisions, goal = freedom.decisions, freedom.objective
        self._decisions, self._sequence = decisions, sequence
        self._feeds = [unit for unit in plant.units.values() if not unit.inlets]
        self._specs = sorted(plant.goals.specs + plant.formulas.specs, key=lambda spec: spec.side != "equal")
        self._formulas = plant.formulas
        self._signs = np.array([{"equal": 0, "min": 1, "max": -1}[spec.side] for spec in self._specs])
        self._read = NumericFunction(
            lambda: [part for spec in self._specs for part in (spec.value, spec.bound)], 0
        )
        self._variables = [decision.variable for decision in decisions]
        self._objective = NumericFunction(lambda: [0.0 if goal is None else int(goal.sense) * goal.expr], 0)
        self._optimizes = goal is not None
        self._make_ups = _make_ups(plant, decisions)
        self._shares = ComponentMap()
        self.steps = ComponentMap()
        self._has_proposals = False

    def set(self, values: Array) -> None:
        for variable, number in zip(self._variables, values.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)

    def _gaps(self) -> Array:
        """The logarithm of each spec's value over its target, with the sign of the excess."""
        values, targets = self._read().reshape(-1, 2).T
        ratios = np.log(values / targets) * np.sign(targets)
        gaps = np.where(values * targets > 0, ratios, np.sign(values - targets) * _WRONG_SIGN)
        gaps = np.where(targets == 0, values, gaps)
        # Near 1, as for a conversion, what counts is what is left.
        is_near_one = (
            (targets > 0.5) & (targets < 1) & np.array([not spec.unit for spec in self._specs], bool)
        )
        left = np.log((1 - targets) / np.maximum(1 - values, 1e-16))
        return np.where(is_near_one, gaps + left, gaps)

    def _miss(self, gaps: Array) -> float:
        """An inequality that holds counts a little, since an optimum usually presses against it."""
        slack_weight = 0.01 if 0 in self._signs else 0.5
        total = float(np.abs(gaps) @ np.where(gaps * self._signs > 0, slack_weight, 1.0))
        return total if math.isfinite(total) else math.inf

    def propose(self, effort: float, pending: list[Decision] | None = None) -> None:
        """One round of proposals, for `pending` or for every input that has no guess."""
        if pending is None:
            pending = [decision for decision in self._decisions if not decision.has_guess]
            for decision in self._decisions:
                decision.variable.set_value(neutral_value(decision.slot), skip_validation=True)
            self._match_feeds(pending)
        seeding = Seeding((decision.slot for decision in pending), effort)
        try:
            self._sequence.run(seeding, rough=True)
        except SolveError:
            if not self._follow_formulas(math.inf):
                raise
        else:
            self._follow_formulas(self._formula_miss())
        finally:
            self._has_proposals = seeding.has_proposals
            self.steps.update(seeding.steps)

    def _formula_miss(self) -> float:
        gaps = self._gaps()[np.array([spec in self._formulas.specs for spec in self._specs], bool)]
        return float(np.nan_to_num(np.abs(gaps), nan=math.inf).sum())

    def _follow_formulas(self, miss: float) -> bool:
        """Give each implicit formula's input the formula's value, for as long as that brings the two nearer.

        `miss` is how far apart they are now. False if the units run with none of the values that were tried.
        """
        for _ in range(_SUBSTITUTIONS):
            if miss < _NEAR / 10 or not self._formulas.implicit:
                break
            before = values_of(self._variables)
            for entry in self._formulas.implicit:
                number = self._formulas.value_of(entry)
                if entry.range.holds(number) and math.isfinite(number):
                    entry.variable.set_value(number, skip_validation=True)
            runs = math.isfinite(self._trial_at(values_of(self._variables))[0])
            if runs and self._formula_miss() < miss:
                miss = self._formula_miss()
            elif math.isfinite(miss):
                self._trial_at(before)
                break
        return math.isfinite(miss)

    def _match_feeds(self, pending: list[Decision]) -> None:
        """A free feed starts with as many moles as the largest given one, whatever the plant's scale."""
        flows = [decision for decision in pending if _is_unbounded_flow(decision)]
        if not flows:
            return

        def totals() -> Array:
            with contextlib.suppress(SolveError):  # a formula may have no value while a flow is zero
                self._formulas.update_at(None)
            for feed in self._feeds:
                feed.start()
            return np.array(
                [value(state.stream.total_flow) for feed in self._feeds for state in feed.outlets.values()]
            )

        for decision in flows:
            decision.variable.set_value(0.0, skip_validation=True)
        given = totals()
        amounts = []
        for decision in flows:
            decision.variable.set_value(1.0, skip_validation=True)
            added = float(np.sum(totals() - given))
            amounts.append(
                given.max() / added if added > 0 and given.max() > 0 else neutral_value(decision.slot)
            )
            decision.variable.set_value(0.0, skip_validation=True)
        for decision, amount in zip(flows, amounts, strict=True):
            amount *= self._shares.get(decision.variable, 1.0)
            decision.variable.set_value(max(amount, 1.25 * decision.bounds[0]), skip_validation=True)

    def _try(self, logit: float) -> _Trial:
        self.propose(1 / (1 + math.exp(-logit)))
        return _Trial(logit, values_of(self._variables), self._gaps(), float(self._objective()[0]))

    def _with_less_make_up(self, best: _Trial) -> _Trial:
        """A loop multiplies what is fed to it, and a flooded loop can be a local optimum of its own."""

        def rank(trial: _Trial) -> tuple[float, float]:
            return max(self._miss(trial.gaps), _NEAR), trial.objective

        for variable in self._make_ups:
            kept = 1.0
            for share in _MAKE_UP_SHARES:
                self._shares[variable] = share
                with contextlib.suppress(SolveError):
                    if rank(trial := self._try(best.logit)) < rank(best):
                        best, kept = trial, share
            self._shares[variable] = kept
        return best

    def _with_best_sizes(self, first: _Trial) -> _Trial:
        """Units size themselves for conversion, which may be far out on a plateau of a yield that has burnt up."""
        sizes = np.array([decision.is_size for decision in self._decisions])
        if not sizes.any():
            return first
        low, high = np.array([decision.bounds for decision in self._decisions]).T
        best = first
        for factor in _SHRINKINGS:
            values = np.where(sizes, np.clip(factor * first.values, low, high), first.values)
            if math.isinf(self._trial_at(values)[0]):
                continue
            if ((gaps := self._gaps()) * self._signs < 0).any():
                break
            if (objective := float(self._objective()[0])) < best.objective:
                best = _Trial(first.logit, values, gaps, objective)
        # A guess picks among optima, so it stands unless it yields nothing at all.
        guessed = any(d.is_size and d.has_guess for d in self._decisions)
        return first if guessed and abs(first.objective) > 1e-4 * abs(best.objective) else best

    def choose(self) -> None:
        """Search on the effort, by secants on the first spec that responds to it."""
        trials: list[_Trial] = []
        failures: list[SolveError] = []
        logit: float | None = _FIRST_LOGIT
        retreats = iter(_RETREATS)
        while logit is not None and len(trials) + len(failures) < _MOST_TRIALS:
            try:
                trials.append(self._try(logit))
                logit = self._next(trials) if self._has_proposals and self._specs else None
            except SolveError as error:
                failures.append(error)
                logit = next(retreats, None) if self._has_proposals and len(trials) < 2 else None
        if not trials:
            if self.scan(math.inf):
                return
            raise failures[0]
        best = self._with_less_make_up(min(trials, key=lambda trial: self._miss(trial.gaps)))
        if self._optimizes and 0 not in self._signs:
            best = self._with_best_sizes(best)
        self.set(best.values)
        is_blind = len(self._decisions) == 1 and not self._has_proposals and not self._decisions[0].has_guess
        if is_blind and self._miss(best.gaps) > _FAR:
            self.scan()
            self._trial_at(values_of(self._variables))

    def _next(self, trials: list[_Trial]) -> float | None:
        """The logit to try next, or None if there is no more to gain."""
        if self._miss(trials[-1].gaps) < _NEAR:
            return None
        if len(trials) == 1:
            return trials[0].logit + _SECOND_STEP
        responding = np.flatnonzero(np.abs(trials[1].gaps - trials[0].gaps) > 1e-9)
        if not len(responding):
            return None
        spec = responding[0]
        best, other = sorted(trials, key=lambda trial: abs(trial.gaps[spec]))[:2]
        rise = best.gaps[spec] - other.gaps[spec]
        if rise == 0 or not math.isfinite(rise):
            return None
        step = np.clip(
            -best.gaps[spec] * (best.logit - other.logit) / rise, -_LONGEST_SECANT, _LONGEST_SECANT
        )
        logit = float(np.clip(best.logit + step, -_MOST_LOGIT, _MOST_LOGIT))
        return None if any(abs(logit - trial.logit) < 0.1 for trial in trials) else logit

    def _trial_at(self, values: Array) -> tuple[float, float]:
        """The miss, and the first spec's gap; infinite and nan where the units cannot start."""
        self.set(values)
        try:
            self._sequence.run(rough=True)
        except SolveError:
            return math.inf, math.nan
        gaps = self._gaps()
        return self._miss(gaps), float(gaps[0]) if len(gaps) else math.nan

    def _along(self, values: Array, index: int) -> Iterator[tuple[float, Array]]:
        """Misses along one input's whole range, and by bisection where the first spec is crossed."""
        decision = self._decisions[index]
        tried: dict[float, float] = {}

        def attempt(number: float) -> tuple[float, Array]:
            moved = np.where(np.arange(len(values)) == index, number, values)
            miss, tried[number] = self._trial_at(moved)
            return miss, moved

        yield from map(attempt, _candidates(decision, values[index], self.steps.get(decision.variable)))
        crossings = [(a, b) for a, b in pairwise(sorted(tried)) if tried[a] * tried[b] < 0]
        if not crossings:
            return
        low, high = crossings[0]
        # An end may be near the target and yet on a plateau, as beyond a burn-out, from which no slope leads back.
        near_enough = min(_BISECTED, abs(tried[low]) / 4, abs(tried[high]) / 4)
        for _ in range(_MOST_BISECTIONS):
            middle = math.sqrt(low * high) if low > 0 else (low + high) / 2
            yield attempt(middle)
            if not abs(tried[middle]) > near_enough:
                break
            low, high = (middle, high) if tried[middle] * tried[low] > 0 else (low, middle)

    def scan(self, to_beat: float | None = None) -> bool:
        """Move each input in turn over a wide range, for where gradients vanish. True if that came nearer."""
        best = values_of(self._variables)
        least = first = self._trial_at(best)[0] if to_beat is None else to_beat
        at_zero = [d.bounds[0] == 0 and d.range.holds(0.0) for d in self._decisions]
        if any(at_zero) and self._specs and self._trial_at(emptied := np.where(at_zero, 0.0, best))[0] == 0:
            best, least = emptied, 0.0
        for index in range(min(len(best), _MOST_SCANNED)):
            if least == 0:
                break
            for miss, values in self._along(best, index):
                if miss < 0.98 * least:
                    best, least = values, miss
        self.set(best)
        return least < first


def _is_unbounded_flow(decision: Decision) -> bool:
    return decision.role == "feed_flow" and math.isinf(decision.bounds[1])


def _make_ups(plant: Plant, decisions: list[Decision]) -> list[Any]:
    """The free flows, with no guess, of feeds that lead to a loop."""
    topology = plant.topology
    feeds = [
        unit
        for name, unit in plant.units.items()
        if not unit.inlets
        and name in topology.graph
        and any(map(topology.recycle_inlets, networkx.descendants(topology.graph, name)))
    ]
    return [
        d.variable
        for d in decisions
        if _is_unbounded_flow(d)
        and not d.has_guess
        and any(d.variable.parent_block() is feed for feed in feeds)
    ]


def _candidates(decision: Decision, now: float, step: float | None) -> list[float]:
    low, high = decision.bounds
    if math.isfinite(low) and math.isfinite(high):
        values = np.geomspace(low, high, 8) if low > 0 else low + (high - low) * _SHARES
    elif decision.unit == "K":
        values = now * _TEMPERATURE_RATIOS
    elif low >= 0:
        values = (now or 1.0) * 10.0**_DECADES
    else:
        values = now + (step or abs(now) or 1.0) * _SIGNED_STEPS
    return [
        number
        for number in dict.fromkeys(np.clip(values, low, high).tolist())
        if decision.range.holds(number)
    ]
