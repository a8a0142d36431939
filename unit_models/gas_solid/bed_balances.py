"""The whole bed as one calculation, from its inlets and three unknowns to what it converts and holds.

It runs on Pyomo expressions for the equations, and on a `Snapshot` of the same bed for a cold start.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...numerics.compiling.numbers_or_equations import Record, Worksheet, column, each
from ...numerics.functions import Value, exp, log, maximum, minimum
from ...numerics.grids.quadrature import two_sided_rule
from ...properties.fluidization.elutriation import mean_time_with_carry_over
from .adiabatic import AdiabaticLine
from .class_masses import Measure
from .gas_supply import GasFeed, GasSupply
from .particle_conversion import Converted, Exposure, SolidFeed
from .solids_flow import SolidsFlow

_INTERVALS = 64  # along a moving bed
_FINE_INTERVALS = 512  # to measure the error of that
# The least conversion that is resolved. Where the gas may run out, a far smaller one still matters to it.
_LEAST_CONVERSION = 1e-4
_LEAST_WITH_GAS_BALANCE = 1e-6
_MOST_LIVES = 2.0  # completion times along a moving bed, beyond which nothing changes and no nodes are needed


@dataclass(frozen=True)
class BedState:
    """What a bed does at given values of its unknowns.

    `left` is the share of its reactant that each class leaves with, after a mean of `times` s in the gas that was
    `met`. `reacted` is in mol/s of the solid. `held` has the `holdup` and the `residence_time`, and in a bubbling
    bed the `solids_volume`, `particle_density` and `particle_diameter`. `approximated` is what a quadrature gave.
    """

    met: Exposure
    converted: Converted
    left: np.ndarray
    times: np.ndarray
    reacted: Value
    held: dict[str, Value]
    approximated: np.ndarray


@dataclass
class Bed(Record):
    """A bed in which every particle sees the same gas and temperature. `contact` says which gas that is.

    `volume` is known for a bubbling bed, and `line` for an adiabatic one. `correction` is added to the values that
    are approximated. The unknowns are:

        time         the mean residence time of the solids that move; with carry-over F_1/W instead
        temperature  that of the bed
        log_gas      the logarithm of the concentration that the solids see, over that at the inlet
    """

    feed: SolidFeed
    flow: SolidsFlow
    gas: GasSupply
    contact: str
    mass: Measure
    volume: Measure | None
    line: AdiabaticLine | None
    correction: np.ndarray
    time: Value
    temperature: Value
    log_gas: Value = 0.0

    @property
    def has_gas_unknown(self) -> bool:
        """Whether the gas that the solids see depends on how much of it they use."""
        return self.contact != "uniform"

    @property
    def reactant_fed(self) -> np.ndarray:
        """The mol/s of the solid reactant in each class that do not bypass the bed."""
        return self.feed.flows[self.feed.roles.solid] * column(self.flow.through)

    def gas_residual(self, state: BedState) -> Value:
        """Zero where the balance of well-mixed gas holds. It rises with `log_gas`."""
        return exp(self.log_gas) * self.gas.swelling(state.reacted) - self.gas.left(state.reacted)

    def _convert(self, sheet: Worksheet, met: Exposure, fine: bool) -> Converted:
        if self.feed.law is not None:
            least = _LEAST_WITH_GAS_BALANCE if self.has_gas_unknown else _LEAST_CONVERSION
            return self.feed.convert(sheet, met, least, fine)
        left: Value = 0.0  # an instantaneous reaction uses up the scarcer reactant
        if isinstance(self.gas, GasFeed):
            left = 1 - minimum(1.0, self.gas.enough_for / (sheet.total("fed", self.reactant_fed) + 1e-30))
        shares = sheet.keep("unconverted", column(left)).repeat(len(met.times), axis=0)
        return Converted(shares, shares, {})

    def _held(self, mass: Value, time: Value) -> dict[str, Value]:
        """The holdup and residence time of the whole bed, from those of the solids that move through it."""
        return {"holdup": mass / self.flow.live, "residence_time": time * self.flow.through / self.flow.live}

    def run(self, sheet: Worksheet, *, fine: bool = False) -> BedState:
        """Work the bed out on a sheet. `fine` takes far better quadratures, and is for numbers only."""
        # A class's time is its weight times a scale, which stays out of the sums so that they are sparse.
        if self.flow.escape is None:
            weights = np.ones((len(self.feed.classes), 1))
            scale = self.time
        else:
            weights = sheet.keep("class_time", mean_time_with_carry_over(column(self.time), self.flow.escape))
            scale = 1.0
        concentration = self.gas.concentration(self.temperature) * exp(self.log_gas)
        met = Exposure(weights * column(scale), np.ones(1), self.temperature, concentration)
        converted = self._convert(sheet, met, fine)
        left = converted.left + self.correction
        fed = self.reactant_fed
        reacted_inside = fed * (1 - converted.inside)

        def inside(measure: Measure) -> np.ndarray:
            return weights * (measure.fed * column(self.flow.through) - reacted_inside * column(measure.loss))

        mass = sheet.total("mass", inside(self.mass))
        time = sheet.total("time", weights * self.mass.fed) / sheet.total("feed", self.mass.fed)
        held = self._held(scale * mass, scale * time)
        if self.volume is not None:
            volumes = inside(self.volume)
            volume = sheet.total("volume", volumes)
            held["solids_volume"] = sheet.keep_one("solids_volume", scale * volume)
            held["particle_density"] = sheet.keep_one("particle_density", mass / volume)
            if self.feed.has_sizes and not self.feed.shrinks:
                surface = sheet.total("surface", volumes / self.feed.diameters)
                held["particle_diameter"] = sheet.keep_one("particle_diameter", volume / surface)
        reacted = sheet.keep_one("reacted", sheet.total("reacted", fed * (1 - left)))
        return BedState(met, converted, left, met.times, reacted, held, approximated=left)


class MovingBed(Bed):
    """Solids in plug flow, along which the gas, the temperature or both change. The unknowns are:

        time         the exposure θ = ∫ r dt, with r the rate over that in the entering gas; it serves every size
        temperature  that at which the solids leave
        log_gas      the logarithm of the share of the gas reactant that leaves

    The nodes cover the share of θ in which the solids react, however early they finish.
    The last two rows of `correction` are for the logarithms of the integrals that give the time and the holdup.
    """

    def gas_residual(self, state: BedState) -> Value:
        """Zero where the gas balance over the whole bed holds. It rises with `log_gas`."""
        return exp(self.log_gas) - self.gas.left(state.reacted)

    def run(self, sheet: Worksheet, *, fine: bool = False) -> BedState:
        nodes, weights = two_sided_rule(_FINE_INTERVALS if fine else _INTERVALS)
        count = len(self.feed.classes)
        first = self.temperature if self.line is None else self.line.temperatures(sheet, np.zeros(1)).item()
        concentration = self.gas.concentration(first)
        lives = self.feed.relative_time(self.time, first, concentration)
        reacting = column(sheet.keep_one("reacting_share", 1 / maximum(1.0, lives / _MOST_LIVES)))[0]
        moments = np.append(nodes[1:-1] * reacting, 1.0)
        met = Exposure(column([self.time] * count), moments, first, concentration)
        converted = self._convert(sheet, met, fine)
        left = converted.left + self.correction[:count]
        reacted = np.append(
            0.0, sheet.keep("reacted", sheet.totals("reacted", self.reactant_fed * (1 - left)))
        )
        rates = self._relative_rates(sheet, reacted, first)
        durations = weights * reacting / rates
        finished = (1 - reacting[0]) / rates[-1]
        mass_flow = sheet.total("feed", self.mass.fed) * self.flow.through
        mass_left = 1 - reacted * column(self.mass.loss / mass_flow)[0]
        # Class by class, so that it is exactly zero for a solid that burns away.
        residues = self.mass.fed - self.feed.flows[self.feed.roles.solid] * column(self.mass.loss)
        residue = sheet.total("residue", residues) * self.flow.through / mass_flow
        age = sheet.total("age", durations) + finished
        integrals = column([age, sheet.total("mass", durations * mass_left) + finished * residue])
        logarithms = sheet.keep("integral", each(log, integrals) + self.correction[count:])
        time, mass_time = (self.time * exp(logarithm) for logarithm in logarithms.flat)
        leaving = left[:, -1:]
        held = self._held(mass_flow * mass_time, time)
        return BedState(
            met,
            converted,
            leaving,
            column([time] * count),
            reacted[-1],
            held,
            np.vstack([leaving, logarithms]),
        )

    def _relative_rates(self, sheet: Worksheet, reacted: np.ndarray, first: Value) -> np.ndarray:
        """r at each point along the bed, from what has `reacted` before it. `first` is the temperature at the start."""
        rates = np.ones(len(reacted))
        if self.has_gas_unknown:
            # Counted from the gas outlet, so that the share stays positive where the gas runs out.
            downstream = reacted if self.contact == "countercurrent" else reacted[-1:] - reacted
            gas_left = column(exp(self.log_gas))[0] + downstream * column(1 / self.gas.capacity)[0]
            rates = gas_left / each(self.gas.swelling, reacted[-1:] - downstream)
        if self.line is None:
            return rates
        temperatures = self.line.temperatures(sheet, reacted)
        return rates * each(
            lambda temperature: self._rate_at(temperature) / self._rate_at(first), temperatures
        )

    def _rate_at(self, temperature: Value) -> Value:
        """How the rate varies with temperature, through its constant and through the density of the gas."""
        law = self.feed.law
        assert law is not None
        factor = law.temperature_factor(law.steps[0], self.feed.constants, temperature)
        return factor / temperature if self.has_gas_unknown else factor
