"""Absorbers and strippers of all four kinds of contacting, log-uniform over these ranges.

Pressure 0.5 to 50 bar; inert gas 0.01 to 1000 mol/s; solute 10 ppm to 90 % of the gas, brought down by a
factor of 1.1 to 10,000; 0.1 to 300 moles of liquid per mole of gas; Henry constant 0.01 to 2e5 Pa m3/mol;
area 20 to 500 1/m; k_g 1e-7 to 1e-4 mol/(m2 s Pa); k_l 3e-5 to 1e-3 m/s. A quarter have no reaction, a
quarter an instantaneous one, and half a rate constant of 1e-6 to 1e8 m3/(mol s), with 0.5 to 3 moles of
reactant a mole, 0.3 to 10 times the reactant needed, and diffusivities up to threefold apart.

They are rated, designed for their volume, or designed for their liquid flow. One in eight has too little
liquid for its target.
"""

import math
from dataclasses import replace

from absorber_reference import random_problem

from . import Problem

WATER = 18e-6  # m3/mol


def tables(problem, volume="free"):
    """The arguments of a Flowsheet for a problem of `absorber_reference`, with no specs."""
    reaction = {"equation": f"A + {problem.b:g} B -> product", "kinetics": "instantaneous"}
    if problem.k < math.inf:
        reaction |= {"kinetics": "power_law", "basis": "liquid_volume", "rate_constant": problem.k}
        reaction |= {"orders": {"A": 1, "B": 1}}
    conditions = {"type": "Feed", "temperature": 298.15, "pressure": problem.pressure}
    return {
        "species": {
            "A": {"henry_constant": problem.henry, "liquid_diffusivity": problem.diffusivity},
            "inert": {},
            "B": {"phase": "liquid", "liquid_diffusivity": problem.diffusivity * problem.diffusivity_ratio},
            "product": {"phase": "liquid"},
            "water": {"phase": "liquid", "molar_volume": WATER},
        },
        "reactions": {"capture": reaction},
        "units": {
            "gas": conditions | {"flow": {"A": problem.flow(problem.p_in), "inert": problem.inert_flow}},
            "solvent": conditions
            | {
                "phase": "liquid",
                "volumetric_flow": problem.liquid_flow,
                "concentration": {"A": problem.dissolved_in, "B": problem.reactant_in},
                "balance": "water",
            },
            "tower": {
                "type": "Absorber",
                "reactions": ["capture"] if problem.k else [],
                "energy": "isothermal",
                "contacting": problem.contacting,
                "volume": volume,
                "gas_film_kga": problem.kga,
                "liquid_film_kla": problem.kla,
                "interfacial_area": problem.area,
                "liquid_fraction": problem.liquid_fraction,
            },
        },
        "streams": ["gas -> tower.gas_inlet", "solvent -> tower.liquid_inlet"],
    }


def draw(random):
    problem = random_problem(random)
    kind = str(
        random.choice(["rated", "designed", "designed flow", "starved"], p=[0.375, 0.375, 0.125, 0.125])
    )
    outlet = "tower.gas_outlet.partial_pressure.A"
    specs = {"specs": {outlet: problem.p_out}}
    if kind == "starved":
        while problem.feasible():
            problem = replace(problem, liquid_flow=problem.liquid_flow / 1.5)
        starved = replace(problem, liquid_flow=problem.liquid_flow * random.uniform(0.5, 0.99))
        return Problem("designed", tables(starved) | specs, None)
    volume = problem.volume()
    if kind == "rated":
        return Problem(kind, tables(problem, volume), {outlet: problem.p_out})
    # Where the volume barely depends on the flow, the volume does not determine the flow.
    if kind == "designed" or replace(problem, liquid_flow=1.1 * problem.liquid_flow).volume() > 0.99 * volume:
        return Problem("designed", tables(problem) | specs, {"tower.volume": volume})
    case = tables(problem, volume) | specs
    case["units"]["solvent"]["volumetric_flow"] = "free"
    return Problem(kind, case, {"solvent.volumetric_flow": problem.liquid_flow})
