import math

import numpy as np
import pytest
import solids_by_hand as by_hand
from plants import example
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.stats import lognorm
from solid_plants import COEFFICIENTS, SPECIES, gas, ore, plant, reactor, timed

from hetflow.flowsheets import InfeasibleError, InputError
from hetflow.unit_models import check_unit

TIMES = (125.0, 156.25, 250.0)  # of COEFFICIENTS, for a 1 mm sphere in 2 mol/m3
WARM = {name: data | {"heat_capacity": 50.0 if "phase" in data else 30.0} for name, data in SPECIES.items()}
BURNING = {
    "equation": "A + B -> R + S",
    "kinetics": "shrinking_core",
    "surface_rate_constant": 0.03,
    "activation_energy": 8e4,
    "reference_temperature": 1000.0,
    "heat_of_reaction": -6e4,
}
# Half of the solid's mass goes into the gas.
LIGHTER = SPECIES | {"R": {"molar_mass": 0.08}, "S": {"phase": "solid", "molar_mass": 0.05}}


def test_the_case_files():
    uniform, blown = (example(name).solve() for name in ("solids_uniform_gas", "solids_elutriation"))
    assert uniform["reactor.conversion.B"] == pytest.approx(0.7776, abs=5e-5)
    assert blown["reactor.conversion.B"] == pytest.approx(0.7582, abs=5e-5)
    assert blown["reactor.fines_outlet.mass_flow"] == pytest.approx(0.0238, abs=5e-5)


@pytest.mark.parametrize(
    ("solids", "keys"),
    [
        ("mixed", {"gas_contacting": "mixed", "energy": "adiabatic", "bypass_fraction": 0.1}),
        ("mixed", {"gas_contacting": "mixed", "elutriation_constant": [1e-3, 1e-4], "temperature": 1050.0}),
        ("plug", {"gas_contacting": "countercurrent"}),
    ],
)
def test_harness(solids, keys):
    feed = ore({5e-4: 0.4, 1e-3: 0.6})
    check_unit(plant(BURNING, feed, reactor(solids, holdup=30.0, **keys), gas(1.5), WARM), "bed")


def test_harness_for_the_roaster():
    check_unit(example("zinc_roaster"), "roaster")


def test_holdup_is_the_mass_in_the_bed():
    result = plant(
        COEFFICIENTS, ore(1e-3), reactor(holdup=30.0, gas_concentration=2.0), None, LIGHTER
    ).solve()
    time = brentq(lambda t: 0.1 * t * (1 - by_hand.mixed(t, TIMES) / 2) - 30, 1, 1e4)
    assert result["bed.residence_time"] == pytest.approx(time, rel=1e-5)
    assert result["bed.gas_outlet.flow.R"] == pytest.approx(by_hand.mixed(time, TIMES), rel=1e-5)


def test_a_particle_that_finishes_early():
    unit = reactor("plug", holdup=30.0, gas_concentration=2.0)
    assert plant(COEFFICIENTS, ore({2e-4: 1.0}), unit).solve()["bed.conversion.B"] == pytest.approx(
        1, abs=1e-12
    )


def test_the_smallest_grate_that_converts_everything():
    unit = reactor("plug", holdup="free", gas_concentration=2.0)
    result = plant(COEFFICIENTS, ore({2e-4: 0.5, 1e-3: 0.5}), unit, specs={"bed.relative_time": 1.0}).solve()
    assert (result["bed.residence_time"], result["bed.conversion.B"]) == pytest.approx((sum(TIMES), 1))


def test_a_tracer_curve_with_a_short_circuit():
    curve = {"time": [5, 10, 15, 400, 450, 500], "signal": [0, 30, 0, 0, 3, 0]}
    unit = reactor("measured", residence_time_curve=curve, gas_concentration=2.0)
    expected = quad(
        lambda t: np.interp(t, *curve.values()) * by_hand.plug(t, TIMES), 5, 500, points=curve["time"]
    )[0]
    assert plant(COEFFICIENTS, ore(1e-3), unit).solve()["bed.conversion.B"] == pytest.approx(
        expected / 300, rel=2e-5
    )


def test_holdup_of_a_moving_bed():
    unit = reactor("plug", gas_contacting="cocurrent", residence_time=400.0)
    result = plant(COEFFICIENTS, ore(1e-3), unit, gas(1.2), LIGHTER).solve()

    def slopes(_, state):
        conversion = by_hand.plug(state[0], TIMES)
        return [1 - conversion / 1.2, 0.1 * (1 - conversion / 2)]

    assert result["bed.holdup"] == pytest.approx(
        solve_ivp(slopes, (0, 400), [0, 0], rtol=1e-9).y[1, -1], rel=1e-4
    )


def test_duty_closes_the_energy_balance():
    unit = reactor(gas_contacting="mixed", holdup=30.0, temperature=1000.0)
    result = plant(BURNING, ore(1e-3, temperature=300.0), unit, gas(1.5), WARM).solve()
    assert result["bed.duty"] == pytest.approx(50 * 700 - 6e4 * result["bed.conversion.B"])
    assert not result.warnings


