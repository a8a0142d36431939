"""Bubbling beds and the regimes of fluidisation."""

import math
from importlib import resources

from hetflow.flowsheets import Flowsheet, load

from . import TOLERANCE, Figure, Looser, case

BOOK = "Levenspiel, Chemical Reaction Engineering, 3rd ed."
OURS = f"Our case, on the bed of Example 20.1 in {BOOK}"
ROUNDED = "The reference rounds gravity to 9.8 m/s2."
GRAVITY = Looser(ROUNDED, {"* in * flow*": TOLERANCE, "*": 5e-4})


def _example(name="bubbling_bed"):
    return load(resources.files("hetflow.examples") / f"{name}.toml")


def _both_models(plant, rows):
    """A row is a name, a path or function of the result, a unit, the two references and any published figure."""
    figures = []
    for index, model in enumerate(("total", "excess")):
        plant.set("bed.bubble_fraction_model", model)
        result = plant.solve()
        for name, path, unit, references, *published in rows:
            ours = path(result) if callable(path) else result[f"bed.{path}"]
            printed = published[0] if published and model == "total" else None
            figures.append(Figure(f"{name} ({model})", ours, references[index], unit, published=printed))
    return figures


def _backwards(plant, conversion, mass):
    """With the "excess" bubble fraction, at which `_both_models` leaves the plant."""
    plant.set({"bed.catalyst_mass": "free", "bed.conversion.A": conversion})
    return Figure("catalyst for that conversion", plant.solve()["bed.catalyst_mass"], mass, "kg")


def _rated(changes, mass, conversions, concentrations, heights):
    plant = _example()
    plant.set(changes)
    rows = [
        ("conversion", "conversion.A", "", conversions),
        ("concentration at the solids", "concentration_at_solids.A", "mol/m3", concentrations),
        ("height", "height", "m", heights),
    ]
    return [*_both_models(plant, rows), _backwards(plant, conversions[1], mass)]


@case("ex20.1", f"{BOOK}, Example 20.1", GRAVITY)
def first_order():
    """A first-order reaction on 7 t of catalyst in a bed 2 m across, with both bubble fractions."""

    def bed_constant(result):
        return (
            -math.log(1 - result["bed.conversion.A"])
            * result["bed.superficial_velocity"]
            / result["bed.height"]
        )

    plant = _example()
    rows = [
        ("u_br", "bubble_rise_velocity", "m/s", (1.2590925, 1.2590925), 1.26),
        ("u_b", "bubble_velocity", "m/s", (1.5290925, 1.5290925), 1.53),
        ("bubble fraction", "bubble_fraction", "", (0.19619481, 0.17657532), 0.196),
        ("voidage", "voidage", "", (0.5980974, 0.58828766), 0.6),
        ("f_c", "solids_in_clouds_per_bed_volume", "", (0.04709789, 0.042388101), 0.047),
        ("f_e", "solids_in_emulsion_per_bed_volume", "", (0.35380471, 0.36832424), 0.352),
        ("K_bc", "bubble_cloud_interchange", "1/s", (0.61420185, 0.61420185), 0.614),
        ("K_ce", "cloud_emulsion_interchange", "1/s", (0.1327066, 0.1327066), 0.133),
        ("height", "height", "m", (2.7720264, 2.7059782), 2.785),
        ("conversion", "conversion.A", "", (0.31868042, 0.28739089), 0.32),
        ("concentration at the solids", "concentration_at_solids.A", "mol/m3", (10.726758, 9.6735547), 11),
        ("rate constant per bed volume", bed_constant, "1/s", (0.041528155, 0.037563744), 0.0415),
        ("conversion in plug flow", "plug_flow_conversion.A", "", (0.94874245, 0.94874245), 0.95),
        ("conversion in mixed flow", "mixed_flow_conversion.A", "", (0.74816743, 0.74816743), 0.75),
    ]
    return [*_both_models(plant, rows), _backwards(plant, 0.28739089, 7000)]


@case("p20.1", f"{BOOK}, Problem 20.1", GRAVITY)
def twice_the_catalyst():
    """The bed of Example 20.1 with 14 t of catalyst."""
    expected = (0.53580363, 0.49218826), (9.017554, 8.283509), (5.5440528, 5.4119564)
    return _rated({"bed.catalyst_mass": "14 t"}, 14000, *expected)


@case("p20.3", f"{BOOK}, Problem 20.3", GRAVITY)
def smaller_bubbles():
    """The bed of Example 20.1 with bubbles of half the size."""
    expected = (0.5851327, 0.54063638), (19.695521, 18.197778), (3.0051549, 2.9038931)
    return _rated({"bed.bubble_diameter": "16 cm"}, 7000, *expected)


@case("p20.9", f"{BOOK}, Problem 20.9")
def packed_then_fluidized():
    """A reversible reaction converts 60 % in a packed bed, and 94 % at equilibrium. The bed is then fluidised."""
    tables = _example().to_dict()
    volume = math.pi * 0.0762
    tables["units"]["feed"]["volumetric_flow"] = math.pi * 0.064
    tables["reactions"]["main"] |= {"equation": "A <=> R", "equilibrium_constant": 0.94 / 0.06}
    packed = {
        "type": "PackedBed",
        "reactions": ["main"],
        "energy": "isothermal",
        "volume": volume,
        "voidage": 0.4,
    }
    measured = Flowsheet(**tables | {"units": tables["units"] | {"bed": packed}})
    measured.set({"reactions.main.rate_constant": {"guess": "1 1/s"}, "bed.conversion.A": 0.6})
    forward, mass = measured.solve()["reactions.main.rate_constant"], 0.6 * volume * 2000
    tables["reactions"]["main"]["rate_constant"] = forward
    tables["units"]["bed"] |= {
        "catalyst_mass": mass,
        "min_fluidization_velocity": 0.0061,
        "bubble_diameter": 0.0135,
    }
    plant = Flowsheet(**tables)
    return [
        Figure("sum of the two rate constants", forward / 0.94, 1.42353, "1/s"),
        *_both_models(plant, [("conversion", "conversion.A", "", (0.45680663, 0.44045455))]),
        _backwards(plant, 0.44045455, mass),
    ]


