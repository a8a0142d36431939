import json
import shutil
from pathlib import Path

import pandas
import pytest
from click.testing import CliRunner
from plants import example_path

from hetflow.cli.app import group


@pytest.fixture
def hetflow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = Path(example_path("fit_rate_constant"))
    shutil.copy(case, "case.toml")
    shutil.copy(case.with_suffix(".csv"), "runs.csv")
    return lambda line, *more: CliRunner().invoke(group, [*line.split(), *more], catch_exceptions=False)


def test_a_fit_as_json_with_every_output_and_its_estimates_in_a_run(hetflow):
    done = hetflow("fit case.toml runs.csv --json --save k.toml --out fitted.csv --report fit.html")
    answer = json.loads(done.stdout)
    k = answer["values"]["k"]
    assert (answer["format"], answer["status"], answer["warnings"], k["unit"]) == (
        1,
        "solved",
        [],
        "m3/(kg*s)",
    )
    assert [3.6e6 * number for number in (k["value"], k["standard_error"], *k["interval"])] == pytest.approx(
        [94.94, 0.52, 94.94 - 3.182 * 0.52, 94.94 + 3.182 * 0.52], abs=0.02
    )
    assert pandas.read_csv("fitted.csv")["line"].tolist() == [2, 3, 4, 5]
    page = Path("fit.html").read_text(encoding="utf-8")
    assert "k = 94.94 ± 0.52 L/(h*kg)" in page and "<svg" in page
    for line in ("run case.toml --json --estimates k.toml", "run design.toml --json"):
        Path("design.toml").write_bytes(b'estimates = "k.toml"\n' + Path("case.toml").read_bytes())
        assert json.loads(hetflow(line).stdout)["values"]["k"]["value"] == k["value"]


@pytest.mark.parametrize("option", ["--save case.toml", "--out runs.csv", "--save other.toml", "--out x.doc"])
def test_no_output_replaces_what_the_user_had(hetflow, option):
    shutil.copy("case.toml", "other.toml")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert hetflow(f"fit case.toml runs.csv {option}").exit_code == 2
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_check_finds_a_fault_under_fit_with_its_line(hetflow):
    Path("case.toml").write_bytes(Path("case.toml").read_bytes().replace(b'["k"]', b'["K"]'))
    done = hetflow("check case.toml")
    assert done.exit_code == 2 and "case.toml:32: fit.estimate" in done.stderr


@pytest.mark.parametrize(
    ("kind", "table", "name", "expected"),
    [
        ("solids --set diameter=1mm", "t (min),X\n1,0.271\n2,0.488\n5,0.875", "complete_time", 600),
        ("catalyst", "size (mm),rate\n1,3\n3,1", "size_exponent", -1),
        ("tracer --unit time=min --column signal=<b>", "time,<b>,x\n0,0,1\n5,3,2\n10,0,3", "mean_time", 300),
        ("elutriation --set time=2min", "d (um),start,end\n70,450,36\n98,450,159", "exponent", 2.6361),
        ("sieve --size-unit mm", "lower,upper,mass %\n1,3,50\n0,1,50", "sauter_diameter", 8e-4),
        ("table", "<b>,b\nx,1\nnote\ny,2", "rows", 2),
    ],
)
def test_every_diagnosis_on_the_terminal_as_json_and_as_a_page(hetflow, kind, table, name, expected):
    Path("data.csv").write_text(table, encoding="utf-16")
    assert name in hetflow(f"diagnose {kind} data.csv --out out.csv --report page.html").stdout
    answer = json.loads(hetflow(f"diagnose {kind} data.csv --json").stdout)
    assert answer["values"][name]["value"] == pytest.approx(expected, rel=1e-3)
    assert "<b>" not in Path("page.html").read_text(encoding="utf-8") and len(pandas.read_csv("out.csv")) > 1


@pytest.mark.parametrize("kind", ["solids", "tracer", "table"])
def test_a_file_ruined_by_a_spreadsheet_is_refused_with_the_cause(hetflow, kind):
    text = "Time (s);Temperature (°C);TG (mg)\n0;50.026.184;54.190.552\n0,2;5.002.491;5.419.046\n1;50.022.881;5.419"
    Path("data.csv").write_text(text, encoding="latin-1")
    done = hetflow(f"diagnose {kind} data.csv")
    assert done.exit_code == 2 and "data.csv:2" in done.stderr and "several decimal marks" in done.stderr
