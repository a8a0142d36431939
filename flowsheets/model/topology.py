"""The streams of a flowsheet: which ports they join, what phase they carry, and which units form loops."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import networkx

from ...notation.paths import format_path, parse_path
from ...numerics.errors import InputError, excerpt, suggest, under
from ...unit_models.core.ports import Ports

# A unit's name, and one of its ports.
End = tuple[str, str]
_ARROW = re.compile("-+>|→")


@dataclass
class _Link:
    """A stream as written. A port is None until it has been worked out."""

    index: int
    source: str
    outlet: str | None
    destination: str
    inlet: str | None
    previous: _Link | None


class Topology:
    """`source_of` maps each connected inlet to its outlet. `groups` are loops and lone units, upstream first."""

    def __init__(self, streams: Any, layouts: Mapping[str, Ports]) -> None:
        self.layouts = layouts
        self.source_of: dict[End, End] = {}
        self.phases: dict[End, str] = {}
        self.inlets: dict[str, list[str]] = {name: [] for name in layouts}
        with under("streams"):
            self._join(self._read(streams))
        self._check_inlets()
        self.graph = networkx.DiGraph((source[0], end[0]) for end, source in self.source_of.items())
        self.graph.add_nodes_from(layouts)
        condensed, rank = networkx.condensation(self.graph), {name: i for i, name in enumerate(layouts)}
        members = {
            node: sorted(names, key=rank.__getitem__) for node, names in condensed.nodes(data="members")
        }
        order = networkx.lexicographical_topological_sort(condensed, key=lambda node: rank[members[node][0]])
        self.groups: list[list[str]] = [members[node] for node in order]

    def recycle_inlets(self, name: str) -> list[str]:
        group = next(group for group in self.groups if name in group)
        return [inlet for inlet in self.inlets[name] if self.source_of[name, inlet][0] in group]

    def build_order(self) -> list[str]:
        """Solids carry their history, so a unit is built after those that send it solids."""
        rank = {name: i for i, name in enumerate(name for group in self.groups for name in group)}
        graph = networkx.DiGraph(
            (source[0], end[0]) for end, source in self.source_of.items() if self.phases[end] == "solid"
        )
        graph.add_nodes_from(rank)
        if not networkx.is_directed_acyclic_graph(graph):
            names = " -> ".join(edge[0] for edge in networkx.find_cycle(graph))
            raise InputError(
                f"Solids go round the loop {names}, and their spread of conversion cannot be followed exactly. "
                "Open the loop; for a cyclone's return use the reactor's cyclone_efficiency.",
                ("streams",),
            )
        return list(networkx.lexicographical_topological_sort(graph, key=rank.__getitem__))

    def _read(self, streams: Any) -> list[_Link]:
        streams = [streams] if isinstance(streams, str) else streams
        if not isinstance(streams, list | tuple):
            raise InputError(f'{excerpt(streams)} is not a list. Write it like ["feed -> bed"].')
        links: list[_Link] = []
        for index, chain in enumerate(streams):
            with under(index):
                items = _ARROW.split(chain) if isinstance(chain, str) else []
                if len(items) < 2 or not all(item.strip() for item in items):
                    raise InputError(f'{excerpt(chain)} is not a stream. Write it like "feed -> bed".')
                last = len(items) - 1
                stops = [self._stop(item, enters=i > 0, leaves=i < last) for i, item in enumerate(items)]
                for i, ((source, _, outlet), (destination, inlet, _)) in enumerate(pairwise(stops)):
                    links.append(_Link(index, source, outlet, destination, inlet, links[-1] if i else None))
        return links

    def _stop(self, text: str, *, enters: bool, leaves: bool) -> tuple[str, str | None, str | None]:
        """A unit in a chain, with the inlet and the outlet that it names."""
        name, *rest = (text.strip(),) if text.strip() in self.layouts else map(str, parse_path(text))
        if name not in self.layouts:
            raise InputError(f"{excerpt(name)} is not under [units]. {suggest(name, self.layouts)}")
        layout, port = self.layouts[name], ".".join(rest)
        if enters and not (layout.inlets or layout.any_inlets):
            raise InputError(f"{name} has no inlet. Put it first in its stream.")
        if not port:
            return name, None, None
        inlet = next((p for p in (port, f"{port}_inlet") if enters and p in layout.inlets), None)
        outlet = next((p for p in (port, f"{port}_outlet") if leaves and p in layout.outlets), None)
        if enters and layout.any_inlets and port not in layout.outlets and port != "inlet":
            inlet = port
        if inlet is None and outlet is None and not (layout.any_inlets and port == "inlet" and enters):
            kind = "port" if enters and leaves else "inlet" if enters else "outlet"
            choices = [*layout.inlets * enters, *layout.outlets * leaves]
            raise InputError(f"{name} has no {kind} {excerpt(port)}. {suggest(port, choices)}")
        return name, inlet, outlet

    def _join(self, links: list[_Link]) -> None:
        named = {(link.destination, link.inlet) for link in links}
        for link in links:
            if link.inlet is None and self.layouts[link.destination].any_inlets:
                names = (f"inlet_{number}" for number in range(1, len(links) + 1))
                link.inlet = next(name for name in names if (link.destination, name) not in named)
                named.add((link.destination, link.inlet))
        # A port that is left out may follow from a phase, and a phase from a port.
        while any([self._advance(link, links) for link in links]):  # noqa: C419 - every link must have its turn
            pass
        for link in links:
            with under(link.index):
                self._connect(link)

    def _advance(self, link: _Link, links: list[_Link]) -> bool:
        before = (link.outlet, link.inlet, len(self.phases))
        source, destination = self.layouts[link.source], self.layouts[link.destination]
        if link.outlet is None:
            through = link.previous.inlet if link.previous else None
            onward = [through.removesuffix("inlet") + "outlet"] if through else []
            wanted = destination.phase_of(link.inlet) if link.inlet else None
            link.outlet = _main(source.outlets, [*onward, "outlet", f"{wanted}_outlet"])
        phase = None
        if link.outlet is not None:
            fed = [
                other.inlet
                for other in links
                if other.destination == link.source and (link.source, other.inlet) in self.phases
            ]
            feeding = source.feeding(link.outlet, [inlet for inlet in fed if inlet])
            phase = source.phase_of(link.outlet) or self.phases.get((link.source, feeding or ""))
        link.inlet = link.inlet or _main(destination.inlets, ["inlet", f"{phase}_inlet"])
        if link.inlet and phase:
            self.phases.setdefault((link.destination, link.inlet), phase)
        return before != (link.outlet, link.inlet, len(self.phases))

    def _connect(self, link: _Link) -> None:
        for name, port, choices in (
            (link.source, link.outlet, self.layouts[link.source].outlets),
            (link.destination, link.inlet, self.layouts[link.destination].inlets),
        ):
            if port is None:
                raise InputError(
                    f"Say which port of {name} is meant: {' or '.join(format_path((name, p)) for p in choices)}."
                )
        source, end = (link.source, str(link.outlet)), (link.destination, str(link.inlet))
        if end in self.source_of:
            raise InputError(f"Two streams enter {format_path(end)}. Join them in a Mixer first.")
        if source in self.source_of.values():
            raise InputError(f"Two streams leave {format_path(source)}. Divide it with a Splitter.")
        self.source_of[end] = source
        self.inlets[end[0]].append(end[1])

    def _check_inlets(self) -> None:
        for name, layout in self.layouts.items():
            needed = [inlet for inlet in layout.inlets if inlet not in layout.optional]
            missing = [inlet for inlet in needed if inlet not in self.inlets[name]]
            if missing or (layout.any_inlets and not self.inlets[name]):
                port = format_path((name, *missing[:1]))
                raise InputError(
                    f'Nothing enters {port}. Add a stream such as "feed -> {port}".', ("units", name)
                )
        for end in self.source_of:
            if end not in self.phases:
                raise InputError(
                    f"No feed reaches {format_path(end)}. Connect a Feed upstream of it.", ("units", end[0])
                )


def _main(ports: tuple[str, ...], preferred: list[str]) -> str | None:
    return ports[0] if len(ports) == 1 else next((port for port in preferred if port in ports), None)
