import multiprocessing
import os
import signal
import tracemalloc

import numpy as np
import pandas
import pytest
from first_order import conversion, first_order_bed, formula_plant
from plants import example

from hetflow.flowsheets import InfeasibleError, InputError, plot, sweep
from hetflow.flowsheets.studies.job import Worker
from hetflow.flowsheets.studies.points import Points, line
from hetflow.flowsheets.studies.runner import Runner

MASS = "bed.catalyst_mass"
MASSES = np.linspace(1, 40, 14)
# The temperature limit binds below 0.79, and the catalyst runs out above 0.88.
TARGETS = [0.74, 0.78, 0.80, 0.86, 0.93]
OUTPUTS = ["catalyst", "preheater.outlet_temperature"]


def limited():
    plant = example("two_stage")
    plant.set("catalyst", {"max": 4000.0})
    return plant


@pytest.fixture(scope="module")
def cold():
    rows = []
    for target in TARGETS[:-1]:
        plant = limited()
        plant.set("conversion", target)
        rows.append([plant.solve()[name] for name in OUTPUTS])
    return np.array([*rows, [np.nan, np.nan]])


def stop_after(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize(("step", "workers"), [(-1, 1), (1, 2)])
def test_any_route_agrees_with_cold_solves_across_a_limit_and_an_infeasible_stretch(cold, step, workers):
    table = sweep(limited(), {"conversion": TARGETS[::step]}, OUTPUTS, workers=workers)[::step]
    assert table["status"].tolist() == ["solved"] * 4 + ["infeasible"]
    assert "out of reach" in table["reason"].iloc[-1]
    np.testing.assert_allclose(table[OUTPUTS], cold, rtol=5e-7)


def test_a_grid_is_in_the_order_given_and_leaves_the_flowsheet_as_it_was():
    plant = first_order_bed()
    before, solved = plant.to_dict(), plant.solve()
    table = sweep(plant, {"k": [0.3, 0.1, 0.2], MASS: ["5 kg", 10, "0.02 t"]}, ["conversion"])
    assert list(table) == ["k", MASS, "conversion", "status", "reason", "warnings"]
    assert table[MASS].tolist() == [5, 10, 20] * 3
    np.testing.assert_allclose(table["conversion"], conversion(table[MASS], table["k"]), rtol=1e-6)
    assert plant.to_dict() == before
    assert plant.model.fs.bed.catalyst_mass.value == 20
    assert plant.solve().values == pytest.approx(solved.values)
    assert len(plot(table).axes[0].lines) == 3


def test_each_point_of_a_grid_follows_a_neighbour():
    plant = first_order_bed()
    points = Points.times(
        line(plant.case, "k", [3.0, 1.0, 2.0]), line(plant.case, MASS, [1.0, 2.0, 3.0, 4.0])
    )
    assert np.abs(np.diff(points.rows(points.order()), axis=0)).sum(axis=1).tolist() == [1] * 11


@pytest.mark.parametrize(("mass", "path"), [(20.0, MASS), ({"max": 20.0}, f"{MASS}.max")])
def test_a_line_takes_one_cold_start(mass, path):
    plant = first_order_bed(mass, optimize={"maximize": "conversion"})
    with Runner(plant.case, [path], ["conversion"]) as runner:
        found = [runner.values(runner.solve([size]))[0] for size in (20.0, 15.0, 10.0)]
    assert found == pytest.approx(conversion([20, 15, 10]))
    assert runner.cold_solves == 1


def test_structure_can_be_swept_and_an_output_may_exist_only_in_part():
    outputs = ["converter.catalyst_mass", "converter.stage[3].catalyst_mass"]
    table = sweep(example("staged_beds"), {"converter.stages": [2, 3]}, outputs)
    assert table[outputs[0]].tolist() == pytest.approx([1675.2, 1395], rel=1e-3)
    assert table[outputs[1]].isna().tolist() == [True, False]
    assert table["converter.stages"].dtype == int


def test_findings_and_text_can_be_outputs(tmp_path):
    outputs, vary = ["tower.hatta.A", "tower.regime.A"], {"tower.liquid_film_kla": [0.02, 0.022]}
    table, again = (sweep(example("absorber"), vary, outputs, out=tmp_path / "a.csv") for _ in range(2))
    assert table[outputs[0]][0] / table[outputs[0]][1] == pytest.approx(1.1, rel=1e-3)
    assert table[outputs[1]][0] == "fast, pseudo first order"
    pandas.testing.assert_frame_equal(table, again)


def test_a_latin_hypercube_is_seeded_and_has_a_point_in_every_band():
    plant, ranges = first_order_bed(), {"k": (0.1, 0.2), MASS: ("10 kg", "30 kg")}
    table, again = (sweep(plant, ranges, ["conversion"], samples=20, seed=3) for _ in range(2))
    assert sorted(table[MASS].astype(int)) == list(range(10, 30))
    assert table[MASS].equals(again[MASS])
    np.testing.assert_allclose(table["conversion"], conversion(table[MASS], table["k"]), rtol=1e-6)
    assert len(plot(table).axes) == 2


def test_scenarios_come_from_a_file_a_frame_or_dicts_and_an_empty_cell_keeps_the_case(tmp_path):
    (file := tmp_path / "s.csv").write_text(
        "scenario;k;bed.catalyst_mass (t)\nfast;0,2;\nsmall;;0,01\nbase;0,1;\n"
    )
    rows = [{"scenario": "fast", "k": 0.2}, {"scenario": "small", MASS: 10.0}, {"scenario": "base", "k": 0.1}]
    for given in (file, rows, pandas.DataFrame(rows).set_index("scenario")):
        table = sweep(first_order_bed(), given, "conversion")
        assert table["scenario"].tolist() == ["fast", "small", "base"]
        assert table["conversion"].tolist() == pytest.approx(conversion([40, 10, 20]))
    assert plot(table).axes[0].get_yticklabels()[0].get_text() == "fast"
    file.write_text("k,bed.catalyst_mass\n0.1,5 kg\n0.2,5 K\n")
    with pytest.raises(InputError, match="s.csv:3: bed.catalyst_mass: .*temperature"):
        sweep(first_order_bed(), file)


def test_a_scenario_file_may_have_capitals_and_remarks_but_no_unknown_numbers(tmp_path):
    (file := tmp_path / "s.csv").write_text("K,Bed.Catalyst Mass (kg),Remarks\n0.2,20,as built\n0.1,10,\n")
    table = sweep(first_order_bed(), file, "conversion")
    assert table["conversion"].tolist() == pytest.approx(conversion([40, 10]))
    assert "Skipped the column 'Remarks'" in table.attrs["warnings"][-1]
    file.write_text("kk,bed.catalyst_mass\n0.1,5 kg\n")
    with pytest.raises(InputError, match="Did you mean 'k'"):
        sweep(first_order_bed(), file)


def test_a_bad_point_spoils_no_other(monkeypatch):
    solve = Runner.solve
    monkeypatch.setattr(Runner, "solve", lambda self, values: 1 / (values[0] - 7) and solve(self, values))
    table = sweep(first_order_bed(), {MASS: [-1, 5, 7, 10]}, "conversion")
    assert table["status"].tolist() == ["failed", "solved", "failed", "solved"]
    assert "out of range" in table["reason"][0]
    assert table["conversion"][[1, 3]].tolist() == pytest.approx(conversion([5, 10]))


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ({"bed.catalist_mass": [1.0]}, {}, "Did you mean 'bed.catalyst_mass'"),
        ({"reactions.main.rat": [1.0]}, {}, "Did you mean 'rate'"),
        ({"k": [0.1]}, {"outputs": ["convertion"]}, "Did you mean 'conversion'"),
        ({MASS: ["5 K"]}, {}, "a mass .kg. is needed"),
        ({MASS: []}, {}, "no values"),
        ({MASS: [np.nan]}, {}, "finite"),
        ({"conversion": [0.5, 0.6]}, {}, "Too many specs"),
        ({"k": [0.1]}, {"workers": 0}, "workers"),
        ({"k": [0.1]}, {"worker": 2}, "Did you mean 'workers'"),
        ({"k": range(1, 3000), MASS: range(1, 3000)}, {}, "limit is"),
        ({}, {}, "Nothing is varied"),
    ],
)
def test_a_mistake_stops_the_sweep_before_it_starts(tmp_path, vary, options, words):
    with pytest.raises(InputError, match=words):
        sweep(first_order_bed(), vary, out=tmp_path / "rows.csv", **options)
    assert not list(tmp_path.iterdir())