def test_an_adiabatic_cocurrent_bed_warms_along_its_length():
    unit = reactor("plug", gas_contacting="cocurrent", energy="adiabatic", residence_time=60.0)
    result = plant(BURNING, ore(1e-3), unit, gas(1.5), WARM).solve()
    rise = 6e4 / (50 + 30 * sum(gas(1.5)["flow"].values()))

    def recession(_, core):
        conversion = 1 - core[0] ** 3
        temperature = 1000 + rise * conversion
        faster = math.exp(8e4 / 8.314462618 * (1e-3 - 1 / temperature))
        return [-faster * (1 - conversion / 1.5) * 1000 / temperature / 250]

    expected = 1 - solve_ivp(recession, (0, 60), [1.0], rtol=1e-10).y[0, -1] ** 3
    assert result["bed.conversion.B"] == pytest.approx(expected, rel=1e-5)
    assert result["bed.gas_outlet.temperature"] == pytest.approx(1000 + rise * expected, rel=1e-5)


def test_an_adiabatic_bed_ignites_or_goes_out():
    reaction = BURNING | {"activation_energy": 1.5e5, "heat_of_reaction": -2.5e5}
    feeds = ore(1e-3, temperature=500.0), reactor(gas_contacting="mixed", energy="adiabatic", holdup=70.0)
    hot, cold = (
        plant(reaction, *feeds, gas(1.5, temperature=500.0), WARM, steady_state=state).solve()
        for state in ("ignited", "extinguished")
    )
    assert hot["bed.conversion.B"] > 0.9 > 0.01 > cold["bed.conversion.B"]
    assert "3 steady states" in hot.warnings[0]


def test_a_continuous_distribution_follows_its_median():
    sizes = {"distribution": "log_normal", "median_diameter": 2e-3, "geometric_deviation": 2.0, "classes": 17}
    reaction = timed(control="film", completion_time=100.0, reference_diameter=1e-3)
    flowsheet = plant(reaction, ore(sizes), reactor(residence_time=100.0))
    flowsheet.solve()
    flowsheet.set("ore.sizes.median_diameter", 1e-3)
    expected = lognorm(math.log(2)).expect(lambda ratio: -math.expm1(-ratio) / ratio)
    assert flowsheet.solve()["bed.conversion.B"] == pytest.approx(expected, rel=1e-5)
    flowsheet.set("bed.solids_contacting", "plug")
    assert "Raise its sizes.classes" in flowsheet.solve().warnings[0]


def test_carry_over_by_a_law_of_size_and_a_cut_diameter():
    diameters = np.array([1e-4, 2e-4, 4e-4])
    by_law = {"elutriation_constant": 1e-3, "elutriation_diameter": 2e-4, "elutriation_exponent": 2.0}
    unit = reactor(holdup=50.0, gas_concentration=2.0, cyclone_cut_diameter=1e-4, **by_law)
    result = plant(COEFFICIENTS, ore(dict.fromkeys(diameters.tolist(), 1 / 3)), unit).solve()
    escape = 1e-3 * (2e-4 / diameters) ** 2 / (1 + (diameters / 1e-4) ** 2)
    overflow = brentq(lambda flow: np.sum(0.1 / 3 / (flow + 50 * escape)) - 1, 1e-6, 1)
    assert result["bed.solid_outlet.mass_flow"] == pytest.approx(overflow)
    assert result["bed.fines_outlet.mean_diameter"] < result["ore.outlet.mean_diameter"]


def test_ash_free_particles_cannot_build_up():
    species = SPECIES | {"R": {"molar_mass": 0.13}}
    reaction = {"equation": "A + B -> R", "kinetics": "shrinking_particle", "surface_rate_constant": 0.03}
    flowsheet = plant(reaction, ore(1e-3), reactor(holdup=5.0, gas_concentration=2.0), None, species)
    result = flowsheet.solve()
    assert 5.0 / result["bed.solid_outlet.mass_flow"] == pytest.approx(result["bed.residence_time"])
    flowsheet.set("bed.holdup", 7.0)  # a particle holds a quarter of its mass on average, over 250 s
    with pytest.raises(InfeasibleError, match=r"used up as fast as they are fed.*6\.25 kg"):
        flowsheet.solve()


def test_decomposition_by_heat_gives_a_gas():
    reaction = {"equation": "B -> S + R", "kinetics": "progressive", "rate_constant": "0.01 1/s"}
    species = LIGHTER | {"R": {"molar_mass": 0.05}}
    result = plant(reaction, ore(), reactor("plug", residence_time=100.0), None, species).solve()
    assert result["bed.gas_outlet.flow.R"] == pytest.approx(1 - math.exp(-1))
    assert result["bed.holdup"] == pytest.approx(quad(lambda t: 0.05 + 0.05 * math.exp(-t / 100), 0, 100)[0])


