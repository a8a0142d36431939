"""The dimensions of inputs that are formulas, as far as they can be told."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ...notation.formulas import Formula
from ...notation.paths import Path
from ...notation.quantities import Dimension, dimension_of
from ...numerics.errors import InputError, excerpt
from ...properties.inputs import Slot

# The SI unit of each path that a formula names; None where it cannot be told.
Units = Mapping[Path, str | None]


def _of_paths(formula: Formula, units: Units) -> dict[Path, Dimension | None]:
    named = {path: units.get(path) for path in formula.paths}
    return {path: None if unit is None else dimension_of(unit) for path, unit in named.items()}


def apparent_dimension(formula: Formula, units: Units) -> Dimension | None:
    """That of the names, taking every number as a pure one. With none, it may be a number in any SI unit."""
    try:
        found = formula.dimension(_of_paths(formula, units).__getitem__)
    except InputError:  # `FirmDimensions` tells whether the clash is real
        return None
    return None if found is None or found.is_dimensionless else found


class FirmDimensions:
    """Dimensions that no number in a formula can change. `named` are the parameters and metrics that are formulas."""

    def __init__(self, named: Iterable[Path]) -> None:
        self._named: dict[Path, Dimension | None] = dict.fromkeys(named)

    def of(self, formula: Formula, units: Units) -> Dimension | None:
        dimensions = _of_paths(formula, units) | self._named
        return formula.firm_dimension(dimensions.__getitem__)

    def learn(self, path: Path, formula: Formula, units: Units) -> None:
        self._named[path] = self.of(formula, units)

    def check(self, formula: Formula, units: Units, slots: Iterable[Slot]) -> None:
        """Raise an `InputError` if the formula cannot be what one of these inputs needs."""
        found = self.of(formula, units)
        for needed in (dimension_of(slot.number.unit) for slot in slots if slot.number.unit is not None):
            if found is not None and found != needed:
                raise InputError(
                    f"The formula {excerpt(formula.text)} gives {found.describe()}, but {needed.describe()} is "
                    "needed. Correct it, or multiply it by a factor in SI."
                )