def test_changes_made_in_the_pyomo_model_are_kept_or_the_sweep_is_refused():
    plant = first_order_bed()
    plant.model.fs.parameters.k.fix(0.2)
    assert sweep(plant, {MASS: [5.0]}, "conversion")["conversion"][0] == pytest.approx(conversion(5, 0.2))
    assert plant.solve()["conversion"] == pytest.approx(conversion(20, 0.2))
    with pytest.raises(InputError, match="would lose the changes"):
        sweep(plant, {MASS: [5.0, 6.0]}, workers=2)


def test_an_interrupted_sweep_resumes_even_from_a_line_cut_short(tmp_path):
    out, plant, masses = tmp_path / "new" / "rows.csv", first_order_bed(), np.roll(MASSES, 3)
    with pytest.raises(KeyboardInterrupt):
        sweep(plant, {MASS: masses}, "conversion", out=out, progress=stop_after(6))
    assert len(pandas.read_csv(out)) == 6
    out.write_bytes(out.read_bytes()[:-5])
    table = sweep(plant, {MASS: masses}, "conversion", out=out)
    assert table.attrs["resumed"] == 5
    for found in (table, pandas.read_csv(out)):
        np.testing.assert_allclose(found["conversion"], conversion(masses), rtol=1e-6)


def test_ctrl_c_that_a_solver_swallows_still_stops_the_sweep_and_records_no_failure(tmp_path, monkeypatch):
    def swallowing(self, values):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise InfeasibleError("Ipopt stopped.") from None

    monkeypatch.setattr(Runner, "solve", swallowing)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        sweep(first_order_bed(), {MASS: MASSES}, "conversion", out=tmp_path / "rows.csv")
    signal.signal(signal.SIGINT, handler)
    assert pandas.read_csv(tmp_path / "rows.csv").empty


