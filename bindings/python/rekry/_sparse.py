"""SciPy's sparse matrices, to and from the library's compressed rows."""
from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._callbacks import Array, Refuse

Indices = NDArray[np.int64]


def scipy_sparse() -> Any:
    """SciPy is needed only by those who pass or ask for a matrix."""
    return importlib.import_module("scipy.sparse")


class Pattern:
    """A set of entries of this rank's rows, as the library sees them.

    Entry (i, j) has the key i·columns + j. A complex entry a + bi is the block [[a, −b], [b, a]].
    """

    def __init__(self, rows: int, columns: int, is_complex: bool) -> None:
        self.shape, self.is_complex = (rows, columns), is_complex
        self.rows, self.columns = (rows * (1 + is_complex), columns * (1 + is_complex))
        self.keys: Indices = np.empty(0, np.int64)
        self.missed: Indices = self.keys  # of entries that were assembled, but have no place

    def entries(self, matrix: Any) -> tuple[Indices, Array]:
        """The keys and the values of all that `matrix` stores."""
        if not (scipy_sparse().issparse(matrix) or isinstance(matrix, np.ndarray)):
            raise TypeError(f"a sparse matrix or an array is needed, not {type(matrix).__name__}")
        if matrix.shape != self.shape:
            raise ValueError(f"the matrix has shape {matrix.shape}, but {self.shape} is needed")
        if matrix.dtype.kind not in "biuf" + "c" * self.is_complex:
            raise TypeError(f"the matrix cannot hold {matrix.dtype}")
        listed = scipy_sparse().coo_matrix(matrix)
        keys = listed.row.astype(np.int64) * self.columns + listed.col
        if not self.is_complex:
            return keys, listed.data
        values, below = listed.data.astype(complex), 2 * keys + self.columns
        return (np.concatenate([2 * keys, 2 * keys + 1, below, below + 1]),
                np.concatenate([values.real, -values.imag, values.imag, values.real]))

    def include(self, keys: Indices) -> None:
        self.keys, self.missed = np.union1d(self.keys, keys), keys[:0]

    def compressed(self) -> tuple[Indices, Indices]:
        starts = np.searchsorted(self.keys, np.arange(self.rows + 1, dtype=np.int64) * self.columns)
        return starts.astype(np.int64), self.keys % self.columns

    def values(self, matrix: Any) -> Array:
        """Those of `matrix` in this pattern's order. Repeated entries are summed."""
        keys, values = self.entries(matrix)
        places = np.searchsorted(self.keys, keys)
        known = np.append(self.keys, -1)[places] == keys
        self.missed = np.union1d(self.missed, keys[~known])
        return np.bincount(places[known], values[known], len(self.keys)).astype(np.float64)


def assembler(pattern: Pattern, make: Callable[..., Any]) -> Callable[..., bool]:
    """The callback that _core.c expects, from one that returns a matrix."""
    def assemble(out: memoryview, *point: Array) -> bool:
        with out:  # the library's memory, which no traceback may keep
            try:
                out[:] = pattern.values(make(*point)).view(np.uint8).data
            except Refuse:
                return True
        return False
    return assemble
