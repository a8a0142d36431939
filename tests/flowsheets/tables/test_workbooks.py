import io
import zipfile

import openpyxl
import pytest

from hetflow.flowsheets import InputError, read_sieve, read_table


@pytest.fixture
def workbook(tmp_path):
    def write(rows, merges=(), edits=()):
        """`edits` change the XML, to give what other programs save."""
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for merge in merges:
            book.active.merge_cells(merge)
        book.save(content := io.BytesIO())
        with zipfile.ZipFile(content) as source, zipfile.ZipFile(tmp_path / "book.xlsx", "w") as target:
            parts = {name: source.read(name).decode().replace(" />", "/>") for name in source.namelist()}
            parts = {name: text.replace("<v></v>", "<v/>") for name, text in parts.items()}
            for old, new in edits:
                assert any(old in text for text in parts.values())
                parts = {name: text.replace(old, new) for name, text in parts.items()}
            for name, text in parts.items():
                target.writestr(name, text)
        return tmp_path / "book.xlsx"

    return write


def test_a_merged_cell_gives_its_value_to_each_row_and_column(workbook):
    rows = [
        ["run", "mode", "T1 (K)", "T2 (K)"],
        ["a", "plug", 850, 700],
        ["b", None, None, 710],
        ["c", "mixed", 900],
    ]
    table = read_table(workbook(rows, ["B2:B3", "C2:C3", "C4:D4"]))
    assert table.texts("mode") == ["plug", "plug", "mixed"]
    assert table.entries("T1") == ["850.0 K", "850.0 K", "900.0 K"]
    assert list(table.numbers("T2", "K")) == [700, 710, 900]


DATA = [["a", 700, 710], ["b", 720, 730]]
HEADERS = {
    "a title": ([["Runs of March"], [], ["run", "inlet (K)", "outlet (K)"]], ["A1:C2"]),
    "a title far wider than the table": ([["Runs"], ["run", "inlet (K)", "outlet (K)"]], ["A1:Z1"]),
    "names two rows high": ([["run", "inlet (K)", "outlet (K)"], []], ["A1:A2", "B1:B2", "C1:C2"]),
    "a name beside the units": ([["run", "inlet", "outlet"], [None, "K", "K"]], ["A1:A2"]),
    "one unit for two columns": ([["run", "inlet", "outlet"], [None, "K"]], ["A1:A2", "B2:C2"]),
    "a group with the unit": ([["run", "Temperature (K)"], [None, "inlet", "outlet"]], ["A1:A2", "B1:C1"]),
    "a group alone in its row": ([[None, "Temperature (K)"], ["run", "inlet", "outlet"]], ["B1:C1"]),
    "a group with no unit": ([[None, "Temperatures"], ["run", "inlet (K)", "outlet (K)"]], ["B1:C1"]),
    "a banner below": ([["run", "inlet (K)", "outlet (K)"], ["First series"]], ["A2:C2"]),
}


@pytest.mark.parametrize("kind", HEADERS)
def test_merged_titles_and_headers(workbook, kind):
    rows, merges = HEADERS[kind]
    table = read_table(workbook(rows + DATA, merges))
    assert table.names == ["run", "inlet", "outlet"]
    assert [list(table.numbers(name, "K")) for name in table.names[1:]] == [[700, 720], [710, 730]]


def test_a_row_that_is_only_the_lower_half_of_merged_cells_is_no_run(workbook):
    table = read_table(workbook([["run", "T (K)"], ["a", 700], [], ["b", 720]], ["A2:A3", "B2:B3"]))
    assert table.texts("run") == ["a", "b"]


def test_a_merged_heading_of_sizes_is_read_but_a_merged_mass_is_not_counted_twice(workbook):
    rows = [["Size class (mm)", None, "mass (g)"], [0, 1, 5], [1, 2, 10], [2, 4, 5]]
    assert read_sieve(workbook(rows, ["A1:B1"])).diameters == pytest.approx([5e-4, 1.5e-3, 3e-3])
    with pytest.raises(InputError, match="merged over several classes"):
        read_sieve(workbook(rows, ["A1:B1", "C3:C4"]))


FORMULAS = [["run", "x", "T (K)"], ["a", 0.7, 880], ["b", 0.8, "=C2-30"], ["Total", "=SUM(B2:B3)"]]
CALCULATED = (' fullCalcOnLoad="1"', "")
FORMULA = '<c r="C3"><f>C2-30</f><v/>'


@pytest.mark.parametrize(
    ("edits", "cause"),
    [
        ([], "Cell C3 has a formula with no saved result"),
        ([CALCULATED], "Cell C3 has a formula with no saved result"),
        ([("<v/>", "<v>0</v>")], "Cell C3 has a formula with no saved result"),
        (
            [CALCULATED, (FORMULA, '<c r="C3" t="e"><f>C2-30</f><v>#N/A</v>')],
            "Cell C3 holds the error '#N/A'",
        ),
        ([CALCULATED, (FORMULA, '<c r="C3" t="e"><f>C2/0</f><v>#DIV/0!</v>')], "Cell C3 holds the error"),
    ],
)
def test_a_cell_with_no_value_is_refused_only_where_it_is_used(workbook, edits, cause):
    table = read_table(workbook(FORMULAS, edits=edits))
    assert list(table.numbers("x")) == [0.7, 0.8]
    for read in (table.entries, table.texts, lambda name: table.numbers(name, blanks=True)):
        with pytest.raises(InputError, match=cause) as caught:
            read("T")
        assert caught.value.line == 3


@pytest.mark.parametrize(
    ("saved", "entry"),
    [
        ('<c r="C3"><f>C2-30</f><v>850</v>', "850.0 K"),
        ('<c r="C3"><f>C2-880</f><v>0</v>', "0.0 K"),
        ('<c r="C3" t="str"><f>""</f><v/>', None),
    ],
)
def test_a_saved_result_is_read(workbook, saved, entry):
    assert read_table(workbook(FORMULAS, edits=[CALCULATED, (FORMULA, saved)])).entries("T") == [
        "880.0 K",
        entry,
    ]


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ([["run", "x", '="T ("&"K)"'], ["a", 0.7, 880], ["b", 0.8, 850]], "C1"),
        ([["x", "T (K)"], ["=0.7", "=880"], ["=0.8", "=850"]], "B2"),
        ([["x", "T (K)"], [0.7, 880], [], ["=A2", "=B2"]], "B4"),
        ([["run", "T (K)"], ["a", 880], ["b", "=B2"], ["c"]], "B3"),
    ],
)
def test_formulas_do_not_hide_a_header_or_a_row(workbook, rows, cell):
    with pytest.raises(InputError, match=f"Cell {cell} has a formula"):
        read_table(workbook(rows)).entries("T")
