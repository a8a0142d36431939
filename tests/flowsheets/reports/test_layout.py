import itertools

from hypothesis import given, settings
from hypothesis import strategies as st

from hetflow.flowsheets.reports.layout import HALF_BOX, arrange, route

NODES = list("abcdefghi")


def covers(center, point):
    return all(abs(at - middle) <= half for at, middle, half in zip(point, center, HALF_BOX, strict=True))


@settings(max_examples=12)
@given(st.lists(st.tuples(st.sampled_from(NODES), st.sampled_from(NODES)), min_size=1, max_size=9))
def test_lines_join_their_own_boxes_and_pass_through_none(links):
    centers = arrange(NODES, links)
    assert len(set(centers.values())) == len(NODES)
    for (source, target), line in zip(links, route(centers, links), strict=True):
        assert covers(centers[source], line[0])
        assert covers(centers[target], line[-1])
        assert not any(covers(center, point) for center in centers.values() for point in line[1:-1])
        assert all(abs(x - u) + abs(y - v) == 1 for (x, y), (u, v) in itertools.pairwise(line))


def test_a_recycle_does_not_run_along_the_main_line():
    links = [("a", "b"), ("b", "c"), ("c", "d"), ("c", "b")]
    lines = route(arrange(list("abcd"), links), links)
    assert not set(lines[1]) & set(lines[3])
