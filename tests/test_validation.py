"""The page must show a disagreement or a failure, and count it."""

from references import Case, Figure
from validation import page, run

from hetflow.flowsheets import SolveError


def test_figures_stand_beside_their_references_and_failures_are_counted():
    def near():
        """A bed."""
        return [Figure("mass", 100.002, 100.0, "kg", 1e-4, published=99), Figure("regime", "fast", "fast")]

    def far():
        return [Figure("volume", 1.1, 1.0, "m3", published=1.2)]

    def unsolved():
        raise SolveError("The equations did not converge.")

    text = page([run(Case(compute.__name__, "A book", compute)) for compute in (near, far, unsolved)])
    assert "| mass | kg | 100.002 | 100 | 99 | 2e-05 | 1e-04 |" in text
    assert "| volume | m3 | 1.1 | 1 | 1.2 † | 1e-01 (too far) | 1e-04 |" in text
    assert "Not solved: The equations did not converge." in text
    assert "| All | 1 of 3 | 2 of 3 | 2 | 1 of 2 |" in text
