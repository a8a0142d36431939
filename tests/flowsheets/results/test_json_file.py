import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner
from plants import beds_in_series, example, example_path

from hetflow.cli.app import group
from hetflow.flowsheets import InputError, load_result

# Written by the first release. Never write it again: every later release must open it as it is.
FORMAT_1 = Path(__file__).with_name("result_format_1.json")


def test_format_1_opens():
    result = load_result(FORMAT_1)
    assert (result.objective, result.sense, result.status) == ("catalyst", "minimize", "solved")
    assert result["catalyst"] == pytest.approx(1675.2, rel=1e-4)
    assert result.streams().loc["bed2.outlet", "flow.A"] == pytest.approx(20)
    assert result.profile("bed1").attrs["units"]["temperature"] == "K"
    assert [(limit.path, limit.side, limit.bound) for limit in result.limits] == [
        ("conversion", "equal", 0.8)
    ]
    assert result.case["parameters"]["T_max"] == "900 K"


def test_reopening_needs_no_solver_and_no_plotting():
    code = (
        f"import sys; from hetflow.cli.app import group; group(['show', {str(FORMAT_1)!r}], standalone_mode=False);"
        "print([name for name in ('idaes', 'casadi', 'matplotlib') if name in sys.modules])"
    )
    lines = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "Least catalyst: 1675.2 kg" in lines
    assert lines.splitlines()[-1] == "[]"


def test_the_folder_holds_a_superset_of_json_that_reopens_and_starts_a_run(tmp_path):
    run = ["run", example_path("two_stage"), "--json"]
    printed = json.loads(CliRunner().invoke(group, [*run, "--out", str(tmp_path)]).stdout)
    saved = json.loads((tmp_path / "result.json").read_text())
    assert {key: saved[key] for key in printed} == printed
    assert load_result(tmp_path).to_dict() == printed
    again = json.loads(CliRunner().invoke(group, [*run, "--start", str(tmp_path)]).stdout)
    assert again["warnings"] == []
    assert again["values"]["catalyst"]["value"] == pytest.approx(1675.2, rel=1e-4)


def test_nothing_is_lost_on_the_way(tmp_path):
    result = example("absorber").solve()
    result.save(tmp_path / "a.json")
    assert load_result(tmp_path / "a.json") == result


def test_undefined_numbers_stay_valid_json(tmp_path):
    result = replace(load_result(FORMAT_1), profiles={"bed1": {"x": ([1.0, math.inf, math.nan], "")}})
    result.save(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["profiles"]["bed1"]["x"]["values"] == [
        1.0,
        None,
        None,
    ]
    assert load_result(tmp_path / "a.json").profile("bed1")["x"].isna().tolist() == [False, True, True]


def test_the_output_of_json_and_later_fields_are_accepted(tmp_path):
    content = load_result(FORMAT_1).to_dict() | {"added_later": 1}
    (tmp_path / "a.json").write_text(json.dumps(content), encoding="utf-16")
    shown = CliRunner().invoke(
        group, ["show", str(tmp_path / "a.json"), "--report", str(tmp_path / "a.html")]
    )
    assert shown.exit_code == 0
    assert "Least catalyst: 1675.2 kg" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade hetflow"),
        ({"format": None}, "not a saved result"),
        ({"status": "infeasible"}, "holds no solution"),
        ({"values": {"catalyst": {"value": "much", "unit": "kg"}}}, "values.catalyst.value"),
        ({"values": {"catalyst": {"value": math.nan, "unit": "kg"}}}, "finite"),
        ({"chosen": ["bed9.catalyst_mass"]}, "bed9.catalyst_mass' has no value"),
        ({"unit_types": {}}, "belongs to no unit"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, change, message):
    (tmp_path / "a.json").write_text(json.dumps(json.loads(FORMAT_1.read_text()) | change))
    with pytest.raises(InputError, match=f"a.json: .*{message}"):
        load_result(tmp_path / "a.json")


@pytest.mark.parametrize("text", ["", "format = 1", "[" * 100_000, FORMAT_1.read_text()[:5000]], ids=len)
def test_other_files_are_refused(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match="not JSON, or is cut short"):
        load_result(tmp_path / "a.json")


def test_a_start_takes_the_place_of_the_search_for_first_values(monkeypatch):
    monkeypatch.delattr("hetflow.flowsheets.solving.first_values.FirstValues.choose")
    assert example("two_stage").solve(start=FORMAT_1)["catalyst"] == pytest.approx(1675.2, rel=1e-4)


def test_a_start_from_another_flowsheet_names_the_differences():
    result = beds_in_series(3).solve(start=FORMAT_1)
    assert result["catalyst"] == pytest.approx(1395, rel=1e-3)
    notes = " ".join(result.warnings)
    assert "this flowsheet lacks: preheater, intercooler, aftercooler." in notes
    assert "lacks these units: heater1, heater2, heater3, bed3." in notes
    assert "has no value for heater1.outlet_temperature" in notes


def test_a_saved_value_outside_new_bounds_is_named():
    plant = example("two_stage")
    plant.set("preheater.outlet_temperature", {"max": "740 K"})
    result = plant.solve(start=FORMAT_1)
    assert result["preheater.outlet_temperature"] == pytest.approx(740)
    assert result.warnings == [
        "The saved result has preheater.outlet_temperature = 759.49 K, which is out of bounds here."
    ]


def test_a_useless_start_still_gives_the_optimum():
    saved = load_result(FORMAT_1)
    spoilt = replace(saved, values=saved.values | dict.fromkeys(saved.chosen, 20.0))
    assert example("two_stage").solve(start=spoilt)["catalyst"] == pytest.approx(1675.2, rel=1e-4)
