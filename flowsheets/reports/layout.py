"""Where a flowsheet's boxes and lines go, on a grid of whole numbers with y downwards."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import networkx

Point = tuple[int, int]

COLUMNS = 5
CELL = (12, 8)
HALF_BOX = (4, 2)
_BEND, _CROSSING, _SHARED = 4.0, 6.0, 200.0  # costs, against 1 for each step of a line


def place(nodes: Sequence[str], links: Sequence[tuple[str, str]]) -> dict[str, Point]:
    """Centres, for nodes in the order of flow. The main line snakes down the page, with side streams beside it."""
    order = {node: number for number, node in enumerate(nodes)}
    graph = networkx.DiGraph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(link for link in links if order[link[0]] < order[link[1]])
    main = networkx.dag_longest_path(graph)
    if len(main) > 1 and len(main) % COLUMNS == 1:
        main.pop()  # the last product need not have a row to itself
    column: dict[str, int] = {}
    for node in nodes:
        column[node] = max((column[before] + 1 for before in graph.predecessors(node)), default=0)
    for node in reversed(nodes):
        if node not in main and graph.out_degree(node):
            column[node] = min(column[after] for after in graph.successors(node)) - 1
    spots = {node: (column[node], 0) for node in main}
    ends = [node for node in nodes if node not in main and graph.degree(node) == 1]
    for node in [*(node for node in nodes if node not in main and node not in ends), *ends]:
        wanted = [(column[node], lane) for lane in range(len(nodes))]
        neighbor = next(networkx.all_neighbors(graph, node), None)
        if node in ends and neighbor in spots:
            at, lane = spots[neighbor]
            side = -1 if graph.out_degree(node) else 1
            beside = at + (side if (at + side) // COLUMNS == at // COLUMNS else -side)
            wanted = [(at, lane + side), (at, lane - side), (beside, lane + side), *wanted]
        spots[node] = next(spot for spot in wanted if spot not in spots.values())
    rows = sorted({(at // COLUMNS, lane) for at, lane in spots.values()})

    def center(at: int, lane: int) -> Point:
        band, across = divmod(at, COLUMNS)
        return CELL[0] * (COLUMNS - 1 - across if band % 2 else across), CELL[1] * rows.index((band, lane))

    return {node: center(*spot) for node, spot in spots.items()}


def route(centers: dict[str, Point], links: Sequence[tuple[str, str]]) -> list[list[Point]]:
    """For each link, the points of a line from box to box that passes through no other, and seldom turns."""
    owner = {
        (x + right, y + down): node
        for node, (x, y) in centers.items()
        for right in range(-HALF_BOX[0], HALF_BOX[0] + 1)
        for down in range(-HALF_BOX[1], HALF_BOX[1] + 1)
    }
    grid = _grid(list(owner))
    used: dict[Point, set[bool]] = {}
    lines = {}
    # Short links go first, so that they stay straight.
    for number in sorted(range(len(links)), key=lambda at: _distance(*(centers[end] for end in links[at]))):
        source, target = links[number]
        if source == target:
            x, y = centers[source]
            top = y - HALF_BOX[1]
            lines[number] = [(x + 3, top), *((x + step, top - 1) for step in range(3, -4, -1)), (x - 3, top)]
            continue
        points = _cheapest(grid, owner, used, (source, target), (centers[source], centers[target]))
        first = max(at for at, point in enumerate(points) if owner.get(point) == source)
        last = min(at for at, point in enumerate(points) if owner.get(point) == target)
        lines[number] = points[first : last + 1]
        for before, after in itertools.pairwise(lines[number]):
            for point in (before, after):
                used.setdefault(point, set()).add(before[1] == after[1])
    return [lines[number] for number in range(len(links))]


def _distance(one: Point, other: Point) -> int:
    return abs(one[0] - other[0]) + abs(one[1] - other[1])


def _grid(points: list[Point]) -> networkx.Graph:
    """A node is a point and whether a line there runs across; a turn is the edge between the point's two nodes."""
    xs, ys = (range(min(along) - 3, max(along) + 4) for along in zip(*points, strict=True))
    grid = networkx.Graph()
    grid.add_edges_from((((x, y), True), ((x, y), False)) for x in xs for y in ys)
    grid.add_edges_from((((x, y), True), ((x + 1, y), True)) for x in xs[:-1] for y in ys)
    grid.add_edges_from((((x, y), False), ((x, y + 1), False)) for x in xs for y in ys[:-1])
    return grid


def _cheapest(
    grid: networkx.Graph,
    owner: dict[Point, str],
    used: dict[Point, set[bool]],
    link: tuple[str, str],
    ends: tuple[Point, Point],
) -> list[Point]:
    def cost(before: tuple[Point, bool], after: tuple[Point, bool], _: object) -> float | None:
        (x, y), across = after
        if owner.get((x, y), link[0]) not in link:
            return None
        taken = used.get((x, y), ())
        crowding = _SHARED if across in taken else _CROSSING * bool(taken)
        if before[0] == (x, y):
            return 0.0 if (x, y) in ends else 0.5 if (x, y) in owner else _BEND + crowding
        beside = ((x, y - 1), (x, y + 1)) if across else ((x - 1, y), (x + 1, y))
        # Keep off the corners and sides of boxes, and a step away from other lines.
        near = sum(across in used.get(point, ()) for point in beside)
        near += 3 * (len({point in owner for point in (*beside, (x, y))}) == 2 and (x, y) in owner)
        near += sum(point in owner for point in beside) * ((x, y) not in owner)
        return 1.0 + crowding + 0.6 * near

    path = networkx.astar_path(
        grid, (ends[0], True), (ends[1], True), lambda node, goal: _distance(node[0], goal[0]), cost
    )
    return [point for point, _ in itertools.groupby(point for point, _ in path)]
