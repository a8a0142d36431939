"""The database against the NASA polynomials that Cantera ships."""

import math

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from species_audit import ORGANIC_GASES, compared_with_nasa, gaps, nasa_species

from hetflow.properties.thermo.species_database import look_up

INORGANIC_GASES = (
    "H2 O2 N2 Ar He H2O CO CO2 H3N NO NO2 N2O N2O4 HNO3 O2S O3S H2S COS CS2 S2 H2O4S Cl2 ClH BrH FH O3 H2O2 CH4 "
    "CClH3 CCl2H2 CCl3H CCl4 CCl2O Cl4Ti Cl4Si H4Si Zn Hg H O N Cl HO HO2 CH3"
)
SOLIDS = (
    "C Fe Ni Cu Zn Al Si FeO Fe2O3 Fe3O4 FeS FeS2 Al2O3 O2Ti O2Si CaO CCaO3 CaH2O2 CaO4S MgO H2MgO2 CuO Cu2O "
    "CuO4S O5V2 O2Zr PbS ClNa ClK CNa2O3 CK2O3 Cl2Mg"
)
# NASA's figures of 1993 differ from the present evaluations for these, or the database lacks one of the three values.
SUPERSEDED = {
    "acetonitrile",
    "cyclopropene",
    "hydrogen cyanide",
    "isocyanic acid",
    "biphenyl",
    "propylene oxide",
}
# The tables differ among themselves on these, though by less than would give a warning.
REVISED = [("COS", "gas"), ("H2O2", "gas"), ("O2Zr", "solid")]
INCOMPLETE = {"hydroxymethyl", "methoxy", "vinyl"}
OF_REACTORS = [
    *((name, "gas") for name in sorted(set(ORGANIC_GASES.values()) - SUPERSEDED - INCOMPLETE)),
    *((name, "gas") for name in INORGANIC_GASES.split()),
    *((name, "solid") for name in SOLIDS.split()),
    *((name, "liquid") for name in ("H2O", "H2O4S", "benzene", "toluene", "octane")),
]


@pytest.fixture(scope="module")
def nasa():
    return {(species.name, species.phase): species for species in nasa_species()}


def test_the_species_of_reactors_agree_one_by_one(nasa):
    assert len(OF_REACTORS) > 100
    found = {key: gaps(look_up(*key), nasa[key]) for key in OF_REACTORS}
    # J/mol, J/(mol K), and the share of the heat taken up to 1000 K. A missing value is NaN, and fails.
    limits = dict.fromkeys(found, (3000, 2.0, 0.025)) | dict.fromkeys(REVISED, (4200, 2.0, 0.05))
    assert {key: gap for key, gap in found.items() if not (np.abs(gap) < limits[key]).all()} == {}


@pytest.mark.parametrize(
    ("key", "tolerance"), [("formation_enthalpy", 4200), ("standard_entropy", 3.0), ("heat_capacity", 0.05)]
)
def test_of_all_that_both_have_few_differ_without_a_warning(key, tolerance):
    pairs = [(record, getattr(gap, key)) for record, gap in compared_with_nasa().values()]
    compared = [(record, gap) for record, gap in pairs if math.isfinite(gap)]
    silent = [record for record, gap in compared if abs(gap) > tolerance and not record.doubt(key)]
    assert len(compared) > 650
    assert len(silent) < 0.04 * len(compared)


@pytest.mark.parametrize("formula", ["Fe", "Ni", "Fe2O3", "Fe3O4", "O2Si", "Cr2O3"])
def test_enthalpy_goes_on_through_small_transitions(nasa, formula):
    fit, reference = look_up(formula, "solid").heat_capacity, nasa[formula, "solid"]
    assert fit.valid_range[1] > 1600
    for temperature in (600, 900, 1200, 1600):
        taken_up = Polynomial(fit.coefficients).integ(lbnd=298.15)(temperature)
        assert taken_up == pytest.approx(
            reference.enthalpy(temperature) - reference.enthalpy(298.15), rel=0.03
        )
