import math

from hetflow.properties.thermo.database.agreement import Reading, agree


def vote(*readings):
    return agree([Reading(*reading) for reading in readings], tolerance=1.0)


def test_the_first_table_is_outvoted_by_two_that_agree():
    agreed = vote(("first", 10.0, 1.0), ("second", 20.0, 2.0), ("third", 20.5, 2.0))
    assert agreed.taken.value == 20.0
    assert agreed.source(str) == "second; agrees with third; first has 10.0"
    assert agreed.doubt(str) == ""


def test_equals_that_differ_leave_a_doubt():
    assert (
        vote(("first", 10.0, 2.0), ("second", 12.0, 2.0)).doubt(str)
        == "is 10.0 from first, but second has 12.0"
    )


def test_a_weighty_table_silences_near_dissent_but_not_far():
    assert not vote(("new", 10.0, 30.0), ("old", 12.0, 2.0), ("older", 12.0, 2.0)).is_disputed
    assert vote(("new", 10.0, 30.0), ("old", 20.0, 2.0), ("older", 20.0, 2.0)).is_disputed


def test_an_estimate_is_doubted_until_a_measurement_confirms_it():
    estimate = ("groups", 10.0, 0.5, "is an estimate")
    assert vote(estimate, ("blank", math.nan, 2.0)).doubt(str) == "is 10.0 from groups, which is an estimate"
    assert vote(estimate, ("measured", 10.2, 1.0)).doubt(str) == ""
    assert vote(("blank", math.nan, 2.0)) is None
