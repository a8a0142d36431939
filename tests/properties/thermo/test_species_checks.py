"""What a result says about looked-up data."""

import json

import openpyxl
import pytest
from numpy.polynomial import Polynomial
from plants import after_feed, example, feed

from hetflow.flowsheets import Flowsheet, load_result


def looked_up(**names):
    return {key: {"database": name} for key, name in names.items()}


def bed(equation, species, inlet, energy="adiabatic", catalyst_mass="20 kg", **reaction):
    rate = {"equation": equation, "basis": "catalyst_mass", "rate_constant": "5 L/(kg*s)"} | reaction
    unit = {"type": "PackedBed", "reactions": ["main"], "energy": energy, "catalyst_mass": catalyst_mass}
    return after_feed(unit, {"main": rate}, species, feed=inlet)


def heater(species, inlet, temperature):
    return after_feed({"type": "Heater", "outlet_temperature": temperature}, species=species, feed=inlet)


def alone(keys, **tables):
    inlet = feed("1500 K", "1 bar", X=1.0) | {"phase": keys.get("phase", "gas")}
    return Flowsheet(species={"X": keys}, units={"feed": inlet}, **tables)


def test_cracking_takes_up_the_heat_of_the_nist_enthalpies():
    species = looked_up(C14="tetradecane", C7="heptane", olefin="1-heptene")
    inlet = feed("750 K", "1 bar", C14=1.0)
    result = bed("C14 -> C7 + olefin", species, inlet).solve()
    for name, enthalpy in (("C14", -332.1e3), ("C7", -187.8e3), ("olefin", -62.3e3)):
        species[name]["formation_enthalpy"] = enthalpy
    by_nist = bed("C14 -> C7 + olefin", species, inlet).solve()
    assert result["unit.outlet.temperature"] == pytest.approx(by_nist["unit.outlet.temperature"], abs=0.6)
    assert result.warnings == []


def test_butane_isomerises_as_by_nasas_polynomials():
    species = looked_up(n="butane", iso="isobutane")
    result = bed("n <=> iso", species, feed("400 K", "1 bar", n=1.0), "isothermal", "200 kg").solve()
    assert result["unit.conversion.n"] == pytest.approx(0.751, abs=0.005)
    assert result.warnings == []


def test_styrene_is_heated_as_by_the_handbook_polynomial():
    result = heater(looked_up(styrene="styrene"), feed("450 K", "1 bar", styrene=1.0), "550 K").solve()
    handbook = Polynomial([-28.25, 0.6159, -4.023e-4, 9.935e-8]).integ(lbnd=450)(550)
    assert result["unit.duty"] == pytest.approx(handbook, rel=0.01)
    assert result.warnings == []


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"database": "sulfur"}, "free atoms of sulfur, with 277 kJ/mol more"),
        ({"database": "C", "phase": "gas"}, "free atoms of carbon, with 717 kJ/mol more"),
        ({"database": "calcium oxide"}, "the vapour of lime"),
        ({"database": "xylene"}, "is taken to be o-xylene"),
        ({"database": "C6H6", "formula": "C6H12"}, "whose data are per 78.112 g"),
        ({"database": "copper oxide", "phase": "solid"}, "also fits 'Copper(II) oxide'"),
        ({"database": "copper oxide", "phase": "solid", "formula": "Cu2O"}, None),
        ({"database": "atomic carbon"}, None),
        ({"database": "sulfur", "formation_enthalpy": 0.0}, None),
        ({"database": "calcium oxide", "phase": "gas"}, None),
        ({"database": "O"}, None),
        ({"database": "argon"}, None),
    ],
)
def test_a_substance_that_may_not_be_the_one_meant(keys, warning):
    warnings = [text for text in alone(keys).solve().warnings if "dew point" not in text]
    assert [warning in text for text in warnings] == ([True] if warning else [])


ACRYLIC = looked_up(acid="acrylic acid", ethylene="ethylene", CO2="CO2", O2="O2", H2O="water")


def doubts(flowsheet):
    return [text.split(" is ")[0] for text in flowsheet.solve().warnings]


def test_a_disputed_enthalpy_warns_only_where_it_bears_on_the_answer():
    inlet = feed("600 K", "1 bar", acid=0.1, O2=10.0)
    assert doubts(heater(ACRYLIC, inlet, "700 K")) == []
    # The tables differ by 7 kJ/mol: little beside a heat of combustion, and much beside 10 kJ/mol.
    assert doubts(bed("acid + 3 O2 -> 3 CO2 + 2 H2O", ACRYLIC, inlet, orders={"acid": 1})) == []
    splitting = bed("acid -> ethylene + CO2", ACRYLIC, inlet)
    assert doubts(splitting) == ["The formation_enthalpy of acid"]
    splitting.set("species.acid.formation_enthalpy", "-325 kJ/mol")
    result = splitting.solve()
    assert result.warnings == []
    assert result.sources["species.acid.formation_enthalpy"] == "given in the case"


