"""What sets a mixer's pressure, and the warning where a pressure rises for nothing."""

import math

import pytest
from plants import after_feed, feed

from hetflow.flowsheets import Flowsheet, sweep

R = 8.314462618
SPECIES = {name: {} for name in ("A", "R", "I")}
FIRST_ORDER = {"equation": "A -> R", "basis": "catalyst_mass", "rate_constant": "0.1 mol/(kg*s*bar)"}


def bed(mass):
    return {"type": "PackedBed", "reactions": ["main"], "energy": "isothermal", "catalyst_mass": mass}


def with_spare_feed(flow):
    units = {
        "feed": feed(pressure="20 bar", A=1.0),
        "spare": feed(pressure="1 bar", I=flow),
        "mixer": {"type": "Mixer"},
        "bed": bed(1.0),
    }
    streams = ["feed -> mixer -> bed", "spare -> mixer"]
    return Flowsheet(species=SPECIES, reactions={"main": FIRST_ORDER}, units=units, streams=streams)


def test_an_empty_inlet_does_not_set_the_pressure():
    result = with_spare_feed(0.0).solve()
    assert result["mixer.outlet.pressure"] == pytest.approx(20e5)
    assert result["bed.conversion.A"] == pytest.approx(1 - math.exp(-2), rel=1e-4)
    assert result.warnings == []


def test_a_sweep_opens_and_closes_an_inlet_and_warns_of_a_trace():
    flows = [0.0, 1e-6, 1.0, 0.0]
    table = sweep(with_spare_feed(0.5), {"spare.flow.I": flows}, outputs=["mixer.outlet.pressure"])
    assert table["mixer.outlet.pressure"].tolist() == pytest.approx([20e5, 1e5, 1e5, 20e5])
    assert ["from 2 MPa to 100 kPa" in text for text in table["warnings"]] == [False, True, False, False]


def bypassed(share, **tables):
    units = {
        "feed": feed(pressure="20 bar", A=1.0),
        "split": {"type": "Splitter", "fraction": {"side": share}},
        "valve": {"type": "Heater", "outlet_temperature": 600.0, "pressure_drop": "5 bar"},
        "mixer": {"type": "Mixer"},
    }
    streams = ["feed -> split -> mixer", "split.side -> valve -> mixer"]
    return Flowsheet(species=SPECIES, units=units, streams=streams, **tables)


@pytest.mark.parametrize(("share", "pressure"), [(0.0, 20e5), (0.5, 15e5), (1.0, 15e5)])
def test_a_branch_that_a_splitter_empties(share, pressure):
    assert bypassed(share).solve()["mixer.outlet.pressure"] == pytest.approx(pressure)


def test_a_branch_that_an_optimum_empties():
    result = bypassed({"guess": 0.5}, optimize={"minimize": "valve.outlet.total_flow"}).solve()
    assert result["mixer.outlet.pressure"] == pytest.approx(20e5)


def loop(drop):
    units = {
        "feed": feed(pressure="10 bar", A=1.0, I=0.01),
        "mixer": {"type": "Mixer"},
        "valve": {"type": "Heater", "outlet_temperature": 600.0, "pressure_drop": drop},
        "bed": bed(20.0),
        "separator": {"type": "Separator", "removal": {"R": 1}},
        "splitter": {"type": "Splitter", "fraction": {"purge": 0.02}},
    }
    streams = [" -> ".join([*units, "mixer"])]
    return Flowsheet(species=SPECIES, reactions={"main": FIRST_ORDER}, units=units, streams=streams)


def test_a_recycle_that_is_recompressed_warns_with_the_least_work():
    result = loop("9 bar").solve()
    recycled = result["mixer.outlet.total_flow"] - 1.01
    (warning,) = result.warnings
    assert "mixer raises its recycle from 100 kPa to 1 MPa" in warning
    assert f"at least {recycled * R * 600 * math.log(10) / 1e3:.5g} kW" in warning
    assert loop(0.0).solve().warnings == []


def test_a_negative_pressure_drop_warns():
    result = after_feed({"type": "Heater", "duty": 0.0, "pressure_drop": "-2 bar"}).solve()
    (warning,) = result.warnings
    assert f"at least {10 * R * 600 * math.log(2) / 1e3:.5g} kW" in warning


@pytest.mark.parametrize("ratio", [0.0, 2.0])
def test_a_beds_own_recycle_warns_where_the_bed_loses_pressure(ratio):
    friction = {"pressure_drop_model": "ergun", "diameter": 0.5, "voidage": 0.4, "viscosity": 3e-5}
    keys = bed(50.0) | friction | {"pellet": {"diameter": 3e-3, "density": 1500.0}, "recycle_ratio": ratio}
    reaction = FIRST_ORDER | {"equation": "A -> 2 R", "rate_constant": "0.01 mol/(kg*s*bar)"}
    warnings = after_feed(keys, {"main": reaction}).solve().warnings
    assert any("raises its recycle" in warning for warning in warnings) == (ratio > 0)
