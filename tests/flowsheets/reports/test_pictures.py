import pytest

from hetflow.flowsheets.reports.drawing import new_figure
from hetflow.flowsheets.reports.pictures import save_picture

pytestmark = pytest.mark.filterwarnings("error")


def saved_with_title(title, path):
    figure, (panel,) = new_figure()
    panel.set_title(title)
    return panel.title, save_picture(figure, path)


def test_a_letter_that_the_usual_font_lacks_comes_from_another(tmp_path):
    title, warnings = saved_with_title(
        "\U0001d504", tmp_path / "plot.png"
    )  # in STIX, which Matplotlib brings
    assert warnings == [] and len(title.get_fontfamily()) == 2


def test_a_letter_that_no_font_has_is_one_warning(tmp_path):
    _, (warning,) = saved_with_title("\U000e1234", tmp_path / "plot.png")  # not assigned in Unicode
    assert "plot.png shows boxes" in warning
