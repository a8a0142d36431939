"""No output of any command replaces a file that the run read."""

import codecs
import os
import shutil
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from plants import example_path

from hetflow.cli.app import group
from hetflow.cli.options import OUTPUT
from hetflow.flowsheets import load, load_result
from hetflow.flowsheets.tables import write_table

SIEVE = {"lower (mm)": [0.1, 0.2], "upper (mm)": [0.2, 0.4], "mass %": [50, 50]}
SOLIDS = """format = 1
species.ore = { phase = "solid", molar_mass = "100 g/mol", density = "4000 kg/m3" }
[units.feed]
type = "Feed"
phase = "solid"
flow = { ore = "1 mol/s" }
temperature = "300 K"
pressure = "1 bar"
sizes = "%s"
"""
REFUSAL = "Choose another name"


@pytest.fixture
def hetflow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(example_path("two_stage"), "case.toml")
    return lambda line: CliRunner().invoke(group, line.split(), catch_exceptions=False)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(hetflow, line):
    before = contents()
    done = hetflow(line)
    assert (done.exit_code, REFUSAL in done.stderr) == (2, True), done.output
    assert contents() == before


def commands_below(command, words=()):
    if not isinstance(command, click.Group):
        return [(" ".join(words), command)]
    context = click.Context(command)
    below = [(name, command.get_command(context, name)) for name in command.list_commands(context)]
    return [found for name, each in below for found in commands_below(each, (*words, name))]


# `examples` reads none of the user's files, and replaces none.
WRITING_OPTIONS = [
    pytest.param(words, command, option, id=f"{words} {option.opts[0]}")
    for words, command in commands_below(group)
    for option in command.params
    if words != "examples" and (getattr(option, "help", None) or "").startswith(("Write", "Save"))
]


@pytest.mark.parametrize(("words", "command", "option"), WRITING_OPTIONS)
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_every_output_of_every_command_is_refused_as_a_link_to_its_input(
    hetflow, words, command, option, link
):
    assert option.type is OUTPUT
    write_table("data.csv", SIEVE)
    arguments = [parameter.name for parameter in command.params if isinstance(parameter, click.Argument)]
    files = ["data.csv" if name == "data" else "case.toml" for name in arguments]
    output = "output" + (Path(option.metavar).suffix or ".json")
    link(files[0], output)
    needed = " ".join(
        f"{other.opts[0]} x" for other in command.params if other.required and other.opts[0][0] == "-"
    )
    assert_refused(hetflow, f"{words} {' '.join(files)} {needed} {option.opts[0]} {output}")


@pytest.mark.parametrize("command", ["run", "sensitivity"])
@pytest.mark.parametrize("named", ["sieve.csv", "sieve.xlsx#Sheet"])
def test_a_file_that_the_case_names(hetflow, command, named):
    file = named.partition("#")[0]
    write_table(file, SIEVE)
    Path("solids.toml").write_text(SOLIDS % named)
    assert_refused(hetflow, f"{command} solids.toml --out folder/../{file}")


def test_an_input_inside_the_output_folder_stops_every_file(hetflow):
    write_table("streams.csv", SIEVE)
    Path("solids.toml").write_text(SOLIDS % "streams.csv")
    assert_refused(hetflow, "run solids.toml --out .")


def test_scenarios_estimates_plugins_and_saved_results(hetflow, own_declarations):
    write_table("points.csv", {"conversion": [0.7]})
    assert_refused(hetflow, "sweep case.toml --scenarios points.csv --out points.csv")
    assert hetflow("run case.toml --out first").exit_code == 0
    assert_refused(hetflow, "run case.toml --start first --out first")
    assert_refused(hetflow, "show first --out first/result.json")
    Path("plugin.py").write_text("import helper\n")
    Path("helper.py").write_text("")
    os.symlink("helper.py", "page.html")
    assert_refused(hetflow, "run case.toml --plugin plugin.py --report page.html")
    for suffix in (".toml", ".csv"):
        shutil.copy(example_path("fit_rate_constant" + suffix), "fit" + suffix)
    for _ in range(2):  # an earlier output is no input
        assert hetflow("fit fit.toml fit.csv --save k.toml").exit_code == 0
    assert_refused(hetflow, "fit fit.toml fit.csv --estimates k.toml --save k.toml")


def test_a_program_may_save_what_it_loaded(tmp_path):
    load(example_path("two_stage")).solve().save(tmp_path / "result.json")
    load_result(tmp_path / "result.json").save(tmp_path / "result.json")
    assert load_result(tmp_path / "result.json")["catalyst"] == pytest.approx(1675.2, rel=1e-4)


def test_a_used_folder_loses_the_earlier_profiles_and_nothing_else(hetflow):
    assert hetflow("run case.toml --out results").exit_code == 0
    Path("results/profile_measured.csv").write_text("mine")
    assert hetflow(f"run {example_path('pellet_bed')} --out results").exit_code == 0
    profiles = {path.name for path in Path("results").glob("profile_*")}
    assert profiles == {"profile_bed.csv", "profile_measured.csv"}


@pytest.mark.filterwarnings("error")
def test_labels_in_any_script_reach_excel_and_the_plot(hetflow):
    write_table("points.csv", {"scenario": ["-10 °C", "冬季"], "conversion": [0.7, 0.8]})
    line = "sweep case.toml --scenarios points.csv --of catalyst --out rows.csv --plot plot.png"
    assert hetflow(line).exit_code == 0
    rows = Path("rows.csv").read_bytes()
    assert rows.startswith(codecs.BOM_UTF8 + b"scenario,") and rows.count(codecs.BOM_UTF8) == 1
    assert hetflow(line).exit_code == 0  # it resumes
    assert Path("rows.csv").read_bytes() == rows
