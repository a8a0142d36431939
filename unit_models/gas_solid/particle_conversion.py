"""The solids that enter a reactor, and how much of each class is left after a stay in it.

A class is one size of one population. Arrays have a row for each class.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ...numerics.compiling.numbers_or_equations import Data, Worksheet, column, each
from ...numerics.errors import InputError
from ...numerics.functions import Value, exp, is_symbolic
from ...properties.inputs import plain
from ...properties.kinetics.shrinking import RecedingSurface
from ...properties.kinetics.solid import Progressive, Roles, SolidReaction
from ...properties.solids.conversion_distribution import (
    FROESSLING,
    Accuracy,
    Passage,
    Spread,
    can_follow,
    mean_over_stay,
)
from ...properties.solids.particle_history import Population, Visit
from ...properties.solids.residence_times import ResidenceTimes

_MOST_SPREADS_MOVING = 10
_NONE_LEFT = 1e-12  # keeps a ratio finite where particles arrive fully converted


@dataclass(frozen=True)
class Exposure:
    """What the solids meet. `times` are mean stays by class; `moments` are shares of them to report at."""

    times: np.ndarray
    temperature: Value
    concentration: Value
    moments: np.ndarray = field(default_factory=lambda: np.ones(1))


@dataclass(frozen=True)
class Converted:
    """The share of each class's entering reactant that is `left`, by moment, and that is left `inside`.

    `records` hold the columns of each new stay, by the population's position.
    """

    left: np.ndarray
    inside: np.ndarray
    records: dict[int, dict[str, np.ndarray]] = field(default_factory=dict)


class Charge:
    """`law` is None for an instantaneous reaction. `reacted` gives what each entering population leaves as."""

    def __init__(
        self, label: str, state: Any, roles: Roles, law: SolidReaction | None, flow: ResidenceTimes | None
    ) -> None:
        self._label, self._state, self.roles, self.law, self.flow = label, state, roles, law, flow
        self.populations: tuple[Population, ...] = state.params.populations
        self.classes = [
            (population, size) for population in self.populations for size in range(population.count)
        ]
        ends = np.cumsum([0, *(population.count for population in self.populations)]).tolist()
        self.rows = [slice(*pair) for pair in zip(ends, ends[1:], strict=False)]
        self.reacted = {
            population: self._after(population) if population.holds(roles.solid) else population
            for population in self.populations
        }

    def _after(self, population: Population) -> Population:
        law, roles = self.law, self.roles
        formed = f"formed it inside the particles, in {self._label}"
        untracked = dict(population.untracked) | dict.fromkeys(roles.solid_products, formed)
        population = replace(
            population,
            carries=None if population.carries is None else population.carries | set(roles.solid_products),
        )
        if not isinstance(law, RecedingSurface):
            reason = f"with no shrinking core converted some of it, in {self._label}"
            return replace(population, untracked=untracked | {roles.solid: reason})
        self._check(population, law)
        columns = Passage.columns_for(law.steps)
        stay = Visit(self._label, roles.solid, law.shape, law.shrinks, law.steps, self.flow, columns)
        return replace(population, history=(*population.history, stay), untracked=untracked)

    def earlier(self, population: Population) -> list[tuple[int, Visit]]:
        """The stays in which the same reactant was converted, with their places in the history."""
        return [
            (place, stay)
            for place, stay in enumerate(population.history)
            if stay.reactant == self.roles.solid
        ]

    def _check(self, population: Population, law: RecedingSurface) -> None:
        if law.senses_size and population.sizes is None:
            raise InputError(
                f"The reaction {law.name} depends on the size of the particles. Add sizes to {population.feed}, such as "
                'sizes = { diameter = "1 mm" }.'
            )
        if not law.senses_size and population.count > 1:
            raise InputError(
                f"{population.feed} has several sizes, but the reaction {law.name} does not say which one its "
                "completion_time is for. Give it a reference_diameter."
            )
        cannot = f"The spread of conversion of {law.solid} cannot be followed exactly:"
        if law.solid in population.untracked:
            raise InputError(
                f"{cannot} a reaction {population.untracked[law.solid]}, so the size of its cores is not known. Use "
                "progressive kinetics here, or take the solids from a Feed."
            )
        stays = [stay for _, stay in self.earlier(population)]
        for stay in stays:
            if (stay.shape, stay.shrinks) != (law.shape, law.shrinks):
                raise InputError(
                    f"{cannot} {stay.reactor} gives the particles another shape or kinetics. Use the same in both."
                )
        if not can_follow(self.flow, [stay.flow for stay in stays]):
            source = next(stay.reactor for stay in stays if stay.flow is not None)
            raise InputError(
                f"{cannot} the particles from {source} are unequally converted, and only plug flow, a mixed bed "
                'or a whole number of stages can take those in. Use the "stages" of nearest variance.',
                ("solids_contacting",),
            )

    def check_moving_bed(self) -> None:
        """There the spread of each class is followed to every point along the bed."""
        count = sum(
            population.count
            for population in self.populations
            if any(stay.flow for _, stay in self.earlier(population))
        )
        if count > _MOST_SPREADS_MOVING and isinstance(self.law, RecedingSurface):
            raise InputError(
                f"{count} classes of unequally converted particles enter this moving bed, and it can follow "
                f'{_MOST_SPREADS_MOVING}. Use fewer sizes, or gas_contacting = "mixed".'
            )

    def data(self) -> Data:
        """The flow of each species, the sizes, the history and the reaction's constants, as expressions."""
        state = self._state
        flows = {key: plain(flow) for key, flow in state.class_flows.items()}
        data: Data = {
            ("flow", name): column([flows.get((*key, name), 0.0) for key in self.classes])
            for name in state.stream.flows
        }
        for index, population in enumerate(self.populations):
            data["diameter", index] = column(population.sizes.diameters if population.sizes else 1.0)
            for place, stay in enumerate(population.history):
                for name in stay.columns:
                    traits = [state.traits[population, place, name, size] for size in range(population.count)]
                    data["history", index, place, name] = column(traits)
        constants = self.law.constants() if self.law is not None else {}
        self._constant_names = list(constants)
        return data | {("law", name): constant for name, constant in constants.items()}

    def constants(self, data: Data) -> dict[str, Value]:
        return {name: data["law", name] for name in self._constant_names}

    def resistances(self, data: Data, index: int, temperature: Value) -> dict[str, np.ndarray]:
        """Of each step, for the sizes of one population."""
        law, constants = self.law, self.constants(data)
        assert isinstance(law, RecedingSurface)
        return {
            step: _by_size(partial(law.resistance, step, constants, temperature), data["diameter", index])
            for step in law.steps
        }

    def convert(self, sheet: Worksheet, data: Data, met: Exposure, least: float, fine: bool) -> Converted:
        """`least` and `fine` are as in `Accuracy.for_flows`."""
        if isinstance(self.law, Progressive):
            return self._progress(sheet, data, met, self.law)
        lefts, insides, records = [], [], {}
        for index, population in enumerate(self.populations):
            left, inside = np.ones((population.count, len(met.moments))), np.ones((population.count, 1))
            if self.reacted[population] is not population:
                records[index] = self._record(sheet, data, index, met)
                flows = [stay.flow for _, stay in self.earlier(self.reacted[population])]
                accuracy = Accuracy.for_flows(flows, least=least, fine=fine)
                left, inside = self._follow(sheet, data, index, records[index], met.moments, accuracy)
            lefts.append(left)
            insides.append(inside)
        return Converted(np.vstack(lefts), np.vstack(insides), records)

    def _progress(self, sheet: Worksheet, data: Data, met: Exposure, law: Progressive) -> Converted:
        frequency = law.frequency(self.constants(data), met.temperature, met.concentration)
        numbers = sheet.keep("damkoehler", met.times * column(frequency))
        remaining = (lambda number: exp(-number)) if self.flow is None else self.flow.unconverted
        left = sheet.keep("unconverted", each(remaining, numbers * met.moments))
        return Converted(left, mean_over_stay(1 - left[:, -1:], numbers, 1.0))

    def _record(self, sheet: Worksheet, data: Data, index: int, met: Exposure) -> dict[str, np.ndarray]:
        law, constants = self.law, self.constants(data)
        assert isinstance(law, RecedingSurface)
        steps = self.resistances(data, index, met.temperature)
        total = sum(steps.values())
        strength = column(law.strength(constants, met.concentration))
        record = {"exposure": met.times[self.rows[index]] * strength / total}
        record |= {step: resistance / total for step, resistance in steps.items()}
        if FROESSLING in steps:
            record["convection"] = _by_size(partial(law.convection, constants), data["diameter", index])
        return {name: sheet.keep(name, record[name]) for name in Passage.columns_for(law.steps)}

    def _follow(
        self,
        sheet: Worksheet,
        data: Data,
        index: int,
        record: dict[str, np.ndarray],
        moments: np.ndarray,
        accuracy: Accuracy,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each moment counts as a further size, with that share of the exposure."""
        population, count = self.populations[index], len(moments)
        stay = self.reacted[population].history[-1]
        if ("arriving", index) not in sheet.memo:
            before = Spread(sheet, accuracy, stay.shape)
            for place, past in self.earlier(population):
                columns = {
                    key: data["history", index, place, key].repeat(count, axis=0) for key in past.columns
                }
                before = before.after(Passage.of(past, columns))
            sheet.memo["arriving", index] = before
        before = sheet.memo["arriving", index]
        columns = {name: values.repeat(count, axis=0) for name, values in record.items()}
        columns["exposure"] = (record["exposure"] * moments).reshape(-1, 1)
        after = before.after(Passage.of(stay, columns))

        def share(unconverted: np.ndarray) -> np.ndarray:
            if self.earlier(population):
                unconverted = (unconverted + _NONE_LEFT) / (before.unconverted + _NONE_LEFT)
            return unconverted.reshape(population.count, count)

        left = share(after.unconverted)
        return left, share(after.unconverted_inside) if count == 1 else left[:, -1:]


def _by_size(function: Any, diameters: np.ndarray) -> np.ndarray:
    found = each(function, diameters)
    return column([found] * len(diameters)) if is_symbolic(found) else np.broadcast_to(found, diameters.shape)
