"""Small flowsheets of solids, shared by the reference cases, the campaign, the benchmark and the tests."""

from hetflow.flowsheets import Flowsheet
from hetflow.numerics.constants import GAS_CONSTANT

TEMPERATURE = 1000.0  # K
PRESSURE = 1e5  # Pa
MOLAR_DENSITY = PRESSURE / (GAS_CONSTANT * TEMPERATURE)  # of the gas, mol/m3

# B has 30000 mol/m3, and 0.1 kg/s of it is 1 mol/s.
SPECIES = {
    "A": {"molar_mass": 0.03},
    "R": {"molar_mass": 0.03},
    "inert": {"molar_mass": 0.028},
    "B": {"phase": "solid", "molar_mass": 0.1, "density": 3000.0},
    "S": {"phase": "solid", "molar_mass": 0.1},
}
COEFFICIENTS = {
    "equation": "A + B -> R + S",
    "kinetics": "shrinking_core",
    "film_coefficient": 0.02,
    "ash_diffusivity": 4e-6,
    "surface_rate_constant": 0.03,
}


def timed(**keys):
    """A shrinking core with measured times."""
    return {"equation": "B -> S", "kinetics": "shrinking_core", **keys}


def ore(sizes=None, flow=1.0, **keys):
    """`sizes` is one diameter, a table of mass fractions by diameter, or the `sizes` of a feed."""
    if isinstance(sizes, float):
        sizes = {"diameter": sizes}
    elif sizes and not isinstance(next(iter(sizes)), str):
        sizes = {"diameter": list(sizes), "mass_fraction": list(sizes.values())}
    conditions = {"temperature": TEMPERATURE, "pressure": PRESSURE}
    return {"type": "Feed", "phase": "solid", "flow": {"B": flow}, "sizes": sizes, **conditions, **keys}


def gas(flow, concentration=2.0, **keys):
    """`flow` is the mol/s of A."""
    flows = {"A": flow, "inert": flow * (MOLAR_DENSITY / concentration - 1)}
    return {"type": "Feed", "flow": flows, "temperature": TEMPERATURE, "pressure": PRESSURE, **keys}


def reactor(solids="mixed", **keys):
    return {
        "type": "SolidConversionReactor",
        "reactions": ["roast"],
        "energy": "isothermal",
        "solids_contacting": solids,
        **keys,
    }


def tables(reaction, feed, unit, gas_feed=None, species=SPECIES, **more):
    """One reactor, called `bed`, as the arguments of a Flowsheet."""
    units = {"ore": feed, "bed": unit} | ({"gas": gas_feed} if gas_feed else {})
    streams = [f"{name} -> bed" for name in units if name != "bed"]
    return {"species": species, "reactions": {"roast": reaction}, "units": units, "streams": streams} | more


def plant(*arguments, **keys):
    return Flowsheet(**tables(*arguments, **keys))
