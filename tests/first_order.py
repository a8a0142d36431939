"""A first-order bed whose every answer has a closed form, for the tests of the studies."""

import numpy as np

from hetflow.flowsheets import Flowsheet


def first_order_bed(mass=20.0, **tables):
    """Its conversion is 1 - exp(-k W / F), with k = 0.1 mol/(kg s) and F = 2 mol/s."""
    case = {
        "parameters": {"k": 0.1},
        "species": {"A": {}, "R": {}},
        "reactions": {"main": {"equation": "A -> R", "basis": "catalyst_mass", "rate": "k * y.A"}},
        "units": {
            "feed": {"type": "Feed", "flow": {"A": 2.0}, "temperature": 600.0, "pressure": 1e5},
            "bed": {
                "type": "PackedBed",
                "reactions": ["main"],
                "energy": "isothermal",
                "catalyst_mass": mass,
            },
        },
        "streams": ["feed -> bed"],
        "metrics": {"conversion": "bed.conversion.A"},
    }
    return Flowsheet(**case | {key: case.get(key, {}) | table for key, table in tables.items()})


def conversion(mass=20.0, k=0.1, flow=2.0):
    return 1 - np.exp(-k * np.asarray(mass) / flow)


def formula_plant(formula, objective=None, **parameters):
    """A feed alone, and the metric `y`."""
    return Flowsheet(
        parameters=parameters,
        species={"A": {}},
        units={"feed": {"type": "Feed", "flow": {"A": 1.0}, "temperature": 300.0, "pressure": 1e5}},
        metrics={"y": formula},
        optimize={objective: "y"} if objective else {},
    )
