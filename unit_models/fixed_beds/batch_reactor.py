"""A batch of fluid over a catalyst, as in a laboratory loop with little conversion per pass."""

from __future__ import annotations

from ...notation.paths import format_path
from ...numerics.errors import SolveError
from ...numerics.functions import Value
from ...numerics.grids.marching import MarchError
from ...numerics.grids.profile import Place, Profile
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Choice, Number
from ...properties.kinetics.rate_basis import CATALYST_BASES, amount_of_basis
from ...properties.thermo.streams import Stream
from ..core.places import TOTAL, place_of, stream_at, total_residuals, total_unknowns
from ..core.protocols import Measured
from ..reactor import REACTOR_KEYS, ReactorData
from ..registry import declare_unit
from .size import SIZE_KEYS


@declare_unit("BatchReactor")
class BatchReactorData(ReactorData):
    """A batch of fluid over a catalyst: V dC/dt = W sum(nu r), at constant volume and temperature.

    The inlet is the fluid at the start and the outlet what it has become; the size of the flow plays no part.
    `docs/units/batch_reactor.md` has its keys and results.
    """

    KEYS = {
        "reactions": REACTOR_KEYS["reactions"],
        "energy": Choice(
            "The batch is held at its inlet's temperature", ("isothermal",), default="isothermal"
        ),
        "time": Number("Time since the start", "s", NON_NEGATIVE, required=True, typical=600.0),
        "fluid_volume": Number("All the fluid, in the vessel and its loop", "m3", POSITIVE, role="size"),
        "catalyst_mass": Number("Mass of catalyst", "kg", NON_NEGATIVE, typical=1e-3, role="size"),
        "particle_density": Number("For a rate per particle volume", "kg/m3", POSITIVE),
        "bulk_density": SIZE_KEYS["bulk_density"],
        "specific_surface": SIZE_KEYS["specific_surface"],
    }

    def define(self) -> None:
        """Add the ports, the results and a profile whose position is the share of the time gone by."""
        self._inlet = self.add_inlet().stream
        outlet = self.add_outlet().stream
        self._loadings = {reaction.name: self._loading(reaction.basis) for reaction in self.read_reactions()}
        self._reacting = self.reacting_in(self._inlet)
        self.add_trace()
        self._inlet = self.with_fronts(self._inlet)
        initial = self._states(self._inlet)
        self.axis = Profile()
        unknowns = total_unknowns(self._reacting)
        self.axis.define(list(initial), unknowns, self._equations, label=f"the time steps of {self.label}")
        for key, flow in initial.items():
            self.equate(self.axis.first[key], flow)
        end = place_of(self.stream_at(self.axis.last))
        for key, leaving in place_of(outlet).items():
            self.equate(leaving, end[key])
        self.add_conversions(self._inlet, outlet)
        self.heat_input = None  # a batch has no steady duty

    def _states(self, stream: Stream) -> Place:
        return {("flow", name): stream.flows[name] for name in self._reacting}

    def _loading(self, basis: str) -> Value:
        """How much of a rate's basis there is in each m3 of fluid."""
        if basis not in CATALYST_BASES:
            return 1.0
        number = self.inputs.number
        purpose = f"a rate on the basis {basis}"
        loading = number("catalyst_mass", needed_for=purpose) / number("fluid_volume", needed_for=purpose)
        return amount_of_basis(basis, loading, number)

    def stream_at(self, place: Place) -> Stream:
        """The fluid at one time. A gas that gains moles in a closed vessel gains pressure."""
        stream = stream_at(self._inlet, place)
        if stream.phase != "gas":
            return stream
        return stream.at(pressure=stream.pressure * stream.total_flow / self._inlet.total_flow)

    def _equations(self, place: Place) -> tuple[Place, list[Value]]:
        stream = self.stream_at(place)
        conditions = stream.conditions(self.trace)
        rates = {r.name: r.rate(conditions) * self._loadings[r.name] for r in self.reactions}
        formed = self.production(rates, self._reacting)
        volume = (self._inlet if stream.phase == "gas" else stream).volumetric_flow
        time = self.inputs.number("time")
        slopes = {("flow", name): time * volume * rate for name, rate in formed.items()}
        return slopes, total_residuals(stream)

    def start(self) -> None:
        """Integrate from the inlet's composition to the end of the time."""
        inlet = self._inlet.evaluated()
        if inlet.total_flow == 0:
            raise SolveError(
                f"{self.label} has no charge. Give its feed a flow; any size will do.", owner=self.label
            )
        self.set_trace(inlet)
        initial = self._states(inlet)
        scarcest = min((flow for flow in initial.values() if flow > 0), default=inlet.total_flow)
        initial = {**initial, TOTAL: inlet.total_flow}
        self.axis.set_scales({key: max(flow, scarcest) for key, flow in initial.items()})
        try:
            self.axis.load(self.axis.march(initial), marched=True)
        except MarchError as error:
            raise SolveError(f"{self.label} cannot be started: {error}.", owner=self.label) from None
        self.outlets["outlet"].take(self.stream_at(self.axis.last))

    def _columns(self, place: Place) -> dict[str, Measured]:
        stream = self.stream_at(place)
        columns = {"time": (self.inputs.number("time") * place["position"], "s")}
        columns["pressure"] = (stream.pressure, "Pa")
        for name in stream.flows:
            columns[format_path(("concentration", name))] = (stream.concentration(name), "mol/m3")
        return columns

    def profile_columns(self) -> dict[str, Measured]:
        """The time, the pressure and every concentration."""
        return self.axis.columns(self._columns)
