"""The keys of a staged converter, and how each stage's bed comes by them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...notation.paths import Path, format_path
from ...numerics.errors import InputError, excerpt, under
from ...properties.declarations import (
    POSITIVE,
    Choice,
    Count,
    Custom,
    Declaration,
    Number,
    Range,
    Table,
    known_keys,
)
from ...properties.inputs import Inputs
from ...properties.settings import Parameter
from ..fixed_beds.mixed_bed import MixedBedData
from ..fixed_beds.packed_bed import PackedBedData

SIZES = ("catalyst_mass", "volume", "length")


def _is_for_adiabatic(declaration: Declaration) -> bool:
    return all(
        "adiabatic" in options if choice == "energy" else _is_for_adiabatic(PackedBedData.KEYS[choice])
        for choice, options in declaration.only_with.items()
    )


def _for_a_stage(key: str, declaration: Declaration) -> Declaration:
    if key in MixedBedData.KEYS:
        return declaration
    return replace(declaration, only_with={"contacting": ("plug", "recycle"), **declaration.only_with})


# What an adiabatic packed bed takes. A mixed one takes fewer.
STAGE_KEYS = {
    key: _for_a_stage(key, declaration)
    for key, declaration in PackedBedData.KEYS.items()
    if key != "energy" and _is_for_adiabatic(declaration)
}
SHARED_KEYS = {key: kind for key, kind in STAGE_KEYS.items() if key not in (*SIZES, "recycle_ratio")}


def _read_stages(raw: Any) -> dict[int, dict[str, Any]]:
    entries = dict(enumerate(raw, start=1)) if isinstance(raw, list | tuple) else raw
    if not isinstance(entries, Mapping) or not all(str(n).isdecimal() and len(str(n)) < 5 for n in entries):
        raise InputError(
            f'{excerpt(raw)} is not a table by stage. Write it like stage.2.catalyst_mass = "400 kg".'
        )
    tables = {}
    for number, table in entries.items():
        with under(int(number) - 1):
            for key in ("inlet", "outlet", "duty", "feed_share", "conversion"):
                if isinstance(table, Mapping) and key in table:
                    raise InputError("This is not a key of the bed. Give it under [specs].", (key,))
            tables[int(number)] = known_keys(table, STAGE_KEYS)
    return tables


CONVERTER_KEYS: dict[str, Declaration] = {
    "stages": Count("Number of beds", 1, 100, required=True),
    "contacting": Choice("The flow in each bed", ("plug", "mixed", "recycle"), default="plug"),
    "cooling": Choice(
        "How the temperature is reset between beds",
        ("intercooled", "cold_shot", "inert_shot"),
        default="intercooled",
    ),
    "min_temperature": Number("Limit at the inlet and outlet of each bed", "K", POSITIVE),
    "recycle_ratio": Number(
        "Flow sent back over the flow that goes on, in every stage",
        "",
        Range(0.0, 1e6),
        only_with={"contacting": ("recycle",)},
    ),
    "stage": Custom(
        "One bed's size, or its own value of a key below",
        form="table by stage number, or list",
        reader=_read_stages,
    ),
    **SHARED_KEYS,
}


def handed_down(inputs: Inputs, keys: Mapping[str, Declaration], prefix: Path = ()) -> dict[str, Any]:
    """The keys that were given, for a part. Each number is a parameter, so there is one variable for all."""

    def parameter(*path: str | int) -> Parameter:
        return Parameter(format_path(path), inputs.slots[path].variable, None)

    table: dict[str, Any] = {}
    for key, declaration in keys.items():
        path = (*prefix, key)
        if path in inputs.slots:
            table[key] = parameter(*path)
        elif not inputs.has(*path):
            continue
        elif isinstance(declaration, Table):
            table[key] = handed_down(inputs, declaration.keys, path)
        elif isinstance(declaration, Number):
            entries = {name: parameter(*path, name) for name in inputs.option(*path)}
            table[key] = entries if declaration.each == "name" else list(entries.values())
        else:
            table[key] = inputs.option(*path)
    return table


def merged(shared: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A stage's own keys replace the shared ones, one by one within a table such as `pellet`."""
    keys = {**shared, **own}
    for key, entry in own.items():
        if isinstance(entry, Mapping) and isinstance(shared.get(key), Mapping):
            keys[key] = merged(shared[key], entry)
    return keys
