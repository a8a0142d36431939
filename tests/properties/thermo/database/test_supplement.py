import pytest
from species_audit import everything, formula_faults, gibbs_faults

from hetflow.properties.thermo.database.substances import listed
from hetflow.properties.thermo.database.tables import supplement
from hetflow.properties.thermo.species_database import look_up


def test_every_cas_number_has_its_check_digit():
    numbers = [number for each in listed() for number in (each.cas_number, *each.filed_under)]
    numbers += [number for table in ("names", "formulas", "set_aside") for number in supplement()[table]]
    numbers += [
        number for first, others in supplement()["also_filed_under"].items() for number in (first, *others)
    ]
    for number in numbers:
        *digits, check = map(int, number.replace("-", ""))
        assert sum(place * digit for place, digit in enumerate(reversed(digits), 1)) % 10 == check, number


def test_every_name_and_number_finds_its_substance_without_doubt():
    wanted = {name: each.cas_number for each in listed() for name in (each.cas_number, *each.names)}
    wanted |= {name: number for number, names in supplement()["names"].items() for name in names}
    for name, number in wanted.items():
        record = look_up(name, "solid")
        assert (record.cas_number, record.name_doubt) == (number, ""), name


def test_formulas_fit_their_names_and_their_gibbs_energies():
    known = everything()
    assert formula_faults(known)["formula does not fit its name"] == []
    # A wrong formula gives the wrong entropy of formation.
    ours = [each for each in known if each.figures or each.cas_number in supplement()["formulas"]]
    checked, faults = gibbs_faults(ours)
    assert checked > 30 and faults == []


@pytest.mark.parametrize(
    ("hydrate", "dry", "waters"),
    [
        ("gypsum", "CaSO4", 2),
        ("bassanite", "CaSO4", 0.5),
        ("CuSO4.5H2O", "CuSO4", 5),
        ("FeSO4*7H2O", "FeSO4", 7),
        ("epsomite", "MgSO4", 7),
        ("kieserite", "MgSO4", 1),
        ("Glauber's salt", "Na2SO4", 10),
    ],
)
def test_water_of_crystallisation_is_held_a_little_more_firmly_than_in_ice(hydrate, dry, waters):
    wet, anhydrous = look_up(hydrate, "solid"), look_up(dry, "solid")
    assert wet.molar_mass - anhydrous.molar_mass == pytest.approx(waters * 0.018015, rel=1e-4)
    assert -330e3 < (wet.formation_enthalpy - anhydrous.formation_enthalpy) / waters < -284e3
