import math

import numpy as np
import pytest
from plants import after_feed, feed
from scipy.optimize import brentq

from hetflow.flowsheets import InfeasibleError
from hetflow.unit_models import check_unit

R = 8.314462618
SPECIES = {name: {"heat_capacity": 30.0} for name in ("A", "R", "inert")}
FIRST_ORDER = {"equation": "A -> R", "basis": "catalyst_mass", "rate_constant": 0.01}
HOT = FIRST_ORDER | {"activation_energy": 1e5, "reference_temperature": 600.0, "heat_of_reaction": -6e4}


def bed(reaction, keys, **tables):
    unit = {"type": "MixedBed", "reactions": ["main"], "energy": "isothermal"} | keys
    return after_feed(unit, {"main": reaction}, SPECIES, **tables)


def damkohler(mass, temperature):
    return mass * 0.01 * math.exp(-1e5 / R * (1 / temperature - 1 / 600)) * 2e5 / R / temperature / 10


def test_a_held_temperature_gives_the_duty():
    result = check_unit(bed(HOT, {"catalyst_mass": 20.0, "temperature": 630.0}), "unit")
    conversion = 1 - 1 / (1 + damkohler(20, 630))
    assert result["unit.conversion.A"] == pytest.approx(conversion, rel=1e-8)
    assert result["unit.duty"] == pytest.approx(300 * 30 - 1.2e5 * conversion, rel=1e-8)


@pytest.mark.parametrize(("wanted", "index"), [("ignited", 2), (2, 1), ("extinguished", 0)])
def test_three_adiabatic_states(wanted, index):
    def surplus(conversion):
        return damkohler(0.5, 600 + 400 * conversion) * (1 - conversion) - conversion

    grid = np.linspace(0, 1, 200)
    roots = [
        brentq(surplus, a, b) for a, b in zip(grid, grid[1:], strict=False) if surplus(a) * surplus(b) < 0
    ]
    result = bed(HOT, {"catalyst_mass": 0.5, "energy": "adiabatic"}, steady_state=wanted).solve()
    assert result["unit.conversion.A"] == pytest.approx(roots[index], rel=1e-7)
    assert any("steady states" in warning for warning in result.warnings)


def test_adsorption_ignites_an_isothermal_bed():
    inhibited = {"equation": "A -> R", "basis": "catalyst_mass", "rate": "1000*y.A/(1 + 200*y.A)^2"}
    result = bed(inhibited, {"catalyst_mass": 2.0}).solve()
    # 10 (0.2 - y)(1 + 200 y)² = 2000 y
    roots = np.roots(np.polysub(np.polymul([-10, 2], [4e4, 400, 1]), [2000, 0]))
    assert np.isreal(roots).all()
    assert result["unit.outlet.mole_fraction.A"] == pytest.approx(roots.min(), rel=1e-7)


@pytest.mark.parametrize("order", [0, 0.5])
def test_low_orders_run_to_exhaustion(order):
    result = bed(FIRST_ORDER | {"orders": {"A": order}, "rate_constant": 0.1}, {"catalyst_mass": 2e4}).solve()
    assert 0 <= result["unit.outlet.flow.A"] < 1e-6
    assert result["unit.outlet.flow.R"] == pytest.approx(2.0, rel=1e-6)


def test_nothing_passes_equilibrium():
    reversible = FIRST_ORDER | {"equation": "A <=> R", "equilibrium_constant": 3.0}
    assert 0.7499 < bed(reversible, {"catalyst_mass": 1e6}).solve()["unit.conversion.A"] < 0.75
    with pytest.raises(InfeasibleError, match="meets equilibrium"):
        bed(reversible, {}, specs={"unit.conversion.A": 0.8}).solve()


@pytest.mark.parametrize(("mass", "flow"), [(0.0, 2.0), (5.0, 0.0)])
def test_no_catalyst_or_no_flow(mass, flow):
    result = bed(HOT, {"catalyst_mass": mass, "energy": "adiabatic"}, feed=feed(A=flow)).solve()
    assert (result["unit.outlet.flow.R"], result["unit.outlet.temperature"]) == pytest.approx((0, 600))


@pytest.mark.parametrize(("damkoehler", "conversion"), [(4.0, 0.75), (0.5, 0.0)])
def test_autocatalysis_with_no_product_in_the_feed(damkoehler, conversion):
    reaction = {"equation": "A -> R", "basis": "catalyst_mass", "rate": "y.A * y.R"}
    unit = {"type": "MixedBed", "reactions": ["main"], "energy": "isothermal", "catalyst_mass": damkoehler}
    result = after_feed(unit, {"main": reaction}, {"A": {}, "R": {}}, feed=feed(A=1.0)).solve()
    assert result["unit.conversion.A"] == pytest.approx(conversion, abs=1e-5)
    assert bool(result.warnings) == bool(conversion)
