"""Pellets, films, and packed and mixed beds: Levenspiel's chapters 17 and 18, and two industrial tubes."""

from importlib import resources

import numpy as np
from scipy.interpolate import CubicSpline

from hetflow.flowsheets import Flowsheet, load
from hetflow.properties.transport import films, pellets

from . import Figure, Looser, case

BOOK = "Levenspiel, 3rd ed., "
GAS_CONSTANT = 8.314462618


def example(name):
    return load(str(resources.files("hetflow.examples") / f"{name}.toml"))


def bed(reactions, flow, concentration, keys, kind="PackedBed", **tables):
    """An isothermal bed fed with `flow` mol/s of pure gaseous A, at a `concentration` in mol/m3."""
    feed = {
        "type": "Feed",
        "flow": {"A": flow},
        "temperature": 400.0,
        "pressure": concentration * GAS_CONSTANT * 400,
    }
    unit = {"type": kind, "reactions": list(reactions), "energy": "isothermal"} | keys
    return Flowsheet(
        species={"A": {}, "R": {}, "S": {}},
        reactions={name: {"basis": "catalyst_mass"} | law for name, law in reactions.items()},
        units={"feed": feed, "bed": unit},
        streams=["feed -> bed"],
        **tables,
    )


def sized(law, flow, concentration, conversion, kind="PackedBed"):
    return bed({"main": law}, flow, concentration, {}, kind, specs={"bed.conversion.A": conversion}).solve()


def surface_figures(constant, order, flux, at_surface):
    """A differential basket of non-porous spheres: 1 kg of them has 1 m2 of surface."""
    law = {
        "equation": "A -> R",
        "basis": "catalyst_surface",
        "rate_constant": constant,
        "orders": {"A": order},
    }
    keys = {"catalyst_mass": 1.0, "specific_surface": 1.0, "film_mass_transfer_coefficient": 0.02}
    keys["pellet"] = {"diameter": 6e-3, "density": 1000.0}
    result = bed({"main": law}, 1e6, 10.0, keys, "MixedBed").solve()
    return [
        Figure("flux", result["bed.outlet.flow.R"], flux, "mol/(m2*s)"),
        Figure("C_surface", 10 * (1 - result["bed.film_concentration_drop"]), at_surface, "mol/m3"),
        Figure(
            "C_surface by formula",
            films.surface_concentration(10, 0.02, constant, order),
            at_surface,
            "mol/m3",
        ),
    ]


@case("ex17.3", BOOK + "Example 17.3")
def film_and_first_order():
    """A crosses a film and reacts by first order on a surface."""
    return surface_figures(0.05, 1, 0.14285714, 2.8571429)


@case("ex17.4", BOOK + "Example 17.4")
def film_and_second_order():
    """A crosses a film and reacts by second order on a surface."""
    return surface_figures(0.005, 2, 0.10733501, 4.6332496)


EXPANDING = {"equation": "A -> 4 R", "rate_constant": "96 L/(h*kg)"}


@case("ex18.4", BOOK + "Example 18.4")
def plug_flow_with_expansion():
    """Size a plug-flow bed for A -> 4 R."""
    mass = sized(EXPANDING, 2000 / 3600, 100.0, 0.35)["bed.catalyst_mass"]
    return [Figure("W", mass, 140.23576, "kg", published=140)]


@case("ex18.5", BOOK + "Example 18.5")
def plug_flow_from_a_table():
    """Size that bed from four measured rates, with the end segments extended."""
    table = {
        "concentration": [f"{level} mol/L" for level in (0.039, 0.0575, 0.075, 0.092)],
        "rate": [f"{rate} mol/(h*kg)" for rate in (3.4, 5.4, 7.6, 9.1)],
    }
    mass = sized({"equation": "A -> 4 R", "rate_table": table}, 2000 / 3600, 100.0, 0.35)["bed.catalyst_mass"]
    return [Figure("W", mass, 147.97157, "kg", published=147)]


