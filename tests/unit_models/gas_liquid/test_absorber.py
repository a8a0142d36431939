"""Expected values come from closed forms, or from SciPy integrations that share no code with the unit."""

import math
from dataclasses import replace

import numpy as np
import pytest
from absorber_reference import Problem
from campaigns.absorber import tables
from plants import example
from pytest import approx
from scipy.integrate import solve_bvp
from scipy.optimize import brentq, fsolve

from hetflow.flowsheets import Flowsheet, InfeasibleError, InputError
from hetflow.unit_models import check_unit

HOUR = 3600.0
OUTLET = "tower.gas_outlet.partial_pressure.A"
# The shipped example.
TOWER = Problem(
    "countercurrent", 1e5, 25.0, 1000, 100, 16.19987 / HOUR, 1e-4, 0.02, 1e5,
    reactant_in=55.56, k=2.6e7 / HOUR, liquid_fraction=0.08,
)  # fmt: skip
WATER = replace(TOWER, henry=2.0, k=0.0, reactant_in=0.0)


def design(problem):
    return Flowsheet(**tables(problem), specs={OUTLET: problem.p_out})


def with_heat(case, energy="adiabatic", heat_of_solution=-30e3):
    capacities = {"A": 35.0, "inert": 29.0, "B": 0.0, "product": 35.0, "water": 75.0}
    for name, capacity in capacities.items():
        case["species"][name]["heat_capacity"] = capacity
    case["species"]["A"]["heat_of_solution"] = heat_of_solution
    case["reactions"]["capture"]["heat_of_reaction"] = -60e3
    case["units"]["tower"]["energy"] = energy
    return case


@pytest.mark.parametrize(
    ("contacting", "k", "energy"),
    [
        ("countercurrent", 0.0, "adiabatic"),
        ("agitated_tank", 50.0, "adiabatic"),
        ("bubble_tank", math.inf, "isothermal"),
    ],
)
def test_harness(contacting, k, energy):
    problem = replace(TOWER, contacting=contacting, k=k, henry=20.0)
    check_unit(Flowsheet(**with_heat(tables(problem, 4.0), energy)), "tower")


def test_the_example_and_what_it_reports():
    result = example("absorber").solve()
    assert result["tower.volume"] == approx(43.671969, rel=2e-4)
    assert result["tower.removal.A"] == approx(1 - (100 / 99900) / (1000 / 99000))
    assert result["tower.transfer_units.A"] == approx(math.log(10), rel=0.01)
    assert result.labels["tower.regime.A"] == "fast, pseudo first order"
    top = result.profile("tower").iloc[-1]
    assert top["hatta.A"] == approx(math.sqrt(1e-9 * TOWER.k * 55.56) / 2e-4)
    assert (top["volume"], top["partial_pressure.A"]) == approx((result["tower.volume"], 100))
    assert not result.warnings


def test_volume_never_rises_with_the_rate_constant():
    plant, volumes = example("absorber"), []
    plant.set("reactions.capture.rate_constant", 0.0)
    with pytest.raises(InfeasibleError, match="too little liquid"):
        plant.solve()
    for power in range(-2, 13):
        plant.set("reactions.capture.rate_constant", 10.0**power / HOUR)
        volumes.append(plant.copy().solve()["tower.volume"])
        if power in (0, 12):
            assert volumes[-1] == approx(replace(TOWER, k=10.0**power / HOUR).volume(), rel=2e-4)
    instantaneous = replace(TOWER, k=math.inf)
    volumes.append(design(instantaneous).solve()["tower.volume"])
    assert volumes[-1] == approx(instantaneous.volume(), rel=1e-4)
    assert volumes == sorted(volumes, reverse=True)


@pytest.mark.parametrize("k", [1e3, math.inf])
def test_the_reactant_runs_out_inside_the_tower(k):
    problem = replace(TOWER, henry=10.0, k=k, reactant_in=40.0, b=2.0, diffusivity_ratio=0.5)
    result = design(problem).solve()
    assert result["tower.volume"] == approx(problem.volume(), rel=5e-4)
    assert result["tower.conversion.B"] == approx(1.0)
    assert result.labels["tower.regime.A"].startswith("physical absorption; then ")


