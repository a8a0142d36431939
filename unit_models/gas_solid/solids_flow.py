"""How solids move through a reactor: their spread of ages, dead space, bypass and carry-over."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import value

from ...numerics.compiling.numbers_or_equations import Data, column
from ...numerics.errors import InputError, excerpt, under
from ...numerics.functions import Value
from ...properties.declarations import (
    ANY,
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    Choice,
    Custom,
    Declaration,
    Number,
    Range,
    known_keys,
)
from ...properties.fluidization.elutriation import cyclone_grade_efficiency, elutriation_at_size, escape_rate
from ...properties.inputs import Inputs
from ...properties.settings import present, read_value
from ...properties.solids.particle_history import Population
from ...properties.solids.residence_times import Dispersion, MeasuredCurve, ResidenceTimes, Tanks

_MOST_READINGS = 100_000
_SHARE = Range(0.0, 1.0, open_high=True)
_MIXED = {"solids_contacting": ("mixed",)}
_CYCLONE_KEYS = ("cyclone_efficiency", "cyclone_cut_diameter")


def _read_curve(raw: Any) -> MeasuredCurve:
    table, columns = known_keys(raw, ("time", "signal")), []
    for key, unit in (("time", "s"), ("signal", "")):
        items = table.get(key)
        items = items.tolist() if isinstance(items, np.ndarray) else items
        if not isinstance(items, list | tuple) or len(items) > _MOST_READINGS:
            raise InputError(
                f"{excerpt(items)} is not a list of up to {_MOST_READINGS} values. Give one.", (key,)
            )
        with under(key):
            columns.append([present(read_value(item, Number("", unit, ANY), {})[0]) for item in items])
    return MeasuredCurve(*columns)


FLOW_KEYS: dict[str, Declaration] = {
    "solids_contacting": Choice(
        "How the solids flow", ("mixed", "plug", "stages", "dispersion", "measured"), required=True
    ),
    "stages": Number(
        "Equal mixed beds in series; it need not be whole",
        "",
        Range(1.0, 50.0),
        required=True,
        only_with={"solids_contacting": ("stages",)},
    ),
    "peclet_number": Number(
        "Solids velocity × length / dispersion coefficient, in a closed vessel",
        "",
        Range(0.01, 1000.0),
        required=True,
        only_with={"solids_contacting": ("dispersion",)},
    ),
    "residence_time_curve": Custom(
        "Response to a pulse of tracer. A `holdup` or `residence_time` stretches it to that mean",
        "`{ time = [...], signal = [...] }`",
        _read_curve,
        required=True,
        only_with={"solids_contacting": ("measured",)},
    ),
    "dead_fraction": Number("Share of the holdup that is stagnant", "", _SHARE),
    "bypass_fraction": Number("Share of the feed that goes straight to `solid_outlet`", "", _SHARE),
    "elutriation_constant": Number(
        "κ: the share of a size's holdup blown out per unit time. One for each size, or one value",
        "1/s",
        NON_NEGATIVE,
        each="item",
        or_one=True,
        typical=1e-3,
        only_with=_MIXED,
    ),
    "elutriation_diameter": Number("The size at which a single κ holds", "m", POSITIVE, only_with=_MIXED),
    "elutriation_exponent": Number(
        "m in κ ∝ size^−m; usually 2 to 3", "", Range(0.0, 10.0), only_with=_MIXED
    ),
    "cyclone_efficiency": Number(
        "Share of the carry-over that is returned. One for each size, or one value",
        "",
        FRACTION,
        each="item",
        or_one=True,
        only_with=_MIXED,
    ),
    "cyclone_cut_diameter": Number(
        "The size of which half is returned; instead of `cyclone_efficiency`",
        "m",
        POSITIVE,
        typical=1e-5,
        only_with=_MIXED,
    ),
}


def read_flow(inputs: Inputs) -> ResidenceTimes | None:
    """The spread of ages; None for plug flow."""
    pattern = inputs.option("solids_contacting")
    if pattern == "dispersion":
        return Dispersion(inputs.constant("peclet_number"))
    if pattern == "measured":
        return inputs.option("residence_time_curve")
    if pattern == "stages":
        return Tanks(inputs.constant("stages"))
    return None if pattern == "plug" else Tanks(1)


def flow_data(inputs: Inputs, populations: Sequence[Population]) -> Data:
    """The `bypass` and `dead` shares, and with carry-over the `escape` rate of each class."""
    data: Data = {
        key: inputs.number(f"{key}_fraction") if inputs.has(f"{key}_fraction") else 0.0
        for key in ("bypass", "dead")
    }
    if inputs.has("elutriation_constant"):
        pairs = zip(_elutriation(inputs, populations), _returned(inputs, populations), strict=True)
        return data | {"escape": column([escape_rate(*pair) for pair in pairs])}
    for key in (*_CYCLONE_KEYS, "elutriation_diameter", "elutriation_exponent"):
        if inputs.has(key):
            inputs.number("elutriation_constant", needed_for=key)
    return data


def _elutriation(inputs: Inputs, populations: Sequence[Population]) -> list[Value]:
    keys = ("elutriation_diameter", "elutriation_exponent")
    given = [key for key in keys if inputs.has(key)]
    if not given:
        return _for_each_class(inputs, "elutriation_constant", populations)
    if inputs.numbers("elutriation_constant"):
        raise InputError("elutriation_constant already gives each size. Remove this.", (given[0],))
    law = [inputs.number(key, needed_for=given[0]) for key in ("elutriation_constant", *keys)]
    return [elutriation_at_size(diameter, *law) for diameter in _diameters(populations, given[0])]


def _returned(inputs: Inputs, populations: Sequence[Population]) -> list[Value]:
    by_size, cut = _CYCLONE_KEYS
    if inputs.has(by_size) and inputs.has(cut):
        raise InputError(f"This and {by_size} say the same thing. Keep one.", (cut,))
    if inputs.has(cut):
        return [
            cyclone_grade_efficiency(diameter, inputs.number(cut))
            for diameter in _diameters(populations, cut)
        ]
    return _for_each_class(inputs, by_size, populations)


def _diameters(populations: Sequence[Population], key: str) -> list[Value]:
    for population in populations:
        if population.sizes is None:
            raise InputError(f"This needs the size of the particles. Add sizes to {population.feed}.", (key,))
    return [
        diameter for population in populations if population.sizes for diameter in population.sizes.diameters
    ]


def _for_each_class(inputs: Inputs, key: str, populations: Sequence[Population]) -> list[Value]:
    """A list runs through the sizes of each feed in turn, or just once if the feeds have the same sizes."""
    listed = list(inputs.numbers(key).values())
    if not listed:
        return [inputs.number(key) if inputs.has(key) else 0.0] * sum(
            population.count for population in populations
        )
    if any(population.sizes is not None and population.sizes.continuous for population in populations):
        raise InputError(
            "A continuous distribution has no list of sizes. Give one value; elutriation_diameter, "
            "elutriation_exponent and cyclone_cut_diameter make it vary with size.",
            (key,),
        )
    feeds = {population.feed: population for population in populations}
    counts = [population.count for population in feeds.values()]
    if len(listed) == sum(counts):
        first = dict(zip(feeds, np.cumsum([0, *counts]).tolist(), strict=False))
        return [
            listed[first[population.feed] + size]
            for population in populations
            for size in range(population.count)
        ]
    distinct = {
        population.sizes and tuple(value(d, exception=False) for d in population.sizes.diameters)
        for population in populations
    }
    if len(distinct) == 1 and len(listed) == counts[0]:
        return listed * len(populations)
    sizes = ", then ".join(f"{population.count} from {feed}" for feed, population in feeds.items())
    raise InputError(f"There are {len(listed)} values. Give one for each size that enters: {sizes}.", (key,))
