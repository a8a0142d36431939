"""One pass through the units in the order of flow, with the free inputs held; loops are iterated."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...numerics.blocks import holding
from ...numerics.errors import SolveError
from ...numerics.evaluator import Array
from ...numerics.fixed_point import fixed_point
from ...numerics.numeric_function import values_of
from ...properties.states import put
from ...unit_models.seeding import Seeding
from ..plant import Plant
from ..topology import End
from .freedom import Decision

_SEEDING_ROUNDS = 3


class Sequence:
    def __init__(self, plant: Plant, decisions: list[Decision]) -> None:
        self._plant, self._decisions = plant, decisions

    def run(self, seeding: Seeding | None = None, *, rough: bool = False) -> None:
        """`rough` leaves the units' grids alone, and gives only their outlets and results."""
        topology = self._plant.topology
        with holding(decision.variable for decision in self._decisions), np.errstate(all="ignore"):
            for group in topology.groups:
                if topology.recycle_inlets(group[0]):
                    self._run_loop(group, seeding, rough)
                else:
                    self._run_unit(group[0], seeding, rough, ())

    def _inlet(self, end: End) -> Any:
        return self._plant.units[end[0]].inlets[end[1]]

    def _source(self, end: End) -> Any:
        name, outlet = self._plant.topology.source_of[end]
        return self._plant.units[name].outlets[outlet]

    def _run_unit(self, name: str, seeding: Seeding | None, rough: bool, torn: Any) -> None:
        unit = self._plant.units[name]
        for inlet, state in unit.inlets.items():
            if (name, inlet) not in torn:
                state.copy_from(self._source((name, inlet)))
        try:
            with holding(variable for state in unit.inlets.values() for variable in state.variables()):
                if seeding is not None:
                    unit.seed(seeding)
                unit.estimate() if rough else unit.start()
        except SolveError as error:
            if name in str(error):
                raise
            raise type(error)(f"in {name}, {error}") from None
        except (ZeroDivisionError, OverflowError) as error:  # Pyomo's own evaluation raises these
            raise SolveError(f"{name} cannot be evaluated at its inlet conditions ({error}).") from None

    def _tear(self, group: list[str]) -> tuple[list[str], list[End]]:
        """An order for the units of a loop, and the inlets that it needs before their sources have run."""
        topology, order = self._plant.topology, []
        torn: list[End] = []

        def waiting(name: str) -> list[End]:
            ends = [(name, inlet) for inlet in topology.recycle_inlets(name)]
            return [end for end in ends if topology.source_of[end][0] not in order]

        def rank(name: str) -> tuple[bool, bool, bool]:
            fed = len(waiting(name)) < len(topology.inlets[name])
            return bool(waiting(name)), not fed, not topology.layouts[name].any_inlets

        while len(order) < len(group):
            name = min((name for name in group if name not in order), key=rank)
            torn += waiting(name)
            order.append(name)
        return order, torn

    def _guess(self, end: End, group: list[str], done: list[str]) -> None:
        """A torn inlet starts as the nearest known stream upstream of it; a mixer's carries nothing yet."""
        topology, state = self._plant.topology, self._inlet(end)
        queue, known = [end], None
        for at in queue:
            name, outlet = topology.source_of[at]
            if name not in group or name in done:
                known = self._source(at)
                break
            layout = topology.layouts[name]
            inlets = (
                topology.inlets[name]
                if layout.any_inlets
                else [layout.feeding(outlet, topology.inlets[name])]
            )
            queue += [(name, inlet) for inlet in inlets if inlet and (name, inlet) not in queue]
        if known is not None and known.params is state.params:
            state.copy_from(known)
        if topology.layouts[end[0]].any_inlets:
            for amount in state.amounts().values():
                put(amount, 0.0)

    def _run_loop(self, group: list[str], seeding: Seeding | None, rough: bool) -> None:
        order, torn = self._tear(group)
        for position, name in enumerate(order):
            for end in (end for end in torn if end[0] == name):
                self._guess(end, group, order[:position])
            self._run_unit(name, seeding, True, torn)
        guessed = [variable for end in torn for variable in self._inlet(end).variables()]
        arriving = [variable for end in torn for variable in self._source(end).variables()]
        sizes = np.cumsum([len(self._inlet(end).variables()) for end in torn])[:-1]

        def lap(values: Array, seeding: Seeding | None = None) -> Array:
            for variable, number in zip(guessed, values.tolist(), strict=True):
                put(variable, number)
            for name in order:
                self._run_unit(name, seeding, True, torn)
            return values_of(arriving)

        def scales(values: Array) -> Array:
            parts = [
                np.append(part[:-2] + 1e-3 * part[:-2].sum(), part[-2:])
                for part in np.split(np.abs(values), sizes)
            ]
            return np.concatenate(parts) + 1e-300

        for _ in range(_SEEDING_ROUNDS if seeding is not None else 0):
            if seeding is not None and seeding.took_offers:
                seeding.reopen(slot for name in group for slot in self._plant.units[name].slots().values())
                lap(values_of(arriving), seeding)
        fixed_point(lap, values_of(arriving), scales, 1e-3 if rough else 1e-5, 25 if rough else 80)
        for name in order if not rough else ():
            self._run_unit(name, None, False, torn)
