"""Sequences of nonlinear systems."""
from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._base import Base, Communicator, Monitor, NoConvergence, Options
from ._callbacks import Array, Layout, Refuse, as_callback, number_type
from ._linear import Operator
from ._path import POINT_KINDS, PathPoint
from ._sparse import scipy_sparse

Function = Callable[[Array, Array], object]
Jacobian = Callable[[Array, Array, Array], object]


class Solver(Base):
    """Solves F(u) = 0 through a time loop, each time with what the earlier solves learned.

    A callback fills its last argument, or returns an array that is then copied there. Its
    arguments are the solver's work arrays: safe to keep, but overwritten later.

    `dtype` is float or complex. With an mpi4py communicator `comm`, the shape is that of this
    rank's part, which may be empty, and all ranks make the same calls.
    """

    def __init__(self, shape: int | Sequence[int], residual: Function | None = None, *,
                 monitor: Monitor | None = None, options: Options | None = None,
                 dtype: DTypeLike = float, comm: Communicator | None = None) -> None:
        super().__init__(shape, False, options, dtype, comm)
        self._bounds: list[Array | None] = [None, None]
        self._unseen_jacobian: Callable[[Array], Any] | None = None
        if residual is not None:
            self.set_residual(residual)
        self.set_monitor(monitor)

    def set_residual(self, residual: Function) -> None:
        """`residual(u, f)` gives F(u)."""
        self._set_function("set_residual", residual, "the residual")

    def set_fixed_point(self, function: Function) -> None:
        """`function(u, g)` gives G(u), and the solver finds u = G(u)."""
        self._set_function("set_fixed_point", function, "the map")

    def set_jv(self, jv: Jacobian | None) -> None:
        """`jv(u, v, out)` gives J(u) v, perhaps roughly. None goes back to differences."""
        self._attach("set_jv", jv=self._adapt(jv, "jv"))

    def set_jacobian(self, jacobian: Any, pattern: Any = None) -> None:
        """Supplies the sparse Jacobian of F, to precondition with. None removes it.

        A SciPy sparse matrix gives only the pattern. A function `jacobian(u)` returns the matrix at
        u; its pattern is `pattern`, or else that at the next guess, and grows between solves.
        """
        if not callable(jacobian):
            if pattern is not None:
                raise TypeError("`pattern` goes only with a function that returns the Jacobian")
            self._give_matrix(None if jacobian is None else self._new_pattern(),
                              lambda: jacobian, None)
            self._unseen_jacobian = None
            return
        layout = self._layout

        def make(flat: Array) -> Any:
            u = layout.view(flat)
            u.setflags(write=False)
            return jacobian(u)
        if pattern is not None:
            self._give_matrix(self._new_pattern(), lambda: pattern, make)
        self._unseen_jacobian = make if pattern is None else None

    def jacobian(self) -> Any:
        """The Jacobian as it was last probed or assembled, as a SciPy CSR matrix.

        Raises RuntimeError if the solver holds none.
        """
        return self._read_matrix()

    def set_preconditioner(self, preconditioner: Jacobian | Operator | None,
                           setup: Function | None = None) -> None:
        """`preconditioner(u, r, z)` approximates z = J(u)⁻¹r, and `setup(u, f)` prepares it.

        It may also be a matrix, a LinearOperator, LU factors, or a function of the flattened r.
        """
        inverse = as_callback(preconditioner, math.prod(self.shape), "the preconditioner", 3)
        self._attach("set_preconditioner", setup=self._adapt(setup, "setup", writes=False),
                     preconditioner=self._adapt(inverse, "the preconditioner"))

    def set_scaling(self, u_scale: ArrayLike | None = None,
                    f_scale: ArrayLike | None = None) -> None:
        """Positive weights that make the entries of u alike in size, and those of F."""
        self._call("set_scaling", self._weights(u_scale, "u_scale"),
                   self._weights(f_scale, "f_scale"))

    def set_bounds(self, lower: ArrayLike | None = None, upper: ArrayLike | None = None) -> None:
        """Every point that a callback sees has lower ≤ u ≤ upper."""
        bounds = self._weights(lower, "lower"), self._weights(upper, "upper")
        self._call("set_bounds", *bounds)
        self._bounds = [None if bound is None else bound.copy() for bound in bounds]

    def set_field(self, name: str, mask: ArrayLike, rtol: float = 0, atol: float = 0) -> None:
        """Names the entries where `mask` is true, to be scaled as a group and tested alone."""
        self._call("set_field", self._weights(mask, "mask"), text=name.encode(), rtol=rtol,
                   atol=atol)

    def set_field_size_rtol(self, name: str, rtol: float) -> None:
        """Lets a named field also pass at a residual norm of rtol·‖G(u)‖ over the field."""
        self._call("set_field_size_rtol", text=name.encode(), rtol=rtol)

    def solve(self, u: Array) -> Array:
        """Turns the guess `u` into a root, in place, and returns it. Raises NoConvergence."""
        with self._in_place(u, "u") as point:
            self._learn_pattern(point)
            self._solve("solve", u, point)
        return u

    def step_residual(self, u: Array, f: ArrayLike | None) -> bool:
        """One turn of a loop that the caller owns: takes F(u), or None if that failed.

        True means that `u` now holds the next point to evaluate, and False that it is a root.
        """
        return self._step("step_residual", u, f)

    def step_fixed_point(self, u: Array, g: ArrayLike | None) -> bool:
        """As step_residual, with G(u)."""
        return self._step("step_fixed_point", u, g)

    def accept(self, u: Array, value: ArrayLike | None = None) -> None:
        """Ends a caller-owned solve at `u`, by the caller's own test, and keeps its history.

        `value` is F(u) or G(u), as in that solve's steps. With no solve open, this does nothing.
        """
        self._step("accept", u, value)

    def reject(self) -> None:
        """Takes back the last solve, as after a rejected time step."""
        self._call("reject")

    def check_jv(self, u: ArrayLike, v: ArrayLike | None = None) -> float:
        """The relative difference of `jv` from central differences. See `message` for where."""
        point = self._input(u, "u")
        return self._solve("check_jv", point, point, self._optional(v, "v"))[1]

    def path(self, u: Array, set_parameter: Callable[[float], object], start: float,
             target: float) -> Iterator[PathPoint]:
        """Follows the roots from s = `start`, through folds, until s is `target`.

        `set_parameter(s)` tells the residual of s. `u` is the guess, and then holds each point as
        it is yielded. A path that cannot go on raises NoConvergence, with `u` at its last point.
        """
        def adapted(s: float) -> bool:
            try:
                set_parameter(s)
            except Refuse:
                return True
            return False
        self._attach("set_parameter", parameter=adapted)
        name, status = "path_begin", "continue"
        while status == "continue":
            with self._lock, self._in_place(u, "u") as point:
                status = self._call(name, point, rtol=start, atol=target)[0]
                if status not in ("ok", "continue"):
                    raise NoConvergence(self.message, status, u)
                found = self._core.path_point()
            yield PathPoint(POINT_KINDS[found[0]], *found[1:])
            name = "path_next"

    def set_transpose(self, jtv: Jacobian | None,
                      preconditioner: Jacobian | Operator | None = None) -> None:
        """`jtv(u, v, out)` gives J(u)ᵀv, and `preconditioner` approximates its inverse."""
        inverse = as_callback(preconditioner, math.prod(self.shape), "the preconditioner", 3)
        self._attach("set_transpose", jtv=self._adapt(jtv, "jtv"),
                     transposed_preconditioner=self._adapt(inverse, "the preconditioner"))

    def tangent(self, u: ArrayLike, b: ArrayLike) -> Array:
        """Returns x with J(u)·x = b, or raises NoConvergence rather than return a wrong one."""
        return self._differentiate("tangent", u, b, "b")

    def adjoint(self, u: ArrayLike, g: ArrayLike) -> Array:
        """Returns λ with J(u)ᵀλ = g, or raises RuntimeError rather than return a wrong one.

        For complex unknowns, the transpose is the conjugate one.
        """
        return self._differentiate("adjoint", u, g, "g")

    def _differentiate(self, name: str, u: ArrayLike, given: ArrayLike, label: str) -> Array:
        point, side = self._input(u, "u"), self._input(given, label)
        answer = np.empty_like(side)
        with self._lock:
            status = self._call(name, point, side, answer)[0]
            if status != "ok":
                raise NoConvergence(self.message, status)
        return self._layout.view(answer)

    def _learn_pattern(self, guess: Array) -> None:
        """Takes the pattern of a Jacobian that came without one, or widens one that fell short."""
        if self._unseen_jacobian is None:
            self._widen_pattern()
            return
        make = self._unseen_jacobian
        lower, upper = self._bounds
        point = np.clip(guess, -np.inf if lower is None else lower,
                        np.inf if upper is None else upper)
        pattern = self._new_pattern()

        def first() -> Any:
            try:
                return make(point)
            except Refuse:
                return scipy_sparse().coo_matrix(pattern.shape)
        self._give_matrix(pattern, first, make)
        self._unseen_jacobian = None

    def _set_function(self, setter: str, function: Function, name: str) -> None:
        if function is None:
            raise TypeError(f"{name} cannot be None")
        self._attach(setter, function=self._adapt(function, name))

    def _step(self, name: str, u: Array, value: ArrayLike | None) -> bool:
        with self._in_place(u, "u") as point:
            result = None if value is None else self._input(value, "the result")
            if result is not None and np.may_share_memory(point, result):
                raise self._refusal(
                    ValueError("u and its result share memory; evaluate into another array"))
            return self._solve(name, u, point, result)[0] == "continue"


