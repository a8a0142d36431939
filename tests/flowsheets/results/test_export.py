import tomllib

import openpyxl
import pytest
from plants import after_feed, feed

from hetflow.flowsheets import load
from hetflow.flowsheets.results.export import write_result
from hetflow.flowsheets.results.provenance import case_text


def test_a_workbook_holds_numbers_as_numbers_and_text_as_text(tmp_path):
    plant = after_feed({"type": "Heater", "outlet_temperature": "700 K"}, title="=1+1")
    plant.add_metric("heat", "unit.duty")
    write_result(plant.solve(), tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["summary", "values", "streams", "case"]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert book["summary"]["B2"].value == "=1+1"
    # 100 K times 2 mol/s at 40 J/(mol K) and 8 mol/s at 29.
    assert ("metric", "heat", pytest.approx(31200), "W") in list(book["summary"].values)
    assert [row[:2] for row in book["streams"].values][::2] == [
        ("stream", "temperature (K)"),
        ("unit.outlet", 700),
    ]


def test_the_stored_case_gives_units_to_numbers_from_python(tmp_path):
    heater = {"type": "Heater", "outlet_temperature": {"min": 650, "max": "T_high"}}
    plant = after_feed(heater, feed=feed(600.0, 2e5), parameters={"T_high": 900}, specs={"unit.duty": 31200})
    (tmp_path / "case.toml").write_text(case_text(plant.solve().case), encoding="utf-8")
    assert load(tmp_path / "case.toml").solve()["unit.outlet.temperature"] == pytest.approx(700)


def test_the_stored_case_is_that_of_its_own_solve():
    plant = after_feed({"type": "Heater", "outlet_temperature": "700 K"})
    first = plant.solve()
    plant.set("feed.temperature", 650)
    cases = [tomllib.loads(case_text(result.case)) for result in (first, plant.solve())]
    assert [case["units"]["feed"]["temperature"] for case in cases] == ["600 K", "650.0 K"]
