import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hetflow.flowsheets.cases.source import CaseSource
from hetflow.numerics.errors import InputError

DOCUMENT = '''format = 1  # [units.bed]
title = """
[units.bed]
type = "not a key" """
streams = [
  "a -> b",  # ]
  ["nested", 1.5],
]
[units.bed]
type = 'Packed#Bed'
pellet = { shape = "sphere", sizes = [1,
  2] }
where . "k.1" = 2
[[runs]]
a = 1
[[runs]]
a = 2
[runs.detail]
b = 3
'''


def test_errors_are_placed_at_the_longest_known_key():
    lines = {
        ("format",): 1, ("streams",): 5, ("streams", 1, 1): 7, ("units", "bed"): 9, ("units", "bed", "type"): 10,
        ("units", "bed", "absent"): 9, ("units", "bed", "pellet", "sizes", 1): 12,
        ("units", "bed", "where", "k.1"): 13, ("runs", 1, "a"): 17, ("runs", 1, "detail", "b"): 19,
        ("absent",): None, (): None,
    }  # fmt: skip
    source = CaseSource.from_text(DOCUMENT, "plant.toml")
    assert {key: source.locate(InputError("bad", key)).line for key in lines} == lines
    assert str(source.locate(InputError("bad", ("format",)))) == "plant.toml:1: format: bad"


def test_a_table_is_placed_at_its_own_header_and_an_item_on_its_own_line():
    text = (
        "[bed.wall]\narea = 1\n\n# the bed\n[ bed ]\nshots = [\n  # first\n  { at = [\n1] },\n\n  2]\n[last]"
    )
    lines = {
        ("bed",): 5, ("bed", "wall"): 1, ("bed", "shots"): 6, ("bed", "shots", 0): 8,
        ("bed", "shots", 0, "at", 0): 9, ("bed", "shots", 1): 11, ("bed", "shots", 2): 6, ("last",): 12,
    }  # fmt: skip
    source = CaseSource.from_text(text)
    assert {key: source.locate(InputError("bad", key)).line for key in lines} == lines


def test_an_error_from_another_file_keeps_its_place():
    error = CaseSource.from_text(DOCUMENT, "plant.toml").locate(InputError("bad", file="sieve.csv", line=3))
    assert (error.file, error.line) == ("sieve.csv", 3)


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("temperature = 800 K  # hot", 'temperature = "800 K"'),
        ('flow = { A = "1 mol/s", B = 2 mol/s }', 'B = "2 mol/s"'),
        ("type = PackedBed", 'type = "PackedBed"'),
        ("type = “Feed”", "curly quotes"),
        ("format = 2", "already defined"),
        ("voidage = 0,4", "decimal point"),
        ("voidage = .4", "voidage = 0.4"),
        ("flag = True", "flag = true"),
        ('type = "Feed', "not closed"),
        ("size\u200b= 1", "U\\+200B"),
        ('file = "C:\\data"', "backslash"),
        ("a title", "not a setting"),
        ("[units.my bed]", "in quotes"),
        ("reactions = [main]", "quotes"),
        pytest.param("a = " + "[" * 5000, "nested more than 30", id="brackets"),
        pytest.param("a" + ".a" * 5000 + " = 1", "nested more than 30", id="dots"),
    ],
)
def test_syntax_errors_give_the_line_and_the_fix(line, fix):
    with pytest.raises(InputError, match=fix) as caught:
        CaseSource.from_text(f"format = 1\n\n{line}\nlast = 1\n", "plant.toml")
    assert (caught.value.file, caught.value.line) == ("plant.toml", 3)


def test_a_file_from_notepad_loads_and_a_huge_one_does_not(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_bytes('a = "117 °C"\r\n'.encode("utf-16"))
    assert CaseSource.read(path).data == {"a": "117 °C"}
    path.write_text("#" * 1_000_001)
    with pytest.raises(InputError, match="1 MB"):
        CaseSource.read(path)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.integers(0, len(DOCUMENT)), st.integers(0, 3), st.text("[]{}\"'=.,#\n\\ a1é\r", max_size=3))
def test_any_edit_gives_a_document_or_a_placed_error(position, removed, inserted):
    text = DOCUMENT[:position] + inserted + DOCUMENT[position + removed :]
    try:
        source = CaseSource.from_text(text, "plant.toml")
    except InputError as error:
        assert 1 <= error.line <= text.count("\n") + 1
    else:
        assert all(source.locate(InputError("bad", (key,))).line for key in source.data)


def test_a_case_pasted_from_a_web_page():
    assert CaseSource.from_text('```toml\nformat\xa0= 1\ntitle = "e\u0301"\n```\n').data == {
        "format": 1,
        "title": "é",
    }
