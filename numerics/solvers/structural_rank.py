"""How many equations can each be given an unknown of their own."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow


def structural_rank(pattern: Any) -> int:
    """The size of the largest matching of rows to columns in a sparse matrix.

    It is found as a flow, since SciPy's own matching can take exponential time on the chains of a grid.

    >>> structural_rank(sparse.csr_array([[1, 0, 0], [1, 0, 0], [1, 1, 1]]))
    2
    """
    count, width = pattern.shape
    entries = pattern.tocoo()
    # The nodes are the rows, the columns, a source that feeds each row and a sink that drains each column.
    source = count + width
    sink = source + 1
    tails = np.r_[np.full(count, source), entries.row, count:source]
    heads = np.r_[:count, count + entries.col, np.full(width, sink)]
    graph = sparse.csr_matrix((np.ones(len(tails), np.int32), (tails, heads)), shape=(sink + 1, sink + 1))
    return int(maximum_flow(graph, source, sink).flow_value)
