"""Each record is of a sphere under reaction control, 1 - X = (1 - t/τ)³, with τ = 20 min, from 20 mg to 14 mg."""

import numpy as np
import pytest
from laboratory_files import DIALECTS, save

from hetflow.flowsheets import InputError, diagnose_solids, read_table

MINUTES = np.arange(0, 25.0)


def mass(minutes):
    return 14 + 6 * np.clip(1 - np.asarray(minutes) / 20, 0, 1) ** 3


# A whole programme, as (minutes, °C, mg) in each segment: drying on a ramp, a purge, the reaction, and cooling.
RAMP = [(t, 30 + 77 * t, max(20.3 - 0.1 * t, 20)) for t in range(10)]
PURGE = [(10 + t, 800, 20) for t in range(5)]
REACTION = [(15 + t, 800, mass(t)) for t in MINUTES]
COOLING = [(40 + t, 750 - 50 * t, 14.01) for t in range(5)]
SEGMENTS = [RAMP, PURGE, REACTION, COOLING]
RUN = [(t, 800, mass(t)) for t in MINUTES]


def rows(readings, pattern):
    return "\n".join(
        pattern.format(t=t, s=60 * t, T=heat, m=m, p=5 * m, loss=20 - m, step=t - readings[0][0])
        for t, heat, m in readings
    )


def programme(pattern, above=""):
    return "\n".join(
        above.format(n=n) + rows(segment, pattern.replace("N", str(n)))
        for n, segment in enumerate(SEGMENTS, 1)
    )


PLAIN = "{t:.2f}|{T:.1f}|{m:.5f}"
HEADER = "Time (min)|Temperature (°C)|Weight (mg)\n"
CALIBRATION = """

|CALIBRATION:
Kind:|two points

Metal|Expected (°C)|Found (°C)
Nickel|355.3|359.7
Iron|770.0|775.0

Rate: 5.0 °C/min
Firmware|2.06"""
EXPORTS = {
    "per cent, under a commented header": "#KIND:DATA\n#MASS /mg:20.00\n\n##Temp./°C|Time/min|Mass/%\n"
    + rows(RUN, "{T:.5f}|{t:9.5f}|{p:9.5f}"),
    "a column of segments, and a lost degree sign": "#MASS /mg:|20.30\n#SEG. 1:|30°C/77.0(K/min)/800°C\n\n"
    "##Temp./›C|Time/min|DSC/(mW/mg)|Mass/%|Gas Flow(purge2)/(ml/min)|Segment\n"
    + programme("{T:.2f}|{t:.2f}|0.1|{p:.5f}|50.0|N"),
    "a footer": HEADER + rows(RUN, PLAIN) + "\n\nPan:\nAlumina 70ul\nWeight|181.2\nMaterial|Ceramic",
    "a footer with no gap": HEADER + rows(RUN, PLAIN) + "\nResults:\nStep|-30.0 %\nResidue|14.0|mg",
    "a title below": HEADER + rows(RUN, PLAIN) + "\nore 3|12.03.2021 10:11:12",
    "a footer under two columns": "t (s)|m (mg)\n"
    + rows(RUN, "{s:.0f}|{m:.5f}")
    + "\n\nSample mass|20.0\nBy|AB",
    "listed names, and markers": "Version|2.0\nSize|20.3000|mg\nNsig|4\nSig1|Time (min)\nSig2|Temperature (°C)\n"
    "Sig3|Weight (mg)\nSig4|Deriv. Weight (%/°C)\nDate|2024-03-01\nMethod|1: Ramp 77.00 °C/min\nStartOfData\n"
    + programme(PLAIN + "|0.01", "-{n}.00|0.0|0.0|0.0\n")
    + "\n-1.00|0.0|0.0|0.0",
    "names listed in comments": "# Column 1: time (s)\n# Column 2: mass (mg)\n"
    + rows(RUN, "{s:.0f}|{m:.5f}"),
    "names on two lines, titled segments and a table below": "Sample Weight:|20.3 mg\n1)|Heat to 800.00°C\n\n"
    "|Time|Unsubtracted|Baseline|Program|Sample\n||Weight|Weight|Temperature|Temperature\n"
    + programme("|{t:.4f}|{m:.5f}|0.0000|{T:.1f}|{T:.1f}", "{n}) TGA step\n")
    + CALIBRATION,
    "a header for each step, and the mass twice": "Instrument|TGA\n"
    + programme(
        PLAIN + "|{p:.4f}", "\n[step]\nStep {n}\nPoints|25\nTime|Temperature|Weight|Weight\nmin|°C|mg|%\n"
    ),
    "a clock for each step": programme("{step:.2f}|{T:.1f}|{m:.5f}", "\nStep {n}\n" + HEADER),
    "two clocks": "Step time (min)|Time (min)|Weight (%)\n" + rows(REACTION, "{step:.1f}|{t:.1f}|{p:.4f}"),
    "a second curve": "Curve:\nIndex|t|Ts|Tr|Value\n|[s]|[°C]|[°C]|[mg]\n"
    + rows(RUN, "{t:.0f}|{s:.0f}|800.1|800.0|{m:.5f}")
    + "\nResults:\nCurve:\nIndex|t|Ts|Tr|Value\n|[s]|[°C]|[°C]|[1/min]\n"
    + rows(RUN, "{t:.0f}|{s:.0f}|800.1|800.0|0.01"),
    "a late clock": HEADER + rows(REACTION, PLAIN),
    "a wait for the gas": HEADER + rows(PURGE + REACTION, PLAIN),
    "a signal that starts at zero": "Time (s)|Furnace Temperature (°C)|Sample Temperature (°C)|TG (mg)\n"
    + rows(RUN, "{s:.1f}|805.0|800.0|-{loss:.5f}"),
    "a loss, on a late clock": "Time (min)|Mass loss (wt%)\n" + rows(REACTION, "{t:.1f}|{loss:.5f}"),
}


