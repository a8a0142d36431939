"""One pass through the units in the order of flow, with the free inputs held; loops are closed on the way."""

from __future__ import annotations

from contextlib import AbstractContextManager

import numpy as np

from ...numerics.blocks import holding
from ...numerics.errors import SolveError
from ...properties.thermo.streams import Stream
from ...unit_models.cold_start.tearing import run_unit
from ...unit_models.core.seeding import Seeding
from ..model.plant import Plant
from ..model.topology import End
from ..recycles.loop_layout import source_of
from ..recycles.loops import Loop
from ..recycles.steady_states import branching_units, wanted_index
from .degrees_of_freedom import Decision


class Sequence:
    """Solves each unit from its inlets, as a sequential-modular simulator does."""

    def __init__(self, plant: Plant, decisions: list[Decision]) -> None:
        self._plant, self._decisions = plant, decisions
        self.known: dict[End, Stream] = {}  # first values for torn inlets, from an earlier result
        self._loops: dict[str, Loop] = {}
        self.aim_at(wanted_index(plant))

    def aim_at(self, index: int) -> None:
        """Which steady state each loop and unit is to take, from 0 for the hottest."""
        self._index = index
        for unit in branching_units(self._plant, list(self._plant.units)):
            unit.state_index = index

    def loop(self, group: list[str]) -> Loop:
        if group[0] not in self._loops:
            self._loops[group[0]] = Loop(self._plant, group, self._run_unit)
        return self._loops[group[0]]

    def run(self, seeding: Seeding | None = None, *, rough: bool = False) -> None:
        """`rough` leaves the units' grids alone, and gives only their outlets and results."""
        topology = self._plant.topology
        with self.holding_inputs(), np.errstate(all="ignore"):
            for position, group in enumerate(topology.groups):
                self._plant.formulas.update_before(position)
                if topology.recycle_inlets(group[0]):
                    self.loop(group).close(seeding, rough, self._index, self.known)
                    continue
                for inlet, state in self._plant.units[group[0]].inlets.items():
                    state.copy_from(source_of(self._plant, (group[0], inlet)))
                self._run_unit(group[0], seeding, rough)
            self._plant.formulas.update_before(len(topology.groups))

    def holding_inputs(self) -> AbstractContextManager[None]:
        """Fix the free inputs and the values of formulas for a while, as a unit's start expects."""
        free = [decision.variable for decision in self._decisions]
        return holding(free + [formula.variable for formula in self._plant.formulas.explicit])

    def _run_unit(self, name: str, seeding: Seeding | None, rough: bool) -> None:
        unit, formulas = self._plant.units[name], self._plant.formulas
        formulas.update_at(name)
        try:
            run_unit(unit, seeding, rough)
            if seeding is not None and formulas.update_at(name):  # a formula reads what was just proposed
                run_unit(unit, None, rough)
        except SolveError as error:
            if error.owner is not None:
                raise
            raise type(error)(f"in {name}, {error}", owner=name) from None
        except (ZeroDivisionError, OverflowError) as error:  # Pyomo's own evaluation raises these
            raise SolveError(
                f"{name} cannot be evaluated at its inlet conditions ({error}).", owner=name
            ) from None
