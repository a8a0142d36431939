"""Streams that are guessed in order to go round a loop, and the running of one unit on the way."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...numerics.blocks import holding
from ...numerics.compiling.evaluator import Array
from ...numerics.compiling.numeric_function import values_of
from ...numerics.solvers.fixed_point import Iteration
from ...properties.idaes_blocks.state_block import put
from ..base import UnitData
from ..core.seeding import Seeding

_FLOW_STRIDE, _TEMPERATURE_STRIDE, _PRESSURE_STRIDE = 9.0, 0.15, 0.5


def run_unit(unit: UnitData, seeding: Seeding | None, rough: bool) -> None:
    """Solve a unit from the values at its inlets. `rough` gives only its outlets and results."""
    with holding(variable for state in unit.inlets.values() for variable in state.variables()):
        if seeding is not None:
            unit.seed(seeding)
        unit.estimate() if rough else unit.start()


class Tears:
    """Pairs of states: the inlet that is guessed, and the outlet that it must come to equal."""

    def __init__(self, pairs: Sequence[tuple[Any, Any]]) -> None:
        self._guessed = [variable for state, _ in pairs for variable in state.variables()]
        self._arriving = [variable for _, state in pairs for variable in state.variables()]
        self._ends = np.cumsum([len(state.variables()) for state, _ in pairs])
        entries = np.arange(len(self._guessed))
        self.is_temperature = np.isin(entries, self._ends - 2)
        self.is_flow = ~self.is_temperature & ~np.isin(entries, self._ends - 1)

    def guess(self, values: Array) -> None:
        for variable, number in zip(self._guessed, values.tolist(), strict=True):
            put(variable, number)

    def guessed(self) -> Array:
        return values_of(self._guessed)

    def arriving(self) -> Array:
        return values_of(self._arriving)

    def scales(self, values: Array) -> Array:
        parts = np.split(np.abs(values), self._ends[:-1])
        floors = [np.append(np.full(len(part) - 2, 1e-3 * part[:-2].sum()), [0.0, 0.0]) for part in parts]
        return np.abs(values) + np.concatenate(floors) + 1e-30

    def iteration(self, lap: Callable[[], None], most_flow: float = np.inf) -> Iteration:
        """`lap` runs the units of the loop once."""

        def function(values: Array) -> Array:
            self.guess(values)
            lap()
            return self.arriving()

        conditions = np.where(self.is_temperature, _TEMPERATURE_STRIDE, _PRESSURE_STRIDE)
        strides = np.where(self.is_flow, _FLOW_STRIDE, conditions)
        return Iteration(function, self.scales, strides, np.where(self.is_flow, most_flow, np.inf))