@case("ex18.6", BOOK + "Example 18.6")
def mixed_flow_with_expansion():
    """Size a mixed bed for A -> 4 R."""
    result = sized(EXPANDING, 2000 / 3600, 100.0, 0.35, "MixedBed")
    return [
        Figure("C_out", result["bed.outlet.concentration.A"], 31.707317, "mol/m3", published=31.7),
        Figure("W", result["bed.catalyst_mass"], 229.96795, "kg", published=230),
    ]


def series_peak(ratio, kind, strong):
    """The most R from A -> R -> S, with the catalyst mass optimised. Strong is a slab with a modulus of 1000."""
    reactions = {
        "first": {"equation": "A -> R", "rate_constant": 1.0},
        "second": {"equation": "R -> S", "rate_constant": ratio},
    }
    pellet = {"shape": "slab", "thickness": 2e-3, "density": 1000.0, "effective_diffusivity": 1e-9}
    keys = {"catalyst_mass": "free"} | ({"pellet": pellet} if strong else {})
    plant = bed(reactions, 1.0, 10.0, keys, kind, optimize={"maximize": "bed.outlet.flow.R"})
    return plant.solve()["bed.outlet.flow.R"]


# By k2/k1: without and with strong resistance and the percent decrease, each as reference and as printed.
PEAKS = {
    "plug": {
        1 / 64: (0.93611774, 0.936, 0.66044191, 0.65, 29.448842, 30.6),
        1 / 16: (0.8312379, 0.831, 0.50396842, 0.504, 39.371337, 39.3),
        1 / 4: (0.62996052, 0.63, 0.33333333, 0.333, 47.086632, 47.6),
        1: (0.36787944, 0.368, 0.18393972, 0.184, 50.0, 50.0),
        4: (0.15749013, 0.157, 0.083333333, 0.083, 47.086632, 47.2),
        16: (0.051952369, 0.051, 0.031498026, 0.031, 39.371337, 38.2),
    },
    "mixed": {
        1 / 64: (0.79012346, 0.79, 0.48517308, 0.486, 38.595282, 38.5),
        1 / 16: (0.64, 0.64, 0.35555556, 0.356, 44.444444, 44.5),
        1 / 4: (0.44444444, 0.444, 0.22876383, 0.229, 48.528137, 48.5),
        1: (0.25, 0.25, 0.125, 0.125, 50.0, 50.0),
        4: (0.11111111, 0.111, 0.057190958, 0.057, 48.528137, 48.5),
        16: (0.04, 0.04, 0.022222222, 0.022, 44.444444, 44.5),
    },
}


@case("table18.2", BOOK + "Table 18.2")
def series_selectivity():
    """The highest yield of R in A -> R -> S, from the pellet equations. The printed 0.650 is a misprint."""
    figures = []
    for flow, kind in (("plug", "PackedBed"), ("mixed", "MixedBed")):
        for ratio, row in PEAKS[flow].items():
            free, strong = (series_peak(ratio, kind, resisting) for resisting in (False, True))
            at = f"[{ratio}]" if ratio >= 1 else f"[1/{1 / ratio:g}]"
            figures += [
                Figure(f"{flow}_free{at}", free, row[0], published=row[1]),
                Figure(f"{flow}_strong{at}", strong, row[2], published=row[3]),
                Figure(f"{flow}_decrease{at}", 100 * (1 - strong / free), row[4], "%", published=row[5]),
            ]
    return figures


