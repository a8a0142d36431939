"""The rates that a bed's pellets deliver at one place, behind their film and their pores.

The unknowns are rates per pellet volume. ("observed", size, reaction) is the mean rate, which sets the drop
across the film. ("depth", size, reaction, point) solves L² ∇²u = -r with u = 0 at the surface; every
concentration in the pellet, and its temperature, is linear in these. ("equilibrium", size) is the depth at
which a reversible reaction would stop.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from ...numerics.errors import InputError, under
from ...numerics.functions import Value, maximum, minimum, smooth_abs, sqrt, where_less
from ...numerics.grids.profile import Place
from ...numerics.grids.radau import interpolation
from ...numerics.grids.radial import RadialGrid, radial_grid
from ...properties.kinetics.base import RateLaw
from ...properties.kinetics.rate_shapes import rate_shape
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
_MODULUS_POINTS = 12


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
    at_surface: Rates
    observed: Rates
    residuals: list[Value]
    core_temperature: Value


class Catalyst:
    """`velocity(stream)` is the speed of the fluid past the pellets, for a film correlation."""

    def __init__(self, unit: Any, inlet: Stream, velocity: Callable[[Stream], Value]) -> None:
        self._unit, self.inlet, self.reactions = unit, inlet, unit.reactions
        self.reacting: list[str] = unit.reacting_in(inlet)
        self.pellets = Pellets(unit, self.reacting)
        self.film = Film(unit, self.reacting, velocity)
        self.resists = self.pellets.porous or self.film.present
        self.sizes = self.pellets.sizes("a film or pore resistance") if self.resists else []
        self._per_pellet = {
            r.name: unit.size.per_pellet_volume(r.basis) for r in self.reactions if self.resists
        }
        self.heats_up = self.pellets.conductivity is not None or self.film.holds_heat
        for reaction in self.reactions if self.heats_up else ():
            reaction.require_heat("the pellet's temperature")
            with under("pellet"):
                unit.species.require("heat_capacity", reaction.stoichiometry, "the pellet's temperature")
        simple = self.pellets.porous and len(self.reactions) == 1 and self.pellets.conductivity is None
        self._shapes = {r.name: rate_shape(r) for r in self.reactions if self.resists}
        self._shape = self._shapes[self.reactions[0].name] if simple else None
        self.has_modulus, wants_modulus = simple, unit.inputs.option("pellet", "method") == "modulus"
        if wants_modulus and self.pellets.porous and not simple:
            raise InputError(
                "The modulus is for one reaction in a pellet with no thermal_conductivity. Remove this.",
                ("pellet", "method"),
            )
        self._general = self.pellets.porous and self._shape is None
        self.adapts = self._general and not wants_modulus
        self.resolution = Resolution(points=4 if self.adapts else 0)

    @property
    def collocates(self) -> bool:
        return self.resolution.points > 0

    @property
    def trace(self) -> Value:
        return self._unit.trace

    def grid(self, resolution: Resolution) -> RadialGrid:
        return radial_grid(self.pellets.curvature, resolution.points, resolution.layer)

    def unknowns(self, resolution: Resolution | None = None) -> list[tuple[Any, ...]]:
        points = (resolution or self.resolution).points
        pairs = [(index, r.name) for index in range(len(self.sizes)) for r in self.reactions]
        observed = [("observed", *pair) for pair in pairs if self.film.present]
        if self._general and not points and self.reactions[0].equation.reversible:
            return [*observed, *(("equilibrium", index) for index in range(len(self.sizes)))]
        return [*observed, *(("depth", *pair, point) for pair in pairs for point in range(points))]

    def intrinsic(self, conditions: Conditions) -> Rates:
        """Rates per pellet volume."""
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
        bulk = stream.conditions(self.trace)
        if not self.film.present:
            return bulk
        observed = {r.name: place["observed", index, r.name] for r in self.reactions}
        formed = self._unit.production(observed, self.reacting)
        heat = self._heat_taken(observed, stream.temperature) if self.film.holds_heat else None
        return self.moved(bulk, *self.film.differences(stream, self.sizes[index], formed, heat))

    def inside(
        self, surface: Conditions, size: Size, depths: Rates, *, isothermal: bool = False
    ) -> Conditions:
        formed = self._unit.production(depths, self.reacting)
        gains = {name: size.diffusion_times[name] * formed[name] for name in formed}
        if self.pellets.conductivity is None or isothermal:
            return self.moved(surface, gains)
        heat = self._heat_taken(depths, surface.temperature)
        return self.moved(
            surface, gains, prater_temperature_rise(size.length**2, heat, 1.0, self.pellets.conductivity)
        )

    def _modulus_squared(self, surface: Conditions, size: Size) -> Value:
        assert self._shape is not None
        (reaction,), order = self.reactions, self._shape.order
        others = dict.fromkeys(reaction.stoichiometry, 0.0 if order == 1 else 1.0)
        terms = []
        for name in self._shape.species:
            pure = replace(surface, mole_fractions={**surface.mole_fractions, **others, name: 1.0})
            term = -reaction.stoichiometry[name] * self.intrinsic(pure)[reaction.name]
            if order != 1:
                term *= (order + 1) / 2 * reaction.magnitude(surface, name) ** (order - 1)
            terms.append(term * size.diffusion_times[name])
        return (maximum(*terms) if order == 0 else sum(terms)) / surface.molar_density

    def _by_modulus(self, surface: Conditions, place: Place, index: int, activity: Value) -> PelletState:
        (reaction,), size, at_surface = self.reactions, self.sizes[index], self.intrinsic(surface)

        def rate(depth: Value) -> Value:
            return self.intrinsic(self.inside(surface, size, {reaction.name: depth}))[reaction.name]

        def lasts(name: str) -> Value:
            return surface.molar_density / (abs(reaction.stoichiometry[name]) * size.diffusion_times[name])

        end = place.get(("equilibrium", index))
        residuals = [] if end is None else [rate(end)]
        if end is None:
            end = minimum(*(surface.mole_fractions[name] * lasts(name) for name in reaction.reactants))
        # The modulus is 0/0 where the reaction has stopped, so take it from a little way short of there.
        span = where_less(end, 0.0, -1.0, 1.0) * smooth_abs(end, surface.trace * lasts(reaction.reactants[0]))
        outermost = smooth_abs(rate(end - span), 1e-100)
        mean = smooth_abs(mean_along(lambda share: rate(end - share * span), _MODULUS_POINTS), 1e-100)
        square = activity * outermost / abs(span) * outermost / (2 * mean)
        factor = activity * effectiveness_of_any_rate(square, mean / outermost, self.pellets.shape)
        observed = {reaction.name: factor * at_surface[reaction.name]}
        return PelletState(surface, at_surface, observed, residuals, surface.temperature)

    def _collocate(
        self, surface: Conditions, place: Place, index: int, resolution: Resolution, activity: Value
    ) -> PelletState:
        grid, size, names = self.grid(resolution), self.sizes[index], [r.name for r in self.reactions]
        laplacian = grid.laplacian[:, 1:] / (self.pellets.curvature + 1) ** 2
        depths = {name: [place["depth", index, name, k] for k in range(resolution.points)] for name in names}
        guarded = [r.magnitude(surface, name) for r in self.reactions for name in sorted(r.guarded)]
        rounded = replace(surface, trace=surface.trace + resolution.rounding * minimum(*guarded or [0.0]))
        residuals, at_surface = [], self.intrinsic(surface)
        for k, row in enumerate(laplacian):
            here = self.inside(rounded, size, {name: depths[name][k] for name in names})
            rates = self.intrinsic(here)
            residuals += [_combine(row, depths[name]) + activity * rates[name] for name in names]
        # The mean rate, with each interior rate replaced by the diffusion that it equals.
        flux, outermost = -grid.weights[1:] @ laplacian, float(grid.weights[0]) * activity
        observed = {name: outermost * at_surface[name] + _combine(flux, depths[name]) for name in names}
        core = surface
        if self.pellets.conductivity is not None:
            centre = interpolation(grid.nodes, np.ones(1))[0, 1:]
            core = self.inside(surface, size, {name: _combine(centre, depths[name]) for name in names})
        return PelletState(surface, at_surface, observed, residuals, core.temperature)

    def state(
        self,
        stream: Stream,
        place: Place,
        index: int,
        resolution: Resolution | None = None,
        activity: Value = 1,
    ) -> PelletState:
        """`activity` multiplies every rate, so that a solution can be reached from a dead pellet."""
        surface = self.surface(stream, place, index)
        resolution = resolution or self.resolution
        if resolution.points:
            state = self._collocate(surface, place, index, resolution, activity)
        elif self._general:
            state = self._by_modulus(surface, place, index, activity)
        else:
            rates, factor = self.intrinsic(surface), activity
            if self._shape is not None:
                square = activity * self._modulus_squared(surface, self.sizes[index])
                factor = activity * effectiveness_from_square(square, self.pellets.shape, self._shape.order)
            observed = {name: factor * rate for name, rate in rates.items()}
            state = PelletState(surface, rates, observed, [], surface.temperature)
        if not self.film.present:
            return state
        observed = {name: place["observed", index, name] for name in state.observed}
        across = [observed[name] - state.observed[name] for name in observed]
        return replace(state, observed=observed, residuals=[*across, *state.residuals])

    def mean(self, by_size: list[Rates]) -> Rates:
        """Over the sizes, and from pellet volume back to each rate's own basis."""
        return {
            r.name: sum(
                size.fraction * rates[r.name] for size, rates in zip(self.sizes, by_size, strict=True)
            )
            / self._per_pellet[r.name]
            for r in self.reactions
        }

    def rates(
        self, stream: Stream, place: Place, resolution: Resolution | None = None, activity: Value = 1
    ) -> tuple[Rates, list[Value]]:
        """Each reaction's observed rate on its own basis, and a residual for each unknown."""
        if not self.resists:
            conditions = stream.conditions(self.trace)
            return {reaction.name: reaction.rate(conditions) for reaction in self.reactions}, []
        states = [self.state(stream, place, index, resolution, activity) for index in range(len(self.sizes))]
        return self.mean([s.observed for s in states]), [row for s in states for row in s.residuals]

    def sketched_rates(self, stream: Stream) -> Rates:
        """Rough rates that need no unknowns: each reaction as if first order in its scarcest reactant."""
        if not (self._general or self.film.present):
            return self.rates(stream, {})[0]
        bulk = stream.conditions(self.trace)
        rates = self.intrinsic(bulk)
        return self.mean(
            [
                {
                    r.name: rates[r.name] * self.rough_effectiveness(stream, size, r, rates[r.name])
                    for r in self.reactions
                }
                for size in self.sizes
            ]
        )

    def rough_effectiveness(self, stream: Stream, size: Size, reaction: RateLaw, rate: Value) -> Value:
        pores, film = [0.0], [0.0]
        coefficients = self.film.mass_coefficients(stream, size)
        for name in reaction.reactants:
            available = smooth_abs(stream.mole_fractions[name], self.trace) * stream.molar_density
            constant = abs(rate * reaction.stoichiometry[name]) / available
            if self.pellets.porous:
                pores.append(size.diffusion_times[name] * constant)
            if coefficients:
                film.append(size.length * constant / coefficients[name])
        return 1 / (sqrt(1 + maximum(*pores)) + maximum(*film))


def _combine(weights: Any, variables: list[Value]) -> Value:
    return LinearExpression(
        [MonomialTermExpression(pair) for pair in zip(weights.tolist(), variables, strict=True)]
    )
