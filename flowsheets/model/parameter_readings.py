"""How a parameter's °C, °F or gauge unit is read. That depends on its uses, which show only once the model is built."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...notation.formulas import Formula
from ...notation.paths import Path
from ...numerics.annotations import add_check
from ...numerics.errors import InputError, under
from ...properties.declarations import Number
from ...properties.inputs import Slot
from ...properties.settings import Parameters, read_setting


class ParameterReadings:
    """Outlives a build. A parameter is read as a level, until an earlier build has shown it to be a difference."""

    def __init__(self) -> None:
        self._differences: dict[str, bool | None] = {}
        self._written: dict[str, Any] = {}

    def number(self, name: str, written: Any) -> Number:
        """The declaration to read a parameter by."""
        self._written[name] = written
        return Number("A parameter", None, difference=self._differences.get(name, False))

    def revise(self, name: str, slot: Slot, difference: bool | None, parameters: Parameters) -> bool:
        """Adopt what the uses show. Returns whether that changes the value, so that the model must be built again."""
        self._differences[name] = difference
        before = read_setting(self._written[name], slot.number, parameters)
        number = replace(slot.number, difference=difference)
        with under("parameters", name):
            after = read_setting(self._written[name], number, parameters)
        slot.number = number
        return after != before

    def note_doubt(self, name: str, slot: Slot, parameters: Parameters, block: Any) -> None:
        """For one that could be meant either way: if the unit matters, it stays a level, and results say so."""
        try:
            self.revise(name, slot, None, parameters)
        except InputError:
            self.revise(name, slot, False, parameters)
            message = (
                f"The parameter {name} is taken as {{value}}, counted from absolute zero: its uses do not "
                f"show whether it is a difference. Write it in {slot.unit} to leave no doubt."
            )
            add_check(block, -1.0, message, "warning", value=(slot.plain, slot.unit))


def is_in_doubt(
    name: str, slots: Mapping[Path, Slot], formulas: Sequence[Formula], is_level: Callable[[Path], bool]
) -> bool:
    """Whether formulas or specs could mean either reading of a parameter that nothing settles.

    In a driving force, such as the bracket of `UA * (T - T_air)`, it is a level like its partner.
    """
    variable = slots[name,].variable
    aliases = [path for path, slot in slots.items() if slot.variable is variable]
    if any(slots[path].number.difference is None for path in aliases if path != (name,)):
        return True
    uses = [(path, formula) for path in aliases for formula in formulas if path in formula.paths]
    partners = [partner for path, formula in uses for partner in formula.compared_with(path)]
    return bool(uses) and not any(map(is_level, partners))
