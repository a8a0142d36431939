import pytest
from references import all_cases


@pytest.mark.parametrize("case", all_cases(), ids=lambda case: case.name)
def test_reference_case(case):
    figures = case.compute()
    assert figures
    assert [figure for figure in figures if not figure.agrees] == []