def assert_reaction_control(found, tolerance=1e-3):
    assert found.labels["control"] == "reaction"
    assert found["complete_time"] == pytest.approx(1200, rel=tolerance)


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("export", EXPORTS)
def test_every_export_gives_the_same_run(tmp_path, export, dialect):
    units = {"time": "min"} if export.startswith("names on two lines") else None
    path = save(tmp_path, EXPORTS[export], dialect)
    assert_reaction_control(diagnose_solids(path, units=units, steps=["film", "reaction"]))


@pytest.mark.parametrize("align", [">", "<", "^"])
@pytest.mark.parametrize(
    "export", ["a second curve", "a footer", "a title below", "a header for each step, and the mass twice"]
)
def test_aligned_text_with_gaps(tmp_path, export, align):
    lines = ("".join(f"{cell:{align}20}" for cell in line.split("|")) for line in EXPORTS[export].split("\n"))
    (tmp_path / "run.txt").write_text("\n".join(lines), encoding="cp1252")
    assert_reaction_control(diagnose_solids(tmp_path / "run.txt"))


def test_what_was_assumed_is_said(tmp_path):
    found = diagnose_solids(save(tmp_path, HEADER + programme(PLAIN), "commas"))
    assert "The hold from 600 s to 2340 s is taken as the run; it holds 95%" in found.warnings[0]
    assert "Time zero is taken at 900 s" in found.warnings[1]
    assert not diagnose_solids(save(tmp_path, HEADER + rows(RUN, PLAIN), "commas")).warnings


@pytest.mark.parametrize("window", [{"segment": 3}, {"start": "15 min", "end": "39 min"}])
def test_the_user_marks_a_run_that_is_not_the_main_change(tmp_path, window):
    text = HEADER + programme(PLAIN, "step {n}\n").replace("20.30000", "30.00000")
    path = save(tmp_path, text, "commas")
    with pytest.raises(InputError, match=r"ramped.*--start and --end.*3 \(from 900 s to 2340 s\)"):
        diagnose_solids(path)
    assert_reaction_control(diagnose_solids(path, **window))


