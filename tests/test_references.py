import pytest
from references import TOLERANCE, all_cases


@pytest.mark.parametrize("case", all_cases(), ids=lambda case: case.name)
def test_reference_case(case):
    figures = case.compute()
    assert figures
    assert [figure for figure in figures if not figure.agrees] == []
    assert any(figure.is_far_from_published for figure in figures) == bool(case.gap)
    assert any(figure.tolerance > TOLERANCE for figure in figures) == bool(case.looser)
    # A tolerance is loosened only for a case that needs it.
    assert any(figure.error > TOLERANCE / 2 for figure in figures) or not case.looser
