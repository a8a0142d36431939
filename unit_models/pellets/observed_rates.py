"""The rates that a bed's pellets deliver at one place, behind their film and their pores.

The unknowns are rates per pellet volume. ("observed", size, reaction) is the mean rate, which sets the drop
across the film. ("depth", size, reaction, point) solves L² ∇²u = -r with u = 0 at the surface; every
concentration in the pellet, and its temperature, is linear in these. ("equilibrium", size) is the depth at
which a reversible reaction would stop. They are keys of the place. So may be "ramp", a factor on every rate that
lets a solver reach a solution from a dead pellet.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ...numerics.arrays import Array
from ...numerics.errors import InputError, under
from ...numerics.functions import Value, maximum, minimum, smooth_abs, sqrt, where_less
from ...numerics.grids.profile import Place, weighted_sum
from ...numerics.grids.radau import interpolation
from ...numerics.grids.radial import RadialGrid, radial_grid
from ...properties.kinetics.base import RateLaw
from ...properties.kinetics.rate_shapes import RateShape, rate_shape
from ...properties.thermo.streams import Conditions, Stream, gas_molar_density
from ...properties.transport.pellets import (
    effectiveness_from_square,
    effectiveness_of_any_rate,
    mean_along,
    prater_temperature_rise,
)
from .film import Film
from .keys import Pellets, Size

Rates = dict[str, Value]
_TINY = 1e-100  # keeps a ratio of rates finite where both are zero


@dataclass(frozen=True)
class Resolution:
    """The collocation in a pellet: its interior `points`, and the thinnest `layer` over the radius.

    Rates of order below one shut off over `rounding` times the concentration at the surface. With no points,
    the generalised modulus stands in. A `rough` one is known to miss the usual tolerance.
    """

    points: int = 4
    layer: float = 1.0
    rounding: float = 1e-2
    rough: bool = False


@dataclass(frozen=True)
class PelletState:
    """One size of pellet at one place. The rates are per pellet volume."""

    surface: Conditions
    core: Conditions
    at_surface: Rates
    observed: Rates
    residuals: list[Value]


class Catalyst:
    """The reactions in a bed's pellets. Their method, and `resolution`, follow from the rate laws and the keys.

    `per_pellet_volume(basis)` is how much of a rate's basis a m3 of pellets has. `production(rates, names)` is
    the net formation of each species, and `trace` the mole fraction at which a reactant counts as running out.
    """

    def __init__(
        self,
        pellets: Pellets,
        film: Film,
        reactions: list[RateLaw],
        inlet: Stream,
        per_pellet_volume: Callable[[str], Value],
        production: Callable[[Rates, list[str]], Rates],
        trace: Value,
    ) -> None:
        self.pellets = pellets
        self.film = film
        self.reactions = reactions
        self.inlet = inlet
        self.trace = trace
        self.reacting = pellets.reacting
        self.names = [reaction.name for reaction in reactions]
        self._production = production
        self.resists = pellets.porous or film.present
        self.sizes = []
        if self.resists:
            self.sizes = pellets.sizes("a film or pore resistance")
            self._per_pellet = {r.name: per_pellet_volume(r.basis) for r in reactions}
            self._shapes = {r.name: rate_shape(r) for r in reactions}
        self.heats_up = pellets.conductivity is not None or film.holds_heat
        if self.heats_up:
            for reaction in reactions:
                reaction.require_heat("the pellet's temperature")
                with under("pellet"):
                    inlet.species.require("heat_capacity", reaction.stoichiometry, "the pellet's temperature")
        self.has_modulus = pellets.porous and len(reactions) == 1 and pellets.conductivity is None
        wants_modulus = pellets.inputs.option("pellet", "method") == "modulus"
        if wants_modulus and pellets.porous and not self.has_modulus:
            raise InputError(
                "The modulus is for one reaction in a pellet with no thermal_conductivity. Remove this.",
                ("pellet", "method"),
            )
        # A rate of a known shape has its effectiveness in closed form. Any other is "general".
        self._shape = self._shapes[self.names[0]] if self.has_modulus else None
        self._general = pellets.porous and self._shape is None
        self.adapts = self._general and not wants_modulus
        self.resolution = Resolution() if self.adapts else Resolution(points=0)
        # Each (size, reaction), by index and name: every one has a profile of its own.
        self.pairs = list(product(range(len(self.sizes)), self.names))
        self.film_unknowns = [("observed", *pair) for pair in self.pairs if film.present]

    @property
    def collocates(self) -> bool:
        """Whether the profiles in the pellets are solved for, rather than taken from a modulus."""
        return self.resolution.points > 0

    def grid(self, resolution: Resolution) -> RadialGrid:
        """The collocation points across one pellet."""
        return radial_grid(self.pellets.curvature, resolution.points, resolution.layer)

    def unknowns(self, resolution: Resolution | None = None) -> list[tuple[Any, ...]]:
        """The keys that the pellets add to a place, those of the film first."""
        points = (resolution or self.resolution).points
        if self._general and not points and self.reactions[0].equation.reversible:
            return [*self.film_unknowns, *(("equilibrium", index) for index, _ in self.pairs)]
        return [*self.film_unknowns, *(("depth", *pair, k) for pair in self.pairs for k in range(points))]

    def intrinsic(self, conditions: Conditions) -> Rates:
        """The rates per pellet volume where nothing resists."""
        return {r.name: self._signed_rate(r, conditions) * self._per_pellet[r.name] for r in self.reactions}

    def _signed_rate(self, reaction: RateLaw, conditions: Conditions) -> Value:
        """Negative wherever a reactant is, or else a rate such as k C² would give a second, false solution."""
        shape = self._shapes[reaction.name]
        if reaction.equation.reversible or (shape is not None and shape.order == 1):
            return reaction.rate(conditions)
        fractions = conditions.mole_fractions
        signs = {name: where_less(fractions[name], 0.0, -1.0, 1.0) for name in reaction.reactants}
        positive = {**fractions, **{name: sign * fractions[name] for name, sign in signs.items()}}
        return minimum(*signs.values()) * reaction.rate(replace(conditions, mole_fractions=positive))

    def moved(
        self, conditions: Conditions, gains: Mapping[str, Value], rise: Value | None = None
    ) -> Conditions:
        """The conditions with `gains` added to the concentrations, and a `rise` to the temperature."""
        density = conditions.molar_density
        fractions = {
            name: fraction + gains[name] / density if name in gains else fraction
            for name, fraction in conditions.mole_fractions.items()
        }
        if rise is None:
            return replace(conditions, mole_fractions=fractions)
        temperature = conditions.temperature + rise
        if self.inlet.phase == "gas":
            thinner = gas_molar_density(temperature, conditions.pressure)
            fractions = {name: fraction * (density / thinner) for name, fraction in fractions.items()}
            density = thinner
        return replace(conditions, temperature=temperature, mole_fractions=fractions, molar_density=density)

    def _heat_taken(self, rates: Rates, temperature: Value) -> Value:
        return sum(rates[r.name] * r.heat(temperature) for r in self.reactions)

    def surface(self, stream: Stream, place: Place, index: int) -> Conditions:
        """The conditions at the surface of the size of this `index`, behind its film."""
        bulk = stream.conditions(self.trace)
        if not self.film.present:
            return bulk
        size = self.sizes[index]
        observed = {name: place["observed", index, name] for name in self.names}
        gains = self.film.concentration_gains(stream, size, self._production(observed, self.reacting))
        rise = None
        if self.film.holds_heat:
            rise = self.film.temperature_rise(stream, size, self._heat_taken(observed, stream.temperature))
        return self.moved(bulk, gains, rise)

    def inside(
        self, surface: Conditions, size: Size, depths: Rates, *, isothermal: bool = False
    ) -> Conditions:
        """The conditions in a pellet where each reaction has the given depth."""
        formed = self._production(depths, self.reacting)
        gains = {name: size.diffusion_times[name] * formed[name] for name in formed}
        rise = None
        if self.pellets.conductivity is not None and not isothermal:
            heat = self._heat_taken(depths, surface.temperature)
            rise = prater_temperature_rise(size.length**2, heat, 1.0, self.pellets.conductivity)
        return self.moved(surface, gains, rise)

    def _modulus_squared(self, surface: Conditions, size: Size, shape: RateShape) -> Value:
        """M² = L² (n + 1)/2 k C^(n - 1)/D, with each k taken from the rate in its species alone."""
        (reaction,) = self.reactions
        order = shape.order
        others = dict.fromkeys(reaction.stoichiometry, 0.0 if order == 1 else 1.0)
        terms = []
        for name in shape.species:
            pure = replace(surface, mole_fractions={**surface.mole_fractions, **others, name: 1.0})
            term = -reaction.stoichiometry[name] * self.intrinsic(pure)[reaction.name]
            if order != 1:
                term *= (order + 1) / 2 * reaction.magnitude(surface, name) ** (order - 1)
            terms.append(term * size.diffusion_times[name])
        return (maximum(*terms) if order == 0 else sum(terms)) / surface.molar_density

    def _effectiveness(
        self, surface: Conditions, place: Place, index: int, ramp: Value
    ) -> tuple[Value, list[Value]]:
        """The effectiveness factor from a modulus, and the residual of the depth of equilibrium if there is one."""
        size = self.sizes[index]
        if not self.pellets.porous:
            return 1, []
        if self._shape is not None:
            square = ramp * self._modulus_squared(surface, size, self._shape)
            return effectiveness_from_square(square, self.pellets.shape, self._shape.order), []
        (reaction,) = self.reactions

        def rate(depth: Value) -> Value:
            return self.intrinsic(self.inside(surface, size, {reaction.name: depth}))[reaction.name]

        def depth_per_fraction(name: str) -> Value:
            return surface.molar_density / (abs(reaction.stoichiometry[name]) * size.diffusion_times[name])

        residuals = []
        if reaction.equation.reversible:
            end = place["equilibrium", index]
            residuals.append(rate(end))
        else:
            end = minimum(*(surface.mole_fractions[n] * depth_per_fraction(n) for n in reaction.reactants))
        # The modulus is 0/0 where the reaction has stopped, so take it from a little way short of there.
        least_span = surface.trace * depth_per_fraction(reaction.reactants[0])
        span = where_less(end, 0.0, -1.0, 1.0) * smooth_abs(end, least_span)
        outermost = smooth_abs(rate(end - span), _TINY)
        mean = smooth_abs(mean_along(lambda share: rate(end - share * span)), _TINY)
        square = ramp * outermost / abs(span) * outermost / (2 * mean)
        return effectiveness_of_any_rate(square, mean / outermost, self.pellets.shape), residuals

    def _collocate(
        self, surface: Conditions, place: Place, index: int, resolution: Resolution, ramp: Value
    ) -> PelletState:
        grid = self.grid(resolution)
        size = self.sizes[index]
        depths = {n: [place["depth", index, n, k] for k in range(resolution.points)] for n in self.names}

        def combined(weights: Array) -> Rates:
            return {name: weighted_sum(weights, depths[name]) for name in depths}

        laplacian = grid.laplacian[:, 1:] / (self.pellets.curvature + 1) ** 2  # with lengths in L
        guarded = [r.magnitude(surface, name) for r in self.reactions for name in sorted(r.guarded)]
        rounded = replace(surface, trace=surface.trace + resolution.rounding * minimum(*guarded or [0.0]))
        residuals = []
        for k, row in enumerate(laplacian):
            rates = self.intrinsic(self.inside(rounded, size, {name: depths[name][k] for name in depths}))
            residuals += [diffusion + ramp * rates[name] for name, diffusion in combined(row).items()]
        # The mean rate, with each interior rate replaced by the diffusion that it equals.
        at_surface = self.intrinsic(surface)
        interior = combined(-grid.weights[1:] @ laplacian)
        observed = {
            name: float(grid.weights[0]) * ramp * at_surface[name] + interior[name] for name in depths
        }
        core = surface
        if self.pellets.conductivity is not None:
            centre = interpolation(grid.nodes, np.ones(1))[0, 1:]
            core = self.inside(surface, size, combined(centre))
        return PelletState(surface, core, at_surface, observed, residuals)

    def _state(self, stream: Stream, place: Place, index: int, resolution: Resolution) -> PelletState:
        ramp = place.get("ramp", 1)
        surface = self.surface(stream, place, index)
        if resolution.points:
            state = self._collocate(surface, place, index, resolution, ramp)
        else:
            rates = self.intrinsic(surface)
            factor, residuals = self._effectiveness(surface, place, index, ramp)
            observed = {name: ramp * factor * rate for name, rate in rates.items()}
            state = PelletState(surface, surface, rates, observed, residuals)
        if not self.film.present:
            return state
        observed = {name: place["observed", index, name] for name in self.names}
        across = [observed[name] - state.observed[name] for name in self.names]
        return replace(state, observed=observed, residuals=across + state.residuals)

    def states(self, stream: Stream, place: Place, resolution: Resolution | None = None) -> list[PelletState]:
        """Each size of pellet in the `stream`, with the unknowns of the `place`."""
        return [self._state(stream, place, i, resolution or self.resolution) for i in range(len(self.sizes))]

    def mean(self, by_size: list[Rates]) -> Rates:
        """The mean over the sizes of rates per pellet volume, back on each rate's own basis."""
        return {
            name: sum(size.fraction * rates[name] for size, rates in zip(self.sizes, by_size, strict=True))
            / per
            for name, per in self._per_pellet.items()
        }

    def rates(
        self, stream: Stream, place: Place, resolution: Resolution | None = None
    ) -> tuple[Rates, list[Value]]:
        """Each reaction's observed rate on its own basis, and a residual for each unknown."""
        if not self.resists:
            conditions = stream.conditions(self.trace)
            return {reaction.name: reaction.rate(conditions) for reaction in self.reactions}, []
        states = self.states(stream, place, resolution)
        return self.mean([s.observed for s in states]), [row for s in states for row in s.residuals]

    def sketched_rates(self, stream: Stream) -> Rates:
        """The observed rates, roughly where they would need unknowns."""
        if not (self._general or self.film.present):
            return self.rates(stream, {})[0]
        rates = self.intrinsic(stream.conditions(self.trace))
        by_size = [self.rough_effectiveness(stream, size, rates) for size in self.sizes]
        return self.mean([{name: rates[name] * factors[name] for name in rates} for factors in by_size])

    def rough_effectiveness(self, stream: Stream, size: Size, rates: Rates) -> Rates:
        """1/(sqrt(1 + M²) + L k/k_g) for each of the intrinsic `rates`, as if first order in its scarcest reactant."""
        coefficients = self.film.mass_coefficients(stream, size)
        factors = {}
        for reaction in self.reactions:
            pores = [0.0]
            film = [0.0]
            for name in reaction.reactants:
                available = smooth_abs(stream.mole_fractions[name], self.trace) * stream.molar_density
                constant = abs(rates[reaction.name] * reaction.stoichiometry[name]) / available
                if self.pellets.porous:
                    pores.append(size.diffusion_times[name] * constant)
                if coefficients:
                    film.append(size.length * constant / coefficients[name])
            factors[reaction.name] = 1 / (sqrt(1 + maximum(*pores)) + maximum(*film))
        return factors