def test_a_start_between_two_readings():
    minutes = np.arange(0, 30.0)
    record = {"time (min)": minutes, "mass (mg)": mass(minutes - 4.5)}
    assert_reaction_control(diagnose_solids(record, start="4.5 min"))


@pytest.mark.parametrize(
    ("column", "scale", "ends"), [("mass (mg)", 1, ("20 mg", "0.014 g")), ("mass (%)", 5, ("100 %", "70 %"))]
)
def test_a_record_that_lacks_both_ends(column, scale, ends):
    record = {"time (min)": MINUTES[2:12], column: scale * mass(MINUTES[2:12])}
    assert_reaction_control(diagnose_solids(record, initial_mass=ends[0], final_mass=ends[1]))


def test_conversions_on_a_late_clock():
    record = {"time (min)": MINUTES + 2, "conversion": (20 - mass(MINUTES)) / 6}
    assert_reaction_control(diagnose_solids(record))
    assert_reaction_control(diagnose_solids(record, start="2 min"))


@pytest.mark.parametrize("wait", [0, 7])
def test_a_dense_noisy_record(wait):
    minutes = np.arange(0, 35, 1 / 30)
    noisy = mass(minutes - wait) + np.random.default_rng(1).normal(0, 0.003, len(minutes))
    found = diagnose_solids({"time (min)": minutes, "mass (mg)": noisy}, steps=["film", "reaction"])
    assert found["time.reaction"] == pytest.approx(1200, rel=0.01)
    assert bool(found.warnings) == bool(wait)


def test_a_slow_start_is_not_taken_for_a_wait():
    minutes = np.linspace(0, 2.2, 60)
    found = diagnose_solids({"time (min)": minutes, "mass (mg)": 14 + 6 * np.exp(-(minutes**4) / 2)})
    assert found.labels["control"] == "none"
    assert "hardly moves" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "keywords", "cause"),
    [
        (HEADER + rows(RUN, PLAIN) + "\n" + rows(RUN, PLAIN), {}, "starts again.*--segment"),
        (HEADER + rows(RUN, PLAIN), {"segment": 2}, "no segment"),
        (HEADER + rows(RUN, PLAIN), {"start": "2 h"}, "fewer than two"),
        (HEADER + rows(REACTION, PLAIN), {"start": "10 min"}, "initial_mass"),
        (HEADER + rows(RUN, PLAIN) + "\n\n25.00|800.0", {}, "cut short"),
        (HEADER + rows(RUN, PLAIN) + "\n\n25.00;800.0;14.0", {}, "not separated like the others"),
        ("t (min)|Weight (%)\n" + rows(RUN, "{t}|{p}"), {"final_mass": "14 mg"}, "in %"),
        ("t (min)|Weight (%)\n" + rows(RUN, "{t}|{p}"), {"final_mass": "70"}, "in %"),
        ("t (min)|mass A (mg)|mass B (mg)\n" + rows(RUN, "{t}|{m}|{t}"), {}, "could each be the mass"),
        (EXPORTS["names on two lines, titled segments and a table below"], {}, "--unit time="),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_a_doubtful_record_is_refused(tmp_path, text, keywords, cause):
    with pytest.raises(InputError, match=cause):
        diagnose_solids(save(tmp_path, text, "commas"), **keywords)


def test_units_that_cannot_be_placed_are_refused(tmp_path):
    (tmp_path / "run.txt").write_text("Index t Value\n[s] [mg]\n0 0 20.0\n1 60 19.1\n")
    with pytest.raises(InputError, match="2 units for 3 columns"):
        read_table(tmp_path / "run.txt")
