"""Gas-solid reactions: single particles, patterns of flow and carry-over."""

from functools import partial
from importlib import resources

from scipy.optimize import brentq
from solid_plants import COEFFICIENTS, ore, plant, reactor, timed

from hetflow.flowsheets import load
from hetflow.numerics.constants import ATMOSPHERE, GAS_CONSTANT
from hetflow.properties.solids.residence_times import Dispersion

from . import Figure, case

BOOK = "Levenspiel, Chemical Reaction Engineering, 3rd ed., "
COMPUTED = "Computed by quadrature"
GRATE = timed(control="reaction", completion_time=600.0, reference_diameter=2e-4)
GRATE_FEED = ore({1e-4: 0.3, 2e-4: 0.4, 4e-4: 0.3}, flow=1 / 6)
THREE_STEPS = timed(completion_time={"film": 120.0, "ash": 600.0, "reaction": 480.0})


def conversion(*arguments, **keys):
    return plant(*arguments, **keys).solve()["bed.conversion.B"]


def in_uniform_gas(feed, solids, reaction=COEFFICIENTS, **keys):
    """For 300 s in 2 mol/m3 of A."""
    return plant(reaction, feed, reactor(solids, gas_concentration=2.0, residence_time=300.0) | keys)


def time_for(flowsheet, target):
    flowsheet.set({"bed.residence_time": "free", "bed.conversion.B": target})
    return flowsheet.solve()["bed.residence_time"]


@case("solids-ex26.1", BOOK + "Example 26.1")
def grate():
    """Three sizes cross a grate in plug flow. The smallest finishes before the outlet."""
    found = conversion(GRATE, GRATE_FEED, reactor("plug", residence_time=480.0))
    return [
        Figure("conversion", found, 0.932, published=0.932),
        Figure("unconverted", 1 - found, 0.068, published=0.068),
    ]


@case("solids-ex26.2", BOOK + "Example 26.2")
def bracketed_roaster():
    """One size in mixed flow, under reaction control and under ash control."""
    by_reaction, by_ash = (
        1 - conversion(timed(control=step, completion_time=1200.0), ore(), reactor(residence_time=3600.0))
        for step in ("reaction", "ash")
    )
    return [
        Figure("unconverted, reaction control", by_reaction, 0.078072313, published=0.078),
        Figure("unconverted, ash control", by_ash, 0.061951354, published=0.062),
        Figure("their mean", (by_reaction + by_ash) / 2, 0.070011833, published=0.07),
    ]


@case("solids-ex26.3", BOOK + "Example 26.3")
def three_sizes_mixed():
    """Three sizes in a mixed bed with uniform gas."""
    result = load(resources.files("hetflow.examples") / "solids_uniform_gas.toml").solve()
    by_size = zip(
        result.profile("reactor")["conversion.B"], (0.88652833, 0.79272335, 0.64849854), strict=True
    )
    return [
        Figure("mean residence time", result["reactor.residence_time"] / 60, 10.0, "min", published=10),
        *(Figure(f"conversion of size {size}", *pair) for size, pair in enumerate(by_size, 1)),
        Figure("conversion", result["reactor.conversion.B"], 0.7775974),
        Figure("unconverted", 1 - result["reactor.conversion.B"], 0.2224026),
    ]


@case("solids-p25.4", BOOK + "Problem 25.4")
def zinc_sulfide_sphere():
    """The time to roast one sphere, and the ash's share of it."""
    reaction = {
        "equation": "2 B + 3 A -> 2 S + 3 R",
        "kinetics": "shrinking_core",
        "surface_rate_constant": 0.02,
        "ash_diffusivity": 8e-6,
        "molar_density": 42500.0,
    }
    oxygen = 0.08 * ATMOSPHERE / (GAS_CONSTANT * 1173.15)
    row = in_uniform_gas(ore(2e-3), "plug", reaction, gas_concentration=oxygen).solve().profile("bed").iloc[0]
    return [
        Figure("ash time", row["ash_time"], 1598.1594, "s"),
        Figure("reaction time", row["reaction_time"], 3835.5825, "s"),
        Figure("completion time", row["completion_time"], 5433.7418, "s"),
        Figure("share of the ash", row["ash_time"] / row["completion_time"], 0.29411765),
    ]


def three_resistances(shape, film, ash, to_ninety, in_plug, in_mixed):
    plug, mixed = (
        in_uniform_gas(ore(1e-3), flow, COEFFICIENTS | {"shape": shape}) for flow in ("plug", "mixed")
    )
    result = plug.solve()
    row = result.profile("bed").iloc[0]
    return [
        Figure("film time", row["film_time"], film, "s"),
        Figure("ash time", row["ash_time"], ash, "s"),
        Figure("reaction time", row["reaction_time"], 250.0, "s"),
        Figure("conversion, plug flow", result["bed.conversion.B"], in_plug),
        Figure("conversion, mixed flow", mixed.solve()["bed.conversion.B"], in_mixed),
        Figure("time to a conversion of 0.9", time_for(plug, 0.9), to_ninety, "s"),
    ]