@case("parallel-strong-pore", "Our case, for " + BOOK + "Eq. 18.62")
def parallel_selectivity():
    """The share of A that goes to R by first order, beside a second-order path, in a very thick slab."""
    reactions = {
        "first": {"equation": "A -> R", "basis": "particle_volume", "rate_constant": 1.0},
        "second": {
            "equation": "A -> S",
            "basis": "particle_volume",
            "rate_constant": 0.5,
            "orders": {"A": 2},
        },
    }
    figures = []
    for name, pores, reference in (
        ("phi_free", {}, 0.33333333),
        ("phi_strong", {"effective_diffusivity": 1e-8}, 0.51801949),
    ):
        keys = {
            "catalyst_mass": 1.0,
            "pellet": {"shape": "slab", "thickness": 0.02, "density": 1000.0} | pores,
        }
        rates = bed(reactions, 1.0, 4.0, keys).solve().profile("bed").iloc[0]
        figures.append(
            Figure(name, rates["rate.first"] / (rates["rate.first"] + rates["rate.second"]), reference)
        )
    return figures


# At moduli of 0.1, 0.4, 1, 4 and 10.
EFFECTIVENESS = {
    ("slab", 1): (0.99667995, 0.94987241, 0.76159416, 0.24983232, 0.1),
    ("slab", 2): (0.99558496, 0.9356562, 0.72646831, 0.24751324, 0.099975785),
    ("cylinder", 1): (0.99503311, 0.92768809, 0.69777466, 0.23380887, 0.097467051),
    ("cylinder", 2): (0.99340646, 0.90907276, 0.66610296, 0.23036578, 0.096950609),
    ("sphere", 1): (0.99405097, 0.91551053, 0.67163649, 0.22916667, 0.096666667),
    ("sphere", 2): (0.99211237, 0.89508742, 0.64244626, 0.22535877, 0.096020903),
}


@case("effectiveness", BOOK + "Eqs. 18.20 to 18.22 and 18.28")
def effectiveness_factors():
    """Exact isothermal effectiveness factors for orders 1 and 2."""
    return [
        Figure(
            f"{shape}_order{order}[{modulus}]",
            float(pellets.effectiveness_factor(modulus, shape, order)),
            reference,
        )
        for (shape, order), row in EFFECTIVENESS.items()
        for modulus, reference in zip((0.1, 0.4, 1, 4, 10), row, strict=True)
    ]


@case("film-correlations", "Our case, for " + BOOK + "Section 18.6")
def film_coefficients():
    """The film's mass-transfer coefficient for a lone sphere and for a packed bed."""
    return [
        Figure(
            f"k_g_{name}",
            films.film_mass_transfer_coefficient(3e-3, 1.5, 0.6, 3e-5, 6e-5, name),
            reference,
            "m/s",
        )
        for name, reference in (("froessling", 0.14712942), ("ranz", 0.36138826))
    ]


@case("p18.11", BOOK + "Problem 18.11")
def plug_flow_with_adsorption():
    """Size a plug-flow bed for the rate k C/(1 + K C)."""
    law = {"equation": "A -> R", "rate": "50*C.A/(1 + 0.02*C.A)", "formula_units": {"rate": "mol/(kg*h)"}}
    return [Figure("W", sized(law, 1e5 / 3600, 100.0, 0.8)["bed.catalyst_mass"], 64.188758, "kg")]


@case("p18.18", BOOK + "Problem 18.18")
def beds_from_mixed_flow_data():
    """Size plug and mixed beds from five runs of a mixed one, with the reciprocal rate straight between them."""
    levels, flows = np.array([1.0, 2, 3, 6, 9]), np.array([5, 20, 65, 133, 540]) / 3.6e6
    table = {"concentration": levels, "rate": flows * (10 - levels), "interpolation": "reciprocal"}
    plug, mixed = (
        sized({"equation": "A -> R", "rate_table": table}, 1000 / 3600, 8.0, 0.75, kind)["bed.catalyst_mass"]
        for kind in ("PackedBed", "MixedBed")
    )
    return [Figure("W_plug", plug, 1760.1234, "kg"), Figure("W_mixed", mixed, 4687.5, "kg")]


def porous(law, concentration, pellet, **tables):
    keys = {"catalyst_mass": 1.0, "pellet": {"density": 1000.0} | pellet}
    law = {"equation": "A -> R", "basis": "particle_volume"} | law
    return bed({"main": law}, 1.0, concentration, keys, **tables).solve()


