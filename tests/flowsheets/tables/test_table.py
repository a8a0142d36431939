import datetime
import math

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hetflow.flowsheets.tables import read_table, write_table
from hetflow.numerics.errors import InputError

HEAD = "run,catalyst (g),T (°C)\n"
ROWS = "a,20.5,117\nb,40.25,127\nc,80,137\n"
CLEAN = HEAD + ROWS
TWO = "catalyst (g),T (°C)\n20.5,117\n40.25,127\n80,137\n"


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "runs.csv"
        path.write_bytes(text.encode(encoding) if isinstance(text, str) else text)
        return read_table(path, **options)

    return read


def assert_clean(found):
    assert found.numbers("catalyst", "kg") == pytest.approx([0.0205, 0.04025, 0.08])
    assert found.numbers("T", "K") == pytest.approx([390.15, 400.15, 410.15])


ORDINARY = {
    "clean": CLEAN,
    "old Mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "   "),
    "single spaces": CLEAN.replace(",", " "),
    "Markdown": "|run|catalyst (g)|T (°C)|\n|---|---|---|\n|a|20.5|117|\n|b|40.25|127|\n|c|80|137|\n",
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("20.5", '"20,500"').replace("40.25", '"40,25"'),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces and trailing separators": CLEAN.replace("\n", ",\n").replace(",", ", "),
    "capitals": "RUN,CATALYST (g),t [°C]\n" + ROWS,
    "units in capitals": "RUN,CATALYST (MG),T (°C)\na,20500,117\nb,40250,127\nc,80000,137\n",
    "a row of dashes for units": HEAD + ",-,-\n" + ROWS,
    "tabs, and a note with numbers": CLEAN.replace(",", "\t").replace(
        "b\t", "was 67 or 81 before 9\t\t\nb\t"
    ),
    "title": "Runs of March, rig 2\n\n" + CLEAN,
    "metadata": "Operator,AB\nDate,2024-03-01\nMass,5.2\nTubes,3\n\n" + CLEAN,
    "metadata above two columns": "Operator,AB\nMass,5.2\n\n" + TWO,
    "title above two columns": "Runs of March, rig 2\n" + TWO,
    "group names": ",bed,inlet\n" + CLEAN,
    "units row": "run,catalyst,T\n-,g,°C\n" + ROWS,
    "bracketed units row": "run,catalyst,T\n,[g],(C)\n" + ROWS,
    "slash units": "run,catalyst / g,T/°C\n" + ROWS,
    "suffix units": "run,catalyst_gm,T_degC\n" + ROWS,
    "units in cells": "run,catalyst,T\na,20.5 g,117 °C\nb,0.04025 kg,127 °C\nc,80 g,410.15 K\n",
    "commented header": "# " + TWO,
    "notes": CLEAN.replace("b,", "\npump restarted,,\n30 mg/L\nstopped, then refilled\n# x,1,2\nb,"),
    "note under the header": HEAD + "Start\n" + ROWS,
    "repeated header": CLEAN.replace("c,80", HEAD + "c,80"),
    "total": CLEAN + "Total,140.75,381\nMean,46.9,127\n",
    "unlabelled total": CLEAN + ",140.75,381\n",
    "index column": ",catalyst (g),T (°C)\n0,20.5,117\n1,40.25,127\n2,80,137",
    "numbered labels": HEAD + "#1,20.5,117\n#2,40.25,127\n#3,80,137",
    "remark in the margin": CLEAN.replace(",", ";").replace("127", "127;leak?"),
    "sparse text column": "run,catalyst (g),T (°C),remark\n" + ROWS.replace("127", "127,leak"),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(table, form):
    for encoding in ["utf-8-sig", "utf-16", "cp1252"]:
        assert_clean(table(ORDINARY[form], encoding))


def test_it_says_what_it_skipped(table):
    found = table("March\n" + CLEAN.replace("b,", "dye added\nb,"))
    assert found.notes == [
        "Skipped line 1, above the table: 'March'.",
        "Skipped line 4, a note: 'dye added'.",
    ]
    assert [found.line(row) for row in range(len(found))] == [3, 5, 6]


DAMAGED = {
    "unquoted decimal comma": (CLEAN.replace("40.25", "40,25"), 3, "4 cells where the table has 3"),
    "slip into an empty column": (TWO.replace("\n", ",\n").replace("40.25", "40,25"), 3, "4 cells"),
    "cut short": (CLEAN[:-5], 4, "cut short"),
    "dropped cell": (CLEAN.replace("40.25,", ""), 3, "2 cells"),
    "other separator": (CLEAN.replace("b,40.25,", "b;40.25;"), 3, "not separated like the others"),
    "open quote": (CLEAN.replace("b,", '"b,'), 3, "quote"),
    "missing": (CLEAN.replace("40.25", "n/a"), 3, "missing"),
    "missing in the first row": (CLEAN.replace("20.5,117", "n/a,n/a"), 2, "missing"),
    "spreadsheet error": (TWO.replace("40.25", "#DIV/0!"), 3, "DIV/0"),
    "word": (CLEAN.replace("40.25", "about 40"), 3, "'about 40'"),
    "below a limit": (CLEAN.replace("40.25", "<0.1"), 3, "'<0.1'"),
    "ruined by a locale": ("t (s);catalyst (g)\n0;50.026.184\n0,2;5.002.491\n", 2, "several decimal marks"),
    "thousands or decimals": ("run;catalyst (g)\na;1,500\nb;2,250\n", 2, "Write 1500 or 1.500"),
    "point among commas": ("run;catalyst (g)\na;0,5\nb;1.500\n", 3, "ambiguous"),
    "no unit": (CLEAN.replace(" (g)", ""), 2, "No unit"),
    "wrong unit": (CLEAN.replace("(g)", "(mL)"), 2, "a volume"),
    "doubtful unit": (CLEAN.replace("(g)", "(tons)"), 1, "ambiguous"),
    "two units": (HEAD + "-,kg,°C\n" + ROWS, 1, "kg"),
    "second table": (CLEAN + "\nrun,catalyst (kg),T (K)\nd,1,400\n", 6, "catalyst \\(kg\\)"),
    "same name twice": (CLEAN.replace("T (°C)", "catalyst (kg)"), 1, "both called"),
    "misspelt": (CLEAN.replace("catalyst", "catalist"), 1, "Did you mean 'catalist'"),
    "header only": (HEAD, 1, "no rows"),
    "empty": ("\n", None, "empty"),
    "old Excel": (b"\xd0\xcf\x11\xe0\0\0", None, "old Excel"),
    "broken workbook": (b"PK\x03\x04\0\0", None, "damaged"),
    "too long": ("1\n" * 500_001, None, "more than 500000 lines"),
}


@pytest.mark.parametrize("fault", DAMAGED)
def test_a_doubtful_file_is_refused_with_its_line(table, fault):
    text, line, cause = DAMAGED[fault]
    with pytest.raises(InputError, match=cause) as caught:
        table(text).numbers("catalyst", "kg")
    assert caught.value.line == line
    assert caught.value.file.endswith("runs.csv")


def test_the_caller_settles_what_the_file_leaves_open(table):
    text = "run;catalyst\na;1,500\nb;n/a\n"
    for decimal, expected in {",": 1.5, ".": 1500}.items():
        found = table(text, decimal=decimal).numbers("catalyst", "kg", unit="kg", blanks=True)
        assert found == pytest.approx([expected, math.nan], nan_ok=True)
    with pytest.raises(InputError, match="gives it in g, not in kg"):
        table(CLEAN).numbers("catalyst", "kg", unit="kg")
    assert list(table(CLEAN).numbers("T", "K", difference=True)) == [117, 127, 137]


def test_headers_that_only_look_like_units(table):
    found = table('t,T,W/F,CO2  %,bed.flow[C],stage[2].mass (kg),"k (L/(h*kg))", (mg/L)\n1,2,3,4,5,6,7,8\n')
    assert found.names == ["t", "T", "W/F", "CO2", "bed.flow[C]", "stage[2].mass", "k", "column 8"]
    assert [found.numbers(name)[0] for name in ["t", "T", "W/F", "co2 %"]] == [1, 2, 3, 0.04]


def test_one_column_no_header_and_clock_times(table):
    assert list(table("size (m)\n1,5\n2\n2,25\n").numbers("size", "m")) == [1.5, 2, 2.25]
    assert list(table("0:00:30,5\n1:01:00,6\n").numbers("column 1", "s")) == [30, 3660]


def test_scenario_cells_become_case_values(table):
    found = table("name;T_max (°C);mode\nlow;600,5;plug\nopen;free;mixed\nmean;;plug\nhot;950 K;plug\n")
    assert found.entries("T_max") == ["600.5 °C", "free", None, "950.0 K"]
    assert found.texts("name") == ["low", "open", "mean", "hot"]


def test_a_workbook_with_a_title_per_cent_cells_and_several_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("March")
    sheet["B1"] = "Runs"
    sheet.append([None, "catalyst (g)", "T (°C)", "conversion (%)", "time"])
    for row in [(20.5, 117), ("40,25", 127), (80, 137)]:
        sheet.append([None, *row, 0.8, datetime.timedelta(minutes=90)])
        sheet.cell(sheet.max_row, 4).number_format = "0%"
    book.save(tmp_path / "runs.xlsx")
    found = read_table(tmp_path / "runs.xlsx")
    assert_clean(found)
    assert found.numbers("conversion", "") == pytest.approx([0.8] * 3)
    assert found.numbers("time", "s") == pytest.approx([5400] * 3)
    book.copy_worksheet(sheet)
    book.save(tmp_path / "runs.xlsx")
    with pytest.raises(InputError, match="Several sheets"):
        read_table(tmp_path / "runs.xlsx")
    assert_clean(read_table(f"{tmp_path}/runs.xlsx#march"))


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_written_tables_read_back_and_text_stays_text(tmp_path, suffix):
    path = tmp_path / f"out{suffix}"
    labels = ["=1+1", "@home", "-x", 'say "é", twice\nover', "'=kept"]
    masses = [1 / 4, -2.5e-9, math.nan, 1.125, 1500]
    write_table(path, pd.DataFrame({"=label": labels, "mass (kg)": masses, "n": range(5)}))
    found = read_table(path)
    assert found.texts("=label") == labels
    assert found.numbers("mass", "kg", blanks=True) == pytest.approx(masses, nan_ok=True, rel=1e-15)
    if suffix == ".xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["A"]} == {"s"}
    else:
        assert not any(line.startswith(tuple("=@-")) for line in path.read_text("utf-8-sig").splitlines())


PIECES = [*',;\t\n\n\n "#-.()', "1", "2,5", "0.5", "a", "T (K)", "kg", "total", "1:00:00"]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join).map(str.encode) | st.binary(max_size=30))
def test_any_file_gives_columns_or_an_input_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content)
    try:
        found = read_table(path)
        assert all(len(found.numbers(name, blanks=True)) == len(found) for name in found.names)
    except InputError as error:
        assert error.file == str(path)
