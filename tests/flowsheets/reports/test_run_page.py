import base64
import re
import sys
from functools import cache

import numpy as np
import pytest
from browser import open_page
from click.testing import CliRunner
from plants import example, example_path

from hetflow.cli.app import group
from hetflow.flowsheets import Flowsheet, load
from hetflow.flowsheets.reports.page import Page

GAS_CONSTANT = 8.314462618


@cache
def solved(name):
    return example(name).solve()


def line(panel, label):
    return next(drawn for drawn in panel.lines if drawn.get_label() == label).get_xydata().T


def contour(panel, level):
    lines = next(drawn for drawn in panel.collections if level in getattr(drawn, "levels", ()))
    return np.vstack(lines.allsegs[list(lines.levels).index(level)]).T


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("two_stage", {"bed1.conversion_temperature", "bed1.profile", "bed2.profile"}),
        ("absorber", {"tower.operating_lines", "tower.profile"}),
        ("bubbling_bed", {"bed.regime", "bed.profile"}),
        ("solids_elutriation", {"reactor.sizes"}),
    ],
)
def test_each_reactor_has_its_figures_with_units_on_every_axis(name, expected):
    open_figures = getattr(sys.modules.get("matplotlib.pyplot"), "get_fignums", list)
    before, figures = open_figures(), solved(name).figures()
    assert open_figures() == before
    assert set(figures) == expected | {"flowsheet"}
    labels = [
        label
        for key in expected
        for panel in figures[key].axes
        for label in (panel.get_xlabel(), panel.get_ylabel())
    ]
    assert [label for label in labels if label and not re.search(r"\s\(.+\)$", label)] == []


def test_the_conversion_chart_follows_the_rate_law_of_its_own_solve():
    plant = example("two_stage")
    result = plant.solve()
    plant.set("ln_K0", -9)
    (panel,) = result.figures()["bed1.conversion_temperature"].axes

    def constant(temperature):
        return np.exp(-10.438 + 80e3 / (GAS_CONSTANT * temperature))

    temperature, conversion = contour(panel, 0.0)
    assert conversion == pytest.approx(constant(temperature) / (1 + constant(temperature)), abs=1e-3)
    temperature, conversion = contour(panel, 0.1)
    speed = np.exp(11.793 - 76240 / (GAS_CONSTANT * temperature))
    assert speed * (1 - conversion - conversion / constant(temperature)) / 8 == pytest.approx(0.1, rel=2e-3)
    temperature, conversion = line(panel, "in a bed")
    # 80 kJ/mol over 8 mol of gas at 40 J/(mol K).
    assert temperature - temperature[0] == pytest.approx(250 * conversion, abs=1e-3)


def test_beds_after_a_separation_get_a_chart_of_their_own():
    charts = [name for name in solved("so2_converter").figures() if name.endswith("conversion_temperature")]
    assert charts == ["bed1.conversion_temperature", "bed4.conversion_temperature"]


def test_the_operating_line_is_the_material_balance():
    (panel,) = solved("absorber").figures()["tower.operating_lines"].axes
    reactant, pressure = line(panel, "operating line")
    absorbed = 90000 * (pressure / (1e5 - pressure) - 100 / 99900)
    assert reactant == pytest.approx(55.56 - absorbed / 16.19987, abs=0.01)


def test_the_page_stands_alone_and_its_case_gives_the_same_answer(tmp_path):
    command = [
        "run",
        example_path("two_stage"),
        "--set",
        "conversion=0.7",
        "--report",
        str(tmp_path / "a.html"),
    ]
    answer = CliRunner().invoke(group, command).stdout.splitlines()[1]
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert page.index(answer) < page.index("<svg")
    assert "://" not in page
    assert len(ids := re.findall(' id="(.*?)"', page)) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', page)) <= set(ids)
    (tmp_path / "case.toml").write_bytes(base64.b64decode(re.search('base64,(.*?)"', page)[1]))
    assert answer == f"Least catalyst: {load(tmp_path / 'case.toml').solve()['catalyst']:.5g} kg"


def test_a_report_cannot_replace_the_case(tmp_path):
    (tmp_path / "case.toml").write_text("format = 1")
    done = CliRunner().invoke(
        group, ["run", example_path("two_stage"), "--report", str(tmp_path / "case.toml")]
    )
    assert (done.exit_code, (tmp_path / "case.toml").read_text()) == (2, "format = 1")
    assert "End its name with .html" in done.stderr


def test_users_text_stays_text_in_a_browser(tmp_path):
    title, name = '</title><script>document.title = "ran"</script> & {{ 7 * 7 }}', r"$\x$ <img src=x "
    bed = {"type": "PackedBed", "reactions": ["main"], "energy": "isothermal", "catalyst_mass": 10}
    plant = Flowsheet(title, species={"A": {}, "<b>$^$": {}}, streams=["feed -> " + name])
    plant.add_reaction("main", equation="A -> <b>$^$", basis="catalyst_mass", rate="0.1 * y.A")
    plant.add_unit("feed", "Feed", flow={"A": 2}, temperature=600, pressure=1e5)
    plant.add_unit(name.strip(), **bed)
    plant.solve().report(tmp_path / "a.html")
    seen = open_page(tmp_path / "a.html")
    assert (seen["title"], seen["active"], seen["fetched"], seen["faults"]) == (title, 0, [], [])
    assert f'Along ["{name.strip()}"]' in seen["text"]


def test_a_notebook_shows_the_answer_and_the_figures():
    shown = solved("two_stage")._repr_html_()
    assert "Least catalyst: 1675.2 kg" in shown
    assert "<body" not in shown
    assert solved("bubbling_bed").figures()["bed.regime"]._repr_png_().startswith(b"\x89PNG")


def test_long_and_wide_tables_are_cut_and_split():
    page = Page("", "")
    page.add_table("Points", {f"x{column}": np.arange(1000.0) for column in range(13)})
    assert page.html().count("<table>") == 2
    assert "The first 400 of 1000 rows are shown." in page.html()
