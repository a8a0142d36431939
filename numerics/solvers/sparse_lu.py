"""Factorise a sparse matrix again and again, with new values in the same positions."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from ..arrays import Array, Indices


class SparsePattern:
    """A square matrix of `size`, with an entry at each of `rows` and `columns`. Entries in one position add up."""

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        cells, self._cell_of_entry = np.unique(columns * size + rows, return_inverse=True)
        column_starts = np.searchsorted(cells // size, np.arange(size + 1))
        self.matrix = csc_matrix((np.ones(len(cells)), cells % size, column_starts), (size, size))

    def factorize(self, entries: Array, *arguments: Any, **options: Any) -> Any:
        """The factors from SciPy's `splu`, which takes the other arguments; None if singular or not finite."""
        if not np.isfinite(entries).all():
            return None
        self.matrix.data = np.bincount(self._cell_of_entry, entries)
        try:
            return splu(self.matrix, *arguments, **options)
        except RuntimeError:
            return None
