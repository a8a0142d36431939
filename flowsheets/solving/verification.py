"""Judge a converged point: balances, the error of each approximation, and the models' own checks."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...notation.check_messages import filled
from ...numerics.annotations import TOLERANCE, Approximation, Check, FlowSize, Limit, annotations_of
from ...numerics.arrays import Array
from ...numerics.compiling.problem import Point, Problem
from ...numerics.errors import HetflowError, InfeasibleError, InputError, SolveError
from ...numerics.functions import Value
from ...numerics.solvers.newton import Solution
from ..model.plant import Plant
from .degrees_of_freedom import Decision

BALANCE_TOLERANCE = 1e-6
# A flow's error is relative to itself, down to this share of that species' largest flow.
_FLOW_FLOOR = 1e-6
_NO_FLOW = 1e-20  # mol/s: a few thousand molecules, and far above the round-off in an idle unit
_PROBE = 1e-2  # share of a shift at which its effect is taken, to stay in the linear range
_ROUND_OFF = 1e-14  # of a variable's scale
_LAST_DIGIT = 1e-15
_TRACE = 1e-9  # share of the largest flow below which a flow has no say, and may be negative by round-off
# A warm solution keeps grids that were fitted elsewhere. Past this error it would differ from a cold one.
_DRIFT = 2e-7
_UNDECLARED = {
    "material": "Correct its equations; a unit in which species react is a ReactorData, and calls read_reactions.",
    "energy": "Correct its equations, or declare the heat or work that it takes with add_duty or add_power.",
}
_ERRORS = {"infeasible": InfeasibleError, "input": InputError, "failed": SolveError}


@dataclass
class Verdict:
    """`values` follow `plant.quantities`. It stands as the answer only if it is `accepted`."""

    values: Array
    material_balance: float
    energy_balance: float | None
    error: float = 0.0
    warnings: list[str] = field(default_factory=list)
    too_coarse: list[Approximation] = field(default_factory=list)
    failure: HetflowError | None = None
    cold_errors: list[float] = field(default_factory=list)  # of each approximation, when it was last fitted

    @property
    def accepted(self) -> bool:
        return self.failure is None and not self.too_coarse


class _Balance(NamedTuple):
    """The relative errors of one kind: whose each is, and where they lie among the outputs."""

    kind: str
    owners: list[str]
    outputs: slice

    def worst(self, outputs: Array) -> float:
        return float(np.abs(outputs[self.outputs]).max(initial=0.0))


class Verification:
    """Give its `outputs` to the problem, then `bind` it."""

    def __init__(self, plant: Plant, decisions: list[Decision], limits: list[Limit]) -> None:
        self._plant, self._decisions, self._limits = plant, decisions, limits
        self.outputs: list[Value] = []
        self._quantities = self._add(value for value, _ in plant.quantities.values())
        boundaries = {name: unit.boundary() for name, unit in plant.units.items()}
        boundaries["the flowsheet"] = plant.boundary()
        self._material = self._balance(
            "material", {name: part.material_errors() for name, part in boundaries.items()}
        )
        self._energy = self._balance(
            "energy", {name: part.energy_errors() for name, part in boundaries.items()}
        )
        self._checks = annotations_of(plant.model, Check)
        self._margins = self._add(check.margin for check in self._checks)
        self._shown = [self._add(value for value, _ in check.shown.values()) for check in self._checks]
        self.limit_values = self._add(part for limit in limits for part in (limit.value, limit.bound))
        self._approximations = annotations_of(plant.model, Approximation)
        self._declared_sizes = annotations_of(plant.model, FlowSize)
        self._declared_flows = self._add(size.flow for size in self._declared_sizes)
        self.leaves = [leaf for a in self._approximations for leaf in (*a.reads, *a.parameters)]

    def _add(self, expressions: Iterable[Value]) -> slice:
        start = len(self.outputs)
        self.outputs.extend(expressions)
        return slice(start, len(self.outputs))

    def _balance(self, kind: str, errors: dict[str, list[Value]]) -> _Balance:
        owners = [name for name in errors for _ in errors[name]]
        return _Balance(kind, owners, self._add(chain(*errors.values())))

    def bind(self, problem: Problem) -> None:
        self._problem = problem
        self._sources = [
            (a, problem.locate(a.reads), problem.locate(a.parameters) - problem.size)
            for a in self._approximations
        ]
        states = {
            f"{name}.{port}": state
            for name, unit in self._plant.units.items()
            for port, state in unit.outlets.items()
        }
        flows = [
            (at, name, flow)
            for at, state in states.items()
            for name, flow in state.flow_mol_comp.items()
            if not flow.fixed
        ]
        self._flow_names = [(at, name) for at, name, _ in flows]
        self._flows = problem.locate(flow for _, _, flow in flows)
        self._species = np.unique([name for _, name, _ in flows], return_inverse=True)[1]
        covered = [name in size.species for size in self._declared_sizes for _, name, _ in flows]
        self._is_declared = np.reshape(covered, (len(self._declared_sizes), len(flows)))
        conditions = [
            v for state in states.values() for v in (state.temperature, state.pressure) if not v.fixed
        ]
        self._conditions = problem.locate(conditions)
        self._free = problem.locate(decision.variable for decision in self._decisions)
        rows = {id(row): index for index, row in enumerate(problem.constraints)}
        self._specs = [
            (limit, rows[id(limit.constraint)])
            for limit in self._limits
            if limit.side == "equal" or limit in self._plant.goals.specs
        ]

    def judge(self, solution: Solution, near: Verdict | None = None) -> Verdict:
        """`near` is the verdict on the neighbour from which a warm solution came."""
        point = self._without_round_off(solution)
        with np.errstate(all="ignore"):
            outputs = self._problem.outputs(point)
            energy_error = self._energy.worst(outputs) if self._energy.owners else None
            verdict = Verdict(outputs[self._quantities], self._material.worst(outputs), energy_error)
            flow_sizes = self._flow_sizes(point)
            declared = (self._is_declared * outputs[self._declared_flows, None]).max(axis=0, initial=0.0)
            flow_sizes = np.maximum(flow_sizes, declared)
            self._estimate_error(solution, flow_sizes, verdict, near)
            self._check_targets(solution, outputs, verdict)
            self._apply_checks(outputs, verdict)
            verdict.failure = (
                verdict.failure or self._negative_flow(point, flow_sizes) or self._open_balance(outputs)
            )
        return verdict

    def _without_round_off(self, solution: Solution) -> Point:
        """The point with what is left in flows that are exactly zero taken out."""
        x = solution.point.x
        x = np.where(np.abs(x) < _ROUND_OFF * solution.system.variable_scale, 0.0, x)
        flows = x[self._flows]
        if flows.min(initial=0.0) < 0:
            x[self._flows[(flows < 0) & (flows > -_LAST_DIGIT * flows.max())]] = 0.0
        return replace(solution.point, x=x)

    def _apply_checks(self, outputs: Array, verdict: Verdict) -> None:
        for index in np.flatnonzero(outputs[self._margins] < 0):
            check = self._checks[index]
            message = filled(check, outputs[self._shown[index]])
            if check.severity != "warning":
                verdict.failure = verdict.failure or _ERRORS[check.severity](message)
            elif message not in verdict.warnings:
                verdict.warnings.append(message)

    def _open_balance(self, outputs: Array) -> SolveError | None:
        for kind, names, at in (self._material, self._energy):
            for index in np.flatnonzero(~(np.abs(outputs[at]) <= BALANCE_TOLERANCE)):
                unit = self._plant.units.get(names[index])
                fix = "" if unit is None or unit.is_built_in else f" {_UNDECLARED[kind]}"
                return SolveError(
                    f"The {kind} balance of {names[index]} is out by {abs(outputs[at][index]):.2g}.{fix}"
                )
        return None

    def _flow_sizes(self, point: Point) -> Array:
        flows, largest = np.abs(point.x[self._flows]), np.zeros(len(self._flows))
        np.maximum.at(largest, self._species, flows)
        return largest[self._species] + _TRACE * largest.max(initial=0.0) + _NO_FLOW

    def _negative_flow(self, point: Point, sizes: Array) -> SolveError | None:
        for index in np.flatnonzero(point.x[self._flows] < -_TRACE * sizes):
            at, name = self._flow_names[index]
            return SolveError(f"The only solution found has a negative flow of {name} in {at}.")
        return None

    def _too_coarse(self, errors: list[float], cold_errors: list[float]) -> list[Approximation]:
        sources = self._approximations
        shares = [error / source.tolerance for source, error in zip(sources, errors, strict=True)]
        if sum(shares) > 1:
            return [a for a, share in zip(sources, shares, strict=True) if share > 0.5 / len(shares)]
        drifts = zip(sources, errors, cold_errors, strict=True)
        return [source for source, error, cold in drifts if error > max(_DRIFT, 2 * cold)]

    def _estimate_error(
        self, solution: Solution, flow_sizes: Array, verdict: Verdict, near: Verdict | None
    ) -> None:
        """Carry each approximation's known defect through the factorised equations to the results."""
        point, system = solution.point, solution.system
        watched = np.concatenate((self._flows, self._conditions, self._free))
        floors = (
            _FLOW_FLOOR * flow_sizes,
            np.zeros(len(self._conditions)),
            0.1 * system.variable_scale[self._free],
        )
        weights = system.variable_scale[watched] / (np.abs(point.x[watched]) + np.concatenate(floors))

        def largest(changes: Array) -> float:
            return float((np.abs(changes[watched]) * weights).max(initial=0.0))

        def effect(residual: Array) -> float:
            size = largest(system.solve(residual))
            if size > _PROBE * _DRIFT:  # it may be round-off alone
                size = largest(system.solve(residual, refined=True))
            return size if size == size else np.inf

        base = system.residual(point, solution.limits)
        leaves = point.leaves
        errors = []
        for approximation, reads, columns in self._sources:
            shifted = point.with_parameters(
                columns, point.p[columns] + _PROBE * approximation.shifts(leaves[reads])
            )
            errors.append(effect(system.residual(shifted, solution.limits) - base) / _PROBE)
        verdict.error = sum(errors)
        verdict.cold_errors = errors if near is None else near.cold_errors
        verdict.too_coarse = self._too_coarse(errors, verdict.cold_errors)

    def _check_targets(self, solution: Solution, outputs: Array, verdict: Verdict) -> None:
        """A target on an asymptote is met to round-off by any design that is large enough."""
        if not len(self._free):
            return
        problem, system = self._problem, solution.system
        pairs = outputs[self.limit_values].reshape(-1, 2)
        sizes = np.abs(solution.point.x[self._free]) / system.variable_scale[self._free] + 0.1
        for limit, row in self._specs:
            if not system.sides[row]:
                continue
            # How far the free inputs move if the last digit of the spec changes.
            noise = _LAST_DIGIT * (np.abs(pairs[self._limits.index(limit)]).max() + problem.row_scale[row])
            moves = system.solve(system.stack(np.zeros(problem.size), noise * (system.binding == row)))
            if not (np.abs(moves[self._free]) <= TOLERANCE * sizes).all():
                verdict.failure = InfeasibleError(
                    f"{limit.label} is at the very end of what is possible: it is met only in the limit, or by "
                    "every design that is large enough. Ask for slightly less."
                )
