"""Worked examples that fit or diagnose laboratory data."""

from hetflow.flowsheets import Flowsheet, diagnose_catalyst, diagnose_elutriation, diagnose_solids, fit
from hetflow.properties.solids.single_particle import time_to_convert

from . import Figure, case

BOOK = "Levenspiel, Chemical Reaction Engineering, 3rd ed."
LITRE_PER_HOUR = 1e-3 / 3600
OUTLET = "bed.outlet.concentration.A"


def rig(equation, flows, concentration, *, kind="PackedBed", k="50 L/(h*kg)", **tables):
    """An isothermal laboratory bed on a gas with this total `concentration`, in mol/m3."""
    plant = Flowsheet(species={"A": {}, "R": {}, "I": {}}, parameters={"k": k}, **tables)
    plant.add_reaction("main", equation=equation, basis="catalyst_mass", rate_constant="k", orders={"A": 1})
    plant.add_unit("feed", "Feed", flow=flows, temperature=400.0, pressure=concentration * 8.314462618 * 400)
    plant.add_unit("bed", kind, reactions=["main"], energy="isothermal", catalyst_mass=1.0)
    plant.connect("feed -> bed")
    return plant


def matched(plant, measured):
    """The flowsheet solved with the k that reproduces one run exactly."""
    columns = {path: [value] for path, value in measured.items()}
    plant.use_estimates(fit(plant, columns, estimate=["k"], measured=list(measured)))
    return plant.solve()


def slope_through_origin(concentrations, rates):
    """Least squares on the rate, for r = k C."""
    plant = rig("A -> R", {"A": 1.0}, 100.0, metrics={"rate": "k * feed.outlet.concentration.A"})
    runs = {"feed.pressure": [c * 8.314462618 * 400 for c in concentrations], "rate": rates}
    plant.set("bed.catalyst_mass", 0.0)
    return fit(plant, runs, estimate=["k"], inputs=["feed.pressure"], measured=["rate"])["k"]


@case("ex18.1", f"{BOOK}, Example 18.1")
def one_rate_judged():
    """Film, pore and heat effects behind one measured first-order rate on spheres."""
    found = diagnose_catalyst(
        rate="1e5 mol/(h*m3)",
        concentration="20 mol/m3",
        diameter="2.4 mm",
        effective_diffusivity="5e-5 m2/h",
        film_coefficient="300 m/h",
        heat_of_reaction="-160 kJ/mol",
        heat_transfer_coefficient="160 kJ/(h*m2*K)",
        thermal_conductivity="1.6 kJ/(h*m*K)",
    )
    return [
        Figure("observed over film-limited rate", found["film_drop"], 0.0066666667, published=1 / 150),
        Figure("Weisz modulus", found["weisz_modulus"], 16.0, published=16),
        Figure("Thiele modulus", found["thiele_modulus"], 16.333333),
        Figure("effectiveness", found["effectiveness"], 0.05997501),
        Figure("rise inside the pellet", found["pellet_temperature_rise"], 0.1, "K", published=0.1),
        Figure("rise across the film", found["film_temperature_rise"], 40.0, "K", published=40),
    ]


@case("ex18.2", f"{BOOK}, Example 18.2")
def differential_reactor():
    """Rates from four differential runs of A -> 4 R.

    The reference fits k to the rates at each run's mean concentration, not to the outlets, and so does this.
    """
    inlets, outlets, rates = [100, 80, 60, 40], [84, 70, 55, 38], []
    for inlet, outlet in zip(inlets, outlets, strict=True):
        converted = (100 - inlet) / (100 + 3 * inlet)
        plant = rig("A -> 4 R", {"A": (1 - converted) / 1800, "R": 4 * converted / 1800}, 100.0)
        plant.set("bed.catalyst_mass", 0.01)
        result = matched(plant, {OUTLET: outlet})
        rates.append((result["bed.inlet.flow.A"] - result["bed.outlet.flow.A"]) / 0.01)
    k = slope_through_origin([(a + b) / 2 for a, b in zip(inlets, outlets, strict=True)], rates)
    expected = [(9.0909091, 9.1), (7.5901328, 7.6), (5.3908356, 5.4), (3.3984707, 3.4)]
    return [
        Figure(f"rate {run}", 3600 * rate, reference, "mol/(h*kg)", published=printed)
        for run, (rate, (reference, printed)) in enumerate(zip(rates, expected, strict=True), start=1)
    ] + [Figure("k", k / LITRE_PER_HOUR, 97.701024, "L/(h*kg)", published=96)]