@pytest.mark.parametrize(
    "problem", [WATER, replace(TOWER, k=math.inf, reactant_in=80.0), replace(WATER, henry=40.0)]
)
def test_profiles_are_monotone_at_fifty_transfer_units(problem):
    resistance = 1 / problem.kga + (0 if problem.k else problem.henry / problem.kla)
    result = Flowsheet(**tables(problem, 50 * 25 * resistance / 1e5)).solve()
    assert result["tower.transfer_units.A"] == approx(50, rel=0.02)
    profile = result.profile("tower")
    for column, sign in (("partial_pressure.A", -1), ("concentration.A", -1), ("concentration.B", 1)):
        if column in profile:
            assert (sign * np.diff(profile[column]) >= -1e-9 * profile[column].max()).all()


@pytest.mark.parametrize("contacting", ["countercurrent", "cocurrent", "agitated_tank", "bubble_tank"])
def test_a_pure_gas_keeps_its_pressure_until_it_is_gone(contacting):
    case = tables(replace(WATER, contacting=contacting, henry=2000.0), 0.2)
    case["units"]["gas"]["flow"] = {"A": 1.0}
    del case["units"]["tower"]["gas_film_kga"]
    plant, units = Flowsheet(**case), 0.02 * 0.2 / WATER.liquid_flow
    approach = units / (1 + units) if "tank" in contacting else -math.expm1(-units)
    result = plant.solve()
    assert result["tower.liquid_outlet.concentration.A"] == approx(50 * approach, rel=1e-5)
    assert not result.warnings
    plant.set("gas.flow.A", 0.05)
    assert plant.solve()["tower.removal.A"] == approx(1.0, abs=1e-6)


def test_solutes_with_reactants_of_their_own_act_apart_when_dilute():
    first = replace(TOWER, pressure=1e9, inert_flow=25e4)
    second = replace(first, k=math.inf, henry=50.0, reactant_in=200.0, b=2.0, kla=0.01)
    case = tables(first, first.volume())
    case["species"] |= {
        "C": {"henry_constant": 50.0, "liquid_diffusivity": 1e-9},
        "D": case["species"]["B"],
        "absent": {"henry_constant": 7.0},
    }
    case["reactions"]["other"] = {"equation": "C + 2 D -> product", "kinetics": "instantaneous"}
    case["units"]["gas"]["flow"]["C"] = second.flow(1000)
    case["units"]["solvent"]["concentration"]["D"] = 200.0
    case["units"]["tower"] |= {"reactions": ["capture", "other"], "volume": "free"}
    case["units"]["tower"]["liquid_film_kla"] = {"A": 0.02, "C": 0.01, "absent": 0.01}
    for name, problem in (("A", first), ("C", second)):
        result = Flowsheet(**case, specs={f"tower.gas_outlet.partial_pressure.{name}": 100}).solve()
        assert result["tower.volume"] == approx(problem.volume(), rel=2e-4)
        assert result["tower.gas_outlet.flow.absent"] == approx(0, abs=1e-20)


def test_a_first_order_reaction_with_no_reactant_to_run_out():
    problem = replace(TOWER, henry=500.0, k=0.4 / 5e7, reactant_in=5e7)
    case = tables(replace(problem, reactant_in=0.0))
    case["reactions"]["capture"] |= {"equation": "2 A -> product", "rate_constant": 0.2, "orders": {"A": 1}}
    result = Flowsheet(**case, specs={OUTLET: 100}).solve()
    assert result["tower.volume"] == approx(problem.volume(), rel=2e-4)


