"""A slip in a user's unit is an input error that says what to write."""

import math

import numpy as np
import pytest
from plants import after_feed

from hetflow.flowsheets import InputError
from hetflow.numerics.plugins.faults import described
from hetflow.properties import RateLaw
from hetflow.unit_models import (
    POSITIVE,
    Number,
    Ports,
    ReactorData,
    UnitData,
    add_check,
    add_limit,
    declare_unit,
)

pytestmark = pytest.mark.usefixtures("own_declarations")
SPECIES = {name: {} for name in ("A", "R", "inert")}
REACTION = {"equation": "A -> R", "basis": "bed_volume", "rate": "y.A"}


def solve_with(slip):
    @declare_unit("Slip")
    class SlipData(ReactorData):
        KEYS = ReactorData.KEYS | {"ratio": Number("Of the pressures")}

        def define(self):
            self.reactions = []
            entering, leaving = self.add_inlet(), self.add_outlet()
            ratio = self.inputs.number("ratio")
            self.pass_through(entering, leaving)
            self.equate(leaving.stream.temperature, entering.stream.temperature)
            self.equate(leaving.stream.pressure, ratio * entering.stream.pressure)
            slip(self, ratio)

    return after_feed(
        {"type": "Slip", "ratio": 2.0, "reactions": ["main"]}, {"main": REACTION}, SPECIES
    ).solve()


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda unit, ratio: unit.add_result("share", ratio, "%"), "must be SI"),
        (lambda unit, ratio: add_check(unit, ratio < 1, "High.", "warning"), "a margin, not a condition"),
        (lambda unit, ratio: add_check(unit, ratio, "High.", "error"), "not a severity"),
        (lambda unit, ratio: add_limit(unit, "r", ratio, "maximum", 3, ""), "Did you mean 'max'"),
        (lambda unit, ratio: unit.inputs.number("ration"), "Did you mean 'ratio'"),
        (lambda unit, ratio: unit.pass_through(unit.inlets["inlet"].stream, None), "Leave out `.stream`"),
        (lambda unit, ratio: unit.read_reactions(basis="catalyst_mass"), 'that of main is "bed_volume"'),
        (lambda unit, ratio: Ports(inlets="inlet"), "with the comma"),
        (lambda unit, ratio: Number("", POSITIVE), "a line of text"),
    ],
)
def test_a_slip_in_define(slip, words):
    with pytest.raises(InputError, match=words):
        solve_with(slip)


def test_a_result_may_repeat_an_input():
    result = solve_with(lambda unit, ratio: unit.add_result("ratio", ratio, ""))
    assert result["unit.ratio"] == 2


@pytest.mark.parametrize("function", [math.exp, np.exp, lambda ratio: max(ratio, 1)])
def test_an_expression_that_is_taken_for_a_number(function):
    with pytest.raises(Exception, match="Pyomo|ufunc") as caught:
        solve_with(lambda unit, ratio: function(2 * ratio))
    assert "from pyomo.environ" in described(caught.value).message


def test_a_unit_with_no_define():
    with pytest.raises(InputError, match="a method called define"):
        declare_unit("Empty")(type("EmptyData", (UnitData,), {}))


def test_a_unit_that_leaves_out_its_ports():
    declare_unit("Portless")(type("PortlessData", (UnitData,), {"define": lambda self: None}))
    with pytest.raises(InputError, match="unit has no inlet, which its PORTS promise"):
        after_feed({"type": "Portless"}).check()


def test_a_rate_law_that_returns_nothing():
    type("Silent", (RateLaw,), {"kinetics": "silent", "rate": lambda self, conditions: None})
    reaction = {"equation": "A -> R", "basis": "catalyst_mass", "kinetics": "silent"}
    bed = {"type": "PackedBed", "reactions": ["main"], "energy": "isothermal", "catalyst_mass": 1.0}
    with pytest.raises(InputError, match="Return the rate") as caught:
        after_feed(bed, {"main": reaction}, SPECIES).check()
    assert caught.value.file == __file__


@pytest.mark.parametrize(("factor", "warned"), [(2.0, True), (1 + 1e-12, False)])
def test_a_result_with_the_name_of_an_input_stands_and_warns_if_it_differs(factor, warned):
    result = solve_with(lambda unit, ratio: unit.add_result("ratio", factor * ratio, ""))
    assert result["unit.ratio"] == pytest.approx(2.0 * factor)
    assert any("Rename the result" in warning for warning in result.warnings) == warned