class Scribbler:
    """A function F(x) that is free to write into x, as some do with boundary values."""

    def __init__(self, F: Callable[[Array], ArrayLike]) -> None:
        self.F, self.writes = F, False

    def __call__(self, u: Array, _: Array) -> ArrayLike:
        x = u.copy()
        result = self.F(x)
        self.writes = self.writes or not np.array_equal(x, u)
        return result

    def complete(self, root: Array) -> Array:
        """The root with what F writes into it, if F ignores the values that it replaces."""
        if not self.writes:
            return root
        written = root.copy()
        value = np.array(self.F(written))
        # Workspace may be left at another root, so a point on the way there must agree too.
        points = written.copy(), root + (written - root) / math.e
        return written if all(np.array_equal(self.F(x), value) for x in points) else root


def follower(M: Any, function: Callable[[Array], Array]) -> Function | None:
    """Tells M of each new point as SciPy does: by `setup` at the first, and then by `update`."""
    setup, update = getattr(M, "setup", None), getattr(M, "update", None)
    last: Array | None = None

    def follow(u: Array, f: Array) -> None:
        nonlocal last
        if last is None and setup:
            setup(u.flatten(), f.flatten(), function)
        elif update and (last is None or not np.array_equal(u, last)):
            update(u.flatten(), f.flatten())
        last = u.copy()
    return follow if setup or update else None


