"""The three-region bubbling bed by plain SciPy, sharing no code with hetflow."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import root

GRAVITY, GAS_CONSTANT = 9.80665, 8.314462618
# The keys of a `BubblingBed` that match the defaults of `regions`.
DEFAULT_KEYS = {
    "min_fluidization_velocity": 0.03,
    "min_fluidization_voidage": 0.5,
    "bubble_diameter": 0.32,
    "gas_diffusivity": 2e-5,
    "solids_in_bubbles_per_bed_volume": 0.001,
    "bubble_fraction_model": "total",
}


def regions(velocity, minimum=0.03, voidage=0.5, bubble=0.32, diffusivity=2e-5, wake=0.33, model="total"):
    """Solids per bed volume in each region, and the two exchange flows per bed volume."""
    rise = 0.711 * (GRAVITY * bubble) ** 0.5
    fraction = (velocity if model == "total" else velocity - minimum) / (velocity - minimum + rise)
    cloud = fraction * (1 - voidage) * (3 * minimum / (voidage * rise - minimum) + wake)
    solids = np.array([0.001, cloud, (1 - voidage) * (1 - fraction) - cloud - 0.001])
    first = 4.5 * minimum / bubble + 5.85 * (diffusivity**2 * GRAVITY / bubble**5) ** 0.25
    second = 6.77 * (voidage * diffusivity * rise / bubble**3) ** 0.5
    return solids, fraction * np.array([first, second])


def outlet_flows(feed, formation, solids_volume, area, total_concentration, **bed):
    """Molar flows out of the bed. `formation(C)` gives each species' net rate per particle volume."""
    feed = np.array(feed, dtype=float)
    solids, exchange = regions(feed.sum() / total_concentration / area, **bed)
    last = np.tile(feed / feed.sum() * total_concentration, 2)

    def imbalance(unknowns, bubble):
        cloud, emulsion = unknowns.reshape(2, -1)
        deep = solids[2] * formation(emulsion)
        both = deep + solids[1] * formation(cloud)
        errors = []
        for made, inner, outer, flow in (
            (both, cloud, bubble, exchange[0]),
            (deep, emulsion, cloud, exchange[1]),
        ):
            net = made.sum() / total_concentration
            errors.append(made - (flow + max(net, 0)) * inner + (flow + max(-net, 0)) * outer)
        return np.concatenate(errors)

    def slope(_, flows):
        bubble = flows / flows.sum() * total_concentration
        found = root(imbalance, last, args=(bubble,), tol=1e-12)
        if np.abs(found.fun).max() > 1e-9 * total_concentration:
            relaxed = solve_ivp(lambda _, c: relax(c, bubble), (0, 1e5), np.tile(bubble, 2), "BDF").y[:, -1]
            found = root(imbalance, relaxed, args=(bubble,), tol=1e-12)
        assert np.abs(found.fun).max() < 1e-7 * total_concentration
        last[:] = found.x
        return area * solids @ [formation(c) for c in (bubble, *found.x.reshape(2, -1))]

    def relax(unknowns, bubble):
        both, deep = imbalance(unknowns, bubble).reshape(2, -1)
        return np.concatenate([both - deep, deep])

    height = solids_volume / area / solids.sum()
    return solve_ivp(slope, (0, height), feed, rtol=1e-9, atol=1e-11 * feed.sum()).y[:, -1]


def one_reaction(rate, fraction, expansion, solids, exchange, points=40000):
    """Solids volume per mol/s of A fed, falling to zero, and the share of A that it leaves.

    `rate(left)` is the mol/s of A that a m3 of particles uses. A is fed at the mole
    `fraction`, and a mole of it becomes 1 + `expansion` moles. `exchange` is in mol/s per m3 of bed. All three
    regions lie on one reaction line, so the emulsion's composition gives the other two with no iteration.
    """
    growth = 1 + expansion * fraction
    left = np.exp(np.linspace(-120, 0, points))
    used = np.zeros(points)
    with np.errstate(all="ignore"):
        for share, flow in ((solids[2], exchange[1]), (solids[1], exchange[0])):
            used = used + share * rate(left)
            inner, net = fraction * left / (growth - expansion * fraction * left), expansion * used
            outer = ((flow + np.maximum(net, 0)) * inner + used) / (flow + np.maximum(-net, 0))
            left = outer * growth / (fraction * (1 + expansion * outer))
        used = (used + solids[0] * rate(left)) / solids.sum()
        # Work in the logarithm of what is left, up to the first point beyond the feed.
        distance = np.log(left)
        count = int(np.argmax(~(distance < 0))) + 1
        kept = np.isfinite(distance[:count]) & (used[:count] > 0)
        distance, slope = distance[:count][kept], (left / used)[:count][kept]
    slope[-1], distance[-1] = np.interp(0, distance, slope), 0.0
    steps = np.diff(distance) * (slope[1:] + slope[:-1]) / 2
    return np.append(np.cumsum(steps[::-1])[::-1], 0.0), np.exp(distance)
