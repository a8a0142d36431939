"""The least catalyst in intercooled beds, against the optimality conditions and independent integrations."""

import numpy as np
import pytest
from plants import after_feed, beds_in_series, example, feed
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from hetflow.flowsheets import InfeasibleError, InputError, SolveError

R = 8.314462618


def rate(conversion, temperature):
    constant = np.exp(11.793 - 76240 / (R * temperature))
    return constant / 8 * (1 - conversion - conversion / np.exp(80000 / (R * temperature) - 10.438))


@pytest.fixture(scope="module")
def two_beds():
    return example("two_stage").solve()


def test_two_beds(two_beds):
    masses = [two_beds[path] for path in ("catalyst", "bed1.catalyst_mass", "bed2.catalyst_mass")]
    assert masses == pytest.approx([1675.2, 452.9, 1222.3], rel=1e-4)


def test_konoki_horn_conditions(two_beds):
    middle = two_beds["bed1.conversion.A"]
    for bed, start, end in (("bed1", 0, middle), ("bed2", middle, 0.8)):

        def slowness(x, warmer=0.0, bed=bed, start=start):
            return 1 / rate(x, two_beds[f"{bed}.inlet.temperature"] + 250 * (x - start) + warmer)

        def slope(x, slowness=slowness):
            return (slowness(x, 1e-3) - slowness(x, -1e-3)) / 2e-3

        assert 100 * quad(slowness, start, end)[0] == pytest.approx(
            two_beds[f"{bed}.catalyst_mass"], rel=1e-6
        )
        assert abs(quad(slope, start, end)[0]) < 1e-5 * quad(lambda x: abs(slope(x)), start, end)[0]
    leaving, entering = (
        rate(middle, two_beds[f"{port}.temperature"]) for port in ("bed1.outlet", "bed2.inlet")
    )
    assert leaving == pytest.approx(entering, rel=1e-5)


@pytest.mark.parametrize(("count", "catalyst"), [(1, 5663.8), (3, 1395.5), (4, 1307.0)])
def test_more_beds_wired_by_hand_are_all_used(count, catalyst):
    assert beds_in_series(count).solve()["catalyst"] == pytest.approx(catalyst, rel=1e-4)


def test_empty_beds_in_the_guess_are_revived():
    plant = beds_in_series(3)
    plant.set({"bed2.catalyst_mass": {"guess": 0.0}, "heater2.outlet_temperature": {"guess": 300.0}})
    assert plant.solve()["catalyst"] == pytest.approx(1395.5, rel=1e-4)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_feed_scales_the_catalyst_and_nothing_else(two_beds, factor):
    plant = example("two_stage")
    plant.set({"feed.flow.A": 100 * factor, "feed.flow.inert": 700 * factor})
    result = plant.solve()
    for path, number in two_beds.values.items():
        if two_beds.units[path] in ("kg", "mol/s", "W", "m3/s", "K", "Pa", ""):
            scale = factor if two_beds.units[path] in ("kg", "mol/s", "W", "m3/s") else 1
            assert result[path] == pytest.approx(number * scale, rel=1e-6, abs=0), path


def test_the_most_conversion_for_that_catalyst_is_the_same_design():
    plant = example("two_stage")
    plant.set({"conversion": "free", "catalyst": "1675.2 kg"})
    plant.maximize("conversion")
    assert plant.solve()["conversion"] == pytest.approx(0.8, rel=1e-5)


def test_a_target_beyond_equilibrium_gives_the_reason():
    plant = beds_in_series(1)
    plant.set({"heater1.outlet_temperature": "800 K", "T_max": "2000 K"})
    limit = brentq(lambda x: rate(x, 800 + 250 * x), 0, 1)
    with pytest.raises(
        InfeasibleError, match=f"out of reach.*fed at 800 K, bed1 meets equilibrium.*{limit:.3f}"
    ):
        plant.solve()


def test_an_objective_with_no_end_names_the_input_to_bound():
    plant = beds_in_series(1)
    plant.set(
        {"reactions.main.rate": "k * y.A", "reactions.main.equation": "A -> R", "bed1.max_temperature": None}
    )
    with pytest.raises(SolveError, match="heater1.outlet_temperature rises.*Give it a max"):
        plant.solve()


def test_another_solver_gives_the_same_answer():
    assert beds_in_series(3).solve("pounce")["catalyst"] == pytest.approx(1395.5, rel=1e-4)
    with pytest.raises(InputError, match="knows no solver"):
        beds_in_series(1).solve("pounze")


def so2_slip(lengths, temperatures):
    """The SO2 converter by SciPy, with the temperature as a state."""
    capacities, change = (
        np.array([67.00676, 33.472, 92.06892, 29.29846, 46.03446]),
        np.array([-1, -0.5, 1, 0, 0]),
    )

    def slopes(_, state, pressure):
        flows, t = state[:-1], state[-1]
        so2, o2, so3 = pressure * flows[:3] / flows.sum()
        forward, back = np.exp(12.07 - 31000 / 1.987 / t), np.exp(22.75 - 53600 / 1.987 / t)
        speed = 1000 * (forward * so2 * o2 - back * so3 * o2**0.5) / so2**0.5
        return [
            *(change * speed),
            speed * (100444 - change @ capacities * (t - 298.15)) / (flows @ capacities),
        ]

    flows = np.array([17.396, 19.136, 0, 137.439, 0.002])
    for bed, (length, temperature) in enumerate(zip(lengths, temperatures, strict=True)):
        flows[2] *= 0.04 if bed == 3 else 1
        span, pressure = (0, 550 * np.pi * 2.25 * length), 1.2 if bed < 2 else 1.1
        flows = solve_ivp(
            slopes, span, [*flows, temperature], "LSODA", args=(pressure,), rtol=1e-11, atol=1e-13
        ).y[:-1, -1]
    return flows[0] / 17.396