def test_an_adiabatic_tower_against_a_boundary_value_solution():
    problem = replace(WATER, p_in=1e4, henry=3.0, liquid_flow=2e-3)
    case = with_heat(tables(problem, 12.0))
    case["units"]["gas"]["temperature"] = 330.0
    result, fed, water = Flowsheet(**case).solve(), problem.flow(1e4), 2e-3 / 18e-6

    def slopes(_, state):
        gas, dissolved, gas_temperature, temperature = state
        henry = 3.0 * np.exp(-30e3 / 8.314462618 * (1 / temperature - 1 / 298.15))
        rate = (problem.partial_pressure(gas) - henry * dissolved / 2e-3) / (1e4 + henry / 0.02)
        cooling = 1e-4 * 1e5 / (25 + gas) * (gas_temperature - temperature)
        heat = rate * (30e3 + 35 * (gas_temperature - temperature)) + cooling * (29 * 25 + 35 * gas)
        return -np.array([rate, rate, cooling, heat / (75 * water + 35 * dissolved)])

    def ends(bottom, top):
        return np.array([bottom[0] - fed, top[1], bottom[2] - 330, top[3] - 298.15])

    guess = np.outer([fed, 0, 300, 300], np.ones(30))
    exact = solve_bvp(slopes, ends, np.linspace(0, 12, 30), guess, tol=1e-7, max_nodes=9000)
    assert exact.success
    assert result["tower.gas_outlet.flow.A"] == approx(exact.y[0, -1], rel=1e-4)
    assert result["tower.gas_outlet.temperature"] == approx(exact.y[2, -1], abs=1e-3)
    assert result["tower.liquid_outlet.temperature"] == approx(exact.y[3, 0], abs=1e-3)


@pytest.mark.parametrize("k", [TOWER.k, math.inf])
def test_the_heats_of_solution_and_reaction_leave_as_duty_or_as_warmth(k):
    problem = replace(TOWER, k=k)
    cooled, warm = (
        Flowsheet(**with_heat(tables(problem), energy), specs={OUTLET: 100}).solve()
        for energy in ("isothermal", "adiabatic")
    )
    assert cooled["tower.duty"] == approx(-90e3 * problem.absorbed)
    gas, liquid = (warm[f"tower.{phase}_outlet.temperature"] - 298.15 for phase in ("gas", "liquid"))
    capacities = (29 * 25 + 35 * problem.flow(100), 75 * problem.liquid_flow / 18e-6 + 35 * problem.absorbed)
    assert gas * capacities[0] + liquid * capacities[1] == approx(90e3 * problem.absorbed)


@pytest.mark.parametrize("k", [0.0, TOWER.k, math.inf])
def test_two_tanks_with_gas_and_liquid_running_opposite_ways(k):
    problem = replace(TOWER, contacting="agitated_tank", k=k, henry=1e3 if k else 5.0)
    case = tables(problem, 8.0)
    case["units"] |= {"second": case["units"]["tower"]}
    case["streams"] = [
        "gas -> tower.gas_inlet",
        "tower.gas_outlet -> second.gas_inlet",
        "solvent -> second.liquid_inlet",
        "second.liquid_outlet -> tower.liquid_inlet",
    ]
    result = Flowsheet(**case).solve()

    def volumes(pressures):
        between, leaving = np.exp(pressures)
        second = replace(problem, p_in=between, p_out=leaving)
        taken = second.absorbed / problem.liquid_flow
        changed = {"reactant_in": 55.56 - taken} if k else {"dissolved_in": taken}
        return [replace(problem, p_out=between, **changed).volume() - 8, second.volume() - 8]

    expected = np.exp(fsolve(volumes, np.log([500.0, 200.0])))
    assert [result[OUTLET], result["second.gas_outlet.partial_pressure.A"]] == approx(expected, rel=2e-4)


def test_the_solvent_loop_is_at_its_least_cost():
    plant = example("solvent_loop")
    best = plant.solve()
    assert best["absorber.absorbed.NH3"] == approx(
        best["splitter.bleed.flow.NH3"] - best["stripper.absorbed.NH3"]
    )
    # A flooded loop, whose bleed alone carries the ammonia away, is a local optimum 400 times dearer.
    for factor in (0.9, 1.1, 2000):
        plant.set("makeup.flow.water", factor * best["makeup.flow.water"])
        assert plant.solve()["cost"] > best["cost"]