def six_decades(step, converted, unconverted):
    flowsheet = plant(timed(control=step, completion_time=1.0), ore(), reactor(residence_time=1.0))
    figures = []
    for ratio, done, left in zip((0.001, 1.0, 30.0, 1000.0), converted, unconverted, strict=True):
        fresh = flowsheet.copy()
        fresh.set("reactions.roast.completion_time", ratio)
        found = fresh.solve()["bed.conversion.B"]
        figures += [
            Figure(f"conversion at τ/t = {ratio:g}", found, done),
            Figure(f"unconverted at τ/t = {ratio:g}", 1 - found, left),
        ]
    return figures


def carry_over(efficiencies, flows, times, conversions):
    rates = [rate / 60 for rate in (0.32, 0.08, 0.02)]
    unit = reactor(holdup=10.0, elutriation_constant=rates, cyclone_efficiency=efficiencies)
    result = plant(GRATE, GRATE_FEED, unit).solve()
    ports = {"overflow": "bed.solid_outlet", "carry-over": "bed.fines_outlet"}
    figures = [Figure("conversion", result["bed.conversion.B"], conversions[2])]
    for (name, port), flow, converted in zip(ports.items(), flows, conversions, strict=False):
        figures += [
            Figure(name, 60 * result[f"{port}.mass_flow"], flow, "kg/min"),
            Figure(f"conversion of the {name}", result[f"{port}.mole_fraction.S"], converted),
        ]
    by_size = zip(result.profile("bed")["residence_time"] / 60, times, strict=True)
    return figures + [
        Figure(f"residence time of size {size}", *pair, "min") for size, pair in enumerate(by_size, 1)
    ]


def register(name, about, function, *arguments):
    compute = partial(function, *arguments)
    compute.__doc__, compute.__module__ = about, __name__
    case(name, COMPUTED)(compute)


for _shape, *_figures in (
    ("slab", 375.0, 468.75, 942.1875, 0.37469996, 0.33418858),
    ("cylinder", 187.5, 234.375, 496.66372, 0.66502685, 0.52664957),
    ("sphere", 125.0, 156.25, 332.97115, 0.85819187, 0.63684205),
):
    _about = f"A {_shape} with film, ash and reaction resistances, in plug flow and in mixed flow."
    register(f"solids-combined-{_shape}", _about, three_resistances, _shape, *_figures)

for _step, *_figures in (
    ("film", (0.99950017, 0.63212056, 0.033333333, 0.001), (0.00049983337, 0.36787944, 0.96666667, 0.999)),
    (
        "ash",
        (0.99980005, 0.83766189, 0.25773514, 0.047872607),
        (0.00019995477, 0.16233811, 0.74226486, 0.95212739),
    ),
    (
        "reaction",
        (0.99975005, 0.79272335, 0.093555556, 0.002994006),
        (0.00024995001, 0.20727665, 0.90644444, 0.99700599),
    ),
):
    _about = f"Spheres under {_step} control in mixed flow, over six decades of completion time."
    register(f"solids-mixed-range-{_step}", _about, six_decades, _step, *_figures)

register(
    "solids-elutriation",
    "Fines are blown out of a mixed bed.",
    carry_over,
    [0.0, 0.0, 0.0],
    (0.33358293, 0.66641707),
    (2.8299888, 8.8215866, 18.741229),
    (0.76873276, 0.73455219, 0.74595425),
)
register(
    "solids-elutriation-cyclone",
    "Fines are blown out of a mixed bed, and a cyclone returns most of them.",
    carry_over,
    [0.8, 0.95, 1.0],
    (0.85354006, 0.14645994),
    (6.6955017, 11.19144, 11.715912),
    (0.77254579, 0.83478379, 0.78166116),
)


@case("solids-sizes-combined", COMPUTED)
def three_sizes_three_resistances():
    """Three sizes with all three resistances, and the mixed-flow time for a conversion of 0.95."""
    plug, mixed = (
        in_uniform_gas(ore({4e-4: 0.25, 1e-3: 0.5, 2e-3: 0.25}), flow) for flow in ("plug", "mixed")
    )
    return [
        Figure("conversion, plug flow", plug.solve()["bed.conversion.B"], 0.80499447),
        Figure("conversion, mixed flow", mixed.solve()["bed.conversion.B"], 0.6328886),
        Figure("time to the target", time_for(mixed, 0.95), 3501.1509, "s"),
    ]


