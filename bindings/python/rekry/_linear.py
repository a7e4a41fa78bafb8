"""Sequences of linear systems."""
from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._base import Base, Communicator, Monitor, Options
from ._callbacks import Array, as_callback, number_type


class Matrix(Protocol):
    """A NumPy array, a SciPy sparse matrix, a LinearOperator, or anything like them."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __matmul__(self, x: Any, /) -> Any: ...


class Factors(Protocol):
    """What scipy.sparse.linalg.splu and spilu return."""

    def solve(self, b: Any, /) -> Any: ...


Operator = Matrix | Factors | Callable[[Array], object] | Callable[[Array, Array], object]


class LinearSolver(Base):
    """Solves A x = b, each time with what the earlier solves learned.

    `A` and the preconditioner `M`, which approximates its inverse, are matrices, functions of x, or
    callbacks (x, out). `size` is needed if `A` is not a matrix. The unknowns are complex if `dtype`
    or else `A` is. With an mpi4py communicator `comm`, sizes and vectors are this rank's.
    """

    def __init__(self, A: Operator, M: Operator | None = None, *, size: int | None = None,
                 monitor: Monitor | None = None, options: Options | None = None,
                 dtype: DTypeLike = None, comm: Communicator | None = None) -> None:
        shape = getattr(A, "shape", ()) if size is None else (size,)
        if not shape:
            raise TypeError("A is not a matrix, so `size` must be given")
        super().__init__(shape[0], True, options, number_type(A) if dtype is None else dtype, comm)
        self.set_operator(A)
        self.set_preconditioner(M)
        self.set_monitor(monitor)

    def set_operator(self, A: Operator) -> None:
        """Moves on to the next matrix, and keeps what was learned."""
        if A is None:
            raise TypeError("A cannot be None")
        self._attach("set_operator", function=self._adapt(as_callback(A, self.shape[0], "A"), "A"))

    def set_preconditioner(self, M: Operator | None) -> None:
        """Replaces the preconditioner, or removes it."""
        self._attach("set_preconditioner",
                     preconditioner=self._adapt(as_callback(M, self.shape[0], "M"), "M"))

    def set_matrix(self, matrix: Any) -> None:
        """Supplies A as a SciPy sparse matrix, to precondition with. None removes it.

        It is read again at each refresh. A matrix of booleans gives only the pattern.
        """
        has_values = getattr(matrix, "dtype", np.dtype(bool)).kind != "b"
        self._give_matrix(None if matrix is None else self._new_pattern(), lambda: matrix,
                          (lambda: matrix) if has_values else None)

    def matrix(self) -> Any:
        """A as it was last probed or read, as a SciPy CSR matrix. Raises RuntimeError if none."""
        return self._read_matrix()

    def solve(self, b: ArrayLike, x0: ArrayLike | None = None) -> Array:
        """Returns x, found from the guess `x0` or from zero. Raises NoConvergence."""
        x = np.zeros(self.shape, self._layout.dtype)
        flat = self._input(x, "x")
        if x0 is not None:
            flat[:] = self._input(x0, "x0")
        self._widen_pattern()
        self._solve("solve", x, self._input(b, "b"), flat)
        return x
