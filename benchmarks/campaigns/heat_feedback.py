"""An adiabatic bed with a feed-effluent exchanger, a hot recycle or both, rated; against quadrature.

One first-order reaction, irreversible or not. Feed at 300 to 600 K, adiabatic rise 50 to 400 K, activation energy
60 to 160 kJ/mol, exchanger effectiveness 0.2 to 0.8, recycle ratio 0.3 to 300. The bed is from a third to thirty
times the size at which the ignited state appears. The answer is the hottest state, and the number of states.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from . import Problem, log_uniform
from .staged_beds import System, tables_of

_CONVERSIONS = 1 / (1 + np.exp(-np.linspace(-30, 20, 600)))
_FINE = 1 / (1 + np.exp(-np.linspace(-30, 20, 12000)))  # two states may lie close together near equilibrium


def draw(random):
    scheme, feed = str(random.choice(["exchanger", "recycle", "both"])), random.uniform(300, 600)
    effectiveness = 0.0 if scheme == "recycle" else random.uniform(0.2, 0.8)
    ratio = 0.0 if scheme == "exchanger" else log_uniform(random, 0.3, 300)
    rise, gain = random.uniform(50, 400), 1 / (1 - effectiveness)
    system = System(feed + 0.5 * rise * gain, random.uniform(60e3, 160e3), -8e4, rise, None, 1, 0.0, 1)
    system = replace(system, constant=log_uniform(random, 1, 100) if random.random() < 0.5 else None)

    def mass(x):
        """That reaches a conversion, for 1 mol/s of A. With equal heat capacities the outlet follows from it."""
        return x * system.slowness(x * ratio / (1 + ratio), x, feed + rise * gain * x)

    with np.errstate(all="ignore"):
        masses = np.array([mass(x) for x in _CONVERSIONS])
    slopes = np.diff(np.minimum(masses, 1e25))
    folds = masses[1:-1][slopes[:-1] * slopes[1:] < 0]
    size = (folds.min() if len(folds) else mass(0.3)) * log_uniform(random, 1 / 3, 30)
    if (np.abs(folds / size - 1) < 0.05).any() or not masses[0] < size < 1e20:
        return draw(random)
    with np.errstate(all="ignore"):
        masses = np.array([mass(x) for x in _FINE])
    crossings = np.flatnonzero(np.diff(np.append(masses, np.inf) > size))
    last = crossings[-1]
    conversion = 1.0 if last == len(masses) - 1 else brentq(lambda x: mass(x) - size, *_FINE[last : last + 2])

    tables = tables_of(system, "plug", 1.0, 1.0) | {"specs": {}, "optimize": {}}
    units = {"feed": tables["units"]["feed"] | {"temperature": feed}}
    units["bed"] = {"type": "PackedBed", "reactions": ["main"], "energy": "adiabatic", "catalyst_mass": size}
    chain, streams = "bed", []
    if ratio:
        units |= {
            "mix": {"type": "Mixer"},
            "split": {"type": "Splitter", "fraction": {"back": ratio / (1 + ratio)}},
        }
        chain, streams = "mix -> bed -> split", ["split.back -> mix"]
    if effectiveness:
        units["exchanger"] = {"type": "HeatExchanger", "effectiveness": effectiveness}
        chain = f"exchanger.cold -> {chain} -> exchanger.hot"
    expected = {"bed.outlet.temperature": feed + rise * gain * conversion, "steady_states": len(crossings)}
    return Problem(
        scheme, tables | {"units": units, "streams": [f"feed -> {chain}", *streams]}, expected, 1e-4
    )
