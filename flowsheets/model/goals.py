"""What is asked of a flowsheet: its metrics, its specs and its objective."""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

from pyomo.core import Block, Expression, Objective, maximize, minimize

from ...notation.formulas import Formula, parse_formula
from ...notation.paths import Path, format_path, parse_path
from ...notation.quantities import dimension_of
from ...numerics.annotations import Limit, add_limit
from ...numerics.blocks import attach
from ...numerics.errors import InputError, suggest, under
from ...numerics.functions import Value
from ...properties.declarations import Number, american, known_keys
from ...properties.inputs import Inputs, Slot
from ...properties.settings import Parameter, Parameters, Setting, read_setting
from .description import Description

MAX_METRICS = 1000
Quantities = dict[Path, tuple[Value, str | None]]


def known_path(path: Path, known: Iterable[Path]) -> Path:
    """The path as it is spelt among `known`; else an error that offers the nearest."""
    known = known if isinstance(known, Mapping | set) else list(known)
    for spelling in (path, tuple(american(part) if isinstance(part, str) else part for part in path)):
        if spelling in known:
            return spelling
    inside = [other for other in known if other[: len(path)] == path]
    if inside:
        raise InputError(
            f"{format_path(path)} is not one value. Choose from: {', '.join(map(format_path, inside[:8]))}."
        )
    # Offer names from the deepest level that exists, which keeps the search short.
    depth = max((n for n in range(len(path)) if any(other[:n] == path[:n] for other in known)), default=0)
    near = [format_path(other) for other in known if other[:depth] == path[:depth]]
    raise InputError(
        f"{format_path(path)} is not a quantity of this flowsheet. {suggest(format_path(path), near[:3000])}"
    )


