"""Which equations are too many, and which unknowns have too few."""

from __future__ import annotations

from typing import Any


def faulty_parts(pattern: Any) -> tuple[list[int], list[int]]:
    """The rows that over-determine their unknowns, and the columns that are left undetermined.

    `pattern` is sparse, with an entry where an equation holds an unknown. This is the Dulmage-Mendelsohn
    partition. Each list begins with those that the matching had no partner for.

    >>> from scipy.sparse import coo_matrix
    >>> [sorted(part) for part in faulty_parts(coo_matrix([[1, 0, 0], [1, 0, 0], [1, 1, 1]]))]
    [[0, 1], [1, 2]]
    """
    from pyomo.contrib.incidence_analysis.dulmage_mendelsohn import dulmage_mendelsohn  # only after a fault

    rows, columns = dulmage_mendelsohn(pattern.tocoo())
    return [*rows.unmatched, *rows.overconstrained], [*columns.unmatched, *columns.underconstrained]
