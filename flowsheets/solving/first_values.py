"""First values for the free inputs: the units' own offers, at the effort that best fits the specs."""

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

from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.numeric_function import NumericFunction, values_of
from ...numerics.errors import SolveError
from ...unit_models.core.seeding import Seeding, limits_of, neutral_value
from ..model.plant import Plant
from .degrees_of_freedom import Decision, Freedom
from .sequence import Sequence

_MOST_LOGIT = 6.0
_MOST_SCANNED = 12
_SUBSTITUTIONS = 4  # a correlation's value hardly depends on itself, so a few bring it near
_NEAR = 0.15  # a miss from which the search reliably reaches the specs
_SHRINKINGS = (0.3, 0.1, 0.03, 3e-3)
_MAKE_UP_SHARES = (0.1, 0.01, 0.001)
_SHARES = np.array([0, 1e-6, 1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 1])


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

    def _set(self, values: Array) -> None:
        for variable, number in zip(self._variables, values.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)

    def _gaps(self) -> Array:
        values, targets = self._read().reshape(-1, 2).T if self._specs else (np.zeros(0), np.zeros(0))
        with np.errstate(all="ignore"):
            # Near 1, as for a conversion, what counts is what is left.
            left = (targets > 0.5) & (targets < 1) & np.array([not spec.unit for spec in self._specs], bool)
            gaps = np.where(
                values * targets > 0,
                np.log(values / targets) * np.sign(targets),
                np.sign(values - targets) * 40.0,
            )
            gaps = np.where(targets == 0, values, gaps)
            return np.where(left, gaps + np.log((1 - targets) / np.maximum(1 - values, 1e-16)), gaps)

    def _miss(self, gaps: Array) -> float:
        """An inequality that holds counts a little, since an optimum usually presses against it."""
        signs = self._signs
        total = float(np.sum(np.abs(gaps) * np.where(gaps * signs > 0, 0.01 if 0 in signs else 0.5, 1.0)))
        return total if math.isfinite(total) else math.inf

    def propose(self, effort: float, pending: list[Decision] | None = None) -> None:
        """One round of offers, for `pending` or for every input that has no guess."""
        if pending is None:
            pending = [decision for decision in self._decisions if decision.slot.setting.guess is None]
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
        gaps = self._gaps()[[spec in self._formulas.specs for spec in self._specs]]
        return float(np.nan_to_num(np.abs(gaps), nan=math.inf).sum())

    def _follow_formulas(self, miss: float) -> bool:
        """Give each implicit formula's input the formula's value, for as long as that brings the two nearer.

        `miss` is how far apart they are now. False if the units run with none of the values that were tried.
        """
        for _ in range(_SUBSTITUTIONS if self._formulas.implicit else 0):
            if miss < _NEAR / 10:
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
        flows = [d for d in pending if _is_unbounded_flow(d)]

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
        given = totals() if flows else np.zeros(0)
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
            decision.variable.set_value(max(amount, 1.25 * limits_of(decision.slot)[0]), skip_validation=True)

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
        low, high = np.array([limits_of(decision.slot) for decision in self._decisions]).T
        best = first
        for factor in _SHRINKINGS if sizes.any() else ():
            values = np.where(sizes, np.clip(factor * first.values, low, high), first.values)
            if math.isinf(self._trial_at(values)[0]):
                continue
            if ((gaps := self._gaps()) * self._signs < 0).any():
                break
            if (objective := float(self._objective()[0])) < best.objective:
                best = _Trial(first.logit, values, gaps, objective)
        # A guess picks among optima, so it stands unless it yields nothing at all.
        guessed = any(d.is_size and d.slot.setting.guess is not None for d in self._decisions)
        return first if guessed and abs(first.objective) > 1e-4 * abs(best.objective) else best

    def choose(self) -> None:
        """Search on the effort, by secants on the first spec that responds to it."""
        trials: list[_Trial] = []
        failures: list[SolveError] = []
        logit: float | None = 0.2
        retreats = [-2.0, 2.0, -5.0]
        for _ in range(8):
            if logit is None:
                break
            try:
                trials.append(self._try(logit))
                logit = self._next(trials) if self._has_proposals and self._specs else None
            except SolveError as error:
                failures.append(error)
                logit = retreats.pop(0) if retreats and self._has_proposals and len(trials) < 2 else None
        if trials:
            best = self._with_less_make_up(min(trials, key=lambda trial: self._miss(trial.gaps)))
            if self._optimizes and all(spec.side != "equal" for spec in self._specs):
                best = self._with_best_sizes(best)
            self._set(best.values)
            blind = not self._has_proposals and all(d.slot.setting.guess is None for d in self._decisions)
            if blind and len(self._decisions) == 1 and self._specs and self._miss(best.gaps) > 0.3:
                self.scan()
                self._trial_at(values_of(self._variables))
        elif not self.scan(math.inf):
            raise failures[0]

    def _next(self, trials: list[_Trial]) -> float | None:
        if self._miss(trials[-1].gaps) < _NEAR:
            return None
        if len(trials) == 1:
            return trials[0].logit + 1.2
        with np.errstate(all="ignore"):
            responding = np.flatnonzero(np.abs(trials[1].gaps - trials[0].gaps) > 1e-9)
        if not len(responding):
            return None
        best, other = sorted(trials, key=lambda trial: abs(trial.gaps[responding[0]]))[:2]
        gap, rise = best.gaps[responding[0]], best.gaps[responding[0]] - other.gaps[responding[0]]
        if rise == 0 or not math.isfinite(rise):
            return None
        logit = float(
            np.clip(
                best.logit - np.clip(gap * (best.logit - other.logit) / rise, -3, 3),
                -_MOST_LOGIT,
                _MOST_LOGIT,
            )
        )
        return None if any(abs(logit - trial.logit) < 0.1 for trial in trials) else logit

    def _trial_at(self, values: Array) -> tuple[float, float]:
        """The miss, and the first spec's gap; infinite and nan where the units cannot start."""
        self._set(values)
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
        for _ in range(8):
            crossings = [(a, b) for a, b in pairwise(sorted(tried)) if tried[a] * tried[b] < 0]
            if not crossings or min(abs(tried[end]) for end in crossings[0]) < 0.1:
                break
            low, high = crossings[0]
            yield attempt(math.sqrt(low * high) if low > 0 else (low + high) / 2)

    def scan(self, to_beat: float | None = None) -> bool:
        """Move each input in turn over a wide range, for where gradients vanish. True if that came nearer."""
        best = values_of(self._variables)
        least = first = self._trial_at(best)[0] if to_beat is None else to_beat
        at_zero = [limits_of(d.slot)[0] == 0 and d.range.holds(0.0) for d in self._decisions]
        if any(at_zero) and self._specs and self._trial_at(emptied := np.where(at_zero, 0.0, best))[0] == 0:
            best, least = emptied, 0.0
        for index in range(min(len(best), _MOST_SCANNED)):
            for miss, values in self._along(best, index) if least > 0 else ():
                if miss < 0.98 * least:
                    best, least = values, miss
        self._set(best)
        return least < first


def _is_unbounded_flow(decision: Decision) -> bool:
    return decision.role == "feed_flow" and math.isinf(limits_of(decision.slot)[1])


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
        and d.slot.setting.guess is None
        and any(d.variable.parent_block() is feed for feed in feeds)
    ]


def _candidates(decision: Decision, now: float, step: float | None) -> list[float]:
    low, high = limits_of(decision.slot)
    if math.isfinite(low) and math.isfinite(high):
        values = np.geomspace(low, high, 8) if low > 0 else low + (high - low) * _SHARES
    elif decision.unit == "K":
        values = now * np.array([0.5, 0.65, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 2.0])
    elif low >= 0:
        values = (now or 1.0) * 10.0 ** np.array([0, -1, 1, -2, 2, -4, 4, -7, 7, -12, 12])
    else:
        values = now + (step or abs(now) or 1.0) * np.array([0, -1, 1, -3, 3, -10, 10, -100, 100])
    return [
        number
        for number in dict.fromkeys(np.clip(values, low, high).tolist())
        if decision.range.holds(number)
    ]
