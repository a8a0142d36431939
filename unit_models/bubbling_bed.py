"""A bubbling fluidised bed of catalyst."""

from __future__ import annotations

from ..numerics.functions import Value
from ..properties.declarations import NON_NEGATIVE, POSITIVE, Number
from ..properties.streams import Conditions
from .bubbling_zone import BUBBLING_KEYS, BubblingZone
from .reactor import REACTOR_KEYS, ReactorData
from .registry import declare_unit
from .three_regions import ThreeRegions


@declare_unit("BubblingBed")
class BubblingBedData(ReactorData):
    KEYS = (
        REACTOR_KEYS
        | BUBBLING_KEYS
        | {
            "catalyst_mass": Number("Mass of catalyst", "kg", NON_NEGATIVE),
            "particle_density": Number(
                "Density of a particle, pores included", "kg/m3", POSITIVE, required=True
            ),
        }
    )

    def define(self) -> None:
        entering = self.add_inlet()
        outlet = self.add_outlet("outlet", entering.params).stream
        self.read_reactions()
        self._reacting = self.reacting_in(entering.stream)
        density = self.inputs.number("particle_density")
        self.zone = BubblingZone(self, entering.stream, density)
        sensed = {name for r in self.reactions for name in r.depends_on}
        volume = self.inputs.slot("catalyst_mass").plain / density
        self.regions = ThreeRegions(
            self.zone, volume, self._formation, self._reacting, sensed, trace=self.add_trace()
        )
        for name, flow in outlet.flows.items():
            self.equate(flow, self.regions.outlet.flows[name])
        self.equate(outlet.temperature, entering.stream.temperature)
        self.equate(outlet.pressure, entering.stream.pressure)
        self.offer_conversions(entering.stream, outlet)
        self.offer_duty_if_known()

    def _formation(self, conditions: Conditions) -> dict[str, Value]:
        return self.production({r.name: r.rate(conditions) for r in self.reactions}, self._reacting)

    def start(self) -> None:
        self.regions.start()
        self.outlets["outlet"].take(self.regions.outlet)
