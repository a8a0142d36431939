"""Careful SciPy scripts for four of the examples, each good for that one problem. Nothing here uses hetflow.

Each takes the swept values in order, starts from its last answer where it iterates, and yields one result.
"""

import math
from dataclasses import replace

import numpy as np
from absorber_reference import Problem
from scipy.integrate import odeint
from scipy.optimize import minimize, newton
from scipy.special import roots_sh_legendre

GAS_CONSTANT = 8.31446261815324
NODES, WEIGHTS = roots_sh_legendre(24)


def two_stage_catalyst(conversions, hottest=900.0):
    """SLSQP on both inlet temperatures and the conversion between the beds; each mass is a Gauss integral."""
    rise = 250.0  # K for complete conversion

    def mass(inlet, start, end):
        x = start + (end - start) * NODES
        energy = GAS_CONSTANT * (inlet + rise * (x - start))
        rate = np.exp(11.793 - 76240 / energy) * (1 - x - x * np.exp(10.438 - 80000 / energy)) / 8
        return 100 * (end - start) * WEIGHTS @ (1 / np.maximum(rate, 1e-9))

    def cost(design, target):
        first, second, middle = design
        return math.log(mass(1000 * first, 0, middle) + mass(1000 * second, middle, target))

    def room(design, target):
        first, second, middle = design
        return hottest / 1000 - np.array(
            [first + rise * middle / 1000, second + rise * (target - middle) / 1000]
        )

    slopes = np.array([[-1, 0, -rise / 1000], [0, -1, rise / 1000]])
    design = np.array([0.78, 0.78, 0.35])
    for target in conversions:
        limit = {"type": "ineq", "fun": room, "jac": lambda *_: slopes, "args": (target,)}
        bounds = [(0.6, 0.9), (0.6, 0.9), (0.1, target - 0.05)]
        found = minimize(cost, design, (target,), "SLSQP", bounds=bounds, constraints=limit, tol=1e-11)
        design = found.x
        yield math.exp(found.fun)


def so2_slip(feed_temperatures):
    """LSODA through each bed in turn, on the extent of reaction and the temperature."""
    capacities = np.array([67.00676, 33.472, 92.06892, 29.29846, 46.03446])
    change = np.array([-1, -0.5, 1, 0, 0])
    capacity_change = float(capacities @ change)

    def bed(flows, inlet, atmospheres, length):
        so2, o2, so3, total, capacity = *flows[:3], flows.sum(), capacities @ flows

        def rate(state, _):
            extent = state[0]
            released = extent * (100444 - capacity_change * (inlet - 298.15))
            temperature = inlet + released / (capacity + capacity_change * extent)
            per_mole = atmospheres / (total - extent / 2)
            a, b, c = (so2 - extent) * per_mole, (o2 - extent / 2) * per_mole, (so3 + extent) * per_mole
            forward = math.exp(12.07 - 31000 / (1.987 * temperature)) * a * b
            back = math.exp(22.75 - 53600 / (1.987 * temperature)) * c * math.sqrt(b)
            return 1000 * (forward - back) / math.sqrt(a)

        mass = 550 * length * math.pi * 1.5**2
        return flows + change * odeint(rate, [0.0], [0, mass], rtol=1e-10, atol=1e-12)[-1, 0]

    for temperature in feed_temperatures:
        flows = bed(np.array([17.396, 19.136, 0, 137.439, 0.002]), temperature, 1.2, 0.513)
        flows = bed(bed(flows, 700, 1.2, 1.214), 710, 1.1, 1.298) * [1, 1, 0.04, 1, 1]
        yield bed(flows, 690, 1.1, 1.499)[0] / 17.396


def solids_conversion(holdups):
    """Secants on the overflow and on the gas concentration; each size's conversion is a Gauss integral."""
    radii, shares = np.array([1e-4, 2.5e-4, 5e-4]), np.array([0.25, 0.5, 0.25])
    losses = np.array([0.6, 0.08, 0.01]) / 60 * (1 - np.array([0.7, 0.9, 1.0]))
    core, radius = NODES[:, None], radii[None, :]
    steps = (1 - core**3) / 0.06 + radius * (1 - core) ** 2 * (1 + 2 * core) / 24e-6 + (1 - core) / 0.03
    exposures = 30000 * radius * steps  # time x concentration to reach each core radius

    def conversion(concentration, times):
        return (3 * WEIGHTS * NODES**2) @ np.exp(-exposures / (concentration * times)) @ shares

    overflow, left = 0.08, 0.8
    for holdup in holdups:
        overflow = newton(
            lambda flow, w: np.sum(0.1 * shares / (flow + losses * w)) - 1, overflow, args=(holdup,)
        )
        times = 1 / (overflow / holdup + losses)
        left = newton(lambda c, t: 0.6 * (2 - c) - conversion(c, t), left, args=(times,), tol=1e-11)
        yield 0.6 * (2 - left)


def absorber_volume(outlet_pressures):
    """A Gauss integral along the gas. The reaction is fast, so the script takes it that no A reaches the bulk."""
    tower = Problem("countercurrent", 1e5, 25.0, 1000.0, 100.0, 16.19987 / 3600, 1e-4, 0.02, 1e5)
    tower = replace(tower, reactant_in=55.56, k=2.6e7 / 3600, liquid_fraction=0.08)
    for outlet in outlet_pressures:
        low, high = tower.flow(outlet), tower.flow(tower.p_in)
        flows = low * (high / low) ** NODES
        rates = [
            tower.film_rates(tower.partial_pressure(flow), 0.0, 55.56 - (flow - low) / tower.liquid_flow)[0]
            for flow in flows.tolist()
        ]
        yield math.log(high / low) * WEIGHTS @ (flows / rates)
