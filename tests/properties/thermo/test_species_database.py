import numpy as np
import pytest
from numpy.polynomial import Polynomial

from hetflow.numerics.errors import InputError
from hetflow.properties.thermo.species_database import look_up

R = 8.314462618
# NASA polynomials, 300 to 1000 K, from nasa_gas.yaml of Cantera 3.2.0.
NASA = {
    "SO2": [3.2665338, 5.3237902e-3, 6.8437552e-7, -5.2810047e-9, 2.5590454e-12, -36908.148, 9.66465108],
    "O2": [3.78245636, -2.99673415e-3, 9.847302e-6, -9.68129508e-9, 3.24372836e-12, -1063.94356, 3.65767573],
    "SO3": [2.5780385, 1.4556335e-2, -9.1764173e-6, -7.9203022e-10, 1.9709473e-12, -48931.753, 12.2651384],
    "N2": [3.53100528, -1.23660987e-4, -5.02999437e-7, 2.43530612e-9, -1.40881235e-12, -1046.97628, 2.967475],
}


@pytest.mark.parametrize("name", NASA)
def test_gases_agree_with_an_independent_table(name):
    record, terms = look_up(name, "gas"), NASA[name]
    exact = R * Polynomial(terms[:5])
    temperatures = np.linspace(300, 1000, 15)
    fitted = Polynomial(record.heat_capacity.coefficients)
    assert fitted(temperatures) == pytest.approx(exact(temperatures), rel=5e-3)
    assert record.formation_enthalpy == pytest.approx(exact.integ()(298.15) + R * terms[5], abs=250)
    entropy = terms[0] * np.log(298.15) + Polynomial(terms[1:5]).integ()(298.15) + terms[6]
    assert record.standard_entropy == pytest.approx(R * entropy, abs=0.3)


@pytest.mark.parametrize("name", ["water", "CO2", "NH3", "H2", "methane", "propane", "benzene", "o-xylene"])
def test_gas_fits_cover_reactor_temperatures_and_stay_tame_beyond(name):
    fit = look_up(name, "gas").heat_capacity
    assert fit.valid_range[0] <= 250 and fit.valid_range[1] >= 1500
    assert fit.fit_error < 6e-3
    heat_capacity = Polynomial(fit.coefficients)
    ratios = heat_capacity(np.linspace(1500, 3000, 30)) / heat_capacity(1500)
    assert ratios.min() > 0.9 and ratios.max() < 1.4


def test_phases_differ_by_the_heat_of_vaporisation():
    liquid, gas = look_up("water", "liquid"), look_up("water", "gas")
    assert gas.formation_enthalpy - liquid.formation_enthalpy == pytest.approx(44.0e3, rel=1e-3)
    assert Polynomial(liquid.heat_capacity.coefficients)(298.15) == pytest.approx(75.3, rel=3e-3)


@pytest.mark.parametrize(
    ("name", "formula", "molar_mass", "enthalpy"),
    [
        ("zinc sulphide", {"Zn": 1, "S": 1}, 97.44, -206),
        ("ZnO", {"Zn": 1, "O": 1}, 81.38, -350.5),
        ("NaOH", {"Na": 1, "O": 1, "H": 1}, 40.0, -425.8),
        ("carbon", {"C": 1}, 12.01, 0),
        ("magnetite", {"Fe": 3, "O": 4}, 231.53, -1120),
        ("CuO", {"Cu": 1, "O": 1}, 79.55, -157),
    ],
)
def test_solids(name, formula, molar_mass, enthalpy):
    record = look_up(name, "solid")
    assert record.formula == formula
    assert record.molar_mass * 1000 == pytest.approx(molar_mass, rel=1e-3)
    assert record.formation_enthalpy / 1000 == pytest.approx(enthalpy, rel=5e-3)
    assert record.heat_capacity.valid_range[1] > 500


@pytest.mark.parametrize(
    ("name", "number"),
    [("CO", "630-08-0"), ("Oxygen ", "7782-44-7"), ("C2H5OH", "64-17-5"), ("7446-11-9", "7446-11-9")],
)
def test_names_formulas_and_numbers(name, number):
    assert look_up(name, "gas").cas_number == number


def test_what_a_phase_lacks_is_none():
    record = look_up("ZnO", "liquid")
    assert (record.heat_capacity, record.formation_enthalpy, record.standard_entropy) == (None, None, None)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("sulfer dioxid", "Did you mean 'sulfur dioxide'"),
        ("C2H6O", "several substances.*dimethyl ether"),
        ("air", "one pure substance"),
        ("", "not in the species database"),
        ("C)(", "not in the species database"),
        ("nio", "not in the species database"),
    ],
)
def test_unknown_and_ambiguous_names(name, message):
    with pytest.raises(InputError, match=message):
        look_up(name, "gas")


# kJ/mol, from the NIST WebBook. The TRC's table has these at 0 K, 20 to 77 kJ/mol higher.
@pytest.mark.parametrize(
    ("name", "enthalpy"),
    [
        ("propylene oxide", -94.7),
        ("acrylic acid", -330.6),
        ("alpha-methylstyrene", 118.3),
        ("3-methylhexane", -192.3),
        ("tetradecane", -332.1),
    ],
)
def test_formation_enthalpies_hold_at_room_temperature(name, enthalpy):
    assert look_up(name, "gas").formation_enthalpy / 1000 == pytest.approx(enthalpy, abs=1.1)


