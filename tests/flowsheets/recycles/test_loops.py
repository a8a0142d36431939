import math

import numpy as np
import pytest
from plants import example, feed
from scipy.integrate import quad
from scipy.optimize import brentq

from hetflow.flowsheets import Flowsheet, InfeasibleError, InputError, sweep

SPECIES = {name: {"heat_capacity": 40.0} for name in ("A", "R", "inert")}
RATE = "0.05 * exp(10000 * (1 / 600 - 1 / T)) * y.A"
REACTIONS = {"main": {"equation": "A -> R", "heat_of_reaction": -8e4, "basis": "catalyst_mass", "rate": RATE}}


def bed(mass, energy="adiabatic"):
    return {"type": "PackedBed", "reactions": ["main"], "energy": energy, "catalyst_mass": mass}


def purged(purge, mass=100.0, inert=0.01, **tables):
    units = {
        "feed": feed(A=1.0, inert=inert),
        "mix": {"type": "Mixer"},
        "bed": bed(mass, "isothermal"),
        "sep": {"type": "Separator", "removal": {"R": 1.0}},
        "split": {"type": "Splitter", "fraction": {"purge": purge}},
    }
    streams = ["feed -> mix -> bed -> sep -> split -> mix"]
    return Flowsheet(species=SPECIES, reactions=REACTIONS, units=units, streams=streams, **tables)


def preheated(mass=100.0, effectiveness=0.6, **tables):
    units = {"feed": feed(350.0, A=1.0, inert=9.0), "bed": bed(mass)}
    units["hx"] = {"type": "HeatExchanger", "effectiveness": effectiveness}
    streams = ["feed -> hx.cold -> bed -> hx.hot"]
    return Flowsheet(species=SPECIES, reactions=REACTIONS, units=units, streams=streams, **tables)


def mass_for(conversion, inlet):
    """Of the preheated bed, whose adiabatic rise is 200 K."""
    return quad(lambda x: 200 * math.exp(1e4 / (inlet + 200 * x) - 1e4 / 600) / (1 - x), 0, conversion)[0]


@pytest.mark.parametrize("purge", [0.1, 1e-3, 1e-6])
def test_a_purge_closes_at_any_recycle_ratio(purge):
    inert = 0.01 / purge
    flow = brentq(lambda a: 1 + (1 - purge) * a * math.exp(-5 / (a + inert)) - a, 1, 1e7)
    result = purged(purge).solve()
    assert result["bed.inlet.flow.inert"] == pytest.approx(inert)
    assert result["bed.inlet.flow.A"] == pytest.approx(flow, rel=1e-4)
    assert not result.warnings


def test_specs_in_a_loop_set_the_purge_and_the_bed():
    specs = {"bed.inlet.flow.inert": 2.0, "bed.inlet.flow.A": 3.0}
    result = purged("free", "free", specs=specs).solve()
    assert result["split.fraction.purge"] == pytest.approx(0.005)
    assert result["bed.catalyst_mass"] == pytest.approx(100 * math.log(0.995 * 3 / 2))


@pytest.mark.parametrize("inert", [0.01, 1e-8])
def test_an_inert_with_no_way_out(inert):
    with pytest.raises(InfeasibleError, match="inert enters the loop .* no way out"):
        purged(0.0, inert=inert).solve()


def test_a_reactant_that_the_bed_cannot_keep_up_with():
    with pytest.raises(InfeasibleError, match="A builds up"):
        purged(0.0, mass=10.0, inert=0.0).solve()


def test_an_inert_that_is_not_fed_needs_no_purge_until_it_is():
    plant = purged(0.0, inert=0.0)
    assert plant.solve()["sep.removed.flow.R"] == pytest.approx(1.0)
    plant.set({"feed.flow.inert": 0.01, "split.fraction.purge": 0.1})
    assert plant.solve()["bed.inlet.flow.inert"] == pytest.approx(0.1)


