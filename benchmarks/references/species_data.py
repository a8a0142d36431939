"""Equilibrium from database species."""

from importlib import resources

from hetflow.flowsheets import load

from . import Figure, case


@case(
    "industrial-so2-equilibrium-beds", "Computed from the NASA polynomials in nasa_gas.yaml of Cantera 3.2.0"
)
def equilibrium_beds():
    """Burner gas reaches equilibrium in three adiabatic beds. Our species data come from other tables."""
    result = load(resources.files("hetflow.examples") / "so2_equilibrium_beds.toml").solve()
    figures = []
    for bed, (conversion, temperature) in enumerate(
        ((0.695575, 892.354), (0.942505, 772.582), (0.979777, 721.006)), 1
    ):
        figures += [
            Figure(f"conversion after bed {bed}", result[f"conversion{bed}"], conversion, "", 0.003),
            Figure(
                f"temperature after bed {bed}",
                result[f"bed{bed}.outlet.temperature"],
                temperature,
                "K",
                0.001,
            ),
        ]
    return figures
