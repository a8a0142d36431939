import pytest
from plants import GASES, after_feed, feed

from hetflow.flowsheets import Flowsheet, InfeasibleError, InputError
from hetflow.unit_models import check_unit

R = 8.314462618


def fed(species=GASES, **keys):
    unit = {"type": "Feed", "temperature": "500 K", "pressure": "2 bar"} | keys
    return Flowsheet(species=species, units={"feed": unit})


def test_feed_passes_the_harness():
    result = check_unit(fed(flow={"A": "3.6 kmol/h"}), "feed")
    assert (result["feed.outlet.flow.A"], result["feed.outlet.flow.R"]) == (pytest.approx(1.0), 0.0)


@pytest.mark.parametrize(
    ("keys", "a", "inert"),
    [
        ({"total_flow": "10 mol/s", "mole_fraction": {"A": "20 %"}, "balance": "inert"}, 2.0, 8.0),
        ({"mass_flow": {"A": "120 g/s", "inert": "28 g/s"}}, 2.0, 1.0),
        ({"mass_flow": "1 kg/s", "mass_fraction": {"A": 0.3, "inert": 0.7}}, 5.0, 25.0),
        ({"mass_flow": "88 g/s", "mole_fraction": {"A": 0.5, "inert": 0.5}}, 1.0, 1.0),
        (
            {"volumetric_flow": "1 m3/s", "concentration": {"A": "8 mol/m3"}, "balance": "inert"},
            8.0,
            2e5 / R / 500 - 8,
        ),
        ({"volumetric_flow": "3600 Nm3/h", "balance": "inert"}, 0.0, 101325 / R / 273.15),
    ],
)
def test_feed_forms(keys, a, inert):
    result = fed(**keys).solve()
    assert [result["feed.outlet.flow.A"], result["feed.outlet.flow.inert"]] == pytest.approx([a, inert])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "amount is missing"),
        ({"flow": {"B": 1.0}}, "not under .species."),
        ({"flow": {"A": 1.0}, "total_flow": 1.0}, "Keep one"),
        ({"total_flow": 1.0, "mole_fraction": {"A": 0.5, "R": 0.2}}, "adds up to 0.7"),
        ({"volumetric_flow": 1.0, "concentration": {"A": 100.0}, "balance": "inert"}, "no room for inert"),
        ({"flow": {"A": -1.0}}, "at least 0"),
    ],
)
def test_bad_feeds(keys, words):
    with pytest.raises(InputError, match=words):
        fed(**keys).solve()


def test_heater_by_temperature_and_by_duty():
    duty = 2 * (20 * 100 + 0.005 * (700**2 - 600**2)) + 8 * 29 * 100
    source = feed(R=2.0, inert=8.0)
    heater = {"type": "Heater", "pressure_drop": "0.5 bar"}
    result = check_unit(after_feed(heater | {"outlet_temperature": "700 K"}, feed=source), "unit")
    assert (result["unit.duty"], result["unit.outlet.pressure"]) == pytest.approx((duty, 1.5e5))
    result = check_unit(after_feed(heater | {"duty": duty}, feed=source), "unit")
    assert result["unit.outlet_temperature"] == pytest.approx(700)


def test_heater_without_heat_data_reports_no_duty():
    result = after_feed(
        {"type": "Heater", "outlet_temperature": 700.0}, species={"A": {}, "inert": {}}
    ).solve()
    assert "unit.duty" not in result
    assert result.accuracy.energy_balance is None


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"duty": "-1 MW"}, "no temperature"), ({"duty": 0.0, "pressure_drop": "3 bar"}, "more than its inlet")],
)
def test_heater_that_cannot_work(keys, words):
    with pytest.raises(InfeasibleError, match=words):
        after_feed({"type": "Heater"} | keys).solve()


def mixing(species=GASES):
    units = {"a": feed("400 K", A=1.0), "b": feed("700 K", "1 bar", inert=2.0), "unit": {"type": "Mixer"}}
    return Flowsheet(species=species, units=units, streams=["a -> unit", "b -> unit"])


def test_mixer():
    result = check_unit(mixing(), "unit")
    assert result["unit.outlet.temperature"] == pytest.approx((40 * 400 + 58 * 700) / 98)
    assert result["unit.outlet.pressure"] == pytest.approx(1e5)


def test_mixer_will_not_guess_a_temperature():
    with pytest.raises(InputError, match="heat_capacity of A"):
        mixing({"A": {}, "inert": {}}).solve()


def test_splitter():
    result = check_unit(
        after_feed({"type": "Splitter", "outlets": ["a", "b", "c"], "fraction": {"a": 0.25, "b": 0}}), "unit"
    )
    assert [result[f"unit.{port}.flow.A"] for port in "abc"] == [0.5, 0.0, 1.5]


def test_splitter_fractions_must_fit():
    with pytest.raises(InputError, match="adds up to 1.2"):
        after_feed({"type": "Splitter", "outlets": ["a", "b", "c"], "fraction": {"a": 0.7, "b": 0.5}}).check()


def test_splitter_meets_a_spec():
    plant = after_feed({"type": "Splitter", "fraction": {"side": "free"}}, specs={"unit.side.flow.A": 0.3})
    assert plant.solve()["unit.fraction.side"] == pytest.approx(0.15)
    plant.set("unit.side.flow.A", 3.0)
    with pytest.raises(InfeasibleError, match="unit.fraction.side is at its max of 1"):
        plant.solve()


def test_separator():
    result = check_unit(after_feed({"type": "Separator", "removal": {"A": 0.9}}), "unit")
    assert (result["unit.removed.flow.A"], result["unit.outlet.flow.A"]) == pytest.approx((1.8, 0.2))
    assert result["unit.removed.flow.inert"] == 0


def test_a_deleted_arc_joins_nothing():
    model = after_feed({"type": "Heater", "duty": 0.0}).model
    assert model.fs.unit.neighbor("inlet") == (model.fs.feed, "outlet")
    (arc,) = model.fs.unit.inlet.arcs()
    arc.parent_block().del_component(arc.parent_component())
    assert model.fs.unit.neighbor("inlet") is None
