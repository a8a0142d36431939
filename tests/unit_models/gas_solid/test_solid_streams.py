"""Solids keep their sizes and their spread of conversion from unit to unit."""

import numpy as np
import pytest
import solids_by_hand as by_hand
from scipy.optimize import fsolve
from solid_plants import COEFFICIENTS, SPECIES, gas, ore, reactor, timed

from hetflow.flowsheets import Flowsheet, InputError
from hetflow.unit_models import check_unit

TIMES = (125.0, 156.25, 250.0)  # of COEFFICIENTS, for a 1 mm sphere in 2 mol/m3
FINER = (62.5, 39.0625, 125.0)  # and for 0.5 mm
WITH_SAND = SPECIES | {"sand": {"phase": "solid", "molar_mass": 0.06}}
MIXER = {"type": "Mixer"}


def bed(solids="mixed", time=150.0, **keys):
    return reactor(solids, **{"residence_time": time, "gas_concentration": 2.0} | keys)


def joined(streams, reactions=None, species=SPECIES, **units):
    reactions = {"roast": COEFFICIENTS} | (reactions or {})
    return Flowsheet(species=species, reactions=reactions, units={"ore": ore(1e-3)} | units, streams=streams)


def converted(flowsheet, name="last"):
    return flowsheet.solve()[f"{name}.solid_outlet.mole_fraction.S"]


def test_two_mixed_beds_keep_the_spread():
    half, reactions = reactor(holdup=30.0), {"roast": timed(control="reaction", completion_time=600.0)}
    flowsheet = joined(["ore -> first.solid -> last"], reactions, first=half, last=half)
    assert check_unit(flowsheet, "last")["last.solid_outlet.flow.B"] == pytest.approx(0.1090, abs=5e-5)


def test_three_beds_with_countercurrent_gas():
    beds = dict.fromkeys(("last", "second", "first"), reactor(gas_contacting="mixed", holdup=25.0))
    streams = ["ore -> first.solid -> second.solid -> last", "gas -> last.gas -> second.gas -> first"]

    def gaps(shares):
        after = by_hand.beds_in_series(250 * shares, TIMES)
        return shares - 1 + (after[-1] - np.append(0.0, after[:-1])) / 1.2

    expected = by_hand.beds_in_series(250 * fsolve(gaps, [0.3, 0.6, 0.8]), TIMES)[-1]
    assert converted(joined(streams, gas=gas(1.2), **beds)) == pytest.approx(expected, rel=1e-5)


def test_history_passes_through_a_heater_a_splitter_and_a_mixer():
    hotter = COEFFICIENTS | {
        "activation_energy": 8314.462618 * 6 * np.log(2),
        "reference_temperature": 1000.0,
    }
    flowsheet = joined(
        ["ore -> first.solid -> heater -> split.outlet_1 -> mix -> last", "split.outlet_2 -> mix"],
        {"roast": hotter},
        first=bed(),
        heater={"type": "Heater", "outlet_temperature": 1200.0},
        split={"type": "Splitter", "fraction": {"outlet_1": 0.3}},
        mix=MIXER,
        last=bed("plug", 100.0),
    )
    expected = by_hand.chain([("mixed", 150, TIMES), ("plug", 100, (125.0, 156.25, 125.0))])
    assert converted(flowsheet) == pytest.approx(expected, rel=1e-5)
    check_unit(flowsheet, "mix")


@pytest.mark.parametrize(
    ("keys", "streams"),
    [
        ({"type": "Heater", "duty": -2e3}, ["first.solid_outlet -> unit -> last"]),
        ({"type": "Splitter", "fraction": {"sample": 0.2}}, ["first.solid_outlet -> unit -> last"]),
        ({"type": "Separator", "removal": {"sand": 1.0}}, ["first.solid_outlet -> unit -> last"]),
        (MIXER, ["first.solid_outlet -> unit -> last"]),
        (
            {"type": "HeatExchanger", "effectiveness": 0.4},
            ["first.solid_outlet -> unit.hot -> last", "air -> unit.cold"],
        ),
        (
            {"type": "HeatExchanger", "duty": 2e3},
            ["first.solid_outlet -> unit.hot -> last", "air -> unit.cold"],
        ),
    ],
)
def test_history_passes_through_every_simple_unit(keys, streams):
    species = {name: data | {"heat_capacity": 50.0} for name, data in WITH_SAND.items()}
    units = {"first": bed(), "unit": keys, "last": bed("plug", 100.0)}
    if len(streams) > 1:
        units["air"] = gas(5.0) | {"temperature": 300.0}
    flowsheet = joined(["ore -> first", *streams], species=species, **units)
    expected = by_hand.chain([("mixed", 150, TIMES), ("plug", 100, TIMES)])
    assert check_unit(flowsheet, "unit")["last.solid_outlet.mole_fraction.S"] == pytest.approx(
        expected, rel=1e-5
    )