def test_a_disputed_entropy_warns_in_an_equilibrium_constant_or_a_metric():
    species = looked_up(oxide="propylene oxide", aldehyde="propanal")
    inlet = feed("500 K", "1 bar", oxide=1.0)
    assert doubts(bed("oxide -> aldehyde", species, inlet, "isothermal")) == []
    assert doubts(bed("oxide <=> aldehyde", species, inlet, "isothermal")) == [
        "The standard_entropy of oxide"
    ]
    metrics = {"entropy": "species.X.standard_entropy"}
    assert doubts(alone(species["oxide"], metrics=metrics)) == ["The standard_entropy of X"]


def test_a_disputed_solid_warns_in_a_gas_solid_reactor():
    solids = {
        name: {"database": name, "phase": "solid", "density": "3000 kg/m3"} for name in ("Co3O4", "CoO")
    }
    reaction = {"equation": "H2 + Co3O4 -> 3 CoO + H2O", "kinetics": "shrinking_core"}
    reactor = {"type": "SolidConversionReactor", "reactions": ["main"], "energy": "isothermal"}
    flowsheet = Flowsheet(
        species=solids | looked_up(H2="H2", H2O="water"),
        reactions={"main": reaction | {"surface_rate_constant": "1 cm/s"}},
        units={
            "ore": feed("700 K", "1 bar", Co3O4=1.0) | {"phase": "solid", "sizes": {"diameter": "1 mm"}},
            "gas": feed("700 K", "1 bar", H2=10.0),
            "kiln": reactor
            | {"residence_time": "10 s", "solids_contacting": "plug", "gas_contacting": "mixed"},
        },
        streams=["ore -> kiln.solid_inlet", "gas -> kiln.gas_inlet"],
    )
    assert doubts(flowsheet) == ["The formation_enthalpy of Co3O4"]


@pytest.mark.parametrize(("flow", "warned"), [(1.0, True), (1e-3, False)])
def test_an_estimated_heat_capacity_warns_unless_the_species_is_a_trace(flow, warned):
    species = looked_up(DBT="dibenzothiophene", H2="H2")
    warnings = heater(species, feed("650 K", "1 bar", DBT=flow, H2=10.0), "700 K").solve().warnings
    assert ["Joback's method, which is an estimate" in text for text in warnings] == [True] * warned


def test_a_gas_below_its_dew_point_keeps_its_numbers_and_warns():
    inlet = feed("400 K", "200 bar", NH3=1.0, H2=4.0)
    result = heater(looked_up(NH3="ammonia", H2="hydrogen"), inlet, "263 K").solve()
    (warning,) = result.warnings
    assert warning.startswith(
        "unit.outlet is a gas below its dew point: at 263 K, NH3 has a partial pressure of 4 MPa"
    )
    assert result["unit.duty"] == pytest.approx(-(36.5 + 4 * 28.9) * 137, rel=0.01)


@pytest.mark.parametrize(
    ("flows", "temperature", "pressure", "blamed"),
    [
        ({"water": 1.0}, "100 °C", "1 atm", None),
        ({"water": 1.0}, "90 °C", "1 atm", "water"),
        ({"water": 0.03, "nitrogen": 1.0}, "25 °C", "1 atm", None),
        ({"water": 0.03, "nitrogen": 1.0}, "25 °C", "3 atm", "water"),
        ({"water": 0.0, "nitrogen": 1.0}, "250 K", "300 bar", None),
        ({"CO2": 1.0}, "320 K", "200 bar", None),  # above its critical temperature
        # Neither would condense alone: their vapour pressures are 1.01 and 0.39 bar.
        ({"benzene": 0.7, "toluene": 0.35}, "80 °C", "1.05 bar", "toluene"),
    ],
)
def test_dew_points(flows, temperature, pressure, blamed):
    species = {name: {"database": name} for name in flows}
    warnings = (
        Flowsheet(species=species, units={"feed": feed(temperature, pressure, **flows)}).solve().warnings
    )
    assert [f", {blamed} has a partial" in text for text in warnings] == ([True] if blamed else [])


def test_sources_reach_every_form_of_a_result(tmp_path):
    flowsheet = example("so2_equilibrium_beds")
    flowsheet.set("species.N2.heat_capacity", "30 J/(mol*K)")
    result = flowsheet.solve()
    assert result.warnings == []
    assert result.sources["species.SO2"] == "sulfur dioxide (O2S, CAS 7446-09-5), gas"
    assert result.sources["species.N2.heat_capacity"] == "given in the case"
    source = result.sources["species.SO3.standard_entropy"]
    assert source.startswith("CRC Handbook; agrees with JANAF 1998")
    assert result.to_dict()["sources"] == result.sources

    result.save(tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["format"] == 1
    saved = load_result(tmp_path / "result.json")
    saved.to_excel(tmp_path / "result.xlsx")
    rows = openpyxl.load_workbook(tmp_path / "result.xlsx")["summary"].values
    assert ("source", "species.SO3.standard_entropy", source) in [row[:3] for row in rows]
    saved.report(tmp_path / "result.html")
    assert source in (tmp_path / "result.html").read_text(encoding="utf-8")