@case(
    "ex18.3",
    f"{BOOK}, Example 18.3",
    gap="The printed 0.0748 is a slip in a subtraction: the book's own X = 0.0808 gives 0.3370 - 0.2424 = 0.0946.",
)
def integral_reactor():
    """A first-order constant from four integral runs of A -> 4 R.

    The reference minimises the error in k τ', and so does this, through a metric. The shipped example
    minimises that in the outlet concentration, and has C_A0 unrounded: it gives 94.94 L/(h kg).
    """
    plant = rig("A -> 4 R", {"A": "2 mol/h"}, 100.0)
    plant.add_metric("k_tau", "-4 * log(1 - bed.conversion.A) - 3 * bed.conversion.A")
    runs, figures = {"bed.catalyst_mass": [0.02, 0.04, 0.08, 0.16], "k_tau": []}, []
    conversions = [(0.080745342, 0.0808), (0.14285714, 0.1429), (0.24137931, 0.2415), (0.37967914, 0.379)]
    groups = [(0.09453234, 0.0748), (0.18803129, 0.1873), (0.38087558, 0.3835), (0.77103627, 0.771)]
    for run, (mass, outlet) in enumerate(zip(runs["bed.catalyst_mass"], [74, 60, 44, 29], strict=True)):
        plant.set("bed.catalyst_mass", mass)
        result = matched(plant, {OUTLET: outlet})
        runs["k_tau"].append(result["k"] * mass * 100 * 1800)
        figures += [
            Figure(
                f"X {run + 1}", result["bed.conversion.A"], conversions[run][0], published=conversions[run][1]
            ),
            Figure(f"k τ' {run + 1}", runs["k_tau"][-1], groups[run][0], published=groups[run][1]),
        ]
    integral = fit(plant, runs, estimate=["k"], inputs=["bed.catalyst_mass"], measured=["k_tau"])["k"]
    tangents = slope_through_origin([100, 60, 44, 29], [rate / 3600 for rate in (9.3, 5.62, 4.13, 2.715)])
    return figures + [
        Figure("k, integral", integral / LITRE_PER_HOUR, 96.028087, "L/(h*kg)", published=95),
        Figure("k, from tangents", tangents / LITRE_PER_HOUR, 93.280515, "L/(h*kg)", published=93),
    ]


@case("ex18.7", f"{BOOK}, Example 18.7")
def basket_reactor():
    """Rates at two pellet sizes and two spinning speeds."""
    found = diagnose_catalyst({"diameter": [1, 3, 3], "spin": [2, 1, 2], "rate": [3, 1, 1]})
    return [
        Figure("size exponent", found["size_exponent"], -1.0, published=-1),
        Figure("film resistance", found.labels["film"], "negligible"),
        Figure("pore resistance", found.labels["pores"], "strong"),
    ]


@case("p18.5", f"{BOOK}, Problem 18.5")
def one_mixed_run():
    """A first-order constant from one run of A -> 3 R in mixed flow."""
    plant = rig("A -> 3 R", {"A": "2 mol/h", "I": "2 mol/h"}, 4.0, kind="MixedBed")
    plant.set("bed.catalyst_mass", 3.0)
    result = matched(plant, {OUTLET: 0.5})
    return [Figure("X", result["bed.conversion.A"], 0.6), Figure("k", 3600 * result["k"], 0.8, "m3/(kg*h)")]


@case("p18.8", f"{BOOK}, Problem 18.8")
def order_and_constant():
    """The order and rate constant of A -> R from three runs in plug flow."""
    runs = {"W (g)": [0.5, 1, 2.5], "C": [30, 20, 10]}
    order = "reactions.main.orders.A"
    plant = rig("A -> R", {"A": "0.18 mol/min"}, 60.0)
    found = fit(plant, runs, estimate=["k", order], inputs={"bed.catalyst_mass": "W"}, measured={OUTLET: "C"})
    return [
        Figure("order", found[order], 2.0),
        Figure("k", 60 * found["k"], 0.1, "m6/(mol*kg*min)"),
    ]


