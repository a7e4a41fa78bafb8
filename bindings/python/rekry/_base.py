"""What the nonlinear and the linear solver share."""
import math
import operator
import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core

Array = NDArray[np.float64]
Callback = Callable[..., object]
Options = Mapping[str, str | float]
Path = str | os.PathLike[str]

ERRORS: dict[str, type[Exception]] = {
    "bad_argument": ValueError, "bad_option": ValueError, "bad_file": OSError,
    "no_memory": MemoryError, "callback_failed": RuntimeError, "unsupported": RuntimeError}
EVENT_KINDS = ("nonlinear", "linear", "decision")
UNWRITTEN = -1.2345678901234567e307  # marks an output, to catch `out = ...` for `out[:] = ...`


class Refuse(Exception):
    """Raise this in a callback to say "this point is no good, try another"."""


class NoConvergence(RuntimeError):
    """A solve did not converge. `status` names the reason, and `x` is the best finite iterate."""

    def __init__(self, message: str, status: str = "", x: Array | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.x = x


class Event(NamedTuple):
    """What a monitor is told. `kind` is "nonlinear", "linear" or "decision"."""

    kind: str
    iteration: int
    norm: float
    tolerance: float
    text: str


Monitor = Callable[[Event], object]


class Callbacks(NamedTuple):
    """In the order that _core.c expects."""

    function: Callback | None = None
    jv: Callback | None = None
    setup: Callback | None = None
    preconditioner: Callback | None = None
    monitor: Callback | None = None


def real_array(values: object, name: str) -> Array:
    """`values` as an aligned float64 array in C order, copied only if it is not one."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned:
        return array
    return np.array(array, np.float64, order="C")


def store(result: object, out: Array, name: str) -> None:
    values = real_array(result, f"the result of {name}")
    if values.shape != out.shape and values.squeeze().shape not in (out.squeeze().shape,
                                                                    (out.size,)):
        raise ValueError(f"{name} returned shape {values.shape}, but {out.shape} is needed")
    out[...] = values.reshape(out.shape)


def adapt(callback: Callback, name: str, shape: tuple[int, ...], writes: bool) -> Callback:
    """Gives `callback` new views of the solver's flat arrays, read-only but for its output."""
    if not callable(callback):
        raise TypeError(f"{name} must be callable, not {type(callback).__name__}")

    def adapted(*arrays: Array) -> bool:
        views = [array.reshape(shape) for array in arrays]
        for view in views[:-1] if writes else views:
            view.setflags(write=False)
        if writes:
            arrays[-1][0] = UNWRITTEN
        try:
            result = callback(*views)
        except Refuse:
            return True
        if writes and result is not None and result is not views[-1]:
            store(result, views[-1], name)
        if writes and arrays[-1][0] == UNWRITTEN:
            raise ValueError(f"{name} neither filled its last argument nor returned an array")
        return False
    return adapted


class Base:
    """Options, statistics, checkpoints and known subspaces."""

    def __init__(self, shape: int | Sequence[int], linear: bool, options: Options | None) -> None:
        sizes = shape if isinstance(shape, Iterable) else [shape]
        self._shape = tuple(operator.index(size) for size in sizes)
        if any(size < 1 for size in self._shape):
            raise ValueError(f"sizes must be positive, but the shape is {self._shape}")
        self._core = _core.Core(math.prod(self._shape), linear)
        self._callbacks = Callbacks()
        self._lock = threading.RLock()  # the library runs without the GIL
        for key, value in (options or {}).items():
            self.set(key, value)

    def __reduce__(self) -> Any:
        raise TypeError("a solver cannot be copied or pickled; use save and load")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the unknown, and of every array that a callback receives."""
        return self._shape

    @property
    def message(self) -> str:
        """The last outcome, in words."""
        with self._lock:
            return self._core.message()

    @property
    def stats(self) -> dict[str, float]:
        """Every statistic, by name."""
        return {name: self.stat(name) for name in _core.statistics}

    def stat(self, name: str) -> float:
        """One statistic, such as "residuals", "last.residuals" or "field.pressure"."""
        try:
            return self._call("stat", text=name.encode())[1]
        except ValueError:
            raise KeyError(f"there is no statistic named {name}") from None

    def ritz_values(self) -> NDArray[np.complex128]:
        """The harmonic Ritz values from the latest Arnoldi cycle, smallest modulus first."""
        with self._lock:
            parts = np.empty((2, self._core.ritz_values(np.empty(0))[1]))
            self._check(self._core.ritz_values(parts)[0])
        values: NDArray[np.complex128] = parts[0] + 1j * parts[1]
        return values

    def set(self, key: str, value: str | float) -> None:
        """Sets an option."""
        flag = isinstance(value, (bool, np.bool_))
        self._call("set", text=key.encode(), value=str(value).lower() if flag else str(value))

    def get(self, key: str) -> str:
        """An option's value, as text."""
        with self._lock:
            return self._core.get(key)

    def read_yaml(self, path: Path) -> None:
        """Sets the options that a YAML file names."""
        self._call("read_yaml", text=os.fsencode(path))

    def set_monitor(self, monitor: Monitor | None) -> None:
        """`monitor(event)` hears of every iteration, and ends the solve by returning True."""
        def adapted(kind: int, *rest: Any) -> object:
            return monitor and monitor(Event(EVENT_KINDS[kind], *rest))
        self._attach("set_monitor", monitor=None if monitor is None else adapted)

    def set_null_space(self, basis: Iterable[ArrayLike]) -> None:
        """Directions along which the residual does not change. An empty list removes them."""
        self._call("set_null_space", *(self._input(v, "a null vector") for v in basis))

    def set_trouble_space(self, trouble: Iterable[ArrayLike],
                          test: Iterable[ArrayLike] | None = None) -> None:
        """Directions known to be slow, and optionally as many test vectors for DFPI."""
        right = [self._input(v, "a trouble vector") for v in trouble]
        left = [] if test is None else [self._input(v, "a test vector") for v in test]
        if test is not None and len(left) != len(right):
            raise ValueError(f"{len(right)} trouble vectors come with {len(left)} test vectors")
        self._call("set_trouble_space", *right, *left, count=len(right))

    def reset(self) -> None:
        """Forgets all that was learned."""
        self._call("reset")

    def save(self, path: Path) -> None:
        """Writes a checkpoint of all that was learned."""
        self._call("save", text=os.fsencode(path))

    def load(self, path: Path) -> None:
        """Reads a checkpoint. If that fails, the solver is unchanged."""
        self._call("load", text=os.fsencode(path))

    def _check(self, status: str) -> None:
        if status in ERRORS:
            raise ERRORS[status](self.message)

    def _call(self, name: str, *arrays: Array | None, text: bytes = b"", value: str = "",
              rtol: float = 0, atol: float = 0, count: int = 0) -> tuple[str, float]:
        """Calls the C function of this name, and gives its status and its numeric result."""
        with self._lock:
            outcome = self._core.call(name, self._callbacks, arrays, text, value, rtol, atol, count)
            self._check(outcome[0])
        return outcome

    def _solve(self, name: str, x: Array, *arrays: Array | None) -> tuple[str, float]:
        with self._lock:
            outcome = self._call(name, *arrays)
            if outcome[0] not in ("ok", "continue"):
                raise NoConvergence(self.message, outcome[0], x)
        return outcome

    def _attach(self, name: str, **changes: Callback | None) -> None:
        with self._lock:
            before = self._callbacks
            self._callbacks = before._replace(**changes)
            try:
                self._call(name)
            except ValueError:
                self._callbacks = before
                raise

    def _adapt(self, callback: Callback | None, name: str, writes: bool = True) -> Callback | None:
        return None if callback is None else adapt(callback, name, self._shape, writes)

    def _input(self, values: ArrayLike, name: str) -> Array:
        array = real_array(values, name)
        if array.shape != self._shape:
            raise ValueError(f"{name} has shape {array.shape}, but the solver's is {self._shape}")
        return array.reshape(-1)

    def _optional(self, values: ArrayLike | None, name: str) -> Array | None:
        """As _input, but None stays None, and a number stands for every entry."""
        if values is None:
            return None
        return self._input(np.full(self._shape, values) if np.ndim(values) == 0 else values, name)

    def _in_place(self, array: Array, name: str) -> Array:
        if not (isinstance(array, np.ndarray) and array.dtype == np.float64
                and array.flags.carray):
            raise TypeError(f"{name} is updated in place, so it must be a writable float64 array "
                            f"in C order; np.array({name}, float, order='C') makes one")
        return self._input(array, name)
