"""A fixed bed of catalyst in plug flow."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core import Block, ConstraintList, Var, value

from ...notation.paths import Path, format_path
from ...notation.quantities import format_quantity
from ...numerics.arrays import Array
from ...numerics.errors import InfeasibleError, SolveError
from ...numerics.functions import Value
from ...numerics.grids.marching import MAX_ELEMENTS, MarchError, Trajectory
from ...numerics.grids.peaks import PeakedProfile
from ...numerics.grids.profile import Place
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Choice, Count, Number
from ...properties.kinetics.rate_basis import BASES
from ...properties.thermo.streams import Stream
from ..core.places import total_residuals, total_unknowns
from ..core.protocols import Measured
from ..core.seeding import Seeding
from ..pellets.solver import local_of
from ..registry import declare_unit
from ..simple.free_compression import warn_of_free_compression
from .base import BED_KEYS, CatalyticBedData
from .packed_bed_start import ROUGH, BedStart
from .pressure_drop import PRESSURE_DROP_KEYS, PressureDrop
from .tube_wall import WALL_KEYS, TubeWall

_USUAL_VELOCITY = {"gas": 0.7, "liquid": 0.01}  # m/s, for a first cross-section
_FIRST_COOLANT = 20.0  # a first heat capacity flow of the coolant, over that of the feed
_MOST_REGRIDS = 4
_LOW_PRESSURE = 0.1  # share of the inlet's, below which the pressure drop is what holds the bed back


@declare_unit("PackedBed")
class PackedBedData(CatalyticBedData):
    """dF/dW = sum(nu r), with the temperature from the enthalpy at each place, so that both balances are exact.

    With a recycle, the states are the flows in the bed over `passes`, the times that the feed goes through.
    """

    KEYS = {
        **BED_KEYS,
        "energy": Choice(
            "Isothermal holds the inlet temperature; cooled and heated are the same model",
            ("isothermal", "adiabatic", "cooled", "heated"),
            required=True,
        ),
        "tubes": Number("Number of tubes, each of this `diameter`; one by default", "", POSITIVE),
        "recycle_ratio": Number("Flow sent back to the inlet over the flow that leaves", "", NON_NEGATIVE),
        **PRESSURE_DROP_KEYS,
        **WALL_KEYS,
        "min_elements": Count(
            "Least number of grid elements, of four points each", high=MAX_ELEMENTS, default=4
        ),
    }

    def define(self) -> None:
        ratio = self.inputs.optional("recycle_ratio")
        self.passes: Value = 1 if ratio is None else 1 + ratio
        cooled = self.inputs.has("coolant")
        has_friction = self.inputs.option("pressure_drop_model") == "ergun"
        purpose = "the area of the wall" if cooled else ""
        outlet = self.define_bed(
            recycle=ratio, shape_needed_for="the Ergun equation" if has_friction else purpose
        )
        self.wall: TubeWall | None = None
        self._drop: PressureDrop | None = None
        if cooled:
            volume, _ = self.size.measures["volume"]
            self.wall = TubeWall(self.inputs, volume, self._inlet, self.reactions, self.label)
            self.cooling = self.wall.block
        if has_friction:
            self._drop = PressureDrop(self.inputs, self.size, self.catalyst.pellets, self._inlet, self.label)
        recycles = ratio is not None
        counterflows = self.wall is not None and self.wall.counterflows
        self._loops = recycles or counterflows
        self.has_steady_states = counterflows or (recycles and self._has_feedback())
        # With one reaction and no wall the temperature moves one way, so its ends are enough.
        self._peaks = cooled or (not self._isothermal and len(self.reactions) > 1)
        if self._peaks:
            self.hottest = Var(initialize=500.0)
            self.add_result("hot_spot_temperature", self.hottest, "K", difference=False)
        if self.inputs.option("energy") != "adiabatic":
            self.add_duty_if_known()
        if self._drop:
            self.add_result("pressure_drop", self._inlet.pressure - outlet.pressure, "Pa")
            if recycles:
                warn_of_free_compression(self, "its recycle", outlet, self._inlet.pressure, passes=ratio)
        if self.wall:
            self.add_result("wall_area", self.wall.area, "m2")
            if self.wall.capacity is not None:
                leaving = self.wall.entering - self.heat_input / self.wall.capacity
                self.add_result("coolant_outlet_temperature", leaving, "K", difference=False)
        self._discretize()

    def _discretize(self) -> None:
        # The states that a recycle mixes, with what the feed brings of each.
        fed: dict[Any, Value] = {("flow", name): self._inlet.flows[name] for name in self._reacting}
        states = list(fed)
        if self.wall:
            fed["heat"] = self.wall.datum
            states += self.wall.states
        if self._drop:
            states.append("head")
        unknowns = [*self.catalyst.unknowns(), *total_unknowns(self._reacting)]
        self.del_component("axis")
        self.del_component("ends")
        self.axis = PeakedProfile()
        self.axis.define(
            states,
            unknowns if self._isothermal else ["temperature", *unknowns],
            self._equations,
            label=f"the grid of {self.label}",
            on_grid=self._on_grid,
            elements=self.inputs.option("min_elements"),
            # Each point is costly where it holds a pellet's grid, which has a larger error of its own.
            tolerance=1e-6 if self.catalyst.collocates else 1e-8,
        )
        first, last = self.axis.first, self.axis.last
        self.ends = Block(concrete=True)
        self.ends.equations = rows = ConstraintList()
        for key, amount in fed.items():
            rows.add(self.passes * first[key] == amount + (self.passes - 1) * last[key])
        if "coolant" in first and self.wall:
            rows.add((last if self.wall.counterflows else first)["coolant"] == self.wall.entering)
        if self._drop:
            self.ends.friction = self._drop.end_conditions(first["head"], last["head"])
        outlet = self.outlets["outlet"].stream
        for leaving, arriving in zip(local_of(outlet), local_of(self.stream_at(last)), strict=True):
            rows.add(leaving == arriving)
        self._tie_effectiveness(rows, first)
        self._warn_if_rough(self.ends)

    def stream_at(self, place: Place) -> Stream:
        stream = super().stream_at(place)
        return stream.at(pressure=self._drop.pressure(place["head"])) if self._drop else stream

    def _velocity(self, stream: Stream) -> Value:
        return self.passes * stream.volumetric_flow / self.size.area("a film correlation")

    def _equations(self, place: Place) -> tuple[dict[Any, Value], list[Value]]:
        stream = self.stream_at(place)
        rates, residuals = self.catalyst.rates(stream, place)
        residuals += total_residuals(stream)
        working = self.size.amount * (1 - self.idle) / self.passes
        slopes: dict[Any, Value] = {
            ("flow", name): working * net for name, net in self._formation(rates).items()
        }
        added: Value = 0
        if self.wall:
            slopes |= self.wall.slopes(place, self.passes)
            added = place["heat"] - self.wall.datum
        if self._drop:
            slopes["head"] = self._drop.slope(stream, self.passes)
        if self._isothermal:
            return slopes, residuals
        return slopes, [self._heat_surplus(stream, added), *residuals]

    def _on_grid(self, grid: Any, places: list[Place]) -> None:
        if self._peaks:
            watched = self.axis.watch("temperature", self.hottest)
        else:
            ends = [places[0]] if self._isothermal else [places[0], self.axis.last]
            watched = [self.stream_at(place).temperature for place in ends]
        for temperature in watched:
            self._limit_temperature(grid, temperature)
        if self.catalyst.collocates:
            self._watch_pellet_error(
                grid,
                places[2 :: self.axis.degree],
                [width / self.passes for width in grid.width.values()],
                [grid.jump[e, i] for e in grid.width for i in range(len(self._reacting))],
            )

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        if self.wall and self.inputs.slot("coolant_temperature").variable.fixed:
            return min(value(self.wall.entering), self._ceiling())
        return super().preferred_temperature(inlet, stream, effort)

    def seed(self, seeding: Seeding) -> None:
        inlet = self._inlet.evaluated()
        if (self._drop or self.wall) and inlet.has_volume and inlet.total_flow > 0:
            area = value(self.passes * inlet.volumetric_flow) / _USUAL_VELOCITY.get(inlet.phase, 1.0)
            self.size.propose_section(seeding, area, narrow=bool(self.wall))
        if self.wall:
            coolant = self.inputs.slot("coolant_temperature")
            best = None
            if seeding.wants(coolant) and self.size.given_amount() is not None:
                best = self._best_temperature(inlet, seeding.effort, seeding.bounds(coolant)[1])
            seeding.propose(coolant, best or min(inlet.temperature, self._ceiling()))
            if self.wall.capacity is not None:
                capacity = _FIRST_COOLANT * value(inlet.heat_capacity_flow)
                seeding.propose(self.inputs.slot("coolant_heat_capacity_flow"), capacity)
            inlet = inlet.at(temperature=value(self.wall.entering))
        self._seed_size(seeding, inlet)

    def _solve(self, inlet: Stream, typical: float, *, rough: bool) -> None:
        wall = self.wall
        passes = value(self.passes) if inlet.total_flow > 0 else 1.0
        self._last_start = BedStart(
            self.axis,
            wall,
            self.line,
            self.first_pellet_state,
            inlet,
            typical,
            passes,
            self._reacting,
            [reaction.stoichiometry for reaction in self.reactions],
            size=np.inf if wall or len(self.reactions) > 1 else value(self.size.amount),
        )
        if wall and wall.counterflows and not wall.can_shoot(inlet, passes):
            wall.ease_in(self._march, self._settle)
            self._refuse_spent_pressure(self.axis.trajectory)
        else:
            self._refuse_spent_pressure(self._march(rough))

    def _march(self, rough: bool = False) -> Trajectory:
        """Find the profile of the steady state that is wanted, and put it in the model."""
        try:
            path = self._last_start.path(ROUGH if rough else None, self.state_index)
        except MarchError as error:
            raise self._undefined_rate() or self._why_stopped(error) from None
        self._refuse_extreme_temperature(path)
        if rough:
            self.axis.load_ends(path)
        else:
            self.axis.load(path, marched=not self._loops)
        self.outlets["outlet"].take(self.stream_at(self.axis.last))
        self._take_effectiveness()
        return path

    def _settle(self) -> bool:
        """Solve the bed's equations from the values in hand, on a grid that fits."""
        if not self.solver.solve(use_ipopt=False):
            return False
        for _ in range(_MOST_REGRIDS):
            if not (self.axis.regrid() and self.solver.solve(use_ipopt=False)):
                break
        return True

    def _refuse_spent_pressure(self, path: Trajectory) -> None:
        """With nothing of the bed's own left free, say at once how far the pressure lasts."""
        if self._drop is None or any(
            slot.is_independent and not isinstance(slot.setting.value, float)
            for slot in self.slots().values()
        ):
            return
        heads = path.values[:, self.axis.keys_in_order.index("head")]
        if heads[-1] < self._drop.least_head:
            length = value(self.size.measures["length"][0])
            lasts = np.interp(0.0, -heads, path.positions)
            reason = self._drop.reason(
                f" of {format_quantity(value(self._inlet.pressure), 'Pa')}",
                f" within {format_quantity(lasts * length, 'm')} of its {format_quantity(length, 'm')}",
            )
            raise InfeasibleError(f"{reason}.", owner=self.label)

    def explain(self) -> list[str]:
        left = value(self.outlets["outlet"].stream.pressure / self._inlet.pressure)
        if self._drop and left < _LOW_PRESSURE:
            return [self._drop.reason()]
        return super().explain()

    def steady_state_count(self) -> int:
        with np.errstate(all="ignore"):
            return self._last_start.state_count()

    def _refuse_extreme_temperature(self, path: Trajectory) -> None:
        if not self._isothermal:
            temperatures = path.values[:, self.axis.keys_in_order.index("temperature")]
            self.refuse_extreme(temperatures.min(), temperatures.max())

    def _why_stopped(self, error: MarchError) -> SolveError:
        message = f"{self.label} cannot be started: {error}."
        if error.reached is not None:
            self._refuse_extreme_temperature(error.reached)
            if self.catalyst.heats_up:
                message = (
                    f"the pellets of {self.label} ignite or go out {error.reached.edges[-1]:.3g} of the way along, "
                    "where their temperature jumps. Use smaller pellets, a faster flow or a more dilute feed."
                )
        return SolveError(message, owner=self.label)

    def _pellet_table(self) -> tuple[Array, Array]:
        path = self.axis.trajectory
        fluid = self.axis.tabulate(lambda place: local_of(self.stream_at(place)), path)
        columns = [self.axis.keys_in_order.index(key) for key in self.catalyst.unknowns()]
        return fluid, path.values[:, columns]

    def _last_place(self) -> Place:
        return self.axis.last

    def findings(self) -> dict[Path, Measured]:
        found = super().findings()
        if self._peaks:
            share = self.axis.peak_position("temperature")
            measures = self.size.measures
            size, unit = measures.get("length") or next(iter(measures.values()))
            found["hot_spot_position",] = (share * value(size), unit)
        return found

    def _columns(self, place: Place) -> dict[str, Measured]:
        stream = self.stream_at(place)
        columns = {key: (size * place["position"], unit) for key, (size, unit) in self.size.measures.items()}
        columns |= {"temperature": (stream.temperature, "K"), "pressure": (stream.pressure, "Pa")}
        if self.wall:
            columns["coolant_temperature"] = (self.wall.coolant_at(place), "K")
        for path in self.results:
            if path[0] == "conversion":
                name = str(path[1])
                columns[format_path(path)] = (1 - stream.flows[name] / self._inlet.flows[name], "")
        for name, flow in stream.flows.items():
            columns[format_path(("flow", name))] = (self.passes * flow, "mol/s")
        rates, _ = self.catalyst.rates(stream, place)
        for reaction in self.reactions:
            columns[format_path(("rate", reaction.name))] = (rates[reaction.name], BASES[reaction.basis])
        return columns

    def profile_columns(self) -> dict[str, Measured]:
        columns = self.axis.columns(self._columns)
        return columns | {format_path(path): column for path, column in self._resistances().items()}
