from pathlib import Path

import numpy as np
import pytest
from plants import example_path

from hetflow.flowsheets import InputError, load

CASE = Path(example_path("solids_uniform_gas")).read_text(encoding="utf-8")
SIZES = 'sizes = { diameter = ["100 um", "200 um", "400 um"], mass_fraction = [0.3, 0.4, 0.3] }'
SIEVE = ",size_retained,size_passing,mass_pct,fe\n0,0.25,0.55,30,64\nnew mesh\n1,0.15,0.25,40,63\n2,0.05,0.15,30,56"


def case_with(tmp_path, data, *replacements):
    text = CASE
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "data").mkdir(exist_ok=True)
    (tmp_path / "data" / "lab.csv").write_text(data)
    (tmp_path / "case.toml").write_text(text)
    return load(tmp_path / "case.toml")


def test_a_sieve_analysis_beside_the_case_gives_the_sizes_and_says_what_it_skipped(tmp_path):
    plant = case_with(tmp_path, SIEVE, (SIZES, "sizes = { file = 'data\\lab.csv', size_unit = 'mm' }"))
    result = plant.solve()
    assert result["reactor.conversion.B"] == pytest.approx(1 - 0.2224, abs=1e-4)
    assert result.warnings == ["data\\lab.csv: Skipped line 3, a note: 'new mesh'."]


def test_a_tracer_file_gives_the_residence_times(tmp_path):
    rows = [f"{time},{2 + np.exp(-(time - 30) / 50) * (time >= 30)}" for time in np.arange(0, 800, 0.5)]
    measured = '"measured"\nresidence_time_curve = { file = "data/lab.csv", start = "30 s", baseline = 2 } #'
    plant = case_with(tmp_path, "\n".join(["time (s),signal", *rows]), ('"mixed"  #', measured))
    assert plant.solve()["reactor.conversion.B"] == pytest.approx(1 - 0.2224, abs=5e-4)


def test_a_table_of_rates(tmp_path):
    (tmp_path / "rates.csv").write_text("C_A (mol/L);-rA' (mol/(h*kg))\n0;0\n0,05;4,747\n0,2;18,988\n")
    text = Path(example_path("fit_rate_constant")).read_text(encoding="utf-8")
    tabulated = text.replace('rate_constant = "k"\norders = { A = 1 }', 'rate_table = "rates.csv"')
    (tmp_path / "case.toml").write_text(tabulated, encoding="utf-8")
    assert load(tmp_path / "case.toml").solve()["bed.outlet.concentration.A"] == pytest.approx(
        73.897, rel=1e-4
    )


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ('"data/lab.csv"', "lab.csv:2: .*state size_unit"),
        ('{ file = "data/lob.csv" }', "Did you mean 'lab.csv'"),
        ('{ file = "data/lab.csv", sizeunit = "mm" }', "case.toml:20: .*Did you mean 'size_unit'"),
        ("{ file = 3 }", "case.toml:20: .*not text"),
    ],
)
def test_a_fault_is_placed_in_the_file_that_holds_it(tmp_path, sizes, message):
    with pytest.raises(InputError, match=message):
        case_with(tmp_path, SIEVE, (SIZES, f"sizes = {sizes}"))
