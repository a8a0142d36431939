"""The gas balances of a bubbling bed: bubbles in plug flow, their clouds and wakes, and a stagnant emulsion."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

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
from .bubbling_vessel import BubblingVessel
from .plug_flow_gas import Formation, GasPath, Key

_REGIONS = ("bubble", "cloud", "emulsion")
_STARVED = 1e-4  # a mole fraction below this share of its scale counts in a smaller unit


class ThreeRegions(GasPath):
    """Gas that reaches most of the solids only by interchange, from bubble to cloud and from cloud to emulsion.

    `formation` may read only the mole fractions of `sensed`, whose mean concentrations at the solids join the
    vessel's results. `solids_volume` is the m3 of particles in the bed. Where reaction `changes_moles`, the gas
    that a region gains or lacks flows to or from the bubbles.
    """

    def __init__(
        self,
        vessel: BubblingVessel,
        solids_volume: Value,
        formation: Formation,
        reacting: Collection[str],
        sensed: Collection[str],
        *,
        changes_moles: bool,
        trace: Value = Conditions.trace,
    ) -> None:
        gas = vessel.gas
        self._vessel = vessel
        self.changes_moles = changes_moles
        self._sensed = [name for name in gas.flows if name in sensed]
        self._shares = [solids / vessel.solids_fraction for solids in vessel.solids]
        self._exchange = [
            exchange / vessel.solids_fraction * gas.molar_density for exchange in vessel.exchange
        ]
        self._unknowns = [(region, name) for region in _REGIONS[1:] for name in self._sensed]
        # Each unknown counts in its own small unit, so that a starved emulsion is not taken for round-off.
        self._units = Param(self._unknowns, initialize=1.0, mutable=True)
        self._units.construct()
        means = [("mean", name) for name in self._sensed]
        super().__init__(gas, solids_volume, formation, reacting, vessel.label, trace, means, self._unknowns)
        self.axis.region_units = self._units
        for name in self._sensed:
            vessel.results["concentration_at_solids", name] = (self.concentration_at_solids(name), "mol/m3")

    def concentration_at_solids(self, name: str) -> Value:
        """The mol/m3 of a sensed species, as a mean over all the particles in the bed."""
        return self.axis.last["mean", name] * self._gas.molar_density

    def _regions(self, point: Place) -> list[Conditions]:
        bubble = self._stream_at(point).conditions(self._trace)
        regions = [bubble]
        for region in _REGIONS[1:]:
            own = {name: point[region, name] * self._units[region, name] for name in self._sensed}
            regions.append(replace(bubble, mole_fractions={**bubble.mole_fractions, **own}))
        return regions

    def _equations(self, point: Place) -> tuple[dict[Key, Value], list[Value]]:
        """Each residual is what the regions inside a boundary gain, as a share of the gas exchanged across it."""
        regions = self._regions(point)
        fractions = [region.mole_fractions for region in regions]
        formed: dict[str, Value] = dict.fromkeys(self._reacting, 0.0)
        residuals: list[Value] = []
        for index in (2, 1, 0):  # from the emulsion outward, so that `formed` covers all that lies inside
            rates = self._formation(regions[index])
            formed = {name: formed[name] + self._shares[index] * rates[name] for name in self._reacting}
            if index:
                exchange = self._exchange[index - 1]
                net_flow = sum(formed.values()) / exchange if self.changes_moles else None
                gains = [
                    formed.get(name, 0.0) / exchange
                    - region_outflow(fractions[index][name], fractions[index - 1][name], 1.0, net_flow)
                    for name in self._sensed
                ]
                residuals = gains + residuals
        slopes = {("flow", name): self._volume * formed[name] for name in self._reacting}
        for name in self._sensed:
            slopes["mean", name] = sum(
                share * own[name] for share, own in zip(self._shares, fractions, strict=True)
            )
        return slopes, residuals

    @cached_property
    def _inlet_regions(self) -> Relaxation:
        def gains(*fractions: Value) -> list[Value]:
            """The gain of each region alone, since only those describe a settling that is stable."""
            _, residuals = self._equations(dict(zip(self._unknowns, fractions, strict=True)))
            both = residuals[: len(self._sensed)]
            emulsion = residuals[len(self._sensed) :]
            ratio = self._exchange[1] / self._exchange[0]
            cloud = [(total - ratio * part) / (1 + ratio) for total, part in zip(both, emulsion, strict=True)]
            return cloud + emulsion

        return Relaxation(gains, len(self._unknowns))

    def _march(self, tolerance: float | None) -> Trajectory:
        self._vessel.start()
        return super()._march(tolerance)

    def _why_stopped(self, error: MarchError) -> str:
        if error.reached is None:
            return super()._why_stopped(error)
        self.obstacle = (
            f"the gas in the emulsion of {self._label} jumps to another composition part of the way up, which the "
            "model cannot follow. A rate that rises as its reactant runs out does this; smaller bubbles prevent it"
        )
        return f"{self.obstacle}."

    def _unknowns_at_inlet(self, gas: Stream, scales: dict[Key, float]) -> dict[Key, float]:
        if not self._unknowns:
            return {}
        self._units.store_values(1.0)
        settled = self._inlet_regions.settle(
            np.array([gas.mole_fractions[name] for _, name in self._unknowns]),
            np.array([scales[key] for key in self._unknowns]),
        )
        if settled is None:
            raise SolveError(
                f"the clouds and emulsion of {self._label} reach no steady composition at its inlet.",
                owner=self._label,
            )
        unknowns = {}
        for key, fraction in zip(self._unknowns, settled.tolist(), strict=True):
            if gas.flows[key[1]] > 0 and fraction > 0:
                self._units[key] = min(fraction / scales[key] / _STARVED, 1.0)
            unknowns[key] = fraction / self._units[key].value
        return unknowns

    def _columns(self, point: Place, reactants: Collection[str]) -> dict[str, Measured]:
        columns = super()._columns(point, reactants)
        for region, conditions in zip(_REGIONS, self._regions(point), strict=True):
            for name in self._sensed:
                path = format_path((f"{region}_concentration", name))
                columns[path] = (conditions.concentration(name), "mol/m3")
        return columns