@case("bubbling-series", OURS, GRAVITY)
def series():
    """A -> R -> S, both of first order: the outlet, and the catalyst at which R peaks."""
    plant = _example()
    plant.add_species("S")
    plant.add_reaction("loss", equation="R -> S", basis="particle_volume", rate_constant="0.1 1/s")
    plant.add_metric("yield_R", "bed.outlet.flow.R / feed.outlet.flow.A")
    plant.set("bed.reactions", ["main", "loss"])

    def made(result):
        return result["yield_R"]

    rows = [
        ("conversion", "conversion.A", "", (0.31868042, 0.28739089)),
        ("yield of R", made, "", (0.19772861, 0.17532363)),
    ]
    figures = _both_models(plant, rows)
    plant.set("bed.catalyst_mass", "free")
    plant.maximize("yield_R")
    rows = [
        ("peak yield", made, "", (0.36261602, 0.3495305)),
        ("catalyst at the peak", "catalyst_mass", "kg", (27559.331, 30757.837)),
    ]
    figures += _both_models(plant, rows)
    tables = plant.to_dict()
    tables["units"]["bed"] = {"type": "PackedBed", "reactions": ["main", "loss"], "energy": "isothermal"}
    tables["units"]["bed"] |= {"volume": "free", "voidage": 0.4}
    return [*figures, Figure("peak yield in plug flow", made(Flowsheet(**tables).solve()), 0.74299714)]


@case("bubbling-second-order", OURS, GRAVITY)
def second_order():
    """A second-order reaction, which needs the balances of all three regions."""
    plant = _example()
    plant.set({"reactions.main.orders": {"A": 2}, "reactions.main.rate_constant": "0.008 m3/(mol*s)"})
    rows = [("conversion", "conversion.A", "", (0.25463333, 0.23079612))]
    return [*_both_models(plant, rows), _backwards(plant, 0.23079612, 7000)]


@case("regimes-fine", f"Our case, for sections 20.1 and 20.4 of {BOOK}", Looser(ROUNDED, {"*": 8e-4}))
def regimes():
    """The characteristic velocities of a 60 µm powder in air."""
    plant = _example()
    powder = {
        "particle_diameter": "60 um",
        "particle_density": 1500.0,
        "gas_density": 1.2,
        "viscosity": 1.8e-5,
    }
    powder |= {"min_fluidization_velocity": None, "solids_flux": 50.0}
    plant.set({f"bed.{key}": given for key, given in powder.items()})
    result = plant.solve()
    plant.set("bed.sphericity", 0.8)
    velocities = {
        "min_fluidization_velocity": 0.0048938447,
        "terminal_velocity": 0.14669246,
        "fast_fluidization_velocity": 1.311177,
        "choking_velocity": 2.8844803,
    }
    return [
        Figure("dimensionless diameter", result["bed.dimensionless_diameter"], 2.2734562),
        *(
            Figure(key.replace("_", " "), result[f"bed.{key}"], speed, "m/s")
            for key, speed in velocities.items()
        ),
        Figure(
            "terminal velocity, sphericity 0.8", plant.solve()["bed.terminal_velocity"], 0.13842757, "m/s"
        ),
    ]


@case(
    "industrial-ozone-bubbling-bed",
    "Kunii and Levenspiel, Ind. Eng. Chem. Process Des. Dev. 7 (1968) 481",
    Looser("The reference rounds gravity to 9.81 m/s2.", {"conversion*": TOLERANCE, "*": 3e-4}),
)
def ozone():
    """Dilute ozone decomposes in a 20 cm bed.

    The paper counts only the gas that travels as bubbles, and puts u_b where later work has u_br in the
    cloud-emulsion interchange. Both are reproduced through inputs. With all the gas, the first conversion is 0.39.
    """
    plant = _example("ozone_bubbling_bed")
    result = plant.solve()
    fraction = result["bed.bubble_fraction"]
    figures = [
        Figure("u_br", result["bed.bubble_rise_velocity"], 0.428356, "m/s", published=0.428),
        Figure("bubble fraction", fraction, 0.205801, published=0.206),
        Figure("K_bc", result["bed.bubble_cloud_interchange"], 5.43567, "1/s", published=5.44),
        Figure("gamma_c", result["bed.solids_in_clouds_per_bed_volume"] / fraction, 0.398062, published=0.4),
        Figure(
            "gamma_e", result["bed.solids_in_emulsion_per_bed_volume"] / fraction, 1.53147, published=1.53
        ),
    ]
    for constant, conversion in ((0.5, 0.444797), (2, 0.732099), (8, 0.898871)):
        plant.set("k", constant)
        ours = plant.solve()["bed.conversion.O3"]
        figures.append(Figure(f"conversion at k = {constant} 1/s", ours, conversion))
    return figures