def test_so2_converter_optimises_from_cold():
    plant = example("so2_converter")
    free = [f"bed{number}.length" for number in range(1, 5)] + ["feed.temperature"]
    free += [f"{name}.outlet_temperature" for name in ("cooler1", "cooler2", "reheater")]
    plant.set(dict.fromkeys(free, "free") | {"slip": 0.00124523})
    plant.minimize(" + ".join(free[:4]))
    result = plant.solve()
    design = np.array([result[path] for path in free])
    assert so2_slip(design[:4], design[4:]) == pytest.approx(0.00124523, rel=1e-5)
    assert result["objective"] < 0.513 + 1.214 + 1.298 + 1.499
    # At the optimum every metre of bed is worth the same, and no temperature can do better.
    steps = 1e-5 * np.eye(8)
    slopes = [
        (so2_slip(*np.split(design + step, 2)) - so2_slip(*np.split(design - step, 2))) / 2e-5
        for step in steps
    ]
    assert slopes == pytest.approx([slopes[0]] * 4 + [0] * 4, abs=2e-4 * abs(slopes[0]))


@pytest.mark.parametrize("objective", ["(x^2 - 1)^2 + z^2", "(x * z + 1)^2 + (x + z)^2"])
def test_a_start_on_a_maximum_or_saddle_is_left(objective):
    plant = after_feed({"type": "Heater", "duty": 0.0}, parameters={"x": {"guess": 0.0}, "z": {"guess": 0.0}})
    plant.minimize(f"1 + {objective}")
    result = plant.solve()
    assert (result["objective"], abs(result["x"])) == pytest.approx((1, 1), abs=1e-6)


@pytest.mark.parametrize("mass", ["free", {"guess": 500.0}])
def test_the_greatest_yield_is_found_below_a_burnt_out_plateau(mass):
    """A -> R -> S in an adiabatic bed with a recycle. At its first size it ignites, and no R is left."""
    steps = {"a": ("A -> R", 0.01, 60e3, -50e3), "b": ("R -> S", 0.004, 110e3, -90e3)}
    reactions = {
        name: {"equation": equation, "basis": "catalyst_mass", "rate_constant": constant}
        | {"activation_energy": energy, "reference_temperature": 600.0, "heat_of_reaction": heat}
        for name, (equation, constant, energy, heat) in steps.items()
    }
    species = {name: {"heat_capacity": 30.0 if name == "N2" else 100.0} for name in ("A", "R", "S", "N2")}
    bed = {"type": "PackedBed", "reactions": ["a", "b"], "energy": "adiabatic", "recycle_ratio": "free"}
    plant = after_feed(bed | {"catalyst_mass": mass}, reactions, species, feed=feed("450 K", A=1.0, N2=9.0))
    plant.maximize("unit.outlet.flow.R")

    def slopes(_, extents):
        kelvin = 450 + (50e3 * extents[0] + 90e3 * extents[1]) / 370
        flows = (1 - extents[0], extents[0] - extents[1])
        return [
            constant * np.exp(energy / R * (1 / 600 - 1 / kelvin)) * flow / 10 * 2e5 / R / kelvin
            for flow, (_, constant, energy, _) in zip(flows, steps.values(), strict=True)
        ]

    made, burnt = solve_ivp(
        slopes, (0, 400), [0, 0], "LSODA", np.linspace(0, 400, 4001), rtol=1e-9, atol=1e-12
    ).y
    assert plant.solve()["unit.outlet.flow.R"] == pytest.approx(max(made - burnt), rel=1e-4)


@pytest.mark.parametrize(
    ("path", "side", "bound"), [("intercooler.duty", "min", -3e6), ("preheater.duty", "max", 12e6)]
)
def test_a_bound_on_a_value_that_follows_from_another_may_be_broken_at_first(path, side, bound):
    bounded, fixed = example("two_stage"), example("two_stage")
    bounded.set(f"{path}.{side}", bound)
    fixed.set(path, bound)
    result = bounded.solve()
    assert (result[path], result["catalyst"]) == pytest.approx((bound, fixed.solve()["catalyst"]), rel=1e-5)
    assert (path, side) in [(limit.path, limit.side) for limit in result.limits]


def test_the_larger_bed_is_made_least_through_a_free_bound():
    plant = example("two_stage")
    plant.add_parameter("largest", {"guess": "2000 kg"})
    plant.set({f"bed{number}.catalyst_mass": {"max": "largest"} for number in (1, 2)})
    plant.minimize("largest")
    result = plant.solve()
    assert result["bed1.catalyst_mass"] == pytest.approx(result["bed2.catalyst_mass"])
    assert 1675.2 / 2 < result["largest"] < 1222.3