@case("p18.20", BOOK + "Problem 18.20")
def largest_free_pellet():
    """The sphere whose Thiele modulus is 0.4, found from a spec on its effectiveness."""
    specs = {"bed.effectiveness_factor.main": float(pellets.effectiveness_factor(0.4))}
    result = porous(
        {"rate_constant": 0.88}, 10.0, {"diameter": "free", "effective_diffusivity": 2e-6}, specs=specs
    )
    return [
        Figure("d_p", result["bed.pellet.diameter"], 0.0036181361, "m"),
        Figure("M_T", result["bed.thiele_modulus.main"], 0.4),
    ]


@case("p18.21", BOOK + "Problem 18.21")
def second_order_in_a_sphere():
    """How much pore diffusion slows a second-order reaction."""
    result = porous(
        {"rate_constant": 0.1, "orders": {"A": 2}}, 100.0, {"diameter": 6e-3, "effective_diffusivity": 1e-6}
    )
    modulus = result["bed.thiele_modulus.main"]
    return [
        Figure("M_T", modulus, 3.8729833),
        Figure("eta_tanh_rule", float(pellets.effectiveness_factor(modulus, "slab")), 0.25797565),
        Figure("eta_sphere_formula", float(pellets.effectiveness_factor(modulus)), 0.23597667),
        Figure("eta_exact", result["bed.effectiveness_factor.main"], 0.23192993),
    ]


@case("p18.29", BOOK + "Problem 18.29")
def true_selectivity():
    """From a peak yield of 0.23 in mixed flow with strong resistance: k2/k1, and the best yield without either."""
    quarter = series_peak(0.25, "MixedBed", True)
    slope = (series_peak(0.245, "MixedBed", True) - quarter) / -0.005
    ratio = 0.25 + (0.23 - quarter) / slope
    return [
        Figure("k2_over_k1", ratio, 0.24641542),
        Figure("best_yield", series_peak(ratio, "PackedBed", False), 0.63252958),
    ]


def liquid_bed(law, keys, **tables):
    """10 m3/h with 1000 mol/m3 of A."""
    solute = {"phase": "liquid"}
    flows = {"A": "1e4 mol/h", "water": "5e5 mol/h"}
    return Flowsheet(
        species={"A": solute, "R": solute, "water": solute | {"molar_volume": 2e-5}},
        reactions={"main": law},
        units={
            "feed": {"type": "Feed", "phase": "liquid", "flow": flows, "temperature": 300.0, "pressure": 1e5},
            "bed": {"type": "PackedBed", "reactions": ["main"], "energy": "isothermal"} | keys,
        },
        streams=["feed -> bed"],
        **tables,
    ).solve()


@case("p18.35", BOOK + "Problem 18.35")
def liquid_with_strong_resistance():
    """Size a bed of spheres for a liquid, from a rate constant per bed volume."""
    keys = {
        "voidage": 0.5,
        "bulk_density": 2000.0,
        "pellet": {"diameter": "6 mm", "effective_diffusivity": 4e-8},
    }
    law = {"equation": "A -> 2 R", "basis": "bed_volume", "rate_constant": "2 1/s"}
    result = liquid_bed(law, keys, specs={"bed.conversion.A": 0.9})
    return [
        Figure("M_T", result["bed.thiele_modulus.main"], 10.0),
        Figure("eta", result["bed.effectiveness_factor.main"], 0.096666667),
        Figure("W", result["bed.catalyst_mass"], 66.166238, "kg"),
    ]


@case("p18.36", BOOK + "Problem 18.36")
def worn_pellets():
    """A fixed number of spheres wears from 5 to 3 mm. Strong resistance is a modulus of about 1e5."""
    law, figures = {"equation": "A -> R", "basis": "particle_volume", "rate_constant": 1.0}, []
    for name, pores, reference in (
        ("X_free", {}, 0.47642666),
        ("X_strong", {"effective_diffusivity": 1e-17}, 0.65988233),
    ):
        new = liquid_bed(
            law, {"voidage": 0.4, "pellet": {"diameter": 5e-3} | pores}, specs={"bed.conversion.A": 0.95}
        )
        worn = {"voidage": 0.4, "volume": new["bed.volume"] * 0.6**3, "pellet": {"diameter": 3e-3} | pores}
        figures.append(Figure(name, liquid_bed(law, worn)["bed.conversion.A"], reference))
    return figures