def newton_krylov(F: Callable[[Array], ArrayLike], xin: ArrayLike, *, f_tol: float | None = None,
                  f_rtol: float | None = None, maxiter: int | None = None,
                  inner_M: Operator | None = None, monitor: Monitor | None = None,
                  options: Options | None = None) -> Array:
    """Returns a root of F near `xin`, like the function of this name in scipy.optimize.

    It stops at ‖F(x)‖₂ ≤ max(f_tol, f_rtol·‖F(xin)‖₂), or raises NoConvergence. With neither
    tolerance given, f_rtol is 1e-8. For a sequence of systems, a Solver is much cheaper.
    """
    x = Layout((), number_type(np.asarray(xin))).convert(xin, "xin").copy()
    residual = Scribbler(F)
    solver = Solver(x.shape, residual, monitor=monitor, options=options, dtype=x.dtype)
    if f_tol is not None or f_rtol is not None:
        solver.set("newton.atol", f_tol or 0)
        solver.set("newton.rtol", f_rtol or 0)
    if maxiter is not None:
        solver.set("newton.max_iterations", maxiter)
    if inner_M is not None:
        inverse = as_callback(inner_M, x.size, "inner_M")
        follow = follower(inner_M, lambda u: np.array(F(np.array(u).reshape(x.shape))).ravel())
        solver.set_preconditioner(lambda u, r, z: inverse(r, z), follow)
    return residual.complete(solver.solve(x))