def test_any_two_of_volume_diameter_and_height():
    volume = WATER.volume()
    for given, free, expected in (("diameter", "height", volume / math.pi), ("height", "diameter", None)):
        case = tables(WATER, None)
        case["units"]["tower"] |= {given: 2.0, free: "free"}
        result = Flowsheet(**case, specs={OUTLET: 100}).solve()
        assert result[f"tower.{free}"] == approx(expected or math.sqrt(2 * volume / math.pi), rel=1e-5)


def test_a_clone_describes_its_own_solution():
    plant = Flowsheet(**tables(WATER, 4.0))
    plant.solve()
    tower = plant.model.fs.tower
    before = tower.findings()
    clone = plant.model.clone().fs.tower
    clone.liquid_film_kla.fix(0.04)
    assert clone.findings()["overall_kga", "A"][0] == approx(1 / (1 / 1e-4 + 2.0 / 0.04))
    assert tower.findings() == before


def test_coefficients_stay_live():
    plant = design(TOWER)
    plant.solve()
    plant.set("tower.liquid_film_kla", 0.021)
    plant.set("reactions.capture.rate_constant", 1.1 * TOWER.k)
    assert plant.solve()["tower.volume"] == approx(
        replace(TOWER, kla=0.021, k=1.1 * TOWER.k).volume(), rel=1e-4
    )


def test_too_little_liquid_or_reactant_gives_the_least_that_would_do():
    starved = replace(TOWER, liquid_flow=10 / HOUR)
    flow = brentq(lambda v: replace(starved, liquid_flow=v).feasible() - 0.5, 1e-3, 1e-2, xtol=1e-9)
    reactant = brentq(lambda c: replace(starved, reactant_in=c).feasible() - 0.5, 50, 100, xtol=1e-5)
    with pytest.raises(InfeasibleError, match=f"at least {flow:.5g} m3/s.*at least {reactant:.4g} mol/m3"):
        design(starved).solve()


def test_a_narrow_shortage_of_reactant_is_told_too():
    with pytest.raises(InfeasibleError, match="too little B"):
        design(replace(TOWER, p_out=9.0)).solve()


@pytest.mark.parametrize("volume", [0.0, 1e-7, 1e-5])
def test_a_tower_of_next_to_no_volume_takes_up_next_to_nothing(volume):
    result = Flowsheet(**tables(TOWER, volume)).solve()
    assert 0 <= result["tower.liquid_outlet.flow.product"] <= 1e-4 * 1000 * volume + 1e-14


def test_a_target_beyond_equilibrium_gives_the_least_pressure():
    with pytest.raises(InfeasibleError, match="beyond equilibrium.*below 120 Pa"):
        design(replace(WATER, dissolved_in=60.0)).solve()


def test_too_little_gas_to_strip_where_the_lines_touch_inside():
    rich = replace(WATER, henry=100.0, dissolved_in=600.0, p_in=0.0)

    def feasible(gas):
        problem = replace(rich, inert_flow=gas)
        return replace(problem, p_out=problem.partial_pressure(570 * rich.liquid_flow)).feasible() - 0.5

    least, specs = brentq(feasible, 0.1, 100), {"tower.stripped.A": 0.95}
    assert Flowsheet(**tables(rich), specs=specs).solve()["tower.min_gas_flow.A"] == approx(least, rel=1e-4)
    with pytest.raises(InfeasibleError, match="too little gas"):
        Flowsheet(**tables(replace(rich, inert_flow=0.95 * least)), specs=specs).solve()


def test_typical_values_are_declared():
    case = tables(replace(TOWER, contacting="agitated_tank"), 5.0)
    case["units"]["tower"] |= {"interfacial_area": None, "liquid_fraction": None}
    result = Flowsheet(**case).solve()
    assert (result["tower.interfacial_area"], result["tower.liquid_fraction"]) == (200, 0.9)
    assert "agitated_tank" in result.warnings[0]


