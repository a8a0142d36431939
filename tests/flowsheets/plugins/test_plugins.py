"""Users' units and rate laws from files, from installed packages and from scripts."""

import importlib
import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from first_order import conversion, first_order_bed
from plants import example
from plugin_files import BLOWER, CASE, LAW, OUTLET, WITH_SIBLING, install, write

from hetflow import unit_models
from hetflow.cli.app import group
from hetflow.flowsheets import InputError, load, load_plugin, sweep
from hetflow.flowsheets.studies import execution
from hetflow.numerics.plugins.registry import PluginWarning, load_installed

RATIOS = {"blower.ratio": [1.5, 2.0, 3.0]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, own_declarations):
    monkeypatch.chdir(tmp_path)
    write("case.toml", CASE)
    write("blower.py", BLOWER)
    yield
    for name in [name for name in sys.modules if name.startswith("acme")]:
        del sys.modules[name]


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder on the path, whose packages are looked for anew."""
    (tmp_path / "site").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "site")
    load_installed.cache_clear()
    return tmp_path / "site"


def hetflow(line):
    return CliRunner().invoke(group, line.split(), catch_exceptions=False)


def exponent(kind="Blower"):
    plant = load(write("other.toml", CASE.replace("Blower", kind)))
    return pytest.approx(np.log2(plant.solve()[OUTLET] / 300))


def declare(text, module="__main__"):
    """As a notebook or a doctest does it."""
    exec(text, names := {"__name__": module})
    return names


def bed(**law):
    return first_order_bed(reactions={"main": {"equation": "A -> R", "basis": "catalyst_mass"} | law})


@pytest.mark.parametrize("line", ["run case.toml --plugin blower.py", "--plugin blower.py run case.toml"])
def test_a_plugin_is_given_before_or_after_the_command(line):
    write("blower.py", BLOWER + "print('loaded')")
    outcome = hetflow(f"{line} --json --set blower.ratio=free --set blower.power=4kW")
    assert json.loads(outcome.stdout)["values"]["blower.ratio"]["value"] == pytest.approx(2.8765, abs=1e-4)
    assert outcome.stderr == "loaded\n"


@pytest.mark.parametrize(
    "name", ["check", "fit", "multistart", "pareto", "sensitivity", "sweep", "uncertainty"]
)
def test_every_command_that_reads_a_case_loads_it(name):
    write("runs.csv", "x,y\n1,2\n")
    outcome = hetflow(f"{name} case.toml {'runs.csv' if name == 'fit' else ''} --plugin blowr.py")
    assert outcome.exit_code == 2
    assert "blowr.py: There is no such file. Did you mean 'blower.py'" in outcome.stderr


def test_a_case_cannot_name_a_plugin_and_an_unknown_name_says_how_to_give_one():
    write("named.toml", f'plugin = "blower.py"\n{CASE}')
    assert hetflow("run named.toml").exit_code == 2
    assert "A unit of your own needs --plugin" in hetflow("run case.toml").stderr
    with pytest.raises(InputError, match="reactions.main.kinetics: .*--plugin"):
        bed(kinetics="fixed").check()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x = 1\ndef f(:\n", "bad.py:2: The plug-in cannot be loaded. SyntaxError"),
        ("\nimport no_such_thing\n", "bad.py:2: The plug-in cannot be loaded. ModuleNotFoundError"),
        ("import json\n\njson.loads('{')\n", "bad.py:3: The plug-in cannot be loaded. JSONDecodeError"),
        ("import sys\nsys.exit(0)\n", "bad.py:2: The plug-in cannot be loaded. SystemExit"),
        ("import helpers\n", "helpers.py:2: The plug-in cannot be loaded. ZeroDivisionError"),
        ("\0\xff", "bad.py: The plug-in cannot be loaded"),
        (
            BLOWER.replace('("Blower")', ""),
            "bad.py:6: The plug-in cannot be loaded. declare_unit takes the name",
        ),
        (
            BLOWER.replace("(UnitData)", ""),
            "bad.py:6: The plug-in cannot be loaded. The class of Blower is not",
        ),
        (BLOWER + "oops\n", "bad.py:17: The plug-in cannot be loaded. NameError"),
    ],
)
def test_a_plugin_that_cannot_be_loaded_names_the_line_and_declares_nothing(text, words):
    write("helpers.py", "\n1 / 0\n")
    outcome = hetflow(f"run case.toml --plugin {write('bad.py', text)}")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert words in outcome.stderr and outcome.stderr.count("\n") == 1
    assert hetflow("run case.toml").exit_code == 2


@pytest.mark.parametrize(
    ("added", "line", "error"),
    [
        ("        self.nothing\n", 17, "AttributeError"),
        ("        if outlet.pressure > 0:\n            pass\n", 17, "A Pyomo expression is used as a number"),
        ("    def start(self):\n        {}['a']\n", 18, "KeyError"),
        ("    def start(self):\n        1 / 0\n", 18, "ZeroDivisionError"),
    ],
)
def test_a_later_exception_names_the_line(added, line, error, caplog):
    outcome = hetflow(f"run case.toml --json --plugin {write('bad.py', BLOWER + added)}")
    assert outcome.exit_code == 2
    assert f"bad.py:{line}: {error}" in json.loads(outcome.stdout)["message"]
    assert outcome.stderr.count("\n") == 1 and not caplog.records


def test_from_python_it_stays_an_ordinary_exception():
    load_plugin(write("law.py", LAW.replace('"A"', '"B"')))
    with pytest.raises(KeyError):
        bed(kinetics="fixed").solve()


@pytest.mark.parametrize("workers", [1, 2])
def test_it_fails_one_point_of_a_study(workers):
    load_plugin(write("bad.py", BLOWER + "        1 / (self.inputs.constant('ratio') - 1.5)\n"))
    table = sweep(load("case.toml"), RATIOS, OUTLET, workers=workers)
    assert table["status"].tolist() == ["failed", "solved", "solved"]
    assert "bad.py:17: ZeroDivisionError" in table["reason"][0]


def test_files_of_one_name_keep_their_own_siblings():
    for name, value in (("One", 0.1), ("Two", 0.2)):
        write(f"{name}/helpers.py", f"EXPONENT = {value}")
        load_plugin(write(f"{name}/unit.py", WITH_SIBLING.replace("Blower", name)))
    assert (exponent("One"), exponent("Two")) == (0.1, 0.2)
    assert "helpers" not in sys.modules


@pytest.mark.parametrize(
    "statement",
    [
        "import tools.gas; EXPONENT = tools.gas.VALUE",
        "from tools.gas import VALUE as EXPONENT",
        "from tools import gas; EXPONENT = gas.VALUE",
        "from .tools.air import VALUE as EXPONENT",
        "from . import tools; import tools.air as air; EXPONENT = air.VALUE",
    ],
)
def test_a_plugin_may_import_a_folder_beside_it(statement):
    write("tools/gas.py", "from .air import VALUE")
    write("tools/air.py", "VALUE = 0.25")
    load_plugin(write("blower.py", BLOWER.replace("EXPONENT = 0.357", statement)))
    assert exponent() == 0.25


@pytest.mark.parametrize(("name", "library"), [("math", "math"), ("numpy", "numpy"), ("my-unit.v2", "math")])
def test_a_file_may_have_any_name(name, library):
    before = importlib.import_module(library)
    load_plugin(
        write(f"{name}.py", BLOWER.replace("EXPONENT = 0.357", f"import {library} as m; EXPONENT = 1 / m.e"))
    )
    assert exponent() == 1 / np.e
    assert sys.modules[library] is before


def test_loading_again_does_nothing_unless_the_file_has_changed():
    with warnings.catch_warnings():
        warnings.simplefilter("error", PluginWarning)
        load_plugin("blower.py")
        plant = load("case.toml")
        model = plant.model
        load_plugin(Path("blower.py").resolve())
        load_plugin(write("law.py", LAW))
        assert plant.model is model
        load_plugin(write("blower.py", BLOWER.replace("0.357", "1.000")))
        assert plant.solve()[OUTLET] == pytest.approx(600)


@pytest.mark.parametrize("module", ["__main__", "__doctest_without_a_module__"])
def test_a_unit_may_be_declared_in_a_notebook_a_doctest_or_a_function(module):
    body = "".join(f"    {line}\n" for line in BLOWER.splitlines())
    for text in (BLOWER, f"def make():\n{body}\nmake()"):
        with warnings.catch_warnings(action="ignore"):
            declare(text, module)
        assert exponent() == 0.357
    assert "__doctest_without_a_module__" not in sys.modules


def test_a_users_unit_takes_our_name_but_not_the_place_of_our_parts():
    write("heater.toml", CASE.replace("Blower", "Heater"))
    outcome = hetflow(
        f"run heater.toml --json --plugin {write('mine.py', BLOWER.replace('Blower', 'Heater'))}"
    )
    answer = json.loads(outcome.stdout)
    assert answer["values"][OUTLET]["value"] == pytest.approx(300 * 2**0.357)
    assert outcome.stderr == f"Warning: {answer['warnings'][0]}\n"
    assert "mine.py is used in place of hetflow's own" in outcome.stderr
    assert unit_models.Heater.__module__.startswith("hetflow.")
    result = example("staged_beds").solve()
    assert result["converter.catalyst_mass"] == pytest.approx(1395, rel=1e-3) and not result.warnings


def test_the_later_of_two_users_units_wins_with_a_warning():
    load_plugin("blower.py")
    with pytest.warns(PluginWarning, match="later.py is used in place of that of .*blower.py") as caught:
        load_plugin(write("later.py", BLOWER.replace("0.357", "0.2")))
    assert caught[0].filename.endswith("later.py")
    assert exponent() == 0.2


def test_a_rate_law_is_named_and_may_take_one_of_our_words():
    load_plugin(write("law.py", LAW))
    assert bed(kinetics="fixed").solve()["conversion"] == pytest.approx(conversion())
    with pytest.warns(PluginWarning, match="rate law table of .* hetflow's own"):
        load_plugin(write("table.py", LAW.replace('"fixed"', '"table"').replace("0.1", "0.2")))
    assert bed(kinetics="table").solve()["conversion"] == pytest.approx(conversion(k=0.2))


def test_a_rate_law_derived_from_ours_leaves_ours_alone():
    declare("from hetflow.properties.kinetics.formula import FormulaRate as F\nclass G(F): kinetics = 'mine'")
    assert first_order_bed().solve()["conversion"] == pytest.approx(conversion())


def test_an_installed_package_is_found_by_a_real_process_and_may_take_our_name(tmp_path):
    files = {"acme/__init__.py": "", "acme/units.py": BLOWER.replace("Blower", "Heater")}
    install("site", "acme-units", "acme.units:HeaterData", files)
    install("site", "acme-broken", "acme_broken", {"acme_broken.py": BLOWER + "import no_such_thing\n"})
    command = [
        sys.executable,
        "-m",
        "hetflow.cli",
        "run",
        write("c.toml", CASE.replace("Blower", "Heater")),
        "--json",
    ]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    assert json.loads(done.stdout)["values"][OUTLET]["value"] == pytest.approx(300 * 2**0.357)
    clash, broken = done.stderr.splitlines()
    assert "Heater of the installed package acme-units is used in place of hetflow's own" in clash
    assert "acme-broken is skipped" in broken and "acme_broken.py:17: ModuleNotFoundError" in broken


def test_a_file_wins_over_a_package_even_if_it_is_loaded_first(site):
    install(site, "acme", "acme", {"acme.py": BLOWER.replace("0.357", "0.1")})
    load_plugin("blower.py")
    with pytest.warns(
        PluginWarning, match="blower.py is used in place of that of the installed package acme"
    ):
        assert exponent() == 0.357


def test_an_exception_in_an_installed_unit_names_the_line(site):
    install(site, "acme", "acme", {"acme.py": BLOWER + "        oops\n"})
    outcome = hetflow("run case.toml")
    assert outcome.exit_code == 2 and "acme.py:17: NameError" in outcome.stderr


def test_spawned_workers_get_a_file_as_it_was_loaded_and_an_imported_module(monkeypatch, site):
    monkeypatch.setattr(execution, "START_METHOD", "spawn")
    write("helpers.py", "EXPONENT = 0.3")
    load_plugin(write("blower.py", WITH_SIBLING))
    for name in ("helpers.py", "blower.py"):
        os.remove(name)
    write(site / "acme_fan.py", BLOWER.replace("Blower", "Fan"))
    importlib.import_module("acme_fan")
    table = sweep(load("case.toml"), {"blower.type": ["Blower", "Fan"]}, OUTLET, workers=2)
    assert table[OUTLET].tolist() == pytest.approx([300 * 2**0.3, 300 * 2**0.357])


def test_a_scripts_unit_reaches_spawned_workers():
    study = """
