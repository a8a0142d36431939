"""How solids move through a reactor: their spread of ages, dead space, bypass and carry-over."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import value

from ...numerics.compiling.numbers_or_equations import Record, column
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
from ...properties.solids.residence_times import Dispersion, MeasuredCurve, ResidenceTimes, Tanks
from .particle_conversion import SolidFeed

_MOST_READINGS = 100_000
_SHARE = Range(0.0, 1.0, open_high=True)
_MIXED = {"solids_contacting": ("mixed",)}
_SIZE_LAW_KEYS = ("elutriation_diameter", "elutriation_exponent")


def _read_curve(raw: Any) -> MeasuredCurve:
    table = known_keys(raw, ("time", "signal"))
    columns = []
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


def read_residence_times(inputs: Inputs) -> ResidenceTimes | None:
    """The spread of ages; None for plug flow."""
    pattern = inputs.option("solids_contacting")
    if pattern == "dispersion":
        return Dispersion(inputs.constant("peclet_number"))
    if pattern == "measured":
        return inputs.option("residence_time_curve")
    if pattern == "stages":
        return Tanks(inputs.constant("stages"))
    return None if pattern == "plug" else Tanks(1)


class SolidsFlow(Record):
    """Where the solids go: the share of the feed that is the `bypass`, and the rest, which goes `through` the bed.

    `live` is the share of the holdup that is not stagnant. With carry-over, `escape` is the share of each class's
    holdup that passes the cyclone each second.
    """

    def __init__(self, inputs: Inputs, feed: SolidFeed) -> None:
        self.bypass = _or_zero(inputs, "bypass_fraction")
        self.through = 1 - self.bypass
        self.live = 1 - _or_zero(inputs, "dead_fraction")
        self.escape: np.ndarray | None = None
        for key in ("cyclone_efficiency", "cyclone_cut_diameter", *_SIZE_LAW_KEYS):
            if inputs.has(key) and not inputs.has("elutriation_constant"):
                inputs.number("elutriation_constant", needed_for=key)
        if inputs.has("elutriation_constant"):
            self.escape = escape_rate(column(_elutriation(inputs, feed)), column(_returned(inputs, feed)))
            if feed.shrinks:
                raise InputError(
                    "Carry-over is modelled for particles of constant size, and these shrink. Remove this.",
                    ("elutriation_constant",),
                )


def _or_zero(inputs: Inputs, key: str) -> Value:
    return inputs.number(key) if inputs.has(key) else 0.0


def _elutriation(inputs: Inputs, feed: SolidFeed) -> list[Value]:
    given = [key for key in _SIZE_LAW_KEYS if inputs.has(key)]
    if not given:
        return _for_each_class(inputs, "elutriation_constant", feed)
    if inputs.numbers("elutriation_constant"):
        raise InputError("elutriation_constant already gives each size. Remove this.", (given[0],))
    law = [inputs.number(key, needed_for=given[0]) for key in ("elutriation_constant", *_SIZE_LAW_KEYS)]
    return [elutriation_at_size(diameter, *law) for diameter in _diameters(feed, given[0])]


def _returned(inputs: Inputs, feed: SolidFeed) -> list[Value]:
    cut = "cyclone_cut_diameter"
    if not inputs.has(cut):
        return _for_each_class(inputs, "cyclone_efficiency", feed)
    if inputs.has("cyclone_efficiency"):
        raise InputError("This and cyclone_efficiency say the same thing. Keep one.", (cut,))
    return [cyclone_grade_efficiency(diameter, inputs.number(cut)) for diameter in _diameters(feed, cut)]


def _diameters(feed: SolidFeed, key: str) -> Iterator[Value]:
    for population in feed.populations:
        if population.sizes is None:
            raise InputError(f"This needs the size of the particles. Add sizes to {population.feed}.", (key,))
        yield from population.sizes.diameters


def _for_each_class(inputs: Inputs, key: str, feed: SolidFeed) -> list[Value]:
    """A list runs through the sizes of each feed in turn, or just once if the feeds have the same sizes."""
    listed = list(inputs.numbers(key).values())
    if not listed:
        return [_or_zero(inputs, key)] * len(feed.classes)
    sizes = [population.sizes for population in feed.populations]
    if any(each and each.continuous for each in sizes):
        raise InputError(
            "A continuous distribution has no list of sizes. Give one value; elutriation_diameter, "
            "elutriation_exponent and cyclone_cut_diameter make it vary with size.",
            (key,),
        )
    counts = {population.feed: population.count for population in feed.populations}
    entries = [(name, size) for name, count in counts.items() for size in range(count)]
    if len(listed) == len(entries):
        by_entry = dict(zip(entries, listed, strict=True))
        return [by_entry[population.feed, size] for population, size in feed.classes]
    distinct = {
        each and tuple(value(diameter, exception=False) for diameter in each.diameters) for each in sizes
    }
    if len(distinct) == 1 and len(listed) == feed.populations[0].count:
        return listed * len(sizes)
    wanted = ", then ".join(f"{count} from {name}" for name, count in counts.items())
    raise InputError(f"There are {len(listed)} values. Give one for each size that enters: {wanted}.", (key,))
