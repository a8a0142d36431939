import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hetflow.notation.reaction_equations import parse_equation
from hetflow.numerics.errors import InputError

SPECIES = ["A", "B", "R", "O2", "o-xylene", "1-butene", "Na", "Na+", "Cl-", "acetic acid", "2A1", "CH2=CH2"]


@pytest.mark.parametrize(
    ("text", "stoichiometry", "reversible"),
    [
        ("A + 0.5 O2 <=> R", {"A": -1, "O2": -0.5, "R": 1}, True),
        ("A + 1/2 O2 ⇌ R", {"A": -1, "O2": -0.5, "R": 1}, True),
        ("2A+B->3*R", {"A": -2, "B": -1, "R": 3}, False),
        ("A + A => R", {"A": -2, "R": 1}, False),
        ("A + R → 2 R", {"A": -1, "R": 1}, False),
        ("A + B <-> R + B", {"A": -1, "B": 0, "R": 1}, True),
        ("2 1-butene = o-xylene", {"1-butene": -2, "o-xylene": 1}, True),
        ("Na+ + Cl- -> acetic acid", {"Na+": -1, "Cl-": -1, "acetic acid": 1}, False),
        ("Na+A -> 2A1", {"Na": -1, "A": -1, "2A1": 1}, False),
        ("CH2=CH2 = 1,5 R", {"CH2=CH2": -1, "R": 1.5}, True),
    ],
)
def test_equations_are_read(text, stoichiometry, reversible):
    equation = parse_equation(text, SPECIES)
    assert list(equation.stoichiometry.items()) == list(stoichiometry.items())
    assert equation.reversible is reversible


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A + 2 o-xylen -> R", "'o-xylen' is not a declared species. Did you mean 'o-xylene'"),
        ("A + B", "no arrows"),
        ("A -> B -> R", "2 arrows"),
        ("A + -> R", "missing"),
        ("A ->", "missing"),
        ("0 A -> R", "zero"),
        ("A -> A", "the same"),
        ("1/0 A -> R", "number"),
        (None, "not an equation"),
    ],
)
def test_bad_equations_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_equation(text, SPECIES)


SIDE = st.lists(st.sampled_from([*SPECIES[:8], *"+ 02./"]), max_size=4).map("".join)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(SIDE | st.text(max_size=5), SIDE)
def test_any_text_gives_an_equation_or_an_input_error(left, right):
    try:
        equation = parse_equation(f"{left}->{right}", SPECIES)
        assert min([*equation.reactants.values(), *equation.products.values()]) > 0
    except InputError as error:
        assert error.message.endswith((".", "?"))
