"""Solid conversion worked out with SciPy alone, by other routes than the product's.

A particle's `times` are its (film, ash, reaction) completion times; `n` is 1, 2 or 3 for slab, cylinder, sphere.
"""

import math

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq


def time_to(conversion, times, n=3):
    left = max(1 - conversion, 0.0)
    ash = {
        1: conversion**2,
        2: conversion + (left * math.log1p(-conversion) if left else 0),
        3: (1 - left ** (1 / 3)) ** 2 * (1 + 2 * left ** (1 / 3)),
    }[n]
    return times[0] * conversion + times[1] * ash + times[2] * (1 - left ** (1 / n))


def plug(time, times, n=3, start=0.0):
    """The conversion of one particle."""
    time += time_to(start, times, n)
    if time <= 0 or time >= time_to(1.0, times, n):
        return float(time > 0)
    return brentq(lambda x: time_to(x, times, n) - time, 0, 1, xtol=1e-14)


def chain(vessels, n=3, start=0.0):
    """The mean conversion after vessels (kind, mean time, times), of kind "plug" or "mixed".

    Each mixed vessel nests one more integral over age, so more than two are slow.
    """
    if not vessels or start >= 1:
        return start
    (kind, mean, times), rest = vessels[0], vessels[1:]
    if kind == "plug":
        return chain(rest, n, plug(mean, times, n, start))
    end = min((sum(times) - time_to(start, times, n)) / mean, 40)

    def share(root):  # age = root², which smooths the start under ash control
        return 2 * root * math.exp(-(root**2)) * chain(rest, n, plug(mean * root**2, times, n, start))

    return quad(share, 0, math.sqrt(max(end, 0)), epsabs=1e-8, epsrel=1e-7, limit=200)[0] + math.exp(-end)


def mixed(time, times, n=3):
    return with_survival(lambda age: math.exp(-age / time), times, n)


def with_survival(survival, times, n=3):
    """The mean conversion, by adaptive quadrature over X of the share that stays long enough to pass it."""
    cuts = [10.0**power for power in range(-8, 0)]
    return quad(
        lambda x: survival(time_to(x, times, n)), 0, 1, points=cuts, epsabs=1e-12, epsrel=1e-9, limit=300
    )[0]


def dispersion_survival(peclet, mean):
    """The eigenfunction series for a closed vessel. It cancels badly above a Peclet number of 30."""
    roots = np.array(
        [
            brentq(lambda a, j=j: a + 2 * math.atan(2 * a / peclet) - j * math.pi, 0, j * math.pi)
            for j in range(1, 200)
        ]
    )
    rates = peclet / 4 + roots**2 / peclet
    weights = (-1.0) ** np.arange(199) * 8 * roots**2 / (peclet**2 + 4 * peclet + 4 * roots**2) / rates
    return lambda age: (
        1.0 if age < 1e-4 * peclet * mean else weights @ np.exp(peclet / 2 - rates * age / mean)
    )


def beds_in_series(exposures, times, n=3):
    """The mean conversion after each of several mixed beds, from the exposure (time x C/C_ref) in each."""
    count, total = len(exposures), sum(times)

    def slopes(root, state):
        density = state[:count]
        inflow = np.append(0.0, density[:-1])
        left = 1 - plug(total * root**2, times, n)
        return 2 * root * total * np.append((inflow - density) / exposures, left * density)

    start = np.zeros(2 * count)
    start[0] = 1 / exposures[0]
    end = solve_ivp(slopes, (0, 1), start, method="LSODA", rtol=1e-10, atol=1e-13).y[:, -1]
    return 1 - end[count:]


def gas_share(conversion, demand, expansion=0.0):
    """C/C_in once the solids have taken `demand * conversion` of the gas reactant."""
    used = demand * conversion
    return (1 - used) / (1 + expansion * used)


def mixed_with_gas(time, sizes, demand, expansion=0.0, n=3):
    """Both phases mixed. `sizes` lists (share, times at the inlet gas); `demand` is F_B/(b F_A)."""

    def gap(x):
        exposure = time * gas_share(x, demand, expansion)
        return x - (sum(w * mixed(exposure, times, n) for w, times in sizes) if exposure > 0 else 0)

    return brentq(gap, 0, min(1, 1 / demand), xtol=1e-12)


def moving_bed(time, sizes, demand, countercurrent, expansion=0.0, n=3):
    """Both phases in plug flow, followed along the gas from its inlet."""

    def conversion(exposure):
        return sum(w * plug(exposure, times, n) for w, times in sizes)

    def end(start):
        def slope(_, state):
            share = gas_share(abs(conversion(state[0]) - conversion(start)), demand, expansion)
            return [-share if countercurrent else share]

        return solve_ivp(slope, (0, time), [start], method="LSODA", rtol=1e-9, atol=1e-11 * time).y[0, -1]

    if not countercurrent:
        return conversion(end(0.0))
    most = time if demand * conversion(time) <= 1 else brentq(lambda e: demand * conversion(e) - 1, 0, time)
    return conversion(most if end(most) <= 1e-9 * most else brentq(end, 0, most, rtol=1e-9))
