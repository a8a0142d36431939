"""A rate read from measured points, against one reactant's concentration or partial pressure."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...notation.quantities import dimension_of, format_quantity
from ...numerics.annotations import add_check
from ...numerics.arrays import Array
from ...numerics.errors import InputError, excerpt, suggest, under
from ...numerics.functions import Value, maximum
from ...numerics.piecewise import straight_lines
from ..declarations import NON_NEGATIVE, POSITIVE, Choice, Number, Table, Text
from ..thermo.streams import Conditions
from .base import MEASURES, RateLaw
from .power_law import arrhenius
from .rate_basis import BASES

MAX_POINTS = 200
_STEEPEST = 10.0  # an extended reciprocal may reach this multiple of the highest rate


class TableRate(RateLaw):
    """Straight lines join the points, and the end ones are extended. The rate stops at zero."""

    kinetics = "table"
    selected_by = "rate_table"
    KEYS = RateLaw.KEYS | {
        "rate_table": Table(
            "Measured rates, in any order; repeats are averaged",
            {
                "species": Text("The reactant that was varied; needed where there are several"),
                **{
                    key: Number(
                        "Of that species at each point; give one of the two", unit, NON_NEGATIVE, each="item"
                    )
                    for key, unit in MEASURES.items()
                },
                "rate": Number("Of the reaction as written", None, NON_NEGATIVE, each="item", required=True),
                "interpolation": Choice(
                    "Whether the rate or its reciprocal is straight between points",
                    ("linear", "reciprocal"),
                    default="linear",
                ),
            },
            required=True,
        ),
        "activation_energy": Number("Without one the rate does not vary with temperature", "J/mol"),
        "reference_temperature": Number("Where the rates were measured", "K", POSITIVE),
    }

    def prepare(self) -> None:
        if self.equation.reversible:
            raise InputError(
                "A table holds net rates in one direction. Write the equation with ->.", ("equation",)
            )
        if self.inputs.has("activation_energy"):
            self.inputs.number("reference_temperature", needed_for="an activation energy")
        self._reciprocal = self.inputs.option("rate_table", "interpolation") == "reciprocal"
        self._varied, self._measure = self._read_species(), self._read_measure()
        self._levels, self._rates = self._read_points()
        self._curve = straight_lines(self._levels, 1 / self._rates if self._reciprocal else self._rates)
        self.guarded = self.depends_on = frozenset(self.reactants)

    def _read_species(self) -> str:
        name = self.inputs.option("rate_table", "species") or (len(self.reactants) == 1 and self.reactants[0])
        with under("rate_table"):
            if not name:
                raise InputError(
                    f"species is missing. Name the one that was varied: {' or '.join(self.reactants)}."
                )
            if name not in self.reactants:
                raise InputError(
                    f"{excerpt(name)} is not a reactant. {suggest(name, self.reactants)}", ("species",)
                )
        return str(name)

    def _read_measure(self) -> str:
        given = [key for key in MEASURES if self.inputs.has("rate_table", key)]
        if len(given) != 1:
            raise InputError("Give a list of either concentration or partial_pressure.", ("rate_table",))
        return given[0]

    def _column(self, key: str) -> Array:
        return np.array(
            [self.inputs.constant("rate_table", key, row) for row in self.inputs.numbers("rate_table", key)]
        )

    def _read_points(self) -> tuple[Array, Array]:
        levels, rates, unit = self._column(self._measure), self._column("rate"), BASES[self.basis]
        for row in range(len(rates)):
            if self.inputs.slots["rate_table", "rate", row + 1].setting.dimension not in (
                None,
                dimension_of(unit),
            ):
                raise InputError(
                    f"A rate on the basis {self.basis} needs a unit like {unit}. Correct it, or the basis.",
                    ("rate_table", "rate", row),
                )
        with under("rate_table"):
            if len(levels) != len(rates):
                raise InputError(
                    f"There are {len(rates)} rates and {len(levels)} of {self._measure}. Make them pair up."
                )
            distinct, groups = np.unique(levels, return_inverse=True)
            if not 2 <= len(distinct) <= MAX_POINTS:
                raise InputError(
                    f"Give 2 to {MAX_POINTS} different values, not {len(distinct)}.", (self._measure,)
                )
            means = np.bincount(groups, rates) / np.bincount(groups)
            if self._reciprocal and not means.all():
                raise InputError('A rate of zero has no reciprocal. Use interpolation = "linear".', ("rate",))
        return distinct, means

    def _level(self, conditions: Conditions) -> Value:
        return getattr(conditions, self._measure)(self._varied)

    def rate(self, conditions: Conditions) -> Value:
        read = self._curve(abs(self._level(conditions)))
        rate = (
            1 / maximum(read, 1 / (_STEEPEST * self._rates.max())) if self._reciprocal else maximum(read, 0.0)
        )
        if (energy := self.inputs.optional("activation_energy")) is not None:
            rate *= arrhenius(energy, conditions.temperature, self.inputs.number("reference_temperature"))
        return rate * self.availability(conditions, self.reactants)

    def check_range(self, block: Any, label: str, conditions: Conditions) -> None:
        """Warn where a unit works beyond the points."""
        level, unit, (low, high) = (
            self._level(conditions),
            MEASURES[self._measure],
            self._levels[[0, -1]].tolist(),
        )
        message = (
            f"{label} works at a {self._measure.replace('_', ' ')} of {self._varied} of {{level}}, beyond the rate "
            f"table of {self.name} ({format_quantity(low, unit)} to {format_quantity(high, unit)}), which is extended."
        )
        margin = (high - low) * 0.501 - abs(level - (low + high) / 2)
        add_check(block, margin, message, "warning", level=(level, unit))
