"""The Python package, against known roots and SciPy."""
import copy
import gc
import re
import signal
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sparse
import scipy.sparse.linalg as spla
from numpy.testing import assert_allclose, assert_array_equal

import rekry

N = 60
A = sparse.diags([-1.2, 2.1, -0.8], [-1, 0, 1], (N, N), format="csc")
ROOT = 1 + np.sin(np.arange(N)) / 2


def F(u, root=ROOT):
    return A @ (u - root) + u**3 - root**3


def residual(u, f):
    f[:] = F(u)


def jv(u, v, out):
    out[:] = A @ v + 3 * u**2 * v


def test_solves_in_place_and_counts_calls():
    calls, u = [], np.ones(N)
    solver = rekry.Solver(N, lambda u, f: calls.append(residual(u, f)))
    assert solver.solve(u) is u
    assert_allclose(u, ROOT, atol=1e-6)
    assert solver.stats["residuals"] == solver.stat("last.residuals") == len(calls)
    assert solver.message.startswith("converged")


@pytest.mark.parametrize("shape", [(), (1,), (3, 4)])
def test_newton_krylov_agrees_with_scipy(shape):
    def function(x):
        return np.cos(x) - x * np.arange(1, x.size + 1).reshape(x.shape)
    guess = np.zeros(shape, int)
    x = rekry.newton_krylov(function, guess, f_tol=1e-12)
    assert x.shape == shape and not guess.any()
    assert_allclose(x, scipy.optimize.newton_krylov(function, guess + 0.0, f_tol=1e-12), atol=1e-10)


def test_newton_krylov_takes_a_preconditioner_and_a_limit():
    used = []
    M = spla.LinearOperator((N, N), lambda r: used.append(1) or r / 5, dtype=float)
    assert_allclose(rekry.newton_krylov(F, np.ones(N), inner_M=M), ROOT, atol=1e-6)
    assert used
    with pytest.raises(rekry.NoConvergence) as failure:
        rekry.newton_krylov(F, np.full(N, 9), maxiter=1)
    assert failure.value.status == "max_iterations"
    assert np.linalg.norm(F(failure.value.x)) < np.linalg.norm(F(np.full(N, 9)))


def test_callbacks_see_the_work_arrays_and_may_keep_them():
    kept = []

    def keep(u, f):
        residual(u, f)
        kept.extend([u, f])
    solver = rekry.Solver(N, keep)
    solver.solve(np.ones(N))
    assert len({array.ctypes.data for array in kept}) < len(kept)  # they are reused, not copied
    assert not kept[0].flags.writeable and kept[1].flags.writeable

    before, owner = [array.copy() for array in kept], weakref.ref(kept[0].base)
    del solver
    gc.collect()
    rekry.Solver(N, residual).solve(np.full(N, 3.0))  # this would take over freed memory
    assert_array_equal(kept, before)
    kept.clear()
    assert owner() is None


def test_a_solver_in_a_cycle_is_collected():
    class Model:
        def residual(self, u, f):
            residual(u, f)
    model = Model()
    model.solver = rekry.Solver(N, model.residual)
    model.solver.solve(np.ones(N))
    alive = weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None


def divide_by_zero():
    return 1 / 0


@pytest.mark.parametrize("fail, error", [(divide_by_zero, ZeroDivisionError),
                                         (lambda: signal.raise_signal(signal.SIGINT),
                                          KeyboardInterrupt)])
def test_an_exception_in_any_call_passes_through(fail, error):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    calls = 0

    def counted(callback):
        def call(*arguments):
            nonlocal calls
            calls += 1
            return fail() if calls == failing else callback(*arguments)
        return call
    solver = rekry.Solver(N, counted(residual), monitor=counted(lambda event: None))
    solver.set_jv(counted(jv))
    solver.set_preconditioner(counted(lambda u, r, z: r / 5), counted(lambda u, f: None))
    for failing in range(1, 40):
        calls = 0
        solver.reset()
        with pytest.raises(error):
            solver.solve(np.full(N, 3.0))
        assert calls == failing
    assert_allclose(solver.solve(np.ones(N)), ROOT, atol=1e-6)


