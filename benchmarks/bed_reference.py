"""Packed and mixed beds in plain SciPy, sharing no code with hetflow. All values are in SI.

The state is the extent of each reaction, then the temperature, the pressure and the coolant's temperature.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import solve_banded
from scipy.optimize import brentq
from scipy.special import ive

R = 8.314462618
MOST_CALLS = 30_000
SHAPES = ("slab", "cylinder", "sphere")


def first_order_effectiveness(modulus, m):
    phi = (m + 1) * max(modulus, 1e-8)
    return (m + 1) * ive((m + 1) / 2, phi) / (phi * ive((m - 1) / 2, phi))


def pellet_mean_rate(rate, radius, m, cells=150):
    """Finite volumes for u'' + m u'/x = -rate(u), u = 0 at the surface, extrapolated from two grids."""
    means, coarse = [], None
    for size in (cells, 2 * cells):
        x = radius * (1 - np.sinh(np.linspace(7, 0, size + 1)) / np.sinh(7))
        faces = np.concatenate(([0], (x[1:] + x[:-1]) / 2, [radius]))
        volumes, links = np.diff(faces ** (m + 1)) / (m + 1), faces[1:-1] ** m / np.diff(x)
        u = np.interp(x, *coarse) if coarse else np.zeros(size + 1)
        for _ in range(100):
            rates = rate(u)
            step = 1e-7 * (u.max() or 1e-3 * abs(rates[0]) * radius**2 or 1.0)
            slopes = np.minimum((rates - rate(u - step)) / step, 0)
            flux = links * np.diff(u)
            bands = [
                np.append(0, links[:-1]),
                (volumes * slopes)[:-1] - links - np.append(0, links[:-1]),
                np.append(links[:-1], 0),
            ]
            change = solve_banded((1, 1), bands, -np.diff(flux, prepend=0) - (volumes * rates)[:-1])
            u[:-1] += change
            if np.abs(change).max() <= 1e-8 * np.abs(u).max():
                break
        coarse = x, u
        means.append(volumes @ rate(u) / volumes.sum())
    return (4 * means[1] - means[0]) / 3


@dataclass
class Bed:
    """`rates(concentrations, temperature)` are those observed, per kg. `molar_volumes` make it a liquid."""

    stoichiometry: np.ndarray  # by reaction and species
    rates: Callable
    flows: np.ndarray
    temperature: float
    pressure: float
    capacities: np.ndarray
    heats: np.ndarray  # at 298.15 K
    molar_volumes: np.ndarray | None = None
    isothermal: bool = True
    conductance: float = 0.0  # W/K per kg
    coolant_temperature: float = 300.0
    coolant_slope: float = 0.0  # K per W given to the bed
    friction: Callable = lambda volume_flow, passes: 0.0  # Pa per kg

    def flows_at(self, extents):
        return self.flows + extents @ self.stoichiometry

    def volume_flow(self, flows, temperature, pressure):
        return (
            flows.sum() * R * temperature / pressure
            if self.molar_volumes is None
            else flows @ self.molar_volumes
        )

    def heats_at(self, temperature):
        return self.heats + self.stoichiometry @ self.capacities * (temperature - 298.15)

    def adiabat(self, extents):
        if self.isothermal:
            return self.temperature
        return self.temperature - extents @ self.heats_at(self.temperature) / (
            self.flows_at(extents) @ self.capacities
        )

    def rates_at(self, extents, temperature, pressure):
        flows = self.flows_at(extents)
        return self.rates(np.maximum(flows, 0) / self.volume_flow(flows, temperature, pressure), temperature)

    def integrate(self, mass, extents=None, passes=1.0, coolant=None):
        """It ends early where the pressure is used up."""
        extents = np.zeros(len(self.heats)) if extents is None else extents

        def slopes(_, state):
            if next(calls) > MOST_CALLS:
                raise TimeoutError
            *extents, temperature, pressure, coolant = state
            flows, pressure = self.flows_at(np.array(extents)), max(pressure, 1e-3 * self.pressure)
            rates = self.rates_at(np.array(extents), temperature, pressure)
            heat = self.conductance * (coolant - temperature)
            warming = (
                0
                if self.isothermal
                else (heat - rates @ self.heats_at(temperature)) / (flows @ self.capacities)
            )
            drop = self.friction(self.volume_flow(flows, temperature, pressure), passes)
            return mass * np.array([*rates / passes, warming / passes, -drop, self.coolant_slope * heat])

        def spent(_, state):
            return state[-2] - 0.005 * self.pressure

        spent.terminal = True
        start = [*extents, self.adiabat(extents), self.pressure, coolant or self.coolant_temperature]
        atol = np.array([*[1e-11 * self.flows[0]] * len(extents), 1e-7, 1e-4, 1e-7])
        options = {"dense_output": True, "events": spent, "rtol": 1e-8, "atol": atol}
        try:
            calls = count()
            return solve_ivp(slopes, (0, 1), start, "LSODA", **options)
        except TimeoutError:  # LSODA can chatter without end where a reactant runs out
            calls = count()
            return solve_ivp(slopes, (0, 1), start, "Radau", **options)

    def most_extent(self):
        """Of a single reaction: where it stops, on its adiabat."""
        used = self.stoichiometry[0] < 0
        top = np.min(self.flows[used] / -self.stoichiometry[0, used]) * (1 - 1e-12)
        return top if self._rate_along(top) >= 0 else brentq(self._rate_along, 0, top, xtol=1e-14 * top)

    def _rate_along(self, extent):
        return self.rates_at(np.array([extent]), self.adiabat(np.array([extent])), self.pressure)[0]

    def _highest_root(self, surplus, points):
        top = self.most_extent()
        grid = top * np.concatenate(([1], 1 / (1 + np.exp(np.linspace(-7, 7, points))), [0]))
        for above, below in zip([top, *grid], grid, strict=False):
            if surplus(below) >= 0:
                return top if below == top else brentq(surplus, below, above, xtol=1e-11 * top)
        return 0.0

    def mixed(self, mass):
        """The ignited state of a single reaction."""
        extent = np.array([self._highest_root(lambda x: mass * self._rate_along(x) - x, 300)])
        return np.array([*extent, self.adiabat(extent), self.pressure, self.coolant_temperature])

    def recycled(self, mass, ratio):
        def lap(extent):
            return self.integrate(mass, np.array([extent * ratio / (1 + ratio)]), 1 + ratio)

        return lap(self._highest_root(lambda x: lap(x).y[0, -1] - x, 30))

    def countercurrent(self, mass, span):
        """The state with the hottest coolant, whose exit is within `span` of its inlet."""
        from_hottest = self.coolant_temperature + span * np.sinh(np.linspace(3, -3, 41)) / np.sinh(3)

        def miss(leaving):
            return self.integrate(mass, coolant=leaving).y[-1, -1] - self.coolant_temperature

        above, below = next(
            pair for pair in zip(from_hottest, from_hottest[1:], strict=False) if miss(pair[1]) < 0
        )
        return self.integrate(mass, coolant=brentq(miss, below, above, xtol=1e-8))


def hottest(path):
    """The peak temperature of an integration."""
    at = int(np.argmax(path.y[-3]))
    return path.sol(np.linspace(path.t[max(at - 1, 0)], path.t[min(at + 1, len(path.t) - 1)], 200))[-3].max()
