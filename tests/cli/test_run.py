import json
import subprocess
import sys
from pathlib import Path

import pandas
import pytest
from click.testing import CliRunner
from plants import example_path

from hetflow.cli.app import group
from hetflow.flowsheets.cases.shipped import example_titles

TWO_BEDS = Path(example_path("two_stage")).read_text(encoding="utf-8")


def hetflow(*words):
    return CliRunner().invoke(group, [str(word) for word in words], catch_exceptions=False)


def test_json_is_the_only_output_of_a_real_process(tmp_path):
    command = [
        sys.executable,
        "-m",
        "hetflow.cli",
        "run",
        example_path("two_stage"),
        "--json",
        "--out",
        "answer",
    ]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True)
    answer = json.loads(done.stdout)
    assert (answer["format"], answer["status"], answer["warnings"], done.stderr) == (1, "solved", [], "")
    assert answer["values"]["catalyst"] == {"value": pytest.approx(1675.2, rel=1e-4), "unit": "kg"}
    streams = pandas.read_csv(tmp_path / "answer" / "streams.csv", index_col="stream")
    assert streams.loc["bed2.outlet", "flow.A (mol/s)"] == pytest.approx(20)


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from hetflow.cli.app import group; group(['--help'], standalone_mode=False);"
        "print([name for name in ('idaes', 'pyomo', 'pandas', 'numpy') if name in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[]"


def test_version():
    assert hetflow("--version").stdout.startswith("hetflow, version ")


@pytest.mark.parametrize("name", [name for name in example_titles() if "." not in name])
def test_every_example_is_ready(name, tmp_path):
    assert example_titles()[name]
    assert hetflow("examples", name, "--out", tmp_path).exit_code == 0
    assert hetflow("check", tmp_path / f"{name}.toml").exit_code == 0


def test_a_changed_example_is_not_overwritten(tmp_path):
    (tmp_path / "two_stage.toml").write_text("mine")
    assert hetflow("examples", "two_stage", "--out", tmp_path).exit_code == 2
    assert (tmp_path / "two_stage.toml").read_text() == "mine"


def test_no_solution_exits_1_with_the_reason():
    fixed = ["preheater.outlet_temperature=800 K", "intercooler.outlet_temperature=850 K", "T_max=2000 K"]
    outcome = hetflow("run", example_path("two_stage"), "--json", *(f"--set={setting}" for setting in fixed))
    answer = json.loads(outcome.stdout)
    assert (outcome.exit_code, answer["status"]) == (1, "infeasible")
    assert "meets equilibrium" in answer["message"]


@pytest.mark.parametrize(
    ("old", "new", "at", "words"),
    [
        ('catalyst_mass = "free"', 'catalist_mass = "free"', "catalist", "Did you mean 'catalyst_mass'"),
        ('"2.49 MPa"', '"2.49 kg"', "2.49 kg", "a pressure (Pa) is needed"),
        ('"2.49 MPa"', "2.49", "pressure = 2.49", "has no unit"),
        ('{ A = "100', '{ B = "100', '{ B = "100', "'B' is not under [species]"),
        ("bed2 -> aftercooler", "bed2", "[units.aftercooler]", "Nothing enters aftercooler.inlet"),
        ("-> bed1 ->", "-> bed3 ->", "streams", "'bed3' is not under [units]"),
        ("k * (y.A", "__import__('os') * (y.A", "__import__", ""),
        ('minimize = "catalyst"', "", None, "Too few specs: 4 free values (preheater.outlet_temperature"),
        ('outlet_temperature = "300 K"', 'outlet_temperature = "300 K"\nduty = "1 MW"', None, ""),
        ("conversion = 0.8", "convertion = 0.8", "convertion", "Did you mean 'conversion'"),
        ("conversion = 0.8", '"feed.outlet.flow.A" = "9 mol/s"', '"feed.outlet.flow.A" =', "No free value"),
        ('"PackedBed"', '"PackedBead"', "Bead", "Did you mean 'PackedBed'"),
        ('catalyst_mass = "free"', 'catalyst_mass = "1,500 kg"', "1,500", ""),
        ("format = 1", "format = 2", "format = 2", "Upgrade hetflow"),
        ("bed1.catalyst_mass +", "bed1.outlet.temperature +", "bed1.outlet.temperature", "same dimension"),
        (
            'inert = { heat_capacity = "40 J/(mol*K)" }',
            "inert = {}",
            'energy = "adiabatic"',
            "heat_capacity of inert",
        ),
    ],
)
def test_bad_input_names_the_line(tmp_path, old, new, at, words):
    text = TWO_BEDS.replace(old, new, 1)
    if "duty" in new:  # both of a heater's values make a spec that only the conversion could change
        text, words = (
            text.replace('"free"', '"800 K"', 1)
            .replace('"free"', '"9 kg"', 1)
            .replace('"free"', '"700 K"', 1),
            "Too many specs",
        )
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    outcome = hetflow("run", tmp_path / "case.toml")
    assert (outcome.exit_code, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    assert words in outcome.stderr
    line = text.count("\n", 0, text.index(at)) + 1 if at else ""
    assert f"case.toml:{line}" in outcome.stderr


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("T_max", "not a path and a value"),
        ("E=80", "has no unit"),
        ("T_max=-5 K", "out of range"),
        ("bed1.catalyst_mas=5 kg", "Did you mean 'bed1.catalyst_mass'"),
        ("bed1.energy=warm", "not a choice"),
    ],
)
def test_bad_overrides(setting, words):
    outcome = hetflow("check", example_path("two_stage"), "--set", setting)
    assert outcome.exit_code == 2
    assert words in outcome.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files_load(tmp_path, encoding):
    text = (
        TWO_BEDS.replace('"300 K"', '"26.85 °C"')
        .replace("minimize", "minimise")
        .replace("optimize", "optimise")
    )
    (tmp_path / "case.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert hetflow("check", tmp_path / "case.toml").exit_code == 0


@pytest.mark.parametrize(
    ("extra", "status"), [(["--set", "T_max=1 kg"], "failed"), (["--out", "taken/x"], "solved")]
)
def test_json_is_one_object_after_bad_input_too(extra, status, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").write_text("")
    outcome = CliRunner().invoke(group, ["run", example_path("two_stage"), "--json", *extra])
    assert (outcome.exit_code, json.loads(outcome.stdout)["status"]) == (2, status)
