"""The names of a unit's ports, known before it is built so that a flowsheet can route its streams."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ...numerics.errors import InputError
from ...properties.thermo.species import PHASES


@dataclass(frozen=True)
class Ports:
    """`optional` inlets exist only where connected. With `any_inlets`, each connection makes its own.

    A port named after a phase, such as `gas_inlet`, carries that phase; `phases` gives that of others, or ""
    for none. A port with no phase of its own has that of the inlet that `passages` names for it, or else of
    the inlet with the same prefix (`hot_inlet` for `hot_outlet`), or else of the first inlet.
    """

    inlets: tuple[str, ...] = ("inlet",)
    outlets: tuple[str, ...] = ("outlet",)
    optional: tuple[str, ...] = ()
    any_inlets: bool = False
    phases: dict[str, str] = field(default_factory=dict)
    passages: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for names in (self.inlets, self.outlets, self.optional):
            if isinstance(names, str):
                raise InputError(f'Ports takes tuples of names. Write ("{names}",), with the comma.')

    def phase_of(self, port: str) -> str | None:
        """The phase that a port must carry, or None if it takes any."""
        prefix = port.partition("_")[0]
        named = (
            prefix in PHASES
            and port in (*self.inlets, *self.outlets)
            and port.endswith(("_inlet", "_outlet"))
        )
        return self.phases.get(port, prefix if named else None) or None

    def feeding(self, outlet: str, inlets: list[str]) -> str | None:
        """Which of the connected `inlets` an outlet's material mainly comes from."""
        same = self.passages.get(outlet, outlet.removesuffix("outlet") + "inlet")
        if same in self.inlets:
            return same if same in inlets else None
        return inlets[0] if inlets else None


def owner_of(port: Any) -> tuple[Any, str] | None:
    """The hetflow unit that a Pyomo port belongs to, and the port's name there."""
    unit = port.parent_block()
    names = [name for name, own in getattr(unit, "port", {}).items() if own is port]
    return (unit, names[0]) if names else None
