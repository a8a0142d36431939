"""One stage of a staged converter: a bed, with the exchanger, shot or recycle that goes with it."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core import Var, value
from pyomo.network import Arc

from ...notation.paths import Path, format_path
from ...numerics.blocks import attach, attach_built
from ...numerics.functions import Value
from ...properties.idaes_blocks.state_block import put
from ...properties.inputs import Slot
from ...properties.settings import Parameter, Setting
from ...properties.thermo.streams import Stream
from ..cold_start.tearing import Tears, run_unit
from ..core.protocols import Measured
from ..core.seeding import Seeding
from ..core.unit_block import Quantities
from ..registry import built_in_type

_RISE_PER_PASS = 150.0  # K; a first recycle ratio dilutes the heat of reaction to about this


def add_part(owner: Any, path: Path, kind: str, label: str, **keys: Any) -> Any:
    """Build a unit inside `owner`, on the package of its inlet."""
    owner.parts[path] = part = attach_built(
        owner,
        "_".join(map(str, path)),
        built_in_type(kind).block,
        property_package=owner.package_for("inlet"),
        reaction_package=owner.config.reaction_package,
        label=label,
        **keys,
    )
    return part


def join(owner: Any, source: Any, outlet: str, destination: Any, inlet: str) -> None:
    arc = Arc(source=source.port[outlet], destination=destination.port[inlet])
    attach(owner, f"{source.local_name}_to_{destination.local_name}", arc)


def adiabatic_rise(reactions: list[Any], stream: Stream) -> float:
    """K: the largest change in temperature if one of the reactions used up its scarcest reactant."""
    if not stream.has_heat_data or stream.total_flow <= 0:
        return 0.0
    heats = [
        -value(reaction.heat(stream.temperature))
        * min(stream.flows[name] / -reaction.stoichiometry[name] for name in reaction.reactants)
        for reaction in reactions
        if reaction.has_heat
    ]
    return float(max(heats, key=abs, default=0.0) / value(stream.heat_capacity_flow))


class Stage:
    """In the order of flow: a mixer for the shot, one for the recycle, the exchanger, the bed, a splitter.

    The exchanger is inside the recycle loop. Its duty is the same there, and it never has to chill a
    concentrated feed to an impossible temperature.
    """

    def __init__(
        self,
        owner: Any,
        number: int,
        kind: str,
        keys: Mapping[str, Any],
        *,
        exchanger: bool,
        shot: bool,
        ratio: Slot | None,
    ) -> None:
        self.path: Path = ("stage", number)
        self.label, self.ratio = f"{owner.label}.stage[{number}]", ratio

        def part(name: str, kind: str, wanted: object, **keys: Any) -> Any:
            return add_part(owner, (*self.path, name), kind, self.label, **keys) if wanted else None

        self.shot_mixer = part("shot_mixer", "Mixer", shot, inlets=["inlet", "shot"])
        self.mixer = part("mixer", "Mixer", ratio, inlets=["inlet", "recycle"], recycle_inlets=["recycle"])
        self.exchanger = part("exchanger", "Heater", exchanger, outlet_temperature="free")
        self.bed = add_part(owner, self.path, kind, self.label, **keys)
        self.splitter = None
        if ratio is not None:
            self._returned = attach(owner, f"stage_{number}_returned", Var(initialize=0.5))
            owner.equate(self._returned * (1 + ratio.plain), ratio.plain)
            share = Parameter("returned", self._returned, None)
            self.splitter = part("splitter", "Splitter", True, fraction={"recycle": share})
            join(owner, self.splitter, "recycle", self.mixer, "recycle")
            self._tears = Tears([(self.mixer.inlets["recycle"], self.splitter.outlets["recycle"])])
        chain = (self.shot_mixer, self.mixer, self.exchanger, self.bed, self.splitter)
        self.units = [unit for unit in chain if unit is not None]
        for source, destination in pairwise(self.units):
            join(owner, source, "outlet", destination, "inlet")
        self.inlet, self.outlet = self.units[0].inlets["inlet"], self.units[-1].outlets["outlet"]
        self.sizes = [self.bed.inputs.slot(key) for key in self.bed.size.measures]
        if not any(slot.setting.free or slot.setting.value is not None for slot in self.sizes):
            self.sizes[0].apply(Setting(free=True))

    @property
    def duty(self) -> Value | None:
        """W added by the exchanger, and by the coil of a mixed stage. None without heat data."""
        heats = [unit.heat_input for unit in self.units]
        if not self.inlet.stream.has_heat_data or any(heat is None for heat in heats):
            return None
        return sum(heats)

    def slots(self) -> dict[Path, Slot]:
        found = dict(self.bed.slots())
        if self.exchanger is not None:
            own = self.exchanger.inputs.slots
            found["inlet", "temperature"] = own["outlet_temperature",]
            if ("duty",) in own and self.bed.inputs.option("energy") == "adiabatic":
                found["duty",] = own["duty",]
        return found | ({} if self.ratio is None else {("recycle_ratio",): self.ratio})

    def quantities(self) -> Quantities:
        """`inlet` is what reaches the catalyst, and `outlet` what goes on. Conversion leaves out the recycle."""
        found = {path: (slot.plain, slot.unit) for path, slot in self.slots().items()} | self.bed.quantities()
        found |= {("outlet", *path): quantity for path, quantity in self.outlet.quantities().items()}
        fresh = (self.mixer or self.bed).inlets["inlet"].stream
        for path in self.bed.results:
            if path[0] == "conversion":
                found[path] = (1 - self.outlet.stream.flows[path[1]] / fresh.flows[path[1]], "")
        if self.exchanger is not None and self.duty is not None:
            found["duty",] = (self.duty, "W")
        return found

    def profile_columns(self) -> dict[str, Measured]:
        """Along the catalyst. Flows are those that go on, without the recycle."""
        columns = self.bed.profile_columns()
        if not hasattr(self.bed, "axis"):
            outlet = self.bed.outlets["outlet"].stream.evaluated()
            sizes = self.bed.size.measures
            columns = {key: (np.array([0.0, value(size)]), unit) for key, (size, unit) in sizes.items()}
            for path, (number, unit) in outlet.quantities().items():
                if path[0] in ("temperature", "pressure", "flow"):
                    columns[format_path(path)] = (np.full(2, number), unit)
        passes = 1 if self.ratio is None else 1 + value(self.ratio.plain)
        for name in self.outlet.stream.flows:
            key = format_path(("flow", name))
            columns[key] = (columns[key][0] / passes, "mol/s")
        return columns

    def run(self, seeding: Seeding | None, rough: bool) -> None:
        """From the values at the inlet and the shot."""
        if self.ratio is None:
            return self._pass(self.units, seeding, rough)
        if self.shot_mixer is not None:
            run_unit(self.shot_mixer, None, rough)
            self.mixer.inlets["inlet"].copy_from(self.shot_mixer.outlets["outlet"])
        loop, fresh = self.units[self.shot_mixer is not None :], self.mixer.inlets["inlet"].stream.evaluated()
        if seeding is not None:
            rise = abs(adiabatic_rise(self.bed.reactions, fresh))
            seeding.propose(self.ratio, max(seeding.effort * rise / _RISE_PER_PASS - 1, 0.3))
        ratio = value(self.ratio.plain)
        put(self._returned, ratio / (1 + ratio))

        def lap() -> None:
            if seeding is not None:
                seeding.reopen(slot for unit in loop for slot in unit.slots().values())
            self._pass(loop, seeding, True)

        self.mixer.inlets["recycle"].take(self._first_recycle(fresh, ratio, seeding is None))
        tolerance, rounds = (3e-2, 4) if seeding is not None else (1e-4, 40)
        self._tears.iteration(lap).solve(self._tears.guessed(), tolerance, rounds)
        if not rough:
            self._pass(loop, None, False)

    def _first_recycle(self, fresh: Stream, ratio: float, ignite: bool) -> Stream:
        """Where no exchanger holds the bed's inlet, a hot recycle leads to the ignited state."""
        held = self.exchanger is not None and self.exchanger.inputs.slot("outlet_temperature").is_independent
        rise = adiabatic_rise(self.bed.reactions, fresh) if ignite and not held else 0.0
        return fresh.at(
            flows={name: ratio * flow for name, flow in fresh.flows.items()},
            temperature=fresh.temperature + min(max(rise, 0.0), 1000.0),
        )

    @staticmethod
    def _pass(units: list[Any], seeding: Seeding | None, rough: bool) -> None:
        run_unit(units[0], seeding, rough)
        for source, unit in pairwise(units):
            unit.inlets["inlet"].copy_from(source.outlets["outlet"])
            run_unit(unit, seeding, rough)
