"""Equilibrium from database species."""

from importlib import resources

from hetflow.flowsheets import load

from . import Figure, Looser, case


@case(
    "industrial-so2-equilibrium-beds",
    "Computed from the NASA polynomials in nasa_gas.yaml of Cantera 3.2.0",
    Looser("Our species data come from other tables.", {"conversion*": 3e-4}),
)
def equilibrium_beds():
    """Burner gas reaches equilibrium in three adiabatic beds."""
    result = load(resources.files("hetflow.examples") / "so2_equilibrium_beds.toml").solve()
    figures = []
    for bed, (conversion, temperature) in enumerate(
        ((0.695575, 892.354), (0.942505, 772.582), (0.979777, 721.006)), 1
    ):
        figures += [
            Figure(f"conversion after bed {bed}", result[f"conversion{bed}"], conversion),
            Figure(f"temperature after bed {bed}", result[f"bed{bed}.outlet.temperature"], temperature, "K"),
        ]
    return figures
