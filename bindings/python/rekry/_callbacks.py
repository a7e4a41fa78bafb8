"""Users' arrays, functions and matrices, in the forms that the library takes."""
from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Callback = Callable[..., object]

UNWRITTEN = -1.2345678901234567e307  # marks an output, to catch `out = ...` for `out[:] = ...`


class Refuse(Exception):
    """Raise this in a callback to say "this point is no good, try another"."""


class Layout(NamedTuple):
    """How users see a vector. The library sees flat doubles, two for each complex number."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def view(self, flat: Array) -> Array:
        return flat.view(self.dtype).reshape(self.shape)

    def convert(self, values: object, name: str) -> Array:
        """`values` as an aligned array of this type in C order, copied only if it is not one."""
        array = np.asarray(values)
        if array.dtype.kind not in "biuf" + self.dtype.kind:
            kind = "real " if self.dtype.kind == "f" else ""
            raise TypeError(f"{name} must hold {kind}numbers, not {array.dtype}")
        return np.require(array, self.dtype, ("C", "A"))

    def store(self, result: object, out: Array, name: str) -> None:
        values = self.convert(result, f"the result of {name}")
        if values.squeeze().shape not in (out.squeeze().shape, (out.size,)):
            raise ValueError(f"{name} returned shape {values.shape}, but {out.shape} is needed")
        out[...] = values.reshape(out.shape)


def number_type(values: Any) -> np.dtype[Any]:
    """complex128 for an array or a matrix of complex numbers, and otherwise float64."""
    dtype = getattr(values, "dtype", None)
    return np.dtype(complex if getattr(dtype, "kind", "") == "c" else float)


def adapt(callback: Callback, name: str, layout: Layout, writes: bool) -> Callback:
    """Gives `callback` new views of the solver's flat arrays, read-only but for its output."""
    if not callable(callback):
        raise TypeError(f"{name} must be callable, not {type(callback).__name__}")

    def adapted(*arrays: Array) -> bool:
        views = [layout.view(array) for array in arrays]
        for view in views[:-1] if writes else views:
            view.setflags(write=False)
        marked = writes and len(arrays[-1]) > 0
        if marked:
            arrays[-1][0] = UNWRITTEN
        try:
            result = callback(*views)
        except Refuse:
            return True
        if writes and result is not None and result is not views[-1]:
            layout.store(result, views[-1], name)
        if marked and arrays[-1][0] == UNWRITTEN:
            raise ValueError(f"{name} neither filled its last argument nor returned an array")
        return False
    return adapted


def takes_one_argument(function: Callback, count: int) -> bool | None:
    """Whether it is f(x), and no callback of `count` arguments. None if it has no signature."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    try:
        signature.bind(0)
    except TypeError:
        return False
    try:
        last = signature.parameters[list(signature.bind(*range(count)).arguments)[-1]]
    except TypeError:
        return True
    return last.default is not None and last.kind != last.VAR_POSITIONAL  # as for `out=None`


def as_callback(operator: Any, size: int, name: str, count: int = 2) -> Any:
    """A matrix, a factorisation or a function f(x), as a callback whose `count` arguments end in
    (x, out). Such a callback stays as it is."""
    if hasattr(operator, "shape") and tuple(operator.shape) != (size, size):
        raise ValueError(f"{name} has shape {operator.shape}, but {(size, size)} is needed")
    if hasattr(operator, "shape") and hasattr(operator, "__matmul__"):
        if hasattr(operator, "matvec"):  # a user's code, which may overwrite its argument
            return lambda *arrays: operator @ arrays[-2].flatten()
        return lambda *arrays: operator @ arrays[-2].reshape(-1)
    if not callable(operator):
        solve = getattr(operator, "solve", None) or getattr(operator, "matvec", None)
        return operator if solve is None else lambda *arrays: solve(arrays[-2].flatten())
    plain = takes_one_argument(operator, count)

    def call(*arrays: Array) -> object:
        nonlocal plain
        if plain is None:  # compiled code tells what it takes only by refusing the rest
            try:
                result = operator(*arrays)
                plain = False
                return result
            except TypeError:
                result = operator(arrays[-2].flatten())
                plain = True
                return result
        return operator(arrays[-2].flatten()) if plain else operator(*arrays)
    return operator if plain is False else call