if __name__ == "__main__":
    from hetflow.flowsheets import load, sweep
    from hetflow.flowsheets.studies import execution
    execution.START_METHOD = "spawn"
    print(*sweep(load("case.toml"), {"blower.ratio": [2, 3]}, workers=2)["status"])
"""
    done = subprocess.run(
        [sys.executable, write("script.py", BLOWER + study)], capture_output=True, text=True
    )
    assert done.stdout == "solved solved\n", done.stderr


def test_a_notebooks_unit_reaches_forked_workers_and_is_refused_once_for_others(monkeypatch):
    declare(BLOWER)
    if sys.platform == "linux":
        table = sweep(load("case.toml"), RATIOS, OUTLET, workers=2)
        np.testing.assert_allclose(table[OUTLET], 300 * table["blower.ratio"] ** 0.357)
    monkeypatch.setattr(execution, "START_METHOD", "spawn")
    with pytest.raises(InputError, match="workers cannot get the unit type Blower .* load_plugin"):
        sweep(load("case.toml"), RATIOS, OUTLET, workers=2)


def resumed():
    return sweep(load("case.toml"), RATIOS, OUTLET, out="rows.csv").attrs["resumed"]


@pytest.mark.parametrize("changed", ["blower.py", "helpers.py"])
def test_a_sweep_resumes_only_while_its_plugin_is_the_same(changed):
    write("helpers.py", "EXPONENT = 0.3\n")
    load_plugin(write("blower.py", WITH_SIBLING))
    assert resumed() == 0
    load_plugin(write("law.py", LAW))  # which the case does not use
    assert resumed() == 3
    write(changed, Path(changed).read_text().replace("0.3", "0.4"))
    load_plugin("blower.py")
    with pytest.raises(InputError, match="before a change"):
        resumed()


@pytest.mark.parametrize(("old", "new"), [("0.357", "0.3"), ("ratio * inlet", "1.1 * ratio * inlet")])
def test_in_a_script_only_the_units_own_code_and_values_count(old, new):
    declare(BLOWER)
    assert resumed() == 0
    declare("points = 5\n" + BLOWER)
    assert resumed() == 3
    declare(BLOWER.replace(old, new))
    with pytest.raises(InputError, match="before a change"):
        resumed()


def test_a_sweep_of_version_0_1_resumes_with_a_users_unit_and_with_ours_unless_it_is_replaced():
    def stored(mark):
        write(
            "rows.csv",
            f"air.pressure,{OUTLET},status,reason,warnings,case_id\n100000.0,1.0,solved,,,{mark}\n",
        )
        return sweep(load("case.toml"), {"air.pressure": [1e5]}, OUTLET, out="rows.csv").attrs["resumed"]

    load_plugin("blower.py")
    assert stored("c79ac96e5511") == 1
    write("case.toml", CASE.replace('"Blower", ratio = 2', '"Heater", duty = "1 kW"'))
    assert stored("c8007673bccb") == 1
    with pytest.warns(PluginWarning):
        declare("import hetflow.unit_models as u\n@u.declare_unit('Heater')\nclass Mine(u.HeaterData): pass")
    with pytest.raises(InputError, match="before a change"):
        stored("c8007673bccb")


def test_a_saved_result_is_shown_without_its_plugin():
    case = CASE.replace("N2", "A").replace("-> blower", "-> blower -> bed") + (
        'species.R = { heat_capacity = "29.1 J/(mol*K)" }\n'
        'reactions.main = { equation = "A -> R", basis = "catalyst_mass", kinetics = "fixed" }\n'
        'units.bed = { type = "PackedBed", reactions = ["main"], energy = "isothermal", catalyst_mass = "9 kg" }\n'
    )
    write("case.toml", case)
    both = write("both.py", BLOWER + LAW)
    assert hetflow(f"run case.toml --plugin {both} --out saved --report run.html").exit_code == 0
    load_plugin(write(both, ""))
    assert hetflow("check case.toml").exit_code == 2
    outcome = hetflow("show saved --report shown.html")
    assert outcome.exit_code == 0 and "blower.power" in outcome.stdout
