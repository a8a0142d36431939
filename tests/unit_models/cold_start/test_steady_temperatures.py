import pytest

from hetflow.numerics.errors import InfeasibleError, SolveError
from hetflow.unit_models.cold_start.steady_temperatures import steady_temperatures


def cubic(zeros, ceiling=2000.0, failure=InfeasibleError):
    def surplus(temperature):
        if temperature > ceiling:
            raise failure("no bed")
        first, second, third = (zero - temperature for zero in zeros)
        return first * second * third / 1e6

    return surplus


@pytest.mark.parametrize("zeros", [(900, 700, 520), (905, 900, 520)])
def test_all_states_are_found_hottest_first(zeros):
    assert steady_temperatures(cubic(zeros), 1.0, 500.0, 1000.0) == pytest.approx(zeros, abs=0.01)


def test_an_unstable_state_does_not_stand_in_for_an_ignited_one_that_cannot_exist():
    assert steady_temperatures(cubic((900, 700, 520), 800), 1.0, 500.0, 1000.0) == pytest.approx(
        [520], abs=0.01
    )


@pytest.mark.parametrize(
    ("zeros", "failure"), [((900, 700, 520), SolveError), ((900, 100, 50), InfeasibleError)]
)
def test_a_failure_that_hides_the_answer_is_passed_on(zeros, failure):
    with pytest.raises(failure, match="no bed"):
        steady_temperatures(cubic(zeros, 800, failure), 1.0, 500.0, 1000.0)
