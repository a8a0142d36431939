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
from ...properties.kinetics.base import Reaction
from ...properties.settings import Parameter, Setting
from ...properties.thermo.streams import Stream
from ..base import UnitData
from ..cold_start.steady_temperatures import full_heats
from ..cold_start.tearing import CLOSING, SEEDING, Tears, run_unit
from ..core.protocols import Measured
from ..core.seeding import Seeding
from ..core.unit_block import Quantities
from ..registry import built_in_type

_RISE_PER_PASS = 150.0  # K; a first recycle ratio dilutes the heat of reaction to about this
_LEAST_FIRST_RATIO = 0.3
_HOTTEST_RECYCLE = 1000.0  # K above the feed, for a first guess


def add_part(owner: UnitData, path: Path, kind: str, label: str, **keys: Any) -> Any:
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


def join(owner: UnitData, source: UnitData, outlet: str, destination: UnitData, inlet: str) -> None:
    """Connect two parts of `owner` by an arc."""
    arc = Arc(source=source.port[outlet], destination=destination.port[inlet])
    attach(owner, f"{source.local_name}_to_{destination.local_name}", arc)


def adiabatic_rise(reactions: list[Reaction], stream: Stream) -> float:
    """The largest change in a stream's temperature, in K, if one of the reactions used up its scarcest reactant."""
    if not stream.has_heat_data or stream.total_flow <= 0:
        return 0.0
    return max(full_heats(reactions, stream), key=abs, default=0.0) / value(stream.heat_capacity_flow)


class Stage:
    """In the order of flow: a mixer for the shot, one for the recycle, the exchanger, the bed, a splitter.

    The exchanger is inside the recycle loop. Its duty is the same there, and it never has to chill a
    concentrated feed to an impossible temperature. The units are `parts` of the `owner`, and `kind` and `keys`
    are the bed's. `ratio` is the recycle ratio, for a stage that has one.
    """

    def __init__(
        self,
        owner: UnitData,
        number: int,
        kind: str,
        keys: Mapping[str, Any],
        *,
        exchanger: bool,
        shot: bool,
        ratio: Slot | None,
    ) -> None:
        self.path: Path = ("stage", number)
        self.label = f"{owner.label}.stage[{number}]"
        self.ratio = ratio
        self.units: list[Any] = []

        def add(kind: str, *name: str, **keys: Any) -> Any:
            self.units.append(add_part(owner, (*self.path, *name), kind, self.label, **keys))
            return self.units[-1]

        self.shot_mixer: Any = add("Mixer", "shot_mixer", inlets=["inlet", "shot"]) if shot else None
        if ratio is not None:
            mixer = add("Mixer", "mixer", inlets=["inlet", "recycle"], recycle_inlets=["recycle"])
        self.exchanger: Any = add("Heater", "exchanger", outlet_temperature="free") if exchanger else None
        self.bed = add(kind, **keys)
        self._fresh = self.bed.inlets["inlet"]  # what is to be converted, without the recycle
        if ratio is not None:
            self._returned = attach(owner, f"stage_{number}_returned", Var(initialize=0.5))
            owner.equate(self._returned * (1 + ratio.plain), ratio.plain)
            share = Parameter("returned", self._returned, None)
            splitter = add("Splitter", "splitter", fraction={"recycle": share})
            join(owner, splitter, "recycle", mixer, "recycle")
            self._fresh = mixer.inlets["inlet"]
            self._torn = mixer.inlets["recycle"]
            self._tears = Tears([(self._torn, splitter.outlets["recycle"])])
        for source, destination in pairwise(self.units):
            join(owner, source, "outlet", destination, "inlet")
        self.inlet = self.units[0].inlets["inlet"]
        self.outlet = self.units[-1].outlets["outlet"]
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
        """The numeric inputs of the stage, by their paths below it."""
        found = self.bed.slots()
        if self.exchanger is not None:
            own = self.exchanger.inputs.slots
            found["inlet", "temperature"] = own["outlet_temperature",]
            if ("duty",) in own and self.bed.inputs.option("energy") == "adiabatic":
                found["duty",] = own["duty",]
        if self.ratio is not None:
            found["recycle_ratio",] = self.ratio
        return found

    def quantities(self) -> Quantities:
        """What the stage reports beside its `slots`.

        `inlet` is what reaches the catalyst, and `outlet` what goes on. Conversion leaves out the recycle.
        """
        found = self.bed.quantities()
        found |= {("outlet", *path): quantity for path, quantity in self.outlet.quantities().items()}
        for path in self.bed.results:
            if path[0] == "conversion":
                found[path] = (1 - self.outlet.stream.flows[path[1]] / self._fresh.stream.flows[path[1]], "")
        if self.exchanger is not None and self.duty is not None:
            found["duty",] = (self.duty, "W")
        return found

    def profile_columns(self) -> dict[str, Measured]:
        """The profile along the catalyst. Flows are those that go on, without the recycle."""
        columns = self.bed.profile_columns()
        if not columns:  # a mixed bed is level from end to end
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
        """Solve the stage from the values at its inlet and its shot."""
        if self.ratio is None:
            return _run_in_series(self.units, seeding, rough)
        loop = self.units
        if self.shot_mixer is not None:
            run_unit(self.shot_mixer, None, rough)
            self._fresh.copy_from(self.shot_mixer.outlets["outlet"])
            loop = loop[1:]
        fresh = self._fresh.stream.evaluated()
        rise = adiabatic_rise(self.bed.reactions, fresh)
        if seeding is not None:
            passes = seeding.effort * abs(rise) / _RISE_PER_PASS
            seeding.propose(self.ratio, max(passes - 1, _LEAST_FIRST_RATIO))
        ratio = value(self.ratio.plain)
        put(self._returned, ratio / (1 + ratio))

        guess = fresh.at(flows={name: ratio * flow for name, flow in fresh.flows.items()})
        is_held = self.exchanger is not None and self.exchanger.holds_temperature("outlet")
        if seeding is None and not is_held:
            # A hot recycle leads to the ignited state.
            guess = guess.at(temperature=fresh.temperature + np.clip(rise, 0.0, _HOTTEST_RECYCLE))
        self._torn.take(guess)

        def lap() -> None:
            if seeding is not None:
                seeding.reopen(slot for unit in loop for slot in unit.slots().values())
            _run_in_series(loop, seeding, True)

        self._tears.recycle(lap, CLOSING if seeding is None else SEEDING).solve(self._tears.guessed())
        if not rough:
            _run_in_series(loop, None, False)


def _run_in_series(units: list[UnitData], seeding: Seeding | None, rough: bool) -> None:
    run_unit(units[0], seeding, rough)
    for source, unit in pairwise(units):
        unit.inlets["inlet"].copy_from(source.outlets["outlet"])
        run_unit(unit, seeding, rough)
