import numpy as np
import pytest
from first_order import conversion, first_order_bed, formula_plant
from plants import example

from hetflow.flowsheets import InfeasibleError, InputError, multistart, pareto, plot

MASS = "bed.catalyst_mass"


def test_the_front_of_catalyst_against_conversion_is_the_design_curve():
    front = pareto(first_order_bed({"min": 5.0, "max": 40.0}), MASS, "conversion", points=5)
    assert front[MASS].iloc[[0, -1]].tolist() == pytest.approx([5, 40], rel=1e-4)
    np.testing.assert_allclose(front["conversion"], conversion(front[MASS]), rtol=1e-6)
    assert not front["dominated"].any()
    assert plot(front).axes[0].get_ylabel() == "bed.catalyst_mass (kg)"


def test_less_heating_takes_more_catalyst():
    front = pareto(example("two_stage"), "preheater.duty", between=("15 MW", "12 MW"), points=4)
    assert front["catalyst"][0] == pytest.approx(1675.2, rel=1e-4)
    assert front["preheater.duty"][1:].tolist() == pytest.approx([14e6, 13e6, 12e6])
    assert (front["catalyst"].diff()[1:] > 0).all()


def test_a_second_objective_without_an_optimum_ends_the_front_early():
    front = pareto(formula_plant("1 + x**2", "minimize", x={"guess": 1.0}), maximize="x", points=3)
    assert front["y"].tolist() == pytest.approx([1, 1.5, 3], rel=1e-4)
    assert "the front stops" in front.attrs["warnings"][0]


def test_objectives_that_agree_or_are_too_few_are_refused():
    plant = first_order_bed({"min": 5.0, "max": 40.0})
    with pytest.raises(InfeasibleError, match="no trade-off"):
        pareto(plant, [MASS, "conversion"])
    with pytest.raises(InputError, match="two different objectives"):
        pareto(plant, MASS)
    with pytest.raises(InputError, match="needs an objective"):
        multistart(first_order_bed())


def test_multistart_finds_both_wells_and_puts_the_deeper_first():
    plant = formula_plant("(x**2 - 1)**2 + 0.3 * x", "minimize", x={"min": -2.0, "max": 2.0, "guess": 1.0})
    found = multistart(plant, starts=6)
    wells = sorted(np.roots([4, 0, -4, 0.3]).real)[::2]
    assert found.groupby("optimum")["x"].first().tolist() == pytest.approx(wells)
    assert plant.solve()["x"] == pytest.approx(wells[1])
    assert len(plot(found).axes[0].lines[0].get_xdata()) == 7
