"""How many equations can each be given an unknown of their own."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow


def structural_rank(pattern: Any) -> int:
    """By a flow, since SciPy's own matching can take exponential time on the chains of a grid.

    >>> structural_rank(sparse.csr_array([[1, 0, 0], [1, 0, 0], [1, 1, 1]]))
    2
    """
    (count, width), entries = pattern.shape, pattern.tocoo()
    source, sink = count + width, count + width + 1
    tails = np.concatenate((np.full(count, source), entries.row, count + np.arange(width)))
    heads = np.concatenate((np.arange(count), count + entries.col, np.full(width, sink)))
    edges = (tails.astype(np.int32), heads.astype(np.int32))
    graph = sparse.csr_matrix((np.ones(len(tails), np.int32), edges), shape=(sink + 1, sink + 1))
    return int(maximum_flow(graph, source, sink).flow_value)
