"""What the nonlinear and the linear solver share."""
from __future__ import annotations

import copy
import importlib
import math
import operator
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _core
from ._callbacks import Array, Callback, Layout, adapt
from ._sparse import Pattern, assembler, scipy_sparse

Options = Mapping[str, str | float]
Path = str | os.PathLike[str]

ERRORS: dict[str, type[Exception]] = {
    "bad_argument": ValueError, "bad_option": ValueError, "bad_file": OSError,
    "no_memory": MemoryError, "callback_failed": RuntimeError, "unsupported": RuntimeError}
EVENT_KINDS = ("nonlinear", "linear", "decision")


class Communicator(Protocol):
    """An intracommunicator of mpi4py."""

    def py2f(self) -> int: ...
    def allreduce(self, value: Any, /) -> Any: ...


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
    parameter: Callback | None = None
    jtv: Callback | None = None
    transposed_preconditioner: Callback | None = None
    assemble: Callback | None = None


def open_core(shape: tuple[int, ...], doubles: int, linear: bool,
              comm: Communicator | None) -> _core.Core:
    size = math.prod(shape) * doubles
    if comm is None:
        if any(extent < 1 for extent in shape):
            raise ValueError(f"sizes must be positive, but the shape is {shape}")
        return _core.Core(size, linear, 0, size)
    if not hasattr(comm, "py2f"):
        raise TypeError(f"comm must be a communicator of mpi4py, not {type(comm).__name__}")
    try:
        module = importlib.import_module("._core_mpi", __package__)
    except ImportError as error:
        raise RuntimeError("rekry was built without MPI; install MPI's headers, "
                           "then install rekry again") from error
    length = comm.allreduce(size if all(extent >= 0 for extent in shape) else math.nan)
    if not length > 0:
        raise ValueError("no rank's size may be negative, and one must be positive; "
                         f"the shape here is {shape}")
    core: _core.Core = module.Core(size, linear, comm.py2f(), length)
    return core


