"""Start a solve from an earlier result, which need not be of the same flowsheet."""

from __future__ import annotations

from collections.abc import Iterable

from ...notation.paths import format_path
from ...notation.quantities import format_quantity
from ...unit_models.core.seeding import limits_of, neutral_value
from ..files import FilePath
from ..model.plant import Plant
from ..results.result import Result
from .degrees_of_freedom import Decision
from .search import Search

_EFFORT = 0.5  # for the inputs that the saved result lacks


class SavedStart:
    """Gives the free inputs and the recycled streams their saved values. `notes` name what does not match.

    The units then work out their own profiles, so a start cannot put a stale number into the answer.
    """

    def __init__(self, source: Result | FilePath) -> None:
        from ..results.json_file import load_result  # pydantic is slow to import, and a cold start needs none

        self._saved = source if isinstance(source, Result) else load_result(source)
        self.notes: list[str] = []

    def apply(self, search: Search) -> bool:
        self._compare_units(search.plant)
        self._give_streams(search)
        decisions = search.freedom.decisions
        missing = [decision for decision in decisions if not self._give(decision)]
        labels = [decision.label for decision in missing]
        self._note("has no value for {}: started from cold", labels)
        free = {decision.label for decision in decisions}
        self._note("chose {}, not free here", (path for path in self._saved.chosen if path not in free))
        if missing and len(missing) == len(decisions):
            search.first_values.choose()
        elif pending := [decision for decision in missing if not decision.has_guess]:
            search.first_values.propose(_EFFORT, pending)
        return True

    def note_failure(self) -> None:
        self.notes.append("The saved result led to no solution, so this solve started from cold.")

    def _note(self, clause: str, names: Iterable[str]) -> None:
        if listed := list(names):
            more = f" and {len(listed) - 12} more" if len(listed) > 12 else ""
            self.notes.append(f"The saved result {clause.format(', '.join(listed[:12]) + more)}.")

    def _compare_units(self, plant: Plant) -> None:
        before = self._saved.unit_types
        if not before:  # the output of --json does not list them
            return
        now = {name: plant.description["units"][name]["type"] for name in plant.units}
        self._note("has units that this flowsheet lacks: {}", (name for name in before if name not in now))
        self._note("lacks these units: {}", (name for name in now if name not in before))
        changed = [name for name in now if before.get(name, now[name]) != now[name]]
        self._note(
            "has units of another type: {}", (f"{name} ({before[name]}, now {now[name]})" for name in changed)
        )
        feeds = {format_path(source): format_path(end) for end, source in plant.topology.source_of.items()}
        rerouted = (
            outlet for outlet, inlet in feeds.items() if self._saved.connections.get(outlet, inlet) != inlet
        )
        self._note("sends these streams elsewhere: {}", rerouted)
        species, names = self._saved.case.get("species"), plant.species.names
        if isinstance(species, dict):
            self._note(
                "has species that this flowsheet lacks: {}", (name for name in species if name not in names)
            )
            self._note("lacks these species: {}", (name for name in names if name not in species))

    def _give(self, decision: Decision) -> bool:
        saved, label = self._saved, decision.label
        decision.variable.set_value(neutral_value(decision.slot), skip_validation=True)
        if label not in saved.values:
            return False
        if saved.units[label] != decision.unit:
            self._note(
                "has {}", [f"{label} in {saved.units[label] or 'no unit'}, not {decision.unit or 'none'}"]
            )
            return False
        low, high = limits_of(decision.slot)
        number = min(max(saved.values[label], low), high)
        if not decision.range.holds(number):
            return False
        if abs(number - saved.values[label]) > 1e-6 * abs(number):
            shown = f"{label} = {format_quantity(saved.values[label], decision.unit)}"
            self._note("has {}, which is out of bounds here", [shown])
        decision.variable.set_value(number, skip_validation=True)
        return True

    def _give_streams(self, search: Search) -> None:
        """Where a loop has several steady states, this keeps the saved one."""
        plant, values = search.plant, self._saved.values
        for name, unit in plant.units.items():
            for inlet in plant.topology.recycle_inlets(name):
                stream = unit.inlets[inlet].stream
                temperature, pressure = (
                    values.get(format_path((name, inlet, key)), 0.0) for key in ("temperature", "pressure")
                )
                # A solid's state also holds its sizes, which a result does not.
                if temperature > 0 and pressure > 0 and stream.phase != "solid":
                    flows = {
                        key: values.get(format_path((name, inlet, "flow", key)), 0.0) for key in stream.flows
                    }
                    search.sequence.known[name, inlet] = stream.at(
                        flows=flows, temperature=temperature, pressure=pressure
                    )
