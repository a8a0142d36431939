"""Gas-solid reactors with a gas balance."""

from importlib import resources

from solid_plants import COEFFICIENTS, SPECIES, gas, ore, plant, reactor, timed

from hetflow.flowsheets import load

from . import Figure, Looser, case
from .solids import COMPUTED


@case("solids-mixed-gas-design", COMPUTED)
def mixed_gas_design():
    """Both phases are mixed and fed in the stoichiometric ratio. Find the holdup for a conversion of 0.9."""
    reaction = timed(
        equation="A + B -> R + S", control="reaction", completion_time=3600.0, reference_concentration=2.0
    )
    unit, flow = reactor(gas_contacting="mixed", holdup="free"), 1e4 / 3600
    result = plant(reaction, ore(flow=flow), unit, gas(flow), specs={"bed.conversion.B": 0.9}).solve()
    return [
        Figure("mean residence time", result["bed.residence_time"] / 3600, 22.972044, "h"),
        Figure("holdup", result["bed.holdup"], 22972.044, "kg"),
    ]


@case("solids-gas-coupled", COMPUTED)
def coupled_gas():
    """One feed in a mixed bed, and in cocurrent and countercurrent moving beds."""
    mixed, along, against = (
        plant(COEFFICIENTS, ore(1e-3), reactor(solids, gas_contacting=contact, holdup=70.0), gas(1.2)).solve()
        for solids, contact in (("mixed", "mixed"), ("plug", "cocurrent"), ("plug", "countercurrent"))
    )
    return [
        Figure("conversion, mixed", mixed["bed.conversion.B"], 0.65227901),
        Figure("A leaving, mixed", mixed["bed.gas_outlet.concentration.A"], 0.91286831, "mol/m3"),
        Figure("conversion, cocurrent", along["bed.conversion.B"], 0.89387808),
        Figure("conversion, countercurrent", against["bed.conversion.B"], 0.97433597),
    ]


@case("solids-bubbling-bed", COMPUTED)
def bubbling_bed():
    """Mixed solids see the mean concentration over bubbles, clouds and emulsion."""
    reaction = {"equation": "A + B -> R + S", "kinetics": "shrinking_core", "surface_rate_constant": 2e-4}
    unit = reactor(
        gas_contacting="bubbling",
        solids_volume=0.8,
        bubble_fraction=0.25,
        bubble_cloud_interchange=3.0,
        cloud_emulsion_interchange=1.2,
        solids_in_bubbles_per_bed_volume=0.001,
        solids_in_clouds_per_bed_volume=0.06,
        solids_in_emulsion_per_bed_volume=0.314,
    )
    result = plant(reaction, ore(2e-4, flow=0.8), unit, gas(1.2)).solve()
    return [
        Figure("conversion", result["bed.conversion.B"], 0.78678331),
        Figure("A at the solids", result["bed.concentration_at_solids.A"], 0.48310178, "mol/m3"),
        Figure("A leaving", result["bed.gas_outlet.concentration.A"], 0.95095558, "mol/m3"),
        Figure("rate constant of the gas", result["bed.gas_rate_constant"], 1.6286078, "1/s"),
    ]


@case("solids-instantaneous", "Stoichiometry")
def instantaneous():
    """Gas and solid react on contact, with either in excess."""
    reaction, figures = {"equation": "2 A + B -> 2 R + S", "kinetics": "instantaneous"}, []
    for flow, of_solid, of_gas in ((3.0, 0.75, 1.0), (5.0, 1.0, 0.8)):
        result = plant(reaction, ore(flow=2.0), reactor(), gas(flow), SPECIES).solve()
        figures += [
            Figure(f"conversion of B, {flow:g} mol/s of A", result["bed.conversion.B"], of_solid),
            Figure(f"conversion of A, {flow:g} mol/s of A", result["bed.conversion.A"], of_gas),
        ]
    return figures


@case(
    "industrial-zinc-blende-roaster",
    "Kunii and Levenspiel, Fluidization Engineering, 2nd ed., Example 18.5",
    Looser(
        "The source keeps the gas flow constant and lumps the ash with the reaction. We do neither: the shrinking "
        "gas stays richer in oxygen, so our conversions are up to 1 % higher.",
        {"* 2 kg/s": 2e-3, "* 2.5 kg/s": 5e-3, "*": 1e-2},
    ),
)
def zinc_blende_roaster():
    """Blende is roasted in a bubbling bed at four feed rates."""
    figures = []
    for feed, oxygen, published, blende in (
        (2.0, 0.662128, 0.6622, 0.991637),
        (2.5, 0.809843, 0.8101, 0.970289),
        (3.0, 0.902752, 0.9033, 0.901338),
        (3.5, 0.943059, 0.9437, 0.807071),
    ):
        roaster = load(resources.files("hetflow.examples") / "zinc_roaster.toml")
        roaster.set("blende.mass_flow.ZnS", feed)
        result = roaster.solve()
        figures += [
            Figure(
                f"conversion of O2 at {feed:g} kg/s",
                result["roaster.conversion.O2"],
                oxygen,
                published=published,
            ),
            Figure(f"conversion of ZnS at {feed:g} kg/s", result["roaster.conversion.ZnS"], blende),
        ]
    return figures
