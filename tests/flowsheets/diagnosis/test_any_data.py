import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hetflow.flowsheets import (
    InputError,
    diagnose_catalyst,
    diagnose_elutriation,
    diagnose_solids,
    diagnose_tracer,
)
from hetflow.flowsheets.diagnosis.file_summary import describe_sieve

AMOUNT = st.sampled_from([1e-6, 0.1, 0.5, 1.0, 2.0, 3.0, 700.0, 1e6])
ANY = st.sampled_from([0.0, 0.0, 1.0, -1.0]) | AMOUNT
HEAT = st.sampled_from([20.0, 50.0, 300.0, 310.0, 900.0, 1e6])
SHARE = st.sampled_from([0.0, 1e-9, 0.2, 0.5, 0.9, 1.0])
KINDS = {
    "solids": (diagnose_solids, {"time": AMOUNT | st.just(0.0), "X": SHARE}, {"size": AMOUNT, "T": HEAT}),
    "catalyst": (
        diagnose_catalyst,
        {"rate (mol/m3 s)": AMOUNT, "size": AMOUNT},
        dict.fromkeys(["C", "velocity", "film_coefficient", "effective_diffusivity"], AMOUNT)
        | {"T": HEAT, "heat_of_reaction": ANY, "heat_transfer_coefficient": AMOUNT},
    ),
    "pulse": (diagnose_tracer, {"signal": ANY}, {"inlet": ANY}),
    "step": (lambda data: diagnose_tracer(data, step=True), {"signal": ANY}, {}),
    "elutriation": (
        diagnose_elutriation,
        dict.fromkeys(["size", "time", "count"], AMOUNT),
        {"start": AMOUNT},
    ),
    "sieve": (describe_sieve, {"aperture (mm)": ANY}, {"mass (g)": ANY, "passing (%)": ANY}),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=15)
@given(st.data())
def test_any_numbers_give_an_answer_or_an_input_error(kind, drawn):
    diagnose, required, optional = KINDS[kind]
    count = drawn.draw(st.integers(1, 7))
    required, optional = (
        {name: st.lists(cell, min_size=count, max_size=count) for name, cell in part.items()}
        for part in (required, optional)
    )
    data = drawn.draw(st.fixed_dictionaries(required, optional=optional))
    if "signal" in data:
        data["time"] = range(count)
    with contextlib.suppress(InputError):
        answer = diagnose(data).to_dict()
        assert answer["conclusions"] and json.dumps(answer, allow_nan=False)
