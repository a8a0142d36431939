"""A fixed bed of catalyst in plug flow."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core import Block, ConstraintList, Var, value

from ...notation.paths import Path, format_path
from ...notation.quantities import format_quantity
from ...numerics.compiling.evaluator import Array
from ...numerics.errors import InfeasibleError, SolveError
from ...numerics.functions import Value
from ...numerics.grids.marching import MAX_ELEMENTS, MarchError, Trajectory
from ...numerics.grids.peaks import PeakedProfile
from ...numerics.grids.profile import Place
from ...properties.declarations import NON_NEGATIVE, POSITIVE, Choice, Count, Number
from ...properties.kinetics.rate_basis import BASES
from ...properties.thermo.streams import Stream
from ..core.protocols import Measured
from ..core.seeding import Seeding
from ..pellets.solver import local_of
from ..registry import declare_unit
from .base import BED_KEYS, CatalyticBedData
from .packed_bed_start import ROUGH, BedMarch
from .pressure_drop import PRESSURE_DROP_KEYS, PressureDrop
from .tube_wall import WALL_KEYS, TubeWall

_USUAL_VELOCITY = {"gas": 0.7, "liquid": 0.01}  # m/s, for a first cross-section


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

    @property
    def passes(self) -> Value:
        ratio = self.inputs.optional("recycle_ratio")
        return 1 if ratio is None else 1 + ratio

    def define(self) -> None:
        cooled, resisting = self.inputs.has("coolant"), self.inputs.option("pressure_drop_model") == "ergun"
        purpose = "the Ergun equation" if resisting else "the area of the wall" if cooled else ""
        outlet = self.define_bed(recycle=self.inputs.optional("recycle_ratio"), shape_needed_for=purpose)
        self.wall = TubeWall(self, self._inlet) if cooled else None
        self._drop = PressureDrop(self, self._inlet) if resisting else None
        recycles, counterflows = self.inputs.has("recycle_ratio"), bool(self.wall and self.wall.counterflows)
        self._loops = recycles or counterflows
        self.has_steady_states = counterflows or (recycles and self._has_feedback())
        # With one reaction and no wall the temperature moves one way, so its ends are enough.
        self._peaks = cooled or (not self._isothermal and len(self.reactions) > 1)
        if self._peaks:
            self.hottest = Var(initialize=500.0)
            self.add_result("hot_spot_temperature", self.hottest, "K")
        if self.inputs.option("energy") != "adiabatic":
            self.add_duty_if_known()
        if self._drop:
            self.add_result("pressure_drop", self._inlet.pressure - outlet.pressure, "Pa")
        if self.wall:
            self.add_result("wall_area", self.wall.area, "m2")
        if self.wall and self.wall.capacity is not None:
            self.add_result(
                "coolant_outlet_temperature", self.wall.entering - self.heat_input / self.wall.capacity, "K"
            )
        self._discretize()

    def _discretize(self) -> None:
        for name in ("axis", "ends"):
            self.del_component(name)
        self.axis, self.ends = PeakedProfile(), Block(concrete=True)
        flows = [("flow", name) for name in self._reacting]
        self.axis.define(
            [*flows, *(self.wall.states if self.wall else ()), *["head"] * bool(self._drop)],
            [*["temperature"] * (not self._isothermal), *self.catalyst.unknowns()],
            self._equations,
            label=f"the grid of {self.label}",
            on_grid=self._on_grid,
            elements=self.inputs.option("min_elements"),
            # Each point is costly where it holds a pellet's grid, which has a larger error of its own.
            tolerance=1e-6 if self.catalyst.collocates else 1e-8,
        )
        first, last, rows = self.axis.first, self.axis.last, ConstraintList()
        self.ends.equations = rows
        fed = {key: self._inlet.flows[key[1]] for key in flows} | (
            {"heat": self.wall.datum} if self.wall else {}
        )
        for key, amount in fed.items():
            rows.add(self.passes * first[key] == amount + (self.passes - 1) * last[key])
        if "coolant" in first and self.wall:
            rows.add((last if self.wall.counterflows else first)["coolant"] == self.wall.entering)
        if self._drop:
            rows.add(first["head"] == 1)
            self._drop.limit(self.ends, last["head"])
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
        working = self.size.amount * (1 - self.idle) / self.passes
        slopes: dict[Any, Value] = {
            ("flow", name): working * net for name, net in self._formation(rates).items()
        }
        if self.wall:
            slopes |= self.wall.slopes(place, self.passes)
        if self._drop:
            slopes["head"] = self._drop.slope(stream, self.passes)
        added = place["heat"] - self.wall.datum if self.wall else 0
        heat = [] if self._isothermal else [self._heat_surplus(stream, added)]
        return slopes, [*heat, *residuals]

    def _on_grid(self, grid: Any, places: list[Place]) -> None:
        if self._peaks:
            watched = self.axis.watch("temperature", self.hottest)
        else:
            ends = [places[0]] if self._isothermal else [places[0], self.axis.last]
            watched = [self.stream_at(place).temperature for place in ends]
        for temperature in watched:
            self._limit_temperature(grid, temperature)
        if self.catalyst.collocates:
            elements, count = range(len(grid.width)), len(self._reacting)
            self._watch_pellet_error(
                grid,
                places[2 :: self.axis.degree],
                [grid.width[e] / self.passes for e in elements],
                [grid.jump[e, i] for e in elements for i in range(count)],
            )

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        if self.wall and self.inputs.slot("coolant_temperature").variable.fixed:
            return min(value(self.wall.entering), self._ceiling())
        return super().preferred_temperature(inlet, stream, effort)

    def seed(self, seeding: Seeding) -> None:
        inlet = self._inlet.evaluated()
        if (self._drop or self.wall) and inlet.has_volume and inlet.total_flow > 0:
            flow = value(self.passes * inlet.volumetric_flow)
            self.size.propose_section(
                seeding, flow / _USUAL_VELOCITY.get(inlet.phase, 1.0), narrow=bool(self.wall)
            )
        if self.wall:
            coolant = self.inputs.slot("coolant_temperature")
            if seeding.wants(coolant):
                chooses = self.size.given_amount() is not None
                best = (
                    self._best_temperature(inlet, seeding.effort, seeding.bounds(coolant)[1])
                    if chooses
                    else None
                )
                seeding.propose(coolant, best or min(inlet.temperature, self._ceiling()))
            if self.wall.capacity is not None:
                seeding.propose(
                    self.inputs.slot("coolant_heat_capacity_flow"), 20 * value(inlet.heat_capacity_flow)
                )
            inlet = inlet.at(temperature=value(self.wall.entering))
        self._seed_size(seeding, inlet)

    def _solve(self, inlet: Stream, typical: float, *, rough: bool) -> None:
        self._march = march = BedMarch(self, inlet, typical)
        eased = self.wall is not None and self.wall.counterflows and not march.shoots
        if eased:
            self.coolant_response.set_value(0.0)
        try:
            path = march.path(ROUGH if rough and not eased else None, self.state_index)
        except MarchError as error:
            raise self._undefined_rate() or self._why_stopped(error) from None
        finally:
            if eased:
                self.coolant_response.set_value(1.0)
        self._refuse_extreme_temperature(path)
        if rough and not eased:
            self.axis.load_ends(path)
        else:
            self.axis.load(path, marched=not self._loops)
        self.outlets["outlet"].take(self.stream_at(self.axis.last))
        self._take_effectiveness()
        if eased and self.wall:
            self.wall.ease_in(self._settle)
        self._refuse_spent_pressure(path)

    def _settle(self) -> bool:
        """Solve the bed's equations from the values in hand, on a grid that fits."""
        if not self.solver.solve(use_ipopt=False):
            return False
        for _ in range(4):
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
            raise InfeasibleError(
                self._drop.reason(
                    f" of {format_quantity(value(self._inlet.pressure), 'Pa')}",
                    f" within {format_quantity(lasts * length, 'm')} of its {format_quantity(length, 'm')}",
                )
                + "."
            )

    def explain(self) -> list[str]:
        if self._drop and value(self.outlets["outlet"].stream.pressure / self._inlet.pressure) < 0.1:
            return [self._drop.reason()]
        return super().explain()

    def steady_state_count(self) -> int:
        with np.errstate(all="ignore"):
            return self._march.state_count()

    def _refuse_extreme_temperature(self, path: Trajectory) -> None:
        if not self._isothermal:
            temperatures = path.values[:, self.axis.keys_in_order.index("temperature")]
            self.refuse_extreme(temperatures.min(), temperatures.max())

    def _why_stopped(self, error: MarchError) -> SolveError:
        if error.reached is not None:
            self._refuse_extreme_temperature(error.reached)
        if error.reached is not None and self.catalyst.heats_up:
            return SolveError(
                f"the pellets of {self.label} ignite or go out {error.reached.edges[-1]:.3g} of the way along, where "
                "their temperature jumps. Use smaller pellets, a faster flow or a more dilute feed.",
                owner=self.label,
            )
        return SolveError(f"{self.label} cannot be started: {error}.", owner=self.label)

    def _pellet_table(self) -> tuple[Array, Array]:
        path, columns = (
            self.axis.trajectory,
            [self.axis.keys_in_order.index(key) for key in self.catalyst.unknowns()],
        )
        return self.axis.tabulate(lambda place: local_of(self.stream_at(place)), path), path.values[
            :, columns
        ]

    def _last_place(self) -> Place:
        return self.axis.last

    def findings(self) -> dict[Path, Measured]:
        found = super().findings()
        if self._peaks:
            share, measures = self.axis.peak_position("temperature"), self.size.measures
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
        columns |= {
            format_path(("flow", name)): (self.passes * flow, "mol/s") for name, flow in stream.flows.items()
        }
        rates = self.catalyst.rates(stream, place)[0]
        return columns | {
            format_path(("rate", r.name)): (rates[r.name], BASES[r.basis]) for r in self.reactions
        }

    def profile_columns(self) -> dict[str, Measured]:
        columns = self.axis.columns(self._columns)
        return columns | {format_path(path): column for path, column in self._resistances().items()}
