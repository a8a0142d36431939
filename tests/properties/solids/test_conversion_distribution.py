import numpy as np
import pytest
import solids_by_hand as by_hand
from pyomo.environ import ConcreteModel, Constraint, Var, value
from scipy.integrate import quad

from hetflow.numerics.compiling.numbers_or_equations import Equations, Numbers, column
from hetflow.properties.solids.conversion_distribution import Passage, Resolution, Spread
from hetflow.properties.solids.particle_history import Visit
from hetflow.properties.solids.residence_times import Tanks
from hetflow.properties.solids.single_particle import SHAPES

FLOWS = {"plug": None, "mixed": Tanks(1)}
HOT, COLD, ASH, FILM = (2, 10, 1), (2, 10, 30), (0, 12, 0), (9, 0, 0)


def follow(vessels, shape="sphere", sheet=None):
    spread = Spread(sheet or Numbers(), Resolution.for_flows([FLOWS[kind] for kind, *_ in vessels]), shape)
    for kind, time, times in vessels:
        shares = {
            step: column(tau / sum(times))
            for step, tau in zip(("film", "ash", "reaction"), times, strict=True)
        }
        visit = Visit("bed", "B", shape, False, tuple(shares), FLOWS[kind])
        spread = spread.after(Passage(visit, shares | {"exposure": column(time / sum(times))}))
    return spread


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", FLOWS)
@pytest.mark.parametrize("times", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0.1, 0.6, 0.3)])
def test_one_vessel_over_six_decades(shape, kind, times):
    for time in np.geomspace(1e-3, 1e3, 10):
        exact = by_hand.chain([(kind, time, times)], SHAPES[shape])
        left = follow([(kind, time, times)], shape).unconverted.item()
        assert (1 - left, left) == pytest.approx((exact, 1 - exact), rel=2e-5, abs=2e-9)


@pytest.mark.parametrize("shape", ["slab", "sphere"])
@pytest.mark.parametrize(
    "vessels",
    [
        [("mixed", 5, HOT), ("mixed", 9, COLD)],
        [("mixed", 0.02, ASH), ("mixed", 300, FILM)],
        [("plug", 2, HOT), ("mixed", 9, COLD)],
        [("mixed", 5, COLD), ("plug", 2, ASH)],
        [("mixed", 5, ASH), ("plug", 4, FILM)],
        [("mixed", 5, ASH), ("plug", 40, FILM)],
        [("plug", 1, ASH), ("mixed", 4, COLD), ("plug", 2, HOT), ("plug", 2, COLD)],
    ],
)
def test_chains_keep_the_spread(vessels, shape):
    exact = by_hand.chain(vessels, SHAPES[shape])
    assert 1 - follow(vessels, shape).unconverted.item() == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("earlier", [[], [("mixed", 5, COLD)]])
def test_conversion_of_the_solids_held_in_plug_flow(earlier):
    held = quad(lambda time: by_hand.chain([*earlier, ("plug", time, HOT)]), 0, 6, epsabs=1e-6)[0] / 6
    assert 1 - follow([*earlier, ("plug", 6, HOT)]).unconverted_inside.item() == pytest.approx(held, rel=1e-5)


def test_the_numbers_solve_the_equations():
    model = ConcreteModel()
    model.time = Var(initialize=3.0)
    equations, numbers = Equations(), Numbers()
    model.sheet = equations.block
    kinds = ["plug", "mixed", "mixed", "plug"]
    symbolic = follow([(kind, model.time, COLD) for kind in kinds], "cylinder", equations).unconverted
    numeric = follow([(kind, 3.0, COLD) for kind in kinds], "cylinder", numbers).unconverted
    equations.load(numbers)
    assert value(symbolic.item()) == numeric.item()
    assert max(abs(value(row.body)) for row in model.component_data_objects(Constraint)) < 1e-12
