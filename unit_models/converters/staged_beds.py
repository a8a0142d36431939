"""A converter of any number of beds, with exchangers or shots between them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentSet
from pyomo.core import TransformationFactory, value
from pyomo.network import Arc

from ...notation.paths import Path, format_path
from ...notation.quantities import format_quantity
from ...numerics.annotations import Limit, add_check, add_limit
from ...numerics.blocks import attach
from ...numerics.compiling.numeric_function import evaluate
from ...numerics.errors import InputError, under
from ...numerics.functions import Value
from ...properties.inputs import Inputs, Slot
from ...properties.settings import Parameter, read_setting
from ...properties.thermo.streams import Stream
from ..cold_start.feed_seeding import supply_of
from ..cold_start.tearing import run_unit
from ..core.ports import Ports
from ..core.protocols import Measured
from ..core.seeding import Seeding
from ..core.unit_block import Quantities
from ..fixed_beds.packed_bed import PackedBedData
from ..reactor import ReactorData
from ..registry import declare_unit
from .feasibility import demands, rule_out_spec
from .keys import CONVERTER_KEYS, SHARED_KEYS, SIZES, STAGE_KEYS, handed_down, merged
from .shot_seeding import plan_shots, propose_shares, resize, scaled
from .stage import Stage, add_part, adiabatic_rise, join
from .temperature_progression import ReactionCourse, lower_bound

_MOST_RECYCLE = 100.0  # where mixed flow is best, a free ratio would rise without end
_FIRST_SHARE = 0.6  # of the feed, sent to the first bed while the cold shots are planned
_COLDEST = 100.0  # K, where no limit is given
_HOTTEST = 3000.0  # K, likewise


@declare_unit("StagedBeds")
class StagedBedsData(ReactorData):
    """Beds in series, whose temperatures, sizes, shots and recycle ratios are free unless given.

    `stage[i]` is a bed, from 1, and `exchanger[i]` the heater ahead of it. `docs/units/staged_beds.md` has the rest.
    """

    KEYS = CONVERTER_KEYS

    @classmethod
    def ports(cls, keys: Mapping[str, Any]) -> Ports:
        """An inert shot has an inlet of its own."""
        with under("cooling"):
            cooling = cls.KEYS["cooling"].read(keys.get("cooling", "intercooled"))
        return Ports(inlets=("inlet", "shot_inlet")) if cooling == "inert_shot" else Ports()

    @classmethod
    def has_key(cls, path: Path) -> bool:
        """A path may also name a key of one stage's bed."""
        if path[0] == "stage" and len(path) > 2:
            return path[2] in STAGE_KEYS and PackedBedData.has_key(path[2:])
        return super().has_key(path)

    def define(self) -> None:
        """Build the stages, join them, and add the totals and the limits."""
        count = self.inputs.option("stages")
        self._cooling = self.inputs.option("cooling")
        self._contacting = self.inputs.option("contacting")
        self._share_key = "feed_share" if self._cooling == "cold_shot" else "shot_share"
        for number in self.inputs.option("stage") or {}:
            if not 1 <= number <= count:
                raise InputError(f"There is no stage {number}. Choose from 1 to {count}.", ("stage",))
        if self._cooling == "inert_shot" and self.package_for("shot_inlet") is not self.package_for("inlet"):
            raise InputError("The shot is not of the same phase as the feed. Change the phase of one.")
        self.stages = [self._add_stage(number) for number in range(1, count + 1)]
        self._numbered = dict(enumerate(self.stages, start=1))
        self.stage = {number: stage.bed for number, stage in self._numbered.items()}
        self.exchanger = {
            number: stage.exchanger for number, stage in self._numbered.items() if stage.exchanger
        }
        self.reactions = list({r.name: r for stage in self.stages for r in stage.bed.reactions}.values())
        self._connect()
        TransformationFactory("network.expand_arcs").apply_to(self)
        self._add_totals()
        if (lowest := self.inputs.optional("min_temperature")) is not None:
            self._add_floor(lowest)
        self._preheating = self._limit_preheating()

    def _add_stage(self, number: int) -> Stage:
        contacting = self._contacting
        intercooled = self._cooling == "intercooled"
        own = dict((self.inputs.option("stage") or {}).get(number, {}))
        with under("stage", number - 1):
            for key in own:
                allowed = self.KEYS.get(key, STAGE_KEYS[key]).only_with.get("contacting", (contacting,))
                if contacting not in allowed:
                    raise InputError(
                        f'This does not apply with contacting = "{contacting}". Remove it.', (key,)
                    )
            ratio = self._add_ratio(number, own.pop("recycle_ratio", None))
        # A mixed stage is held at its temperature: with its duty given, it may have several steady states.
        keys = {"energy": "isothermal" if contacting == "mixed" and intercooled else "adiabatic"}
        keys |= merged(handed_down(self.inputs, SHARED_KEYS), own)
        try:
            return Stage(
                self,
                number,
                "MixedBed" if contacting == "mixed" else "PackedBed",
                keys,
                exchanger=intercooled or number == 1,
                shot=not intercooled and number > 1,
                ratio=ratio,
            )
        except InputError as error:
            if error.key[:1] == ("energy",):
                error.key = ()
            elif error.key and error.key[0] in own:
                error.key = ("stage", number - 1, *error.key)
            raise

    def _add_ratio(self, number: int, raw: Any) -> Slot | None:
        if self._contacting != "recycle":
            return None
        if raw is None:
            shared = self.inputs.slots.get(("recycle_ratio",))
            raw = "free" if shared is None else Parameter("recycle_ratio", shared.variable, None)
        declaration: Any = self.KEYS["recycle_ratio"]
        with under("recycle_ratio"):
            setting = read_setting(raw, declaration, self.inputs.parameters)
        slot = self.inputs.add(("stage", number, "recycle_ratio"), declaration, setting)
        if setting.value is None and setting.high is None and setting.low is None:
            slot.variable.setub(_MOST_RECYCLE)
        return slot

    def _expose(self, name: str, state: Any) -> None:
        """A port of the converter is on the state of the part behind it."""
        (self.outlets if name == "outlet" else self.inlets)[name] = state
        self.port[name] = self.add_port(name, state.parent_component())

    @property
    def _divider(self) -> Any:
        """The splitter that shares out the feed or the shot, if there is one."""
        return self.parts.get(("divider",))

    @property
    def _closer(self) -> Any:
        """The mixer behind a single bed with an inert shot, if there is one."""
        return self.parts.get(("shot_mixer",))

    def _connect(self) -> None:
        first = self.stages[0]
        last = self.stages[-1]
        for before, stage in pairwise(self.stages):
            join(self, before.units[-1], "outlet", stage.units[0], "inlet")
        # The takers of a share of the feed or the shot: the unit and the port that it enters, by stage number.
        self._takers = {n: (s.shot_mixer, "shot") for n, s in self._numbered.items() if s.shot_mixer}
        if self._cooling == "cold_shot" and self._takers:
            self._takers = {1: (first.units[0], "inlet")} | self._takers
        else:
            # The first taker has what is left, which a long step can empty for good. The last shot is the safest.
            self._takers = dict(reversed(self._takers.items()))
        if len(self._takers) > 1:
            names = [f"stage_{number}" for number in self._takers]
            shares = dict.fromkeys(names[1:], "free")
            add_part(self, ("divider",), "Splitter", self.label, outlets=names, fraction=shares)
            for name, (unit, port) in zip(names, self._takers.values(), strict=True):
                attach(
                    self,
                    f"divider_to_{name}",
                    Arc(source=self._divider.port[name], destination=unit.port[port]),
                )
        elif self._cooling == "inert_shot" and not self._takers:
            # With one bed there is no place between beds, so the shot joins the product.
            add_part(self, ("shot_mixer",), "Mixer", self.label, inlets=["inlet", "shot"])
            join(self, last.units[-1], "outlet", self._closer, "inlet")
        self._expose("inlet", self._divider.inlets["inlet"] if 1 in self._takers else first.inlet)
        if self._cooling == "inert_shot":
            taker = self._divider or self._closer or last.shot_mixer
            self._expose("shot_inlet", taker.inlets["inlet" if self._divider else "shot"])
        self._expose("outlet", self._closer.outlets["outlet"] if self._closer else last.outlet)

    def _shares(self) -> list[Slot | None]:
        """The share of each taker. The first has what is left."""
        slots = self._divider.inputs.slots if self._divider else {}
        return [slots.get(("fraction", f"stage_{number}")) for number in self._takers]

    def _admitted(self, number: int, name: str) -> Value:
        """The flow of a species that has entered the converter up to a stage."""
        shots = [stage.shot_mixer.inlets["shot"] for stage in self.stages[:number] if stage.shot_mixer]
        return sum(state.stream.flows[name] for state in (self.stages[0].inlet, *shots))

    def _add_totals(self) -> None:
        measures = [stage.bed.size.measures for stage in self.stages]
        for key in SIZES:
            if all(key in own for own in measures):
                self.add_result(key, sum(own[key][0] for own in measures), measures[0][key][1])
        outlet = self.outlets["outlet"].stream
        fed = {name: sum(state.stream.flows[name] for state in self.inlets.values()) for name in outlet.flows}
        self.add_conversions(outlet.at(flows=fed), outlet)
        self._converted = [str(path[1]) for path in self.results if path[0] == "conversion"]
        duties: list[Value] = [stage.duty for stage in self.stages]
        self.heat_input = None
        if all(duty is not None for duty in duties):
            self.add_duty(sum(duties))

    def _add_floor(self, lowest: Value) -> None:
        for stage in self.stages:
            stage.bed.floors = (lowest,)
            ends = (
                [stage.outlet] if self._contacting == "mixed" else [stage.bed.inlets["inlet"], stage.outlet]
            )
            for state in ends:
                add_limit(
                    self, f"{stage.label}.min_temperature", state.stream.temperature, "min", lowest, "K"
                )
        if (highest := self.inputs.optional("max_temperature")) is not None:
            message = f"{self.label}.min_temperature is above its max_temperature. Correct one of them."
            add_check(self, highest - lowest, message, "input")

    def _limit_preheating(self) -> Limit | None:
        """A converter that is cooled by shots of its feed has no cooler, unless a reaction takes up heat."""
        heats = evaluate(*(reaction.reference_heat() for reaction in self.reactions if reaction.has_heat))
        if not (1 in self._takers and np.all(heats <= 0)):
            return None
        first = self.stages[0]
        heater = first.exchanger
        rise = heater.outlets["outlet"].stream.temperature - heater.inlets["inlet"].stream.temperature
        reason = f"the exchanger ahead of {first.label} can heat the feed, but not cool it"
        return add_limit(self, f"the preheating of {first.label}", rise, "min", 0.0, "K", reason)

    def slots(self) -> dict[Path, Slot]:
        """The converter's inputs, and those of each stage under `stage[i]`."""
        found = dict(self.inputs.slots)
        for stage in self.stages:
            found |= {(*stage.path, *path): slot for path, slot in stage.slots().items()}
        shares = zip(self._takers, self._shares(), strict=True)
        return found | {("stage", number, self._share_key): slot for number, slot in shares if slot}

    def quantities(self) -> Quantities:
        """The converter's quantities, and those of each stage under `stage[i]`."""
        found: Quantities = {path: (slot.plain, slot.unit) for path, slot in self.slots().items()}
        found |= self.results
        for name, state in (self.inlets | self.outlets).items():
            found |= {(name, *path): quantity for path, quantity in state.quantities().items()}
        for number, stage in self._numbered.items():
            own = stage.quantities()
            for name in self._converted:
                left = stage.outlet.stream.flows[name] / self._admitted(number, name)
                own["overall_conversion", name] = (1 - left, "")
            if stage.shot_mixer is not None:
                own["shot_flow",] = (stage.shot_mixer.inlets["shot"].stream.total_flow, "mol/s")
            found |= {(*stage.path, *path): quantity for path, quantity in own.items()}
        if self._takers or self._cooling == "cold_shot":
            rest = 1 - sum(slot.plain for slot in self._shares() if slot)
            found["stage", next(iter(self._takers), 1), self._share_key] = (rest, "")
        return found

    def computed(self) -> list[Path]:
        """The totals, and each stage's shot, duty, temperatures, size and overall conversion."""
        paths = [*self.results]
        for stage in self.stages:
            own: list[Path] = [(key,) for key in (self._share_key, "shot_flow", "recycle_ratio", "duty")]
            own += [("inlet", "temperature"), ("outlet", "temperature"), *stage.bed.computed()]
            own += [("overall_conversion", name) for name in self._converted]
            paths += [(*stage.path, *path) for path in own]
        known = self.quantities()
        return [path for path in paths if path in known and path[2:3] != ("conversion",)]

    def preferred_temperature(self, inlet: str, stream: Stream, effort: float) -> float | None:
        """That of the first bed, unless the exchanger ahead of it sets its own."""
        first = self.stages[0]
        if inlet != "inlet" or first.exchanger.inputs.slot("outlet_temperature").is_independent:
            return None
        return first.bed.preferred_temperature("inlet", stream, effort)

    def seed(self, seeding: Seeding) -> None:
        """Seed the stages in turn. The effort is that of the whole converter, so each bed makes a smaller one."""
        effort = seeding.effort
        seeding.effort = 1 - (1 - effort) ** (1 / len(self.stages))
        try:
            self._seed(seeding)
        finally:
            seeding.effort = effort

    def _shot(self) -> Stream:
        """What the shots are taken from, in numbers."""
        return self.inlets.get("shot_inlet", self.inlets["inlet"]).stream.evaluated()

    def _seed(self, seeding: Seeding) -> None:
        supply = supply_of(self, "shot_inlet") if self._cooling == "inert_shot" else []
        if not any(map(seeding.wants, [*self.slots().values(), *supply])):
            return
        shot = self._shot()
        shares = self._shares()
        free_supply = any(map(seeding.wants, supply))
        free_shares = any(slot and seeding.wants(slot) for slot in shares)
        if not (self._takers and shot.total_flow > 0 and (free_supply or free_shares)):
            return self._run(seeding, rough=True)
        if 1 in self._takers:
            self.stages[0].inlet.take(scaled(shot, _FIRST_SHARE))
        # These go with the flow, which is known only once all the shots are planned.
        extensive = [slot for stage in self.stages for slot in (*stage.sizes, stage.slots().get(("duty",)))]
        wanted = [slot for slot in extensive if slot and seeding.wants(slot)]
        planned = [_FIRST_SHARE, *plan_shots(self.stages, shot, seeding)]
        amounts = [planned[number - 1] for number in self._takers]
        propose_shares(shares, amounts, seeding)
        if 1 in self._takers:
            resize(wanted, 1 / sum(amounts), seeding)
        elif free_supply:
            resize(supply, sum(amounts), seeding)
            for flow in self.inlets["shot_inlet"].amounts().values():
                flow.set_value(sum(amounts) * flow.value)

    def _run(self, seeding: Seeding | None, rough: bool) -> None:
        if self._preheating is not None:
            # A temperature or duty that the user gives stands, even if it cools.
            alternatives = self.exchanger[1].inputs.slot("duty").alternatives
            self._preheating.constraint.activate()
            if any(slot.setting.value is not None for slot in alternatives):
                self._preheating.constraint.deactivate()
        if self._divider is not None:
            run_unit(self._divider, None, rough)
            for state, (unit, port) in zip(
                self._divider.outlets.values(), self._takers.values(), strict=True
            ):
                unit.inlets[port].copy_from(state)
        self.stages[0].run(seeding, rough)
        for before, stage in pairwise(self.stages):
            stage.inlet.copy_from(before.outlet)
            stage.run(seeding, rough)
        if self._closer is not None:
            self._closer.inlets["inlet"].copy_from(self.stages[-1].outlet)
            run_unit(self._closer, None, rough)

    def estimate(self) -> None:
        """Run through the stages roughly."""
        self._run(None, rough=True)

    def start(self) -> None:
        """Solve the stages in the order of flow."""
        self._run(None, rough=False)

    def _course(self, trace: Value) -> ReactionCourse:
        """The one reaction, between the lowest and highest temperatures that any bed may have."""

        def limit(inputs: Inputs, key: str, default: float) -> float:
            return value(inputs.number(key)) if inputs.has(key) else default

        hottest = max(limit(stage.bed.inputs, "max_temperature", _HOTTEST) for stage in self.stages)
        coldest = min(limit(self.inputs, "min_temperature", _COLDEST), hottest)
        return ReactionCourse(
            self.reactions[0], self.inlets["inlet"].stream.evaluated(), trace, coldest, hottest
        )

    def rule_out(self, free: Sequence[Any]) -> None:
        """Refuse a spec beyond equilibrium or the heat balance, where only the stages' own inputs are free."""
        own = ComponentSet(
            s.variable for path, s in self.slots().items() if path[0] == "stage" and not s.parameter
        )
        has_fixed_feed = self._cooling != "inert_shot" and not self.config.recycle_inlets
        if not (len(self.reactions) == 1 and has_fixed_feed and all(variable in own for variable in free)):
            return
        course = self._course(self.stages[-1].bed.trace)
        outlet = self.outlets["outlet"]
        if course.feed.total_flow <= 0 or value(outlet.stream.pressure) < course.feed.pressure:
            return
        plug_beds = len(self.stages) if (self._contacting, self._cooling) == ("plug", "intercooled") else 0
        keeps_heat = self._preheating is not None and self._preheating.constraint.active
        for limit, extent in demands(course, self.inlets["inlet"], outlet):
            rule_out_spec(course, limit, extent, self.label, plug_beds=plug_beds, keeps_heat=keeps_heat)

    def explain(self) -> list[str]:
        """Why shots cannot take up the heat, if there are any, and what stops the last bed."""
        reasons = self.stages[-1].bed.explain()
        rise = adiabatic_rise(self.reactions, self.inlets["inlet"].stream.evaluated())
        if self._takers and rise > 0:
            reasons.insert(
                0,
                f"the {self._cooling.replace('_', ' ')} in {self.label} cannot take up enough heat, as it is at "
                f"{format_quantity(self._shot().temperature, 'K')} and full conversion warms the feed by "
                f'{format_quantity(rise, "K")} (use a colder or leaner feed, or cooling = "intercooled")',
            )
        return reasons

    def findings(self) -> dict[Path, Measured]:
        """Those of each bed; and for one reaction, the least catalyst that any arrangement could do with."""
        found = super().findings()
        bed = self.stage[1]
        used = self.results.get((next(iter(bed.size.measures)),))  # None if some bed lacks that measure
        if len(self.reactions) == 1 and used:
            inlets = [state.stream for state in self.inlets.values()]
            per_amount = value(bed.size.per_amount(self.reactions[0].basis))
            found |= lower_bound(
                self._course(bed.trace), inlets, self.outlets["outlet"].stream, per_amount, used
            )
        return found

    @np.errstate(all="ignore")
    def profile_columns(self) -> dict[str, Measured]:
        """Sizes and conversions count from the converter's inlet. A mixed stage is level from end to end."""
        tables = []
        before = dict.fromkeys(self.stage[1].size.measures, 0.0)
        for number, stage in self._numbered.items():
            own = stage.profile_columns()
            table = {key: (own[key][0] + start, own[key][1]) for key, start in before.items() if key in own}
            before = {key: float(column[-1]) for key, (column, _) in table.items()}
            table["stage"] = (np.full(len(own["temperature"][0]), number), "")
            table |= {key: column for key, column in own.items() if key not in table}
            for name in self._converted:
                left = own[format_path(("flow", name))][0] / value(self._admitted(number, name))
                table[format_path(("conversion", name))] = (1 - left, "")
            tables.append(table)
        return {
            key: (np.concatenate([table[key][0] for table in tables]), unit)
            for key, (_, unit) in tables[0].items()
            if all(key in table for table in tables)
        }
