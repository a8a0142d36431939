import json
from pathlib import Path

import pandas
import pytest
from click.testing import CliRunner
from first_order import conversion

from hetflow.cli.app import group

CASE = """format = 1
streams = ["feed -> bed"]
parameters = { k = 0.1 }
species = { A = {}, R = {} }
reactions.main = { equation = "A -> R", basis = "catalyst_mass", rate = "k * y.A" }
units.feed = { type = "Feed", flow = { A = "2 mol/s" }, temperature = "600 K", pressure = "1 bar" }
units.bed = { type = "PackedBed", reactions = ["main"], energy = "isothermal", catalyst_mass = "20 kg" }
metrics = { conversion = "bed.conversion.A" }
uncertainty = { k = { factor = 1.2 }, "feed.flow.A" = { min = "1.9 mol/s", max = "2.1 mol/s" } }
"""
FREE = 'bed.catalyst_mass={ min = "5 kg", max = "40 kg" }'


@pytest.fixture
def hetflow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(CASE)

    def run(command, *arguments):
        name, *words = command.split()
        return CliRunner().invoke(group, [name, "case.toml", *words, *arguments], catch_exceptions=False)

    return run


@pytest.mark.parametrize(
    ("text", "masses"),
    [
        ("10 kg:30 kg:3", [10, 20, 30]),
        ("0.03:0.01 t:2", [30, 10]),
        ("1:100:3 kg", [1, 50.5, 100]),
        ("1 kg:100 kg:3:log", [1, 10, 100]),
        ("5 kg, 7000 g", [5, 7]),
    ],
)
def test_the_forms_of_vary(hetflow, text, masses):
    rows = json.loads(hetflow("sweep --json --vary", f"bed.catalyst_mass={text}").stdout)["rows"]
    assert [row["conversion"] for row in rows] == pytest.approx(conversion(masses))


def test_a_sweep_shows_progress_writes_everything_and_resumes(hetflow):
    command = "sweep --vary k=0.1:0.2:9 --vary feed.flow.A=1:2:9mol/s --out rows.csv"
    first = hetflow(command, "--report", "rows.html", "--plot", "rows.png", "--of", "conversion")
    assert "81 points: 81 solved." in first.stdout
    assert "81 of 81 points" in first.stderr
    rows = pandas.read_csv("rows.csv")
    assert rows["conversion"].tolist() == pytest.approx(
        conversion(20, rows["k"], rows["feed.flow.A"]).tolist()
    )
    assert "<svg" in Path("rows.html").read_text("utf-8")
    assert Path("rows.png").read_bytes().startswith(b"\x89PNG")
    assert "81 were already" in hetflow(command, "--of", "conversion").stdout


def test_a_sweep_with_no_solution_anywhere_exits_with_1_and_gives_the_reason(hetflow):
    done = hetflow("sweep --vary k=0.1,0.2 --set conversion.max=0.1")
    assert done.exit_code == 1
    assert "conversion is broken" in done.stdout


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("sweep --vary kk=1:2:3", "Did you mean 'k'"),
        ("sweep --vary k=1:2", "number of points is missing"),
        ("sweep --vary k=1:2:0", "count"),
        ("sweep --vary k=1:2:3 --vary k=4", "varied twice"),
        ("sweep --vary feed.temperature=500:600:3", "has no unit"),
        ("sweep --vary k=1:2:3 --out case.toml", "End the name with .csv"),
        ("sweep --vary k=1:2:3 --samples 4", "FROM:TO, since"),
        ("sweep", "Nothing is varied"),
        ("uncertainty --confidence 95", "such as 0.95"),
        ("pareto --minimise conversoin --maximise k", "Did you mean 'conversion'"),
    ],
)
def test_bad_input(hetflow, command, words):
    done = hetflow(command)
    assert (done.exit_code, words in done.stderr) == (2, True), done.stderr


def test_sensitivity(hetflow):
    exact = 10 * (1 - conversion())
    assert f"{exact:.5g}" in hetflow("sensitivity --of conversion --to k,feed.flow.A --out d.csv").stdout
    assert pandas.read_csv("d.csv")["derivative"][0] == pytest.approx(exact)
    (row,) = json.loads(hetflow("sensitivity --of conversion --to k --json").stdout)["rows"]
    assert row["elasticity"] == pytest.approx(0.1 * exact / conversion())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["uncertainty --samples 20"], "standard_deviation"),
        (["uncertainty --method sobol --samples 4"], "S1_conf"),
        (["uncertainty --method morris --samples 3"], "mu_star"),
        (["pareto --minimize bed.catalyst_mass --maximize conversion --points 3 --set", FREE], "dominated"),
    ],
)
def test_the_other_studies_as_text_and_as_json(hetflow, arguments, words):
    for extra in ([], ["--json"]):
        done = hetflow(*arguments, *extra)
        assert (done.exit_code, words in done.stdout) == (0, True)
    assert json.loads(done.stdout)["status"] == "solved"


def test_multistart(hetflow):
    Path("case.toml").write_text(CASE + 'optimize = { maximize = "conversion" }')
    assert "1 distinct optimum; 3 starts" in hetflow("multistart --starts 2 --set", FREE).stdout