class Goals:
    """Adds the metrics to `quantities`. `targets` are the specs' own numbers: `x`, `x.min` or `x.max`."""

    def __init__(
        self,
        block: Any,
        description: Description,
        slots: Mapping[Path, Slot],
        quantities: Quantities,
        parameters: Parameters,
    ) -> None:
        self._slots, self._quantities, self._parameters = slots, quantities, parameters
        self._metrics, self._specs = attach(block, "metrics", Block()), attach(block, "specs", Block())
        self._inputs = Inputs(self._specs, {}, {}, parameters)
        self.targets = self._inputs.slots
        self.specs: list[Limit] = []
        self.metrics: dict[Path, Formula] = {}
        self.objective: Path | None = None
        self.objective_component: Any = None
        with under("metrics"):
            self._add_metrics(description["metrics"])
        with under("optimize"):
            self._add_objective(block, description["optimize"])

    def add_specs(self, specs: Mapping[str, Any], is_difference: Callable[[Path], bool | None]) -> None:
        """Add those of the `[specs]` table, and those that the bounds of inputs amount to."""
        for text, raw in specs.items():
            with under("specs", text):
                path = known_path(parse_path(text), self._quantities)
                self._add_spec(path, raw, is_difference(path))
        for path, slot in self._slots.items():
            self._bound_by_parameters(path, slot)
            self._limit_result(path, slot)

    def _add_metrics(self, table: Mapping[str, Any]) -> None:
        if len(table) > MAX_METRICS:
            raise InputError(f"There are more than {MAX_METRICS} metrics. Merge some.")
        formulas = {}
        for name, text in table.items():
            with under(name):
                if not name.strip() or '"' in name or not name.isprintable():
                    raise InputError("Choose a plain name.")
                formulas[name] = parse_formula(text)
        needs = {
            name: [str(path[0]) for path in f.paths if len(path) == 1 and path[0] in formulas]
            for name, f in formulas.items()
        }
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1]
            raise InputError(
                f"The metrics go in a circle: {' -> '.join(circle)}. Break it.", (circle[0],)
            ) from None
        for name in order:
            with under(name):
                self._add_metric(name, formulas[name])

    def _add_metric(self, name: str, formula: Formula) -> None:
        used = {path: self._quantities[known_path(path, self._quantities)] for path in formula.paths}
        dimensions = {path: None if unit is None else dimension_of(unit) for path, (_, unit) in used.items()}
        dimension = formula.dimension(dimensions.__getitem__)
        metric = attach(self._metrics, name, Expression(expr=formula.evaluate(lambda path: used[path][0])))
        self.metrics[name,] = formula
        self._quantities[name,] = (metric, None if dimension is None else str(dimension))

    def _add_spec(self, path: Path, raw: Any, difference: bool | None) -> None:
        unit, slot = self._quantities[path][1], self._slots.get(path)
        declared = slot.number if slot and slot.number.unit is not None else Number("A spec", unit)
        number = replace(declared, difference=difference)
        setting = read_setting(raw, number, self._parameters)
        if (
            slot
            and _is_open(slot)
            and slot.setting.low is slot.setting.high is None
            and not isinstance(setting.value, Parameter)
        ):
            return slot.apply(setting)
        self._add_targets(path, setting, number)

    def _limit_result(self, path: Path, slot: Slot) -> None:
        """Where another input determines this one, a first pass may break its bounds, so they become specs."""
        setting = slot.setting
        low, high = (bound if isinstance(bound, float) else None for bound in (setting.low, setting.high))
        if not slot.is_independent and setting.value is None and (low, high) != (None, None):
            slot.apply(
                replace(
                    setting,
                    low=setting.low if low is None else None,
                    high=setting.high if high is None else None,
                )
            )
            self._add_targets(path, replace(setting, low=low, high=high), slot.number)

    def _add_targets(self, path: Path, setting: Setting, number: Number) -> None:
        value, unit = self._quantities[path]
        sides: dict[Literal["min", "max", "equal"], Any] = {
            "equal": setting.value,
            "min": setting.low,
            "max": setting.high,
        }
        for side, bound in sides.items():
            if bound is not None:
                at = path if side == "equal" else (*path, side)
                target = self._inputs.add(
                    at,
                    Number("A spec", unit, difference=number.difference),
                    Setting(bound, dimension=setting.dimension),
                )
                self.specs.append(
                    add_limit(self._specs, format_path(path), value, side, target.plain, unit or "")
                )

    def _bound_by_parameters(self, path: Path, slot: Slot) -> None:
        """Pyomo takes no variable as a bound, so a bound that names a parameter is a constraint."""
        sides: dict[Literal["min", "max"], Any] = {"min": slot.setting.low, "max": slot.setting.high}
        for side, bound in sides.items():
            if isinstance(bound, Parameter):
                add_limit(self._specs, format_path(path), slot.plain, side, bound.variable, slot.unit)

    def _add_objective(self, block: Any, table: Any) -> None:
        goals = known_keys(table, ("minimize", "maximize"))
        if len(goals) > 1:
            raise InputError("There can be one objective. Keep minimize or maximize.", ("maximize",))
        for sense, text in goals.items():
            with under(sense):
                formula = parse_formula(text)
                if len(formula.paths) == 1 and _is_path(text, formula.paths[0]):
                    self.objective = known_path(formula.paths[0], self._quantities)
                else:
                    self.objective = ("objective",)
                    if self.objective in self._quantities:
                        raise InputError(
                            "The name objective is taken. Write this formula as a metric, and name it here."
                        )
                    self._add_metric("objective", formula)
            expression = self._quantities[self.objective][0]
            objective = Objective(expr=expression, sense=minimize if sense == "minimize" else maximize)
            self.objective_component = attach(block, "objective", objective)


def _is_open(slot: Slot) -> bool:
    """Whether a spec can simply take the place of this input."""
    return not slot.derived and all(other.setting.value is None for other in slot.alternatives or [slot])


def _is_path(text: str, path: Path) -> bool:
    try:
        return parse_path(text) == path
    except InputError:
        return False