def test_exchangers_in_counterflow_add_up():
    names = ["x1", "x2", "x3"]
    units = {"hot": feed(600.0, A=10.0), "cold": feed(300.0, R=10.0)}
    units |= {name: {"type": "HeatExchanger", "conductance": 13200.0} for name in names}
    streams = ["hot -> x1.hot -> x2.hot -> x3.hot", "cold -> x3.cold -> x2.cold -> x1.cold"]
    result = Flowsheet(species=SPECIES, units=units, streams=streams).solve()
    assert result["x3.hot_outlet.temperature"] == pytest.approx(303)  # 99 transfer units


def test_a_solvent_loop_with_make_up_and_a_bleed():
    case = example("absorber").to_dict()
    once_through = example("absorber").solve()
    case["units"] |= {
        "mix": {"type": "Mixer"},
        "regenerator": {"type": "Separator", "removal": {"A": 1.0, "B": 1.0, "product": 1.0}},
        "bleed": {"type": "Splitter", "fraction": {"waste": 0.01}},
    }
    flows = {name: once_through[f"solvent.outlet.flow.{name}"] for name in ("B", "water")}
    case["units"]["solvent"] = feed(298.15, 1e5, B=flows["B"], water=flows["water"] / 100) | {
        "phase": "liquid"
    }
    case["streams"] = [
        "gas -> tower.gas_inlet",
        "solvent -> mix -> tower.liquid -> regenerator -> bleed -> mix",
    ]
    assert Flowsheet(**case).solve()["tower.volume"] == pytest.approx(once_through["tower.volume"], rel=1e-3)


def test_heat_feedback_gives_every_state_and_the_ignited_one_first():
    ignited, middle, extinguished = preheated().steady_states()
    conversion = brentq(lambda x: mass_for(x, 350 + 300 * x) - 100, 0.1, 0.99)
    assert ignited["bed.inlet.temperature"] == pytest.approx(650)
    assert middle["bed.conversion.A"] == pytest.approx(conversion, rel=1e-4)
    assert extinguished["bed.inlet.temperature"] == pytest.approx(350, abs=0.01)
    assert "3 steady states" in ignited.warnings[0]
    assert "unstable" in middle.warnings[0]


def test_a_hot_recycle_ignites():
    units = {"feed": feed(430.0, A=1.0, inert=9.0), "mix": {"type": "Mixer"}, "bed": bed(2000.0)}
    units["split"] = {"type": "Splitter", "fraction": {"back": 0.999}}
    streams = ["feed -> mix -> bed -> split", "split.back -> mix"]
    result = Flowsheet(species=SPECIES, reactions=REACTIONS, units=units, streams=streams).solve()
    mixed = brentq(lambda x: 10 * math.exp(1e4 / 600 - 1e4 / (430 + 200 * x)) * (1 - x) - x, 0.8, 1)
    assert result["bed.outlet.temperature"] == pytest.approx(430 + 200 * mixed, abs=0.1)
    assert result["steady_states"] == 3


def test_a_sweep_leaves_the_cold_branch_once_a_hot_one_exists():
    table = sweep(preheated(), {"hx.effectiveness": np.array([0.45, 0.5, 0.6])}, ["bed.inlet.temperature"])
    assert list(table["bed.inlet.temperature"]) == pytest.approx([350, 350, 650], abs=0.01)


def test_a_design_on_the_unstable_branch_says_so():
    result = preheated("free", specs={"bed.conversion.A": 0.4}).solve()
    assert result["bed.catalyst_mass"] == pytest.approx(mass_for(0.4, 470), rel=1e-4)
    assert "unstable" in result.warnings[0]


def test_a_state_that_does_not_exist():
    with pytest.raises(InfeasibleError, match="only one steady state"):
        preheated(effectiveness=0.3, steady_state=2).solve()
    with pytest.raises(InputError, match="not a steady state"):
        preheated(steady_state="warm").solve()