@case("p18.14", f"{BOOK}, Problem 18.14")
def gas_oil_cracking():
    """A first-order constant on three bases, from one conversion in a bed of 1 m3."""
    figures = []
    for basis, k, reference, unit in (
        ("bed_volume", "1 1/s", 5.0662979, "1/s"),
        ("catalyst_mass", "1 L/(kg*s)", 0.0072375684, "m3/(kg*s)"),
        ("particle_volume", "1 1/s", 6.87569, "1/s"),
    ):
        plant = Flowsheet(species={"A": {}, "R": {}}, parameters={"k": k}, streams=["feed -> bed"])
        plant.add_reaction("main", equation=f"A -> {255 / 70} R", basis=basis, rate_constant="k")
        plant.add_unit("feed", "Feed", flow={"A": 869 / 60 / 0.255}, temperature=903.15, pressure=101325.0)
        size = {"volume": 1.0, "bulk_density": 700.0, "voidage": 1 - 700 / 950}
        plant.add_unit("bed", "PackedBed", reactions=["main"], energy="isothermal", **size)
        figures.append(
            Figure(f"k per {basis}", matched(plant, {"bed.conversion.A": 0.5})["k"], reference, unit)
        )
    return figures


@case("p18.23", f"{BOOK}, Problem 18.23")
def two_pellet_sizes():
    """Observed first-order constants from mixed runs at two sizes, and the modulus that explains them."""
    constants = []
    for mass, concentration, flow, conversion in ((1.0, 100.0, 9, 0.4), (4.0, 300.0, 8, 0.6)):
        plant = rig("A -> R", {"A": concentration * flow}, concentration, kind="MixedBed", k="1 m3/(kg*s)")
        plant.set("bed.catalyst_mass", mass)
        constants.append(matched(plant, {"bed.conversion.A": conversion})["k"])
    found = diagnose_catalyst({"diameter": [3, 12], "rate": constants})
    return [
        Figure("k, small", constants[0], 6.0),
        Figure("k, large", constants[1], 3.0),
        Figure("size exponent", found["size_exponent"], -0.5),
        Figure("Thiele modulus, small", found.tables["runs"]["thiele_modulus"][0], 0.45792985),
    ]


@case("solids-tracer-kappa", "Lecture notes on elutriation")
def elutriation_run():
    """Elutriation constants of three sizes, from counts of marked particles before and after a blow."""
    runs = {"diameter (um)": [70, 98, 116], "start": [450] * 3, "end": [36, 159, 302]}
    found = diagnose_elutriation(runs, time="2 min")
    two = diagnose_elutriation({name: column[:2] for name, column in runs.items()}, time="2 min")
    constants = found.tables["sizes"]["elutriation constant (1/s)"]
    expected = [(1.2628643, 1.263), (0.52017169, 0.52), (0.19941028, 0.196)]
    return [
        Figure(f"constant {size + 1}", 60 * constants[size], reference, "1/min", published=printed)
        for size, (reference, printed) in enumerate(expected)
    ] + [
        Figure("exponent, first two sizes", two["exponent"], 2.6361128, published=2.6),
        Figure("exponent, all sizes", found["exponent"], 3.5093775),
    ]


@case("solids-p25.1", f"{BOOK}, Problem 25.1")
def two_samples():
    """Spheres that are 7/8 converted in one hour and finished in two."""
    found = diagnose_solids({"time (h)": [1, 2], "conversion": [0.875, 1]})
    return [Figure("control", found.labels["control"], "ash or reaction")] + [
        Figure(
            f"time to 7/8, {step}",
            float(time_to_convert(0.875, {step: found["complete_time"] / 3600})),
            hours,
            "h",
        )
        for step, hours in (("film", 1.75), ("ash", 1.0), ("reaction", 1.0))
    ]


@case("solids-p25.5", f"{BOOK}, Problem 25.5")
def share_of_the_ash():
    """Twice the size takes three times as long, with ash and reaction resistances only."""
    found = diagnose_solids(
        {"diameter": [1, 2], "time": [1, 3], "conversion": [1, 1]}, steps=["ash", "reaction"]
    )
    return [Figure("ash share", found["share.ash"], 0.5)]


@case("solids-p25.7", f"{BOOK}, Problem 25.7")
def two_sizes_to_completion():
    """The controlling step and its coefficient, from the completion times of two sizes."""
    runs = {"diameter (mm)": [1, 1.5], "time (min)": [4, 6], "conversion": [1, 1]}
    found = diagnose_solids(runs, concentration="0.01 kmol/m3", molar_density="20 kmol/m3", solid_per_gas=1)
    return [
        Figure("control", found.labels["control"], "reaction"),
        Figure("complete time", found["complete_time"], 240.0, "s"),
        Figure("surface rate constant", found["rate_constant"], 0.0041666667, "m/s"),
    ]