def test_a_file_of_anything_else_is_neither_mixed_in_nor_overwritten(tmp_path):
    out, other = tmp_path / "rows.csv", first_order_bed(parameters={"k": 0.2})
    sweep(first_order_bed(), {MASS: [5.0, 6.0]}, "conversion", out=out)
    before = out.read_bytes()
    for plant, vary, outputs, words in (
        (other, [5.0, 6.0], "conversion", "another case"),
        (first_order_bed(), [5.0, 7.0], "conversion", "not in this sweep"),
        (first_order_bed(), [5.0, 6.0], "bed.outlet.flow.A", "its columns"),
    ):
        with pytest.raises(InputError, match=words):
            sweep(plant, {MASS: vary}, outputs, out=out)
        assert out.read_bytes() == before
    assert sweep(first_order_bed(), {MASS: [4.0, 5.0, 6.0]}, "conversion", out=out).attrs["resumed"] == 2


def test_a_killed_worker_loses_nothing():
    killed = []

    def kill_one(done, total):
        if done and not killed:
            killed.append(multiprocessing.active_children()[0])
            killed[0].kill()

    masses = np.linspace(10, 20, 200)
    table = sweep(first_order_bed(), {MASS: masses}, "conversion", workers=2, progress=kill_one)
    np.testing.assert_allclose(table["conversion"], conversion(masses), rtol=1e-6)
    assert killed
    assert not multiprocessing.active_children()


def test_a_point_that_kills_its_worker_fails_alone(monkeypatch):
    """The workers are forked, so they have the patch."""
    row, plant = Worker.row, formula_plant("2 * x", x=1.0)
    monkeypatch.setattr(
        Worker, "row", lambda self, values: os._exit(1) if values == [3] else row(self, values)
    )
    plant.solve()
    table = sweep(plant, {"x": np.arange(8.0)}, workers=2)
    assert table["y"].fillna(-1).tolist() == [0, 2, 4, -1, 8, 10, 12, 14]
    assert "died" in table["reason"][3]


def test_memory_grows_with_the_table_alone():
    plant, peaks = formula_plant("2 * x", x=1.0), []
    plant.solve()
    for count in (2, 500, 900):
        tracemalloc.start()
        sweep(plant, {"x": np.linspace(1, 2, count)})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 400 * 150  # a row of the table takes 40 bytes