@case("pellet-bed", "Our case")
def pellets_and_pressure_drop():
    """The shipped example of a bed with pore diffusion and pressure drop."""
    result = example("pellet_bed").solve()
    return [
        Figure("conversion", result["bed.conversion.A"], 0.83255, tolerance=1e-5),
        Figure("outlet pressure", result["bed.outlet.pressure"], 225.2e3, "Pa"),
    ]


@case(
    "industrial-xylene-hot-spot",
    "Van Welsenaere and Froment, Chem. Eng. Sci. 25 (1970) 1503",
    Looser("The peak is flat, so its place is less sharply found than its height.", {"*position": 3e-4}),
)
def xylene_hot_spot():
    """The hot spot of a cooled tube for two feeds, and the feeds that give two hot spots."""
    plant = example("xylene_hot_spot")
    first = plant.solve()
    total = first["feed.outlet.total_flow"]
    plant.set({"feed.flow.xylene": 0.0075 * total, "feed.flow.air": 0.9925 * total, "T_wall": 652.2})
    figures = [
        Figure("a_hot_spot_rise", first["tube.hot_spot_temperature"] - 625, 16.5433, "K", published=16.5),
        Figure("a_hot_spot_position", first["tube.hot_spot_position"], 0.42285, "m"),
        Figure("a_conversion", first["tube.conversion.xylene"], 0.629906),
        Figure(
            "b_hot_spot_rise",
            plant.solve()["tube.hot_spot_temperature"] - 652.2,
            25.0178,
            "K",
            published=24.8,
        ),
    ]
    for peak, reference, published in ((640.0, 0.0120109, 0.01201), (656.6, 0.0165083, 0.01651)):
        plant = example("xylene_hot_spot")
        plant.set({"feed.flow.xylene": "free", "tube.hot_spot_temperature": peak})
        share = plant.solve()["feed.outlet.mole_fraction.xylene"]
        figures.append(Figure(f"p_xylene_for_{peak:g}K", share, reference, "atm", published=published))
    return figures


@case("industrial-acetone-cracking-heated-tube", "Fogler, 6th ed., Example 12-2")
def acetone_cracking():
    """A tube heated by a gas in each direction. Most printed figures were read from graphs."""
    plant = example("acetone_cracking")
    against = plant.solve()
    plant.set("tube.coolant", "cocurrent")
    along = plant.solve()

    def curve(result, column):
        profile = result.profile("tube")
        return CubicSpline(profile["volume"] / 1e-3, profile[column])

    coldest = curve(against, "temperature")(np.linspace(0, 1, 1001)).min()
    nearly = [
        float(curve(result, "conversion.acetone")(at)) for result, at in ((along, 0.9927), (against, 0.9878))
    ]
    return [
        Figure("cocurrent_T_out", along["tube.outlet.temperature"], 984.78, "K", published=984.8171),
        Figure("cocurrent_conversion_at_99.27pct_volume", nearly[0], 0.455367, published=0.4394),
        Figure("countercurrent_conversion", against["tube.conversion.acetone"], 0.351354),
        Figure("countercurrent_conversion_at_98.78pct_volume", nearly[1], 0.3413, published=0.3415),
        Figure("countercurrent_T_min", float(coldest), 972.354, "K", published=972.8),
        Figure("countercurrent_T_out", against["tube.outlet.temperature"], 1034.44, "K"),
        Figure("countercurrent_heating_gas_T_out", against["tube.coolant_outlet_temperature"], 995.119, "K"),
    ]
