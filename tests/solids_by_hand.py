"""Solid conversion worked out with SciPy alone, by other routes than the product's: over age, not core size.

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
        2: conversion + (left * math.log(left) if left else 0),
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
    return chain([("mixed", time, times)], n)


def with_density(density, times, n=3, points=None):
    """The mean conversion for any exit-age density."""
    left = quad(lambda t: (1 - plug(t, times, n)) * density(t), 0, sum(times), points=points, limit=200)
    return 1 - left[0]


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
