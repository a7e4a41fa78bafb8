"""Sequences of linear systems."""
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ._base import Array, Base, Monitor, Options


class Matrix(Protocol):
    """A NumPy array, a SciPy sparse matrix, a LinearOperator, or anything like them."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __matmul__(self, x: Any, /) -> Any: ...


Operator = Matrix | Callable[[Array, Array], object]


def as_callback(operator: Any, size: int, name: str) -> Callable[[Array, Array], object]:
    """A matrix as a callback (x, out). A callback stays as it is."""
    if not hasattr(operator, "shape"):
        callback: Callable[[Array, Array], object] = operator
        return callback
    if tuple(operator.shape) != (size, size):
        raise ValueError(f"{name} has shape {operator.shape}, but {(size, size)} is needed")
    return lambda x, out: operator @ x.reshape(-1)


class LinearSolver(Base):
    """Solves A x = b, each time with what the earlier solves learned.

    `A` and the preconditioner `M`, which approximates its inverse, are matrices or callbacks
    (x, out). `size` is needed if `A` is a callback.
    """

    def __init__(self, A: Operator, M: Operator | None = None, *, size: int | None = None,
                 monitor: Monitor | None = None, options: Options | None = None) -> None:
        shape = getattr(A, "shape", ()) if size is None else (size,)
        if not shape:
            raise TypeError("A is not a matrix, so `size` must be given")
        super().__init__(shape[0], True, options)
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

    def solve(self, b: ArrayLike, x0: ArrayLike | None = None) -> Array:
        """Returns x, found from the guess `x0` or from zero. Raises NoConvergence."""
        x = np.zeros(self.shape) if x0 is None else self._input(x0, "x0").copy()
        self._solve("solve", x, self._input(b, "b"), x)
        return x
