"""The solids that enter a reactor, and how much of each class is left after a time in it.

A class is one size of one population. Arrays have a row for each class.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...numerics.compiling.numbers_or_equations import Record, Worksheet, column, each
from ...numerics.errors import InputError
from ...numerics.functions import Value, exp, minimum, where_less
from ...properties.idaes_blocks.state_block import IdealStateData
from ...properties.inputs import plain
from ...properties.kinetics.shrinking import RecedingSurface
from ...properties.kinetics.solid import Progressive, Roles, SolidReaction
from ...properties.solids.conversion_distribution import Passage, Resolution, Spread, can_follow, time_average
from ...properties.solids.particle_history import Population, Visit
from ...properties.solids.residence_times import ResidenceTimes
from ...properties.solids.single_particle import FROESSLING

# The numbers that describe one visit to a reactor, named as in `Visit.columns`, with a row for each size.
Columns = dict[str, np.ndarray]

_MOST_SPREADS_MOVING = 10  # each is followed to every point along a moving bed, which takes many equations
# A smaller share of the reactant is only the rounding of the corner where a particle finishes.
_NONE_LEFT = 1e-12
_PROGRESSIVE_LIFE = 20.0  # the Damköhler number that counts as the completion time of a progressive reaction


@dataclass(frozen=True)
class Exposure:
    """What the solids meet. `times` are mean residence times by class; `moments` are shares of them to report at."""

    times: np.ndarray
    moments: np.ndarray
    temperature: Value
    concentration: Value


@dataclass(frozen=True)
class Converted:
    """The share of each class's entering reactant that is `left`, by moment, and that is left `inside` the bed.

    `visits` holds what this reactor adds to the history of each entering population.
    """

    left: np.ndarray
    inside: np.ndarray
    visits: dict[Population, Columns]


@dataclass
class Arrival(Record):
    """One `population` as it enters, at these `rows` of the arrays. It leaves the bed as `reacted`."""

    population: Population
    reacted: Population
    rows: slice
    history: list[Columns]


class SolidFeed(Record):
    """The solids at the inlet, and how they react. `law` is None for an instantaneous reaction.

    `flow` is their spread of residence times, and `flows` the mol/s of each species in each class. `diameters` are
    as fed, and 1 for a feed that gives none. `shrinks` says whether the particles become, or have become, smaller.
    """

    def __init__(
        self,
        label: str,
        state: IdealStateData,
        roles: Roles,
        law: SolidReaction | None,
        flow: ResidenceTimes | None,
    ) -> None:
        self._label = label
        self.roles = roles
        self.law = law
        self.flow = flow
        self.constants = {} if law is None else law.constants()
        self.populations: tuple[Population, ...] = state.params.populations
        self.has_sizes = all(population.sizes for population in self.populations)
        shrinks_here = isinstance(law, RecedingSurface) and law.shrinks
        self.shrinks = shrinks_here or any(population.has_shrunk for population in self.populations)
        self.arrivals: list[Arrival] = []
        self.classes: list[tuple[Population, int]] = []
        diameters: list[Value] = []
        for population in self.populations:
            sizes = range(population.count)
            rows = slice(len(self.classes), len(self.classes) + population.count)
            diameters += population.sizes.diameters if population.sizes else [1.0]
            history = [
                {
                    name: column([state.traits[population, position, name, size] for size in sizes])
                    for name in visit.columns
                }
                for position, visit in enumerate(population.history)
            ]
            self.arrivals.append(Arrival(population, self._reacted(population), rows, history))
            self.classes += [(population, size) for size in sizes]
        self.diameters = column(diameters)
        flows = {key: plain(variable) for key, variable in state.class_flows.items()}
        self.flows = {
            name: column([flows.get((*key, name), 0.0) for key in self.classes])
            for name in state.stream.flows
        }

    def _reacted(self, population: Population) -> Population:
        """What a population becomes in this reactor."""
        law = self.law
        solid = self.roles.solid
        products = self.roles.solid_products
        if not population.holds(solid):
            return population
        untracked = {
            **population.untracked,
            **dict.fromkeys(products, f"formed it inside the particles, in {self._label}"),
        }
        history = population.history
        if isinstance(law, RecedingSurface):
            self._check(population, law)
            history += (Visit(self._label, solid, law.shape, law.shrinks, law.steps, self.flow),)
        else:
            untracked[solid] = f"with no shrinking core converted some of it, in {self._label}"
        carries = None if population.carries is None else population.carries.union(products)
        return replace(population, carries=carries, history=history, untracked=untracked)

    def _visits(self, population: Population) -> list[Visit]:
        """The part of a history in which this reactor's solid reactant was converted."""
        return [visit for visit in population.history if visit.reactant == self.roles.solid]

    def _check(self, population: Population, law: RecedingSurface) -> None:
        if law.senses_size and population.sizes is None:
            raise InputError(
                f"The reaction {law.name} depends on the size of the particles. Add sizes to {population.feed}, "
                'such as sizes = { diameter = "1 mm" }.'
            )
        if not law.senses_size and population.count > 1:
            raise InputError(
                f"{population.feed} has several sizes, but the reaction {law.name} does not say which one its "
                "completion_time is for. Give it a reference_diameter."
            )
        cannot = f"The spread of conversion of {self.roles.solid} cannot be followed exactly:"
        if reason := population.untracked.get(self.roles.solid):
            raise InputError(
                f"{cannot} a reaction {reason}, so the size of its cores is not known. Use progressive kinetics "
                "here, or take the solids from a Feed."
            )
        visits = self._visits(population)
        for visit in visits:
            if (visit.shape, visit.shrinks) != (law.shape, law.shrinks):
                raise InputError(
                    f"{cannot} {visit.reactor} gives the particles another shape or kinetics. Use the same in both."
                )
        sources = [visit.reactor for visit in visits if visit.flow]
        if sources and not can_follow(self.flow):
            raise InputError(
                f"{cannot} the particles from {sources[0]} are unequally converted, and only plug flow, a mixed bed "
                'or a whole number of stages can take those in. Use the "stages" of nearest variance.',
                ("solids_contacting",),
            )

    def check_moving_bed(self) -> None:
        """Refuse more classes of unequally converted particles than a moving bed can follow."""
        count = sum(any(visit.flow for visit in self._visits(population)) for population, _ in self.classes)
        if count > _MOST_SPREADS_MOVING and isinstance(self.law, RecedingSurface):
            raise InputError(
                f"{count} classes of unequally converted particles enter this moving bed, and it can follow "
                f'{_MOST_SPREADS_MOVING}. Use fewer sizes, or gas_contacting = "mixed".'
            )

    def resistances(self, law: RecedingSurface, diameters: np.ndarray, temperature: Value) -> Columns:
        """`RecedingSurface.resistance` of each step, for each of these diameters."""
        return {
            step: _by_size(partial(law.resistance, step, self.constants, temperature), diameters)
            for step in law.steps
        }

    def relative_time(self, time: Value, temperature: Value, concentration: Value) -> Value:
        """A time over that in which the slowest class finishes, if it comes fresh."""
        law = self.law
        if isinstance(law, Progressive):
            return time * law.frequency(self.constants, temperature, concentration) / _PROGRESSIVE_LIFE
        assert isinstance(law, RecedingSurface)
        rows = [row for row, (population, _) in enumerate(self.classes) if population.holds(self.roles.solid)]
        if not rows:
            return 0.0
        resistances = column(sum(self.resistances(law, self.diameters[rows], temperature).values()))
        slowest = minimum(*(1 / resistances).flat)
        return time * law.relative_concentration(self.constants, concentration) * slowest

    def convert(self, sheet: Worksheet, met: Exposure, least: float, fine: bool) -> Converted:
        """What the rate law leaves of each class. `least` and `fine` are as in `Resolution.for_flows`."""
        if isinstance(self.law, Progressive):
            return self._convert_progressively(sheet, met, self.law)
        assert isinstance(self.law, RecedingSurface)
        lefts = []
        insides = []
        visits = {}
        for arrival in self.arrivals:
            population = arrival.population
            if population.holds(self.roles.solid):
                columns = visits[population] = self._describe_visit(sheet, arrival, met, self.law)
                flows = [visit.flow for visit in self._visits(arrival.reacted)]
                resolution = Resolution.for_flows(flows, least=least, fine=fine)
                left, inside = self._follow(sheet, arrival, columns, met.moments, resolution)
            else:
                left = np.ones((population.count, len(met.moments)))
                inside = left[:, -1:]
            lefts.append(left)
            insides.append(inside)
        return Converted(np.vstack(lefts), np.vstack(insides), visits)

    def _convert_progressively(self, sheet: Worksheet, met: Exposure, law: Progressive) -> Converted:
        frequency = law.frequency(self.constants, met.temperature, met.concentration)
        damkoehler = sheet.keep("damkoehler", met.times * column(frequency))
        remaining = (lambda number: exp(-number)) if self.flow is None else self.flow.unconverted
        left = sheet.keep("unconverted", each(remaining, damkoehler * met.moments))
        return Converted(left, time_average(1 - left[:, -1:], damkoehler, 1.0), {})

    def _describe_visit(
        self, sheet: Worksheet, arrival: Arrival, met: Exposure, law: RecedingSurface
    ) -> Columns:
        diameters = self.diameters[arrival.rows]
        resistances = self.resistances(law, diameters, met.temperature)
        total = sum(resistances.values())
        concentration = column(law.relative_concentration(self.constants, met.concentration))
        columns = {step: resistance / total for step, resistance in resistances.items()}
        columns["exposure"] = met.times[arrival.rows] * concentration / total
        if FROESSLING in law.steps:
            columns["convection"] = _by_size(partial(law.convection, self.constants), diameters)
        return {name: sheet.keep(name, columns[name]) for name in arrival.reacted.history[-1].columns}

    def _follow(
        self,
        sheet: Worksheet,
        arrival: Arrival,
        columns: Columns,
        moments: np.ndarray,
        resolution: Resolution,
    ) -> tuple[np.ndarray, np.ndarray]:
        """One population's `left` and `inside`. Each moment counts as a further size, with its share of the time."""
        population = arrival.population
        count = len(moments)

        def repeated(columns: Columns) -> Columns:
            return {name: values.repeat(count, axis=0) for name, values in columns.items()}

        visit = arrival.reacted.history[-1]
        arriving = Spread(sheet, resolution, visit.shape)
        for earlier, numbers in zip(population.history, arrival.history, strict=True):
            if earlier.reactant == visit.reactant:
                arriving = arriving.after(Passage(earlier, repeated(numbers)))
        arriving = sheet.memo.setdefault(population, arriving)  # it is the same at every trial of a search
        exposure = (columns["exposure"] * moments).reshape(-1, 1)
        leaving = arriving.after(Passage(visit, repeated(columns) | {"exposure": exposure}))

        def share(unconverted: np.ndarray) -> np.ndarray:
            if self._visits(population):
                unconverted = (unconverted + _NONE_LEFT) / (arriving.unconverted + _NONE_LEFT)
            return unconverted.reshape(-1, count)

        left = share(leaving.unconverted)
        if visit.flow is None:  # particles that have finished leave nothing for the next unit to work on
            at_outlet = each(lambda rest: where_less(rest, _NONE_LEFT, 0.0, rest), left[:, -1:])
            left = np.hstack([left[:, :-1], at_outlet])
        return left, share(leaving.unconverted_inside) if count == 1 else left[:, -1:]


def _by_size(function: Callable[[Value], Value], diameters: np.ndarray) -> np.ndarray:
    """A relation at each diameter, which it need not depend on."""
    return np.broadcast_to(column(each(function, diameters)), diameters.shape)