def test_refusals_and_bounds():
    def logarithm(u, f):
        if u.min() <= 0:
            refused.append(u.min())
            raise rekry.Refuse
        return np.log(u)
    refused, solver = [], rekry.Solver(3, logarithm, options={"preset": "plain"})
    assert_allclose(solver.solve(np.full(3, 10.0)), 1, atol=1e-6)
    assert refused
    refused.clear()
    solver.set_bounds(lower=1e-3)
    assert_allclose(solver.solve(np.full(3, 10.0)), 1, atol=1e-6)
    assert not refused


def test_monitor_reads_and_stops_but_cannot_change():
    def monitor(event):
        with pytest.raises(ValueError, match="own callbacks"):
            solver.set_residual(lambda u, f: u)
        return event.kind == "nonlinear" and solver.stat("residuals") > 1
    solver = rekry.Solver(N, residual, monitor=monitor)
    with pytest.raises(rekry.NoConvergence, match="monitor"):
        solver.solve(np.ones(N))
    solver.set_monitor(None)
    assert_allclose(solver.solve(np.ones(N)), ROOT, atol=1e-6)


def test_fixed_points_fields_and_caller_owned_loops():
    solver, u = rekry.Solver(N), np.ones(N)
    while solver.step_fixed_point(u, u - F(u) / 10):
        pass
    assert_allclose(u, ROOT, atol=1e-6)
    solver.reject()
    u[:] = 1
    while solver.step_residual(u, F(u)):
        pass
    assert_allclose(u, ROOT, atol=1e-6)
    solver.reset()
    solver.set_fixed_point(lambda u, g: u - F(u) / 10)
    solver.set_scaling(u_scale=2)
    solver.set_field("inlet", np.arange(N) < 3, atol=1e-13)
    assert np.linalg.norm(F(solver.solve(np.ones(N)))[:3] / 10) < 2e-13


def test_check_jv():
    solver = rekry.Solver(N, residual)
    solver.set_jv(jv)
    assert solver.check_jv(np.ones(N)) < 1e-6
    solver.set_jv(lambda u, v, out: A @ v)
    assert solver.check_jv(np.ones(N), ROOT) > 0.1


def march(solver, u, steps):
    for step in steps:
        solver.set_residual(lambda u, f: F(u, ROOT + step / 50))
        solver.solve(u)
    return u


def test_a_resumed_run_gives_the_same_bits(tmp_path):
    first, second = rekry.Solver(N), rekry.Solver(N)
    u = march(first, np.ones(N), range(5))
    first.save(tmp_path / "état")
    second.load(tmp_path / "état")
    assert_array_equal(march(first, u.copy(), range(5, 9)), march(second, u, range(5, 9)))


def test_threads():
    shared = rekry.Solver(N, residual)
    with ThreadPoolExecutor(4) as pool:
        apart = list(pool.map(lambda _: march(rekry.Solver(N), np.ones(N), range(5)), range(4)))
        together = list(pool.map(lambda k: shared.solve(np.full(N, 1 + k / 8)), range(4)))
    assert_array_equal(apart, [march(rekry.Solver(N), np.ones(N), range(5))] * 4)
    assert_allclose(together, [ROOT] * 4, atol=1e-6)


@pytest.mark.parametrize("operator", [A, A.toarray(), A.todense(), spla.aslinearoperator(A),
                                      lambda x, y: A @ x])
def test_linear_solves_take_every_kind_of_operator(operator):
    linear = rekry.LinearSolver(operator, size=N, options={"linear.rtol": 1e-12})
    assert_allclose(linear.solve(ROOT), spla.spsolve(A, ROOT), rtol=1e-9)
    linear.reset()
    linear.set_operator(2 * A)
    linear.set_preconditioner(spla.LinearOperator((N, N), spla.splu(A).solve))
    assert_allclose(linear.solve(ROOT, x0=ROOT), spla.spsolve(2 * A, ROOT), rtol=1e-9)
    assert linear.stat("last.linear_iterations") <= 2