def test_fresh_and_converted_solids_stay_apart_when_mixed():
    flowsheet = joined(
        ["ore -> first.solid -> mix -> last", "fines -> mix"],
        first=bed(bypass_fraction=0.25),
        fines=ore(5e-4, flow=3.0),
        mix=MIXER,
        last=bed(),
    )
    twice = by_hand.beds_in_series(np.array([200.0, 150.0]), TIMES)[-1]
    expected = (0.75 * twice + 0.25 * by_hand.mixed(150, TIMES) + 3 * by_hand.mixed(150, FINER)) / 4
    assert converted(flowsheet) == pytest.approx(expected, rel=1e-5)


def test_fines_go_on_to_a_second_reactor():
    first = bed(elutriation_constant=[1 / 300, 0.0], time=225.0)
    flowsheet = joined(
        ["ore -> first", "first.fines -> last"], first=first, last=bed(), ore=ore({5e-4: 0.5, 1e-3: 0.5})
    )
    assert converted(flowsheet) == pytest.approx(
        by_hand.beds_in_series(np.array([150.0] * 2), FINER)[-1], rel=1e-5
    )


def test_a_mixed_bed_feeds_a_moving_bed():
    last = reactor("plug", gas_contacting="countercurrent", residence_time=100.0)
    reactions = {
        "roast": timed(
            equation="A + B -> R + S", control="film", completion_time=300.0, reference_concentration=2.0
        )
    }
    flowsheet = joined(
        ["ore -> first.solid -> last", "gas -> last"], reactions, first=bed(), last=last, gas=gas(1e6)
    )
    expected = by_hand.chain([("mixed", 150, (300, 0, 0)), ("plug", 100, (300, 0, 0))])
    assert converted(flowsheet) == pytest.approx(expected, rel=1e-5)


def test_inert_sand_takes_up_room():
    sand = ore() | {"flow": {"sand": 5.0}}
    last = reactor(holdup=60.0, gas_concentration=2.0)
    flowsheet = joined(
        ["ore -> mix -> last", "sand -> mix"], None, WITH_SAND, sand=sand, mix=MIXER, last=last
    )
    assert flowsheet.solve()["last.conversion.B"] == pytest.approx(by_hand.mixed(150, TIMES), rel=1e-5)


def test_a_separator_takes_a_species_from_every_size():
    feed = ore({5e-4: 0.5, 1e-3: 0.5}) | {"flow": {"B": 1.0, "sand": 2.0}}
    screen = {"type": "Separator", "removal": {"sand": 1.0}}
    last = reactor(holdup=15.0, gas_concentration=2.0)
    result = joined(["ore -> screen -> last"], None, WITH_SAND, ore=feed, screen=screen, last=last).solve()
    assert result["last.residence_time"] == pytest.approx(150)
    assert result["screen.removed.mean_diameter"] == pytest.approx(2e-3 / 3)


@pytest.mark.parametrize(
    ("first", "last", "other", "reason"),
    [
        (bed(), bed("dispersion", peclet_number=5.0), COEFFICIENTS, "unequally converted"),
        (bed(), bed(reactions=["other"]), COEFFICIENTS | {"shape": "slab"}, "another shape"),
        (
            bed(),
            bed(reactions=["other"]),
            COEFFICIENTS | {"equation": "R + S -> A + B", "molar_density": 3e4},
            "formed it",
        ),
        (
            bed(reactions=["other"]),
            bed(),
            {"equation": "A + B -> R + S", "kinetics": "progressive", "rate_constant": 1e-3},
            "no shrinking core",
        ),
    ],
)
def test_chains_that_cannot_be_followed_are_refused(first, last, other, reason):
    with pytest.raises(InputError, match=reason):
        joined(["ore -> first.solid -> last"], {"other": other}, first=first, last=last).solve()


def test_a_mixer_joins_one_phase():
    with pytest.raises(InputError, match="one phase"):
        joined(["ore -> mix", "gas -> mix"], mix=MIXER, gas=gas(1.0)).solve()