def test_each_methylene_group_adds_the_same_enthalpy():
    """Benson's increment is -20.6 kJ/mol. It would be -15 at 0 K."""
    names = "dodecane tridecane tetradecane pentadecane hexadecane heptadecane octadecane nonadecane eicosane"
    enthalpies = [look_up(name, "gas").formation_enthalpy / 1000 for name in names.split()]
    on_the_line = enthalpies[0] - 20.6 * np.arange(len(enthalpies))
    assert enthalpies == pytest.approx(on_the_line, abs=4.2)  # within which two tables agree


@pytest.mark.parametrize(
    ("name", "molar_mass", "enthalpy", "entropy"),
    [  # g/mol, kJ/mol and J/(mol K), from the NBS and JANAF tables
        ("1317-61-9", 231.53, -1118.4, 146.4),
        ("1309-38-2", 231.53, -1118.4, 146.4),
        ("hematite", 159.69, -824.2, 87.4),
        ("wustite", 71.84, -272.0, 60.75),
        ("gypsum", 172.17, -2022.6, 194.1),
        ("pyrite", 119.98, -171.5, 52.9),
        ("graphite", 12.011, 0, 5.7),
        ("alumina", 101.96, -1675.7, 50.9),
        ("NiO", 74.69, -239.7, 38.0),
        ("TiO2", 79.87, -944.7, 50.3),
        ("Mn3O4", 228.81, -1387.8, 155.6),
        ("tin", 118.71, 0, 51.2),
    ],
)
def test_minerals(name, molar_mass, enthalpy, entropy):
    record = look_up(name, "solid")
    assert record.molar_mass * 1000 == pytest.approx(molar_mass, rel=2e-4)
    assert record.formation_enthalpy / 1000 == pytest.approx(enthalpy, abs=1)
    assert record.standard_entropy == pytest.approx(entropy, abs=0.4)
    assert record.heat_capacity is not None


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("hydroxyl", {"O": 1, "H": 1}),
        ("methyl radical", {"C": 1, "H": 3}),
        ("propyl", {"C": 3, "H": 7}),
        ("oxygen", {"O": 2}),
        ("atomic oxygen", {"O": 1}),
        ("Lithium oxide", {"Li": 2, "O": 1}),
        ("silver(I) sulfide", {"Ag": 2, "S": 1}),
    ],
)
def test_radicals_atoms_and_formulas_that_the_index_garbles(name, formula):
    assert look_up(name, "gas").formula == formula


@pytest.mark.parametrize(("text", "name"), [("CH3OCH3", "dimethyl ether"), ("HNC", "hydrogen isocyanide")])
def test_a_structural_formula_chooses_its_isomer(text, name):
    assert look_up(text, "gas").name == name


@pytest.mark.parametrize(
    ("name", "phase", "doubt"),
    [
        ("xylene", "gas", "p-xylene"),
        ("2-butene", "gas", "cis-2-butene"),
        ("picoline", "gas", "3-methylpyridine"),
        ("decalin", "gas", "trans-Decalin"),
        ("iron oxide", "solid", "Iron(III) oxide"),
        ("red phosphorus", "solid", "synonyms"),
        ("flue gas", "gas", "synonyms"),
        ("natural gas", "gas", "synonyms"),
        ("polyethylene", "solid", "synonyms"),
        ("brimstone", "gas", "synonyms"),
        ("10022-68-1", "solid", "garbles"),
    ],
)
def test_a_name_that_may_mean_another_substance(name, phase, doubt):
    assert doubt in look_up(name, phase).name_doubt


@pytest.mark.parametrize(
    "name", ["steam", "ethylene", "n-butane", "propylene oxide", "butyl acetate", "C6H6"]
)
def test_ordinary_names_raise_no_doubt(name):
    assert look_up(name, "gas").name_doubt == ""


@pytest.mark.parametrize("name", ["zinc sulfate heptahydrate", "calcium chloride dihydrate", "ZnSO4.7H2O"])
def test_a_hydrate_without_data_is_not_given_those_of_the_dry_salt(name):
    with pytest.raises(InputError, match="not in the species database"):
        look_up(name, "solid")


@pytest.mark.parametrize(
    ("name", "temperature", "pressure"),
    [  # steam tables, and normal boiling points
        ("water", 298.15, 3170),
        ("water", 523.15, 39.76e5),
        ("ammonia", 263.15, 2.907e5),
        ("methanol", 337.7, 101325),
        ("methane", 111.67, 101325),
        ("naphthalene", 491.1, 101325),
    ],
)
def test_vapor_pressures(name, temperature, pressure):
    logarithm = look_up(name, "gas").vapor_pressure.logarithm(temperature)
    assert np.exp(logarithm) == pytest.approx(pressure, rel=0.02)


@pytest.mark.parametrize(
    ("name", "formula"), [("sulfur vapor", "S"), ("water vapour", "H2O"), ("nitrogen gas", "N2")]
)
def test_a_word_for_the_state_leaves_the_substance_the_same(name, formula):
    record = look_up(name, "gas")
    assert (record.cas_number, record.name_doubt) == (look_up(formula, "gas").cas_number, "")
