import datetime

import numpy as np
import pytest
from scipy.stats import gamma

from hetflow.flowsheets import InputError, diagnose_elutriation, diagnose_tracer

THREE_TANKS = gamma(3, scale=40)  # a mean of 120 s
TIME = np.arange(0, 900, 0.5)
PULSE_AT = 60


def signal(noise=0.0, seed=0):
    clean = 1500 * THREE_TANKS.pdf(TIME - PULSE_AT)  # a peak of 10
    return clean + noise * np.random.default_rng(seed).normal(size=len(TIME))


def assert_three_tanks(found, tolerance=0.01):
    assert found["mean_time"] == pytest.approx(120, rel=tolerance)
    assert found["tanks"] == pytest.approx(3, rel=6 * tolerance)


@pytest.mark.parametrize("clock_start", [0.747, 0.995])
def test_a_logger_file_with_day_fractions_notes_and_a_negative_baseline(tmp_path, clock_start):
    rows = [
        f"{(clock_start + t / 86400) % 1:.10f}\t{c - 0.086:.6f}\t0"
        for t, c in zip(TIME, signal(0.002), strict=True)
    ]
    rows.insert(2 * PULSE_AT, "30 mg/L")
    rows.insert(1, "Start\t\t")
    (tmp_path / "log.xls").write_text("\n".join(["fraction of day\t (mg/L)\tPump ()", *rows]))
    found = diagnose_tracer(tmp_path / "log.xls")
    assert_three_tanks(found, 0.002)
    assert found["baseline"] == pytest.approx(-0.086, abs=1e-3)
    assert not found.warnings


def test_two_channels_with_timestamps_and_quoted_decimal_commas(tmp_path):
    first = datetime.datetime(2024, 10, 19, 23, 58)
    rows = [
        f'{first + datetime.timedelta(seconds=t)},"{str(t).replace(".", ",")}",{3219 - round(50 * c)},'
        f"{max(200 - 100 * abs(t - PULSE_AT), 0)}"
        for t, c in zip(TIME, signal(), strict=True)
    ]
    (tmp_path / "run.csv").write_text("\n".join(["Timestamp,Time,Channel 0,Channel 1", *rows]))
    with pytest.raises(InputError, match="could each be the signal"):
        diagnose_tracer(tmp_path / "run.csv")
    for units in ({}, {"time": "s"}):
        assert_three_tanks(
            diagnose_tracer(
                tmp_path / "run.csv", columns={"signal": "Channel 0", "inlet": "Channel 1"}, units=units
            )
        )


@pytest.mark.parametrize("seed", range(3))
def test_noise_adds_no_false_tail(seed):
    assert_three_tanks(diagnose_tracer({"time": TIME, "signal": 2 + signal(0.1, seed)}, start="1 min"), 0.02)


def test_drift_is_warned_of_and_can_be_taken_out():
    data = {"time": TIME, "signal": signal() + np.maximum(TIME - PULSE_AT, 0) / 1000}
    assert "above the baseline" in diagnose_tracer(data, start=60).warnings[0]
    assert_three_tanks(diagnose_tracer(data, start=60, baseline="drift"))


def test_a_long_quiet_start_is_warned_of():
    assert "give --start" in diagnose_tracer({"time": TIME, "signal": signal()}).warnings[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_step_or_a_washout(sign):
    data = {"time": TIME, "signal": 5 + sign * 4 * THREE_TANKS.cdf(TIME)}
    assert_three_tanks(diagnose_tracer(data, step=True))


def test_a_mixed_tank_starts_at_its_peak():
    found = diagnose_tracer({"time": TIME, "signal": np.exp(-TIME / 60)})
    assert (found["mean_time"], found["tanks"]) == pytest.approx((60, 1), rel=2e-3)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"time": [0, 2, 1, 3], "signal": [0, 1, 2, 0]}, "does not rise"),
        ({"time": [0, 1, 2, 3], "signal": [0, 1, 2, 2]}, "--step"),
        ({"time": [0, 1, 2, 3], "signal": [1, 1, 1, 1]}, "no tracer"),
    ],
)
def test_an_unusable_curve_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        diagnose_tracer(data)


def test_elutriation_from_counts_over_time():
    size, time = (grid.ravel() for grid in np.meshgrid([50, 100, 200], [0, 60, 120]))
    found = diagnose_elutriation(
        {"size (um)": size, "time": time, "count": 500 * np.exp(-time * 0.01 * (100 / size) ** 2.5)}
    )
    assert [found[name] for name in ("constant", "reference_diameter", "exponent")] == pytest.approx(
        [0.01, 1e-4, 2.5]
    )
    with pytest.raises(InputError, match="one time only"):
        diagnose_elutriation({"size": [1, 2], "time": [60, 60], "count": [5, 9]})


def test_what_was_blown_out_is_not_taken_for_what_is_left():
    lost = 45 * -np.expm1(-np.array([2.0, 0.5]))
    runs = {"size (um)": [70, 140], "initial mass (g)": [45, 45], "mass elutriated (g)": lost}
    assert diagnose_elutriation(runs, time="100 s")["exponent"] == pytest.approx(2)


def test_columns_that_share_a_name_do_no_harm_unless_they_are_used(tmp_path):
    rows = [f"{t},{c},0,0" for t, c in zip(TIME, signal(), strict=True)]
    (tmp_path / "run.csv").write_text("\n".join(["time (s),signal,spare,spare", *rows]))
    assert_three_tanks(diagnose_tracer(tmp_path / "run.csv", start=PULSE_AT, columns={"time": "time"}))
