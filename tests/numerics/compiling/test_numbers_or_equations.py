from dataclasses import dataclass

import numpy as np
import pytest
from pyomo.environ import ConcreteModel, Var

from hetflow.numerics.compiling.numbers_or_equations import Record, Snapshot, bisect, column


@dataclass
class Sphere(Record):
    name: str
    radius: object
    powers: np.ndarray
    by_name: dict


def test_a_snapshot_copies_a_record_with_numbers_for_its_expressions():
    model = ConcreteModel()
    model.radius = radius = Var(initialize=2.0)
    sphere = Sphere("ore", radius, column([1.0, radius**2, radius**3]), {"diameters": [2 * radius, None]})
    snapshot = Snapshot(sphere)
    now, other = snapshot.read(), snapshot.read(np.array([3.0]))
    assert (now.name, now.radius, now.by_name) == ("ore", 2.0, {"diameters": [4.0, None]})
    assert now.powers.tolist() == [[1.0], [4.0], [8.0]]
    assert other.powers.tolist() == [[1.0], [9.0], [27.0]]
    assert sphere.radius is radius
    assert radius.value == 2.0


def test_bisection_gives_the_root_or_the_nearer_end():
    roots = bisect(lambda x: x**2 - [0.5, -1.0, 4.0], (3,))
    assert roots == pytest.approx([0.5**0.5, 0.0, 1.0], abs=1e-15)