def test_subspaces_and_ritz_values():
    linear = rekry.LinearSolver(np.diag([0, 1, 2, 5]), options={"linear.method": "gcrodr"})
    linear.set_null_space([[1, 0, 0, 0]])
    assert_allclose(linear.solve([0, 1, 1, 1], [7, 0, 0, 0]), [7, 1, 0.5, 0.2])
    assert_allclose(linear.ritz_values(), [1, 2, 5])
    linear = rekry.LinearSolver(A, options={"linear.method": "gcrodr"})
    linear.set_trouble_space([ROOT], [ROOT])
    assert_allclose(linear.solve(A @ ROOT), ROOT)
    assert linear.stat("linear_iterations") <= 1


def test_options(tmp_path):
    solver = rekry.Solver(N, options={"linear.recycle": False, "linear.restart": np.int64(7)})
    (tmp_path / "a.yaml").write_text("linear: {method: gmres}")
    solver.read_yaml(tmp_path / "a.yaml")
    assert [solver.get(f"linear.{key}") for key in ("recycle", "restart", "method")] == [
        "false", "7", "gmres"]


@pytest.mark.parametrize("call, error, words", [
    (lambda s: s.solve(np.ones(N, np.float32)), TypeError, "float64"),
    (lambda s: s.solve(np.ones(N, complex)), TypeError, "dtype=complex"),
    (lambda s: rekry.Solver(N, dtype=int), TypeError, "float or complex"),
    (lambda s: rekry.Solver(N, comm=0), TypeError, "mpi4py"),
    (lambda s: s.set_preconditioner(np.eye(N + 1)), ValueError, "shape"),
    (lambda s: s.set_preconditioner(3), TypeError, "callable"),
    (lambda s: s.solve(np.broadcast_to(np.ones(N), N)), TypeError, "writable"),
    (lambda s: s.solve([1.0] * N), TypeError, "in place"),
    (lambda s: s.solve(np.ones(N + 1)), ValueError, "shape"),
    (lambda s: s.step_fixed_point(*[np.ones(N)] * 2), ValueError, "share memory"),
    (lambda s: s.set("newton.rtl", 1), ValueError, "newton.rtol"),
    (lambda s: s.get("nothing"), KeyError, "nothing"),
    (lambda s: s.stat("nothing"), KeyError, "nothing"),
    (lambda s: s.load("missing.rekry"), OSError, "missing.rekry"),
    (lambda s: s.set_residual(3), TypeError, "callable"),
    (lambda s: s.set_bounds(2, 1), ValueError, "bound"),
    (lambda s: s.set_trouble_space([ROOT], []), ValueError, "test vectors"),
    (copy.copy, TypeError, "save and load"),
    (lambda s: rekry.Solver(0), ValueError, "positive"),
    (lambda s: rekry.Solver(2**55), MemoryError, ""),
    (lambda s: rekry.newton_krylov(lambda x: None, [1]), ValueError, "neither filled"),
    (lambda s: rekry.newton_krylov(lambda x: x[0], [1, 2]), ValueError, "shape"),
    (lambda s: rekry.newton_krylov(lambda x: 1j * x, [1]), TypeError, "real"),
    (lambda s: rekry.Solver(1, lambda u, f: u.fill(0)).solve(np.ones(1)), ValueError, "read-only"),
    (lambda s: rekry.LinearSolver(np.ones((2, 3))), ValueError, "shape"),
    (lambda s: rekry.LinearSolver(residual), TypeError, "size"),
])
def test_bad_input_is_named_and_harmless(call, error, words):
    solver = rekry.Solver(N, residual)
    with pytest.raises(error, match=words):
        call(solver)
    assert_allclose(solver.solve(np.ones(N)), ROOT, atol=1e-6)


def test_the_bindings_know_every_constant_of_the_header():
    root = Path(__file__).resolve().parents[2]
    header, points, module = (
        dict(re.findall(r"(REKRY_(?!OPTION)\w+) = (-?\d+)", (root / path).read_text()))
        for path in ("include/rekry/common.h", "include/rekry/path.h",
                     "bindings/fortran/rekry.f90"))
    assert header | points == module
    assert {name[6:].lower() for name in header if int(header[name]) < 0} == set(rekry._base.ERRORS)
    assert tuple(name[12:].lower() for name in header if "EVENT" in name) == rekry._base.EVENT_KINDS
