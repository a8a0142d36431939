"""The flagship, checked from its stream table with formulas written out here and the database's heats."""

import tomllib
from pathlib import Path

import pytest
from browser import open_page
from numpy.polynomial import Polynomial
from plants import example, example_path

from hetflow.properties.thermo.species_database import look_up

ATOMS = {
    "O2": {"O": 2},
    "N2": {"N": 2},
    "SO2": {"S": 1, "O": 2},
    "SO3": {"S": 1, "O": 3},
    "ZnS": {"Zn": 1, "S": 1},
    "ZnO": {"Zn": 1, "O": 1},
    "H2O": {"H": 2, "O": 1},
    "NaOH": {"Na": 1, "O": 1, "H": 1},
    "Na2SO3": {"Na": 2, "S": 1, "O": 3},
}
FEEDS = ["air.outlet", "blende.outlet", "dilution_air.outlet", "caustic.outlet"]
PRODUCTS = [
    "roaster.solid_outlet",
    "roaster.fines_outlet",
    "acid_tower.removed",
    "scrubber.gas_outlet",
    "scrubber.liquid_outlet",
]
HEATED = ["roaster", "boiler", "washer", "converter", "economizer", "gas_cooler", "scrubber"]
SPECIES = tomllib.loads(Path(example_path("zinc_plant")).read_text(encoding="utf-8"))["species"]


def carried(streams, names, per_mole):
    return sum(
        streams.loc[name, f"flow.{species}"] * per_mole(species, streams.loc[name, "temperature"])
        for name in names
        for species in ATOMS
    )


def enthalpy(species, temperature):
    record = look_up(SPECIES[species]["database"], SPECIES[species].get("phase", "gas"))
    return record.formation_enthalpy + Polynomial(record.heat_capacity.coefficients).integ(lbnd=298.15)(
        temperature
    )


def test_the_plant_optimises_from_cold_closes_its_balances_and_reports(tmp_path):
    """One test, since the solve is the slow part and the tests may run in several processes."""
    result = example("zinc_plant").solve()
    streams = result.streams().fillna(0.0)
    assert result.warnings == []
    assert result["scrubber.gas_outlet.mole_fraction.SO2"] == pytest.approx(100e-6)

    for element in ("Zn", "S", "O", "N", "Na", "H"):
        entering, leaving = (
            carried(streams, side, lambda species, _, element=element: ATOMS[species].get(element, 0))
            for side in (FEEDS, PRODUCTS)
        )
        assert leaving == pytest.approx(entering, rel=1e-6), element
    gained = carried(streams, PRODUCTS, enthalpy) - carried(streams, FEEDS, enthalpy)
    assert gained == pytest.approx(sum(result[f"{unit}.duty"] for unit in HEATED), rel=1e-6)

    result.report(tmp_path / "plant.html")
    seen = open_page(tmp_path / "plant.html")
    assert (seen["faults"], seen["fetched"], seen["figures"]) == ([], [], 7)
    for heading in (
        "Conversion by size in roaster",
        "Fluidisation regime of roaster",
        "Conversion against temperature in converter",
        "Operating and equilibrium lines of scrubber",
    ):
        assert heading in seen["text"]
