import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hetflow.notation.formulas import parse_formula
from hetflow.notation.paths import format_path, parse_path
from hetflow.notation.quantities import dimension_of
from hetflow.numerics.errors import InputError

VALUES = {
    "-x^2": -9,
    "2^x^2": 512,
    "2**-x": 0.125,
    "12 / x / 2": 2,
    "10 - x - 2": 5,
    "2 × x − 1": 5,
    "yield * lambda": 9,
    "ln(x) - log(x) + log10(100) + exp(0)": 3,
    "min(x, 5, 2) + max(x, 1) + abs(-x)": 8,
    "sqrt(x + 1) * cos(pi) + tan(atan(x)) + sin(0)": 1,
    "cosh(x)^2 - sinh(x)^2 + tanh(0)": 1,
    "1.5e1 +\n .5": 15.5,
}


@pytest.mark.parametrize("text", VALUES)
def test_floats_arrays_and_pyomo_agree_with_arithmetic(text):
    formula = parse_formula(text)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=3.0)
    assert formula.evaluate(lambda _: 3.0) == pytest.approx(VALUES[text])
    assert formula.evaluate(lambda _: np.full(2, 3.0)) == pytest.approx(VALUES[text])
    assert pyo.value(formula.evaluate(lambda _: model.x)) == pytest.approx(VALUES[text])


def test_values_outside_a_domain_are_nan_or_infinite():
    def at(text):
        return parse_formula(text).evaluate(lambda _: -1.0)

    assert all(math.isnan(at(text)) for text in ["x^0.5", "sqrt(x)", "log(x)", "0/(x + 1)"])
    assert all(at(text) == math.inf for text in ["1/(x + 1)", "9^9^9", "exp(1000)", "0^x"])


def test_paths_are_listed_once_in_order():
    formula = parse_formula('k * p["o-xylene"]^n / sqrt(1 + y.A) + converter.stage[2].mass^2 * k^-1')
    assert formula.paths == (("k",), ("p", "o-xylene"), ("n",), ("y", "A"), ("converter", "stage", 2, "mass"))
    assert formula.fractional_paths == {("p", "o-xylene"), ("y", "A")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "missing at character 1"),
        ("k * (1 + x", "closing bracket"),
        ("k)", "no '\\('"),
        ("2 x", "operator is missing at character 3"),
        ("1,5 * x", "comma"),
        ("expp(x)", "Did you mean 'exp'"),
        ("exp(1, 2)", "one value"),
        ("max(x)", "2 to"),
        ("x²", "superscript"),
        ("x² * 2", "superscript"),
        ("1e999", "too large"),
        ("x < 2", "not arithmetic"),
        ("print('a')", "not a known function"),
        ("x.y()", "operator is missing"),
        pytest.param("(" * 5000 + "1", "Nesting passes 50", id="brackets"),
        pytest.param("-" * 5000 + "1", "Nesting passes 50", id="signs"),
        pytest.param("1+" * 30000, "longer than", id="length"),
        (5, "in quotes"),
    ],
)
def test_what_is_not_arithmetic_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_formula(text)


def test_the_longest_and_deepest_formulas_work():
    assert parse_formula("+".join(["x"] * 2000)).evaluate(lambda _: 1.0) == 2000
    deep = parse_formula("1+1*abs(" * 49 + "x" + ")" * 49)
    assert deep.evaluate(lambda _: 1.0) == 50
    assert deep.dimension(lambda _: dimension_of("")).is_dimensionless


def dimension(text):
    known = {"mass": "kg", "duty": "W", "T": "K", "n": ""}
    found = parse_formula(text).dimension(
        lambda path: dimension_of(known[path[0]]) if path[0] in known else None
    )
    return None if found is None else str(found)


def test_dimensions_follow_the_arithmetic():
    expected = {
        "mass + 2 * mass": "kg", "T - 273.15": "K", "1 - mass / mass": "", "duty / T": "W/K",
        "sqrt(mass^4)": "kg2", "mass^(1/2)": "kg^0.5", "max(-T, 300)": "K", "exp(-5000 / T)": "",
        "5 * mass + 0.01 * duty": None, "mass + abs(0.01 * duty)": None, "mass^n": None, "mass * other": None,
    }  # fmt: skip
    assert {text: dimension(text) for text in expected} == expected
    with pytest.raises(InputError, match="a mass .* a power"):
        dimension("2 * (mass + duty)")


def test_paths_standing_alone_need_no_quotes():
    spellings = ['a.flow["o-xylene"]', "a.flow.o-xylene", "a.flow[o-xylene]", "a.flow['o-xylene']"]
    assert {format_path(parse_path(text)) for text in spellings} == {spellings[0]}
    for text in ["", "a..b", "a.", "a[1", "[1].a", "a[1]b"]:
        with pytest.raises(InputError, match="not a path"):
            parse_path(text)


NAMES = st.text("aB1-+. [],é", min_size=1, max_size=5)


@settings(derandomize=True, max_examples=80, deadline=None)
@given(NAMES, st.lists(NAMES | st.integers(0, 99), max_size=3))
def test_a_formatted_path_reads_back_alone_and_in_a_formula(first, rest):
    path = (first, *rest)
    assert parse_path(format_path(path)) == path
    assert parse_formula(format_path(path)).paths == (path,)


PIECES = [*'x0912.,+-*/^()[]" ', "exp(", "max(", "1e308"]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_any_text_gives_a_real_value_or_an_input_error(text):
    try:
        formula = parse_formula(text)
        formula.dimension(lambda _: dimension_of("kg"))
        assert isinstance(formula.evaluate(lambda _: -1.5), float)
    except InputError as error:
        assert "formula" in error.message