def test_a_tabulated_gas_follows_temperature_and_brings_its_heat():
    case = with_heat(tables(replace(WATER, contacting="agitated_tank"), 1e6), "isothermal", None)
    case["species"]["A"] = {"henry_constant": {"in_water": "CO2"}, "heat_capacity": 37.0}
    for feed in ("gas", "solvent"):
        case["units"][feed]["temperature"] = 333.15
    result = Flowsheet(**case).solve()
    assert result[OUTLET] / result["tower.liquid_outlet.concentration.A"] == approx(6300, rel=1e-5)
    heat = 8.314462618 * math.log(6300 / 2600) / (1 / 333.15 - 1 / 293.15)
    assert result["tower.duty"] == approx(heat * result["tower.absorbed.A"], rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"equation": "A + B <=> product", "equilibrium_constant": 1.0}, "reversible"),
        ({"orders": {"A": 2, "B": 1}}, "order 2 in A"),
        ({"orders": {"A": 1, "B": 0.5}}, "order 0.5 in B"),
        ({"orders": {"A": 1, "B": 1, "product": -1}}, "order in product"),
        ({"equation": "A + B + water -> product", "orders": None}, "B and water"),
        ({"equation": "A + B -> inert"}, "outside the liquid"),
        ({"equation": "B -> product", "orders": None}, "no dissolved gas"),
        ({"basis": "bed_volume"}, "per bed_volume"),
        ({"orders": {"A": 1}, "rate_constant": 1e7}, "runs short of B"),
    ],
)
def test_chemistry_beyond_the_film_model_is_refused(change, message):
    case = tables(replace(TOWER, contacting="agitated_tank", henry=1e3, reactant_in=10.0), 5.0)
    case["reactions"]["capture"] |= change
    with pytest.raises(InputError, match=message):
        Flowsheet(**case).solve()


def test_gases_that_share_a_reactant_are_refused():
    case = tables(TOWER, 5.0)
    case["species"]["C"] = case["species"]["A"]
    case["reactions"]["other"] = {"equation": "C + B -> product", "kinetics": "instantaneous"}
    case["units"]["tower"]["reactions"] = ["capture", "other"]
    with pytest.raises(InputError, match="both involve B"):
        Flowsheet(**case).solve()


def warming_tower(flow):
    """Heat pinches it inside, at a flow that its ends would allow."""
    plant = Flowsheet(
        species={
            "A": {"henry_constant": 1.7, "heat_of_solution": -35e3, "heat_capacity": 36.0},
            "air": {"heat_capacity": 29.0},
            "water": {"phase": "liquid", "molar_volume": 18e-6, "heat_capacity": 75.3},
        },
        streams=["gas -> tower.gas_inlet", "water -> tower.liquid_inlet"],
        specs={"tower.removal.A": 0.99},
    )
    fed = {"temperature": 298.15, "pressure": 2e5}
    plant.add_unit("gas", "Feed", flow={"A": 2.0, "air": 20.0}, **fed)
    plant.add_unit("water", "Feed", phase="liquid", volumetric_flow=flow, balance="water", **fed)
    plant.add_unit(
        "tower", "Absorber", energy="adiabatic", volume="free", gas_film_kga=2e-4, liquid_film_kla=0.02
    )
    return plant


def test_a_tower_that_heat_pinches_is_optimised():
    plant, near = warming_tower("free"), warming_tower(6.5e-4).solve()
    plant.minimize("tower.volume + 1e5 * water.volumetric_flow")
    assert 60 < plant.solve()["objective"] <= near["tower.volume"] + 65


def test_the_removal_of_a_solute_that_the_gas_does_not_bring_is_an_input_error():
    stripper = replace(WATER, henry=100.0, dissolved_in=600.0, p_in=0.0)
    with pytest.raises(InputError, match="not fed.*stripped"):
        Flowsheet(**tables(stripper), specs={"tower.removal.A": 0.95}).solve()
