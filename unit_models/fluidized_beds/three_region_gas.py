"""The gas balances of a bubbling bed: bubbles in plug flow, their clouds and wakes, and a stagnant emulsion."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Param

from ...notation.paths import format_path
from ...numerics.errors import SolveError
from ...numerics.functions import Value
from ...numerics.grids.marching import MarchError, Trajectory
from ...numerics.grids.profile import Place
from ...numerics.solvers.pseudo_transient import Relaxation
from ...properties.fluidization.bubbling import region_outflow
from ...properties.thermo.streams import Conditions, Stream
from ..core.protocols import Measured
from .bubbling_vessel import BubblingZone
from .plug_flow_gas import Formation, GasPath

REGIONS = ("bubble", "cloud", "emulsion")


class ThreeRegions(GasPath):
    """`formation(conditions)` gives the mol/s of each of `reacting` that a m3 of particles forms.

    It may read only the mole fractions of `sensed`. `solids_volume` is the m3 of particles in the bed.
    Where reaction changes the number of moles, the gas that a region gains or lacks flows to or from the
    bubbles; set `changes_moles` to False if it cannot.
    """

    def __init__(
        self,
        zone: BubblingZone,
        solids_volume: Value,
        formation: Formation,
        reacting: Collection[str],
        sensed: Collection[str],
        *,
        trace: Value = Conditions.trace,
        changes_moles: bool = True,
    ) -> None:
        super().__init__(zone.gas, solids_volume, formation, reacting, zone.unit.label, trace)
        self.zone, self._changes_moles = zone, changes_moles
        self._sensed = [name for name in zone.gas.flows if name in sensed]
        total = zone.state["solids_fraction"]
        self._shares = [solids / total for solids in zone.solids]
        self._exchange = [exchange / total * zone.gas.molar_density for exchange in zone.exchange]
        self._unknowns = [(region, name) for region in REGIONS[1:] for name in self._sensed]
        # Each unknown counts in its own small unit, so that a starved emulsion is not taken for round-off.
        units = zone.unit.region_units = Param(self._unknowns, initialize=1.0, mutable=True)
        self._units = {key: units[key] for key in self._unknowns}
        self._relaxation: Relaxation | None = None
        self.define([("seen", name) for name in self._sensed], self._unknowns)
        self.attach_to(zone.unit)
        for name in self._sensed:
            zone.unit.add_result(
                ("concentration_at_solids", name), self.concentration_at_solids(name), "mol/m3"
            )

    def concentration_at_solids(self, name: str) -> Value:
        """Of a sensed species, in mol/m3: the mean over all the particles in the bed."""
        return self.axis.last["seen", name] * self._gas.molar_density

    def _regions(self, place: Place) -> list[Conditions]:
        bubble = self.stream_at(place).conditions(self._trace)
        dense = [
            {name: place[at, name] * self._units[at, name] for name in self._sensed} for at in REGIONS[1:]
        ]
        return [bubble, *(replace(bubble, mole_fractions={**bubble.mole_fractions, **own}) for own in dense)]

    def _equations(self, place: Place) -> tuple[dict[Any, Value], list[Value]]:
        """Each residual is what the regions inside a boundary gain, as a share of the gas exchanged across it."""
        regions = self._regions(place)
        fractions = [region.mole_fractions for region in regions]
        formed: dict[str, Value] = dict.fromkeys(self._reacting, 0.0)
        residuals: list[Value] = []
        for index in (2, 1, 0):
            rates = self._formation(regions[index])
            formed = {name: formed[name] + self._shares[index] * rates[name] for name in self._reacting}
            if index:
                exchange = self._exchange[index - 1]
                net_flow = sum(formed.values()) / exchange if self._changes_moles else None
                residuals[:0] = [
                    formed.get(name, 0.0) / exchange
                    - region_outflow(fractions[index][name], fractions[index - 1][name], 1.0, net_flow)
                    for name in self._sensed
                ]
        slopes = {("flow", name): self._volume * formed[name] for name in self._reacting}
        for name in self._sensed:
            slopes["seen", name] = sum(s * at[name] for s, at in zip(self._shares, fractions, strict=True))
        return slopes, residuals

    def _gains_at_inlet(self, *fractions: Value) -> list[Value]:
        """Region by region, so that they describe a settling that is stable."""
        residuals = self._equations(dict(zip(self._unknowns, fractions, strict=True)))[1]
        count, ratio = len(self._sensed), self._exchange[1] / self._exchange[0]
        both, emulsion = residuals[:count], residuals[count:]
        return [(a - ratio * b) / (1 + ratio) for a, b in zip(both, emulsion, strict=True)] + emulsion

    def _march(self, tolerance: float | None) -> Trajectory:
        self.zone.start()
        return super()._march(tolerance)

    def _why_stopped(self, error: MarchError) -> str:
        if error.reached is None:
            return super()._why_stopped(error)
        self.obstacle = (
            f"the gas in the emulsion of {self._label} jumps to another composition part of the way up, which the "
            "model cannot follow. A rate that rises as its reactant runs out does this; smaller bubbles prevent it"
        )
        return f"{self.obstacle}."

    def _entrance(self, gas: Stream, scales: dict[Any, float]) -> dict[Any, float]:
        if not self._unknowns:
            return {}
        self._relaxation = self._relaxation or Relaxation(self._gains_at_inlet, len(self._unknowns))
        for unit in self._units.values():
            unit.set_value(1.0)
        settled = self._relaxation.settle(
            np.array([gas.mole_fractions[name] for _, name in self._unknowns]),
            np.array([scales[key] for key in self._unknowns]),
        )
        if settled is None:
            raise SolveError(
                f"the clouds and emulsion of {self._label} reach no steady composition at its inlet.",
                owner=self._label,
            )
        fractions = dict(zip(self._unknowns, settled.tolist(), strict=True))
        for key, fraction in fractions.items():
            if gas.flows[key[1]] > 0 and fraction > 0:
                self._units[key].set_value(min(1e4 * fraction / scales[key], 1.0))
        return {key: fraction / self._units[key].value for key, fraction in fractions.items()}

    def _columns(self, place: Place) -> dict[str, Measured]:
        columns, zone = super()._columns(place), self.zone
        if zone.area is not None:
            height = columns["solids_volume"][0] / zone.area / zone.state["solids_fraction"]
            columns = {"height": (height, "m"), **columns}
        for region, conditions in zip(REGIONS, self._regions(place), strict=True):
            for name in self._sensed:
                path = format_path((f"{region}_concentration", name))
                columns[path] = (conditions.concentration(name), "mol/m3")
        return columns