@case("solids-sizes-continuous", COMPUTED)
def continuous_sizes():
    """The feed's mass is spread evenly over a range of sizes."""
    feed = ore({"distribution": "uniform", "min_diameter": 2e-4, "max_diameter": 2e-3})
    plug, mixed = (in_uniform_gas(feed, flow).solve()["bed.conversion.B"] for flow in ("plug", "mixed"))
    single = in_uniform_gas(ore(1e-3), "plug")

    def spare_time(diameter):
        single.set("ore.sizes.diameter", diameter)
        return 300 - single.solve().profile("bed")["completion_time"][0]

    return [
        Figure(
            "radius that just finishes", 500 * brentq(spare_time, 5e-4, 1e-3, xtol=1e-9), 0.31651514, "mm"
        ),
        Figure("conversion, plug flow", plug, 0.79684668),
        Figure("conversion, mixed flow", mixed, 0.62901446),
    ]


@case("solids-shrinking-sphere", COMPUTED)
def shrinking_sphere():
    """An ash-free sphere burns behind a Froessling film, and behind a Stokes film alone."""
    still = {
        "equation": "A + B -> R + S",
        "kinetics": "shrinking_particle",
        "molar_density": 150000.0,
        "gas_diffusivity": 2e-4,
    }
    blown = still | {"surface_rate_constant": 0.5, "slip_velocity": 2.0, "kinematic_viscosity": 1.6e-4}
    plants = [in_uniform_gas(ore(4e-3), "plug", reaction) for reaction in (blown, still)]
    times = [flowsheet.solve().profile("bed")["completion_time"][0] for flowsheet in plants]
    return [
        Figure("completion time", times[0], 596.74146, "s"),
        Figure("time to half the radius", time_for(plants[0], 0.875), 356.8433, "s"),
        Figure("completion time, Stokes film", times[1], 750.0, "s"),
    ]


@case("solids-progressive", "Closed forms")
def progressive_conversion():
    """A porous solid reacts throughout."""
    reaction = {"equation": "A + B -> R + S", "kinetics": "progressive", "rate_constant": "0.002 m3/(mol*s)"}
    figures = []
    for name, solids, keys, expected in (
        ("plug flow", "plug", {}, 0.90928205),
        ("mixed flow", "mixed", {}, 0.70588235),
        ("three beds", "stages", {"stages": 3}, 0.82853224),
    ):
        result = in_uniform_gas(ore(), solids, reaction, residence_time=600.0, **keys).solve()
        figures.append(Figure(f"conversion, {name}", result["bed.conversion.B"], expected))
    return figures


@case("solids-tanks-in-series", COMPUTED)
def beds_in_series():
    """Equal mixed beds share a fixed total time."""
    return [
        Figure(
            f"unconverted, {count} beds",
            1 - conversion(THREE_STEPS, ore(), reactor("stages", stages=count, residence_time=1200.0)),
            expected,
        )
        for count, expected in ((1, 0.20409462), (2, 0.11209636), (3, 0.076753989), (10, 0.023512893))
    ]


@case("solids-dispersion", COMPUTED)
def axial_dispersion():
    """Solids are dispersed along a closed vessel, beside the tanks in series of the same variance."""
    tanks = 1 / Dispersion(8.0).variance
    dispersed, staged = (
        1 - conversion(THREE_STEPS, ore(), reactor(solids, residence_time=720.0, **keys))
        for solids, keys in (("dispersion", {"peclet_number": 8.0}), ("stages", {"stages": tanks}))
    )
    return [
        Figure("unconverted", dispersed, 0.1463615),
        Figure("equivalent tanks", tanks, 4.5712095),
        Figure("unconverted, equivalent tanks", staged, 0.15124874),
    ]


@case("solids-dead-space-bypass", COMPUTED)
def dead_space_and_bypass():
    """Part of a mixed bed is stagnant, and part of the feed goes straight to the outlet."""
    unit = reactor(holdup=600.0, dead_fraction=0.25, bypass_fraction=0.1)
    result = plant(THREE_STEPS, ore(flow=10 / 3), unit).solve()
    return [
        Figure("time in the active part", result.profile("bed")["residence_time"][0] / 60, 25.0, "min"),
        Figure("conversion", result["bed.conversion.B"], 0.74732775),
    ]


@case("solids-measured-rtd", COMPUTED)
def measured_curve():
    """The response to a pulse of tracer gives the ages."""
    curve = {"time": [300.0 * step for step in range(8)], "signal": [0, 3, 5, 5, 4, 2, 1, 0]}
    result = plant(THREE_STEPS, ore(), reactor("measured", residence_time_curve=curve)).solve()
    return [
        Figure("mean residence time", result["bed.residence_time"] / 60, 15.0, "min"),
        Figure("conversion", result["bed.conversion.B"], 0.88573094),
    ]