@pytest.mark.parametrize(
    ("solids", "contact"), [("mixed", "mixed"), ("plug", "mixed"), ("plug", "countercurrent")]
)
@pytest.mark.parametrize(("solid", "reactant", "inert"), [(0.0, 1.0, 5.0), (1.0, 0.0, 5.0), (1.0, 0.0, 0.0)])
def test_nothing_to_react(solids, contact, solid, reactant, inert):
    feed = gas(1.0) | {"flow": {"A": reactant, "inert": inert}}
    result = plant(
        COEFFICIENTS, ore(1e-3, solid), reactor(solids, gas_contacting=contact, holdup=9.0), feed
    ).solve()
    assert result["bed.solid_outlet.flow.B"] == pytest.approx(solid)
    assert result["bed.gas_outlet.flow.R"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("solids", "contact"), [("mixed", "mixed"), ("plug", "cocurrent")])
@pytest.mark.parametrize("supply", [2.0, 0.3])
def test_a_pure_gas_keeps_its_concentration_until_it_is_gone(solids, contact, supply):
    species = SPECIES | {"S": {"phase": "solid", "molar_mass": 0.13}}
    feed = gas(1.0, pressure=2 * 8314.462618) | {"flow": {"A": supply}}
    unit = reactor(solids, gas_contacting=contact, residence_time=300.0)
    result = plant(COEFFICIENTS | {"equation": "A + B -> S"}, ore(1e-3), unit, feed, species).solve()
    assert result["bed.conversion.B"] == pytest.approx(
        min(supply, by_hand.chain([(solids, 300, TIMES)])), rel=1e-5
    )


def test_uniform_gas_must_be_in_excess():
    unit = reactor(gas_contacting="uniform", residence_time=300.0)
    assert "overstates" in plant(COEFFICIENTS, ore(1e-3), unit, gas(2.0)).solve().warnings[0]
    with pytest.raises(InfeasibleError, match="more A than is fed"):
        plant(COEFFICIENTS, ore(1e-3), unit, gas(0.2)).solve()


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        (
            "solids_elutriation",
            {"reactor.elutriation_constant": [1.0] * 3, "reactor.cyclone_efficiency": 0.5},
            "blows empty",
        ),
        ("zinc_roaster", {"roaster.superficial_velocity": 0.02}, "too slow to fluidise"),
        (
            "solids_elutriation",
            {
                "gas.volumetric_flow": 0.3,
                "reactor.cyclone_efficiency": 1.0,
                "reactor.holdup": "free",
                "reactor.conversion.B": 0.7,
            },
            "uses up its A",
        ),
        (
            "solids_uniform_gas",
            {"reactor.bypass_fraction": 0.2, "reactor.holdup": "free", "reactor.conversion.B": 0.9},
            "bypass",
        ),
    ],
)
def test_no_answer(name, changes, reason):
    flowsheet = example(name)
    flowsheet.set(changes)
    with pytest.raises(InfeasibleError, match=reason):
        flowsheet.solve()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"ore.sizes.mass_fraction": [0.2, 0.3, 0.2]}, "add.? up to 0.7"),
        ({"ore.sizes": None}, "Add sizes to ore"),
        ({"reactor.cyclone_efficiency": [0.5, 0.5]}, "3 from ore"),
        ({"reactor.cyclone_cut_diameter": 1e-5}, "Keep one"),
        ({"reactor.elutriation_constant": None}, "elutriation_constant is missing"),
        ({"reactor.gas_contacting": None}, "gas_contacting is missing"),
        ({"reactor.gas_contacting": "countercurrent"}, 'needs solids_contacting = "plug"'),
        ({"reactor.gas_contacting": "bubbling"}, "is missing"),
        ({"reactor.gas_concentration": 2.0}, "sets the concentration"),
        ({"reactor.energy": "adiabatic"}, "heat_capacity"),
        ({"reactor.holdup": None}, "holdup or reactor.residence_time"),
        ({"reactions.roast.completion_time": 60.0}, "already gives the rate"),
        ({"reactions.roast.control": "ash"}, "only with completion_time"),
        ({"reactions.roast.equation": "A + B <=> R + S"}, "irreversible"),
        ({"reactions.roast.equation": "A -> R"}, "one solid reactant"),
        ({"species.B.density": None}, "molar density of B"),
    ],
)
def test_bad_input(changes, cause):
    flowsheet = example("solids_elutriation")
    with pytest.raises(InputError, match=cause):
        flowsheet.set(changes)
        flowsheet.solve()


def test_a_completion_time_needs_its_conditions():
    reaction = timed(equation="A + B -> R + S", control="ash", completion_time=60.0)
    with pytest.raises(InputError, match="reference_concentration"):
        plant(reaction, ore(), reactor(gas_contacting="mixed", holdup=1.0), gas(2.0)).solve()
    with pytest.raises(InputError, match="reference_diameter"):
        plant(reaction, ore({1e-3: 0.5, 2e-3: 0.5}), reactor(holdup=1.0)).solve()