class Base:
    """Options, statistics, checkpoints and known subspaces."""

    def __init__(self, shape: int | Sequence[int], linear: bool, options: Options | None,
                 dtype: DTypeLike, comm: Communicator | None) -> None:
        sizes = shape if isinstance(shape, Iterable) else [shape]
        self._layout = Layout(tuple(operator.index(size) for size in sizes), np.dtype(dtype))
        if self._layout.dtype not in (np.float64, np.complex128):
            raise TypeError(f"dtype must be float or complex, not {self._layout.dtype}")
        self._comm = comm
        self._core = open_core(self.shape, self._layout.dtype.itemsize // 8, linear, comm)
        self._callbacks = Callbacks()
        self._assembly: tuple[Pattern, Callback] | None = None
        self._lock = threading.RLock()  # the library runs without the GIL
        for key, value in (options or {}).items():
            self.set(key, value)

    def __reduce__(self) -> Any:
        raise TypeError("a solver cannot be copied or pickled; use save and load")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the unknown, and of every array that a callback receives."""
        return self._layout.shape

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
            raise self._refusal(ValueError(f"{len(right)} trouble vectors come with "
                                           f"{len(left)} test vectors"))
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

    def record(self) -> None:
        """Begins a record of the solves that follow, for write_report."""
        self._call("record")

    def write_report(self, path: Path, u: ArrayLike | None = None, title: str = "Solves") -> None:
        """Writes the record as an HTML page, which draws `u`: a line, a grid or its first slice."""
        values = np.atleast_2d([] if u is None else np.abs(u) if np.iscomplexobj(u) else u)
        if u is not None and values.size == 0:
            raise ValueError("u is empty")
        grid = np.array(values[(0,) * (values.ndim - 2)], np.float64, order="C")
        with self._lock:
            self._check(self._core.write_report(os.fsencode(path), title, grid, grid.shape[1]))

    def _sum(self, value: int) -> int:
        return value if self._comm is None else int(self._comm.allreduce(value))

    def _new_pattern(self) -> Pattern:
        rows = math.prod(self.shape)
        return Pattern(rows, self._sum(rows), self._layout.dtype.kind == "c")

    def _give_matrix(self, pattern: Pattern | None, source: Callable[[], Any] | None,
                     make: Callback | None) -> None:
        """Adds the entries of the matrix `source()` to `pattern`, and gives that to the library."""
        none = np.empty(0, np.int64)
        with self._lock:
            try:
                if pattern is not None:
                    pattern.include(pattern.entries(source())[0] if source else pattern.missed)
            except BaseException:
                if self._comm is not None:  # a malformed pattern stops the other ranks too
                    self._core.set_matrix(np.array([-1], np.int64), none, False)
                raise
            start, columns = (none, none) if pattern is None else pattern.compressed()
            self._check(self._core.set_matrix(start, columns, make is not None))
            self._assembly = (pattern, make) if pattern and make else None
            self._callbacks = self._callbacks._replace(
                assemble=assembler(*self._assembly) if self._assembly else None)

    def _widen_pattern(self) -> None:
        """Makes room for the entries that the last solve's matrices had outside the pattern."""
        if self._assembly and self._sum(len(self._assembly[0].missed)):
            self._give_matrix(copy.copy(self._assembly[0]), None, self._assembly[1])

    def _read_matrix(self) -> Any:
        pattern, none = self._new_pattern(), np.empty(0, np.int64)
        with self._lock:
            status, count = self._core.matrix(none, none, np.empty(0))
            self._check(status)
            start, columns = np.empty(pattern.rows + 1, np.int64), np.empty(count, np.int64)
            values = np.empty(count)
            self._check(self._core.matrix(start, columns, values)[0])
        return scipy_sparse().csr_matrix((values, columns, start), (pattern.rows, pattern.columns))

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
        return None if callback is None else adapt(callback, name, self._layout, writes)

    def _refusal(self, error: Exception) -> Exception:
        """Tells the other ranks, which have gone on into the call, that this one will not come."""
        if self._comm is not None:
            with self._lock:
                self._core.call("refuse", self._callbacks, (), b"", "", 0, 0, 0)
        return error

    def _input(self, values: ArrayLike, name: str) -> Array:
        """A vector as flat doubles, copied only if need be."""
        try:
            array = self._layout.convert(values, name)
            if array.shape != self.shape:
                raise ValueError(f"{name} has shape {array.shape}, "
                                 f"but the solver's is {self.shape}")
        except Exception as error:
            raise self._refusal(error)
        return array.reshape(-1).view(np.float64)

    def _optional(self, values: ArrayLike | None, name: str) -> Array | None:
        """As _input, but None stays None, and a number stands for every entry."""
        if values is None:
            return None
        return self._input(np.full(self.shape, values) if np.ndim(values) == 0 else values, name)

    def _weights(self, values: ArrayLike | None, name: str) -> Array | None:
        """As _optional, but a real value stands for both parts of a complex entry."""
        flat = self._optional(values, name)
        if flat is None or self._layout.dtype.kind != "c" or np.iscomplexobj(np.asarray(values)):
            return flat
        return flat[::2].repeat(2)

    @contextmanager
    def _in_place(self, array: Array, name: str) -> Iterator[Array]:
        """As _input. If that made a copy, it is copied back at the end."""
        dtype = self._layout.dtype
        if not (isinstance(array, np.ndarray) and array.dtype.type is dtype.type
                and array.flags.writeable):
            advice = "; for complex unknowns pass dtype=complex" if np.iscomplexobj(array) else ""
            raise self._refusal(TypeError(f"{name} is updated in place, so it must be a writable "
                                          f"{dtype} array{advice * (dtype.kind != 'c')}"))
        flat = self._input(array, name)
        try:
            yield flat
        finally:
            if not np.may_share_memory(flat, array):
                array[...] = self._layout.view(flat)
