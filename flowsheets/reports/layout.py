"""Where a flowsheet's boxes and lines go, on a grid of whole numbers with y downwards."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import groupby, pairwise

import networkx

Point = tuple[int, int]
_Step = tuple[Point, bool]  # a point of a line, and whether the line runs across there

COLUMNS = 5
CELL = (12, 8)
HALF_BOX = (4, 2)
# Costs, against 1 for each step of a line.
_BEND = 4.0
_CROSSING = 6.0
_SHARED = 200.0  # running along another line
_NEAR = 0.6  # running next to a line or a box


def arrange(nodes: Sequence[str], links: Sequence[tuple[str, str]]) -> dict[str, Point]:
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
    # A spot is a column and a lane; the main line has lane 0. Feeds and products go last, next to their unit.
    spots = {node: (column[node], 0) for node in main}
    for node in sorted(nodes, key=lambda node: graph.degree(node) == 1):
        if node in main:
            continue
        wanted = [(column[node], lane) for lane in range(len(nodes))]
        neighbor = next(networkx.all_neighbors(graph, node), None)
        if graph.degree(node) == 1 and neighbor in spots:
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
    used: set[_Step] = set()

    def cost(link: tuple[str, str], before: _Step, after: _Step, _: object) -> float | None:
        """The cost of a step or a turn, or None inside another unit's box."""
        point, across = after
        if owner.get(point, link[0]) not in link:
            return None
        crowding = _SHARED if after in used else _CROSSING if (point, not across) in used else 0.0
        if before[0] == point:  # a turn, which is hidden inside a box
            if point in owner:
                return 0.0 if point == centers[owner[point]] else 0.5
            return _BEND + crowding
        x, y = point
        beside = ((x, y - 1), (x, y + 1)) if across else ((x - 1, y), (x + 1, y))
        # Keep off the corners and sides of boxes, and a step away from other lines.
        near = sum((other, across) in used for other in beside)
        boxed = sum(other in owner for other in beside)
        if point not in owner:
            near += boxed
        elif boxed < 2:
            near += 3
        return 1.0 + crowding + _NEAR * near

    lines = {}
    # Short links go first, so that they stay straight.
    for number, link in sorted(
        enumerate(links), key=lambda item: _distance(*(centers[end] for end in item[1]))
    ):
        source, target = link
        if source == target:
            x, y = centers[source]
            top = y - HALF_BOX[1]
            lines[number] = [(x + 3, top), *((x + step, top - 1) for step in range(3, -4, -1)), (x - 3, top)]
            continue
        steps = networkx.astar_path(
            grid,
            (centers[source], True),
            (centers[target], True),
            heuristic=lambda step, goal: _distance(step[0], goal[0]),
            weight=partial(cost, link),
        )
        points = [point for point, _ in groupby(point for point, _ in steps)]
        first = max(at for at, point in enumerate(points) if owner.get(point) == source)
        last = min(at for at, point in enumerate(points) if owner.get(point) == target)
        lines[number] = points[first : last + 1]
        for before, after in pairwise(lines[number]):
            across = before[1] == after[1]
            used.update([(before, across), (after, across)])
    return [lines[number] for number in range(len(links))]


def _distance(one: Point, other: Point) -> int:
    return abs(one[0] - other[0]) + abs(one[1] - other[1])


def _grid(points: list[Point]) -> networkx.Graph:
    """The steps that a line can take around the boxes. A turn is the edge between the two nodes of one point."""
    xs, ys = (range(min(along) - 3, max(along) + 4) for along in zip(*points, strict=True))
    grid = networkx.Graph()
    grid.add_edges_from((((x, y), True), ((x, y), False)) for x in xs for y in ys)
    grid.add_edges_from((((x, y), True), ((x + 1, y), True)) for x in xs[:-1] for y in ys)
    grid.add_edges_from((((x, y), False), ((x, y + 1), False)) for x in xs for y in ys[:-1])
    return grid
