"""The gas balances of a bubbling bed: bubbles in plug flow, their clouds and wakes, and a stagnant emulsion."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..numerics.errors import SolveError
from ..numerics.functions import Value
from ..numerics.marching import MarchError, Trajectory
from ..numerics.profile import Place, Profile
from ..numerics.relaxation import Relaxation
from ..properties.bubbling import region_outflow
from ..properties.paths import format_path
from ..properties.streams import Conditions, Stream
from .base import Measured
from .bubbling_zone import BubblingZone

REGIONS = ("bubble", "cloud", "emulsion")
_ROUGH = 1e-5  # tolerance of an estimate


class ThreeRegions:
    """`formation(conditions)` gives the mol/s of each of `reacting` that a m3 of particles forms.

    It may read only the mole fractions of `sensed`. `solids_volume` is the m3 of particles in the bed.
    Where reaction changes the number of moles, the gas that a region gains or lacks flows to or from the
    bubbles; set `changes_moles` to False if it cannot.
    """

    def __init__(
        self,
        zone: BubblingZone,
        solids_volume: Value,
        formation: Callable[[Conditions], Mapping[str, Value]],
        reacting: Collection[str],
        sensed: Collection[str],
        *,
        trace: Value = Conditions.trace,
        changes_moles: bool = True,
    ) -> None:
        self.zone, self._gas, self._volume, self._formation = zone, zone.gas, solids_volume, formation
        self._reacting = [name for name in zone.gas.flows if name in reacting]
        self._sensed = [name for name in zone.gas.flows if name in sensed]
        self._trace, self._changes_moles = trace, changes_moles
        total = zone.state["solids_fraction"]
        self._shares = [solids / total for solids in zone.solids]
        self._exchange = [exchange / total * zone.gas.molar_density for exchange in zone.exchange]
        self._unknowns = [(region, name) for region in REGIONS[1:] for name in self._sensed]
        self._relaxation: Relaxation | None = None
        self.axis = zone.unit.bubble_path = Profile()
        states = [*(("flow", name) for name in self._reacting), *(("seen", name) for name in self._sensed)]
        self.axis.define(states, self._unknowns, self._equations, label=f"the grid of {zone.unit.label}")
        for kind, name in states:
            zone.unit.equate(self.axis.first[kind, name], self._gas.flows[name] if kind == "flow" else 0.0)
        self.outlet = self.bubbles_at(self.axis.last)
        for name in self._sensed:
            zone.unit.offer(("concentration_at_solids", name), self.concentration_at_solids(name), "mol/m3")

    def concentration_at_solids(self, name: str) -> Value:
        """Of a sensed species, in mol/m3: the mean over all the particles in the bed."""
        return self.axis.last["seen", name] * self._gas.molar_density

    def bubbles_at(self, place: Place) -> Stream:
        return self._gas.at(
            flows={name: place.get(("flow", name), flow) for name, flow in self._gas.flows.items()}
        )

    def _regions(self, place: Place) -> list[Conditions]:
        bubble = self.bubbles_at(place).conditions(self._trace)
        dense = [{name: place[region, name] for name in self._sensed} for region in REGIONS[1:]]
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
        gas, label = self._gas.evaluated(), self.zone.unit.label
        fed = [gas.flows[name] for name in self._reacting if gas.flows[name] > 0]
        typical = max(min(fed, default=gas.total_flow), 1e-6 * max(fed, default=0.0))
        sizes = {name: max(flow, typical) for name, flow in gas.flows.items()}
        scales = {
            (kind, name): sizes[name] / (1.0 if kind == "flow" else gas.total_flow)
            for kind, name in self.axis.keys_in_order
        }
        start = {("flow", name): gas.flows[name] for name in self._reacting}
        start |= {("seen", name): 0.0 for name in self._sensed}
        if self._unknowns:
            self._relaxation = self._relaxation or Relaxation(self._gains_at_inlet, len(self._unknowns))
            settled = self._relaxation.settle(
                np.array([gas.mole_fractions[name] for _, name in self._unknowns]),
                np.array([scales[key] for key in self._unknowns]),
            )
            if settled is None:
                raise SolveError(
                    f"the clouds and emulsion of {label} reach no steady composition at its inlet. A rate may "
                    "divide by a species that is absent: feed a trace of it, or multiply the formula through by it."
                )
            start |= dict(zip(self._unknowns, settled.tolist(), strict=True))
        self.axis.set_scales(scales)
        try:
            return self.axis.march(start, tolerance)
        except MarchError as error:
            raise SolveError(f"{label} cannot be started: {error}.") from None

    def estimate(self, tolerance: float | None = _ROUGH) -> None:
        """Set `outlet` and the concentrations at the solids alone; quick enough to iterate on."""
        self.axis.load_ends(self._march(tolerance))

    def start(self) -> None:
        """Solve the zone and the balances, with every other variable at its present value."""
        self.axis.load(self._march(None), marched=True)

    def _columns(self, place: Place) -> dict[str, Measured]:
        solids, zone = self._volume * place["position"], self.zone
        columns: dict[str, Measured] = {"solids_volume": (solids, "m3")}
        if zone.area is not None:
            columns = {"height": (solids / zone.area / zone.state["solids_fraction"], "m")} | columns
        columns["temperature"] = (self._gas.temperature, "K")
        flows = self.bubbles_at(place).flows
        for name in self._reacting:
            if ("conversion", name) in zone.unit.results:
                columns[format_path(("conversion", name))] = (1 - flows[name] / self._gas.flows[name], "")
        columns |= {format_path(("flow", name)): (flow, "mol/s") for name, flow in flows.items()}
        for region, conditions in zip(REGIONS, self._regions(place), strict=True):
            for name in self._sensed:
                path = format_path((f"{region}_concentration", name))
                columns[path] = (conditions.concentration(name), "mol/m3")
        return columns

    def profile_columns(self) -> dict[str, Measured]:
        table = self.axis.tabulate(lambda place: [column for column, _ in self._columns(place).values()])
        units = self._columns(self.axis.first)
        table[np.abs(table) < 1e-13 * np.abs(table).max(axis=0)] = 0.0  # round-off in what has run out
        return {name: (column, units[name][1]) for name, column in zip(units, table.T, strict=True)}
