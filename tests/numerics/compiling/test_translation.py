import casadi
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetflow.numerics.compiling.numeric_function import evaluate
from hetflow.numerics.compiling.translation import Translator
from hetflow.numerics.functions import maximum, where_less

MODEL = pyo.ConcreteModel()
MODEL.x = pyo.Var([0, 1], initialize={0: 0.7, 1: -1.3})
MODEL.p = pyo.Param(initialize=2.5, mutable=True)
MODEL.named = pyo.Expression(expr=MODEL.x[0] * MODEL.p)

STEPS = [
    lambda a, b: a + b + 1,
    lambda a, b: a - 2 * b,
    lambda a, b: a * b,
    lambda a, b: a / (1 + b**2),
    lambda a, b: (1 + abs(a)) ** pyo.tanh(b),
    lambda a, b: pyo.exp(-(a**2)) * pyo.sqrt(1 + b * b),
    lambda a, b: where_less(a, b + 0.123, -a, b),
    maximum,
]
EXPRESSIONS = st.recursive(
    st.sampled_from([MODEL.x[0], MODEL.x[1], MODEL.p, MODEL.named, 0.0, 1.0, -3.0]),
    lambda inner: st.builds(lambda step, a, b: step(a, b), st.sampled_from(STEPS), inner, inner),
    max_leaves=10,
)


@given(st.lists(EXPRESSIONS, min_size=1, max_size=4))
def test_values_are_those_of_pyomo(expressions):
    assert evaluate(*expressions).tolist() == pytest.approx([pyo.value(item) for item in expressions])


@pytest.mark.parametrize(
    "name",
    ["exp", "log", "log10", "sqrt", "ceil", "floor"]
    + [f"{arc}{name}{h}" for arc in ("", "a") for name in ("sin", "cos", "tan") for h in ("", "h")],
)
def test_every_function_of_pyomo(name):
    expression = getattr(pyo, name)(MODEL.p if name == "acosh" else MODEL.x[0])
    assert evaluate(expression)[0] == pytest.approx(pyo.value(expression))


def test_equal_subexpressions_are_translated_once():
    column = Translator().column([pyo.exp(MODEL.x[0] * MODEL.p), pyo.exp(MODEL.x[0] * MODEL.p)])
    assert casadi.is_equal(column[0], column[1])


def test_nesting_deeper_than_python_allows():
    expression = MODEL.x[0]
    for _ in range(1500):
        expression = pyo.cos(expression)
    assert evaluate(expression)[0] == pytest.approx(0.7390851332)  # the fixed point of the cosine
