"""The Python package takes what SciPy takes, and lives in the processes that SciPy lives in."""
import ctypes
import ctypes.util
import functools
import io
import multiprocessing
import pydoc
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.optimize
import scipy.sparse as sparse
import scipy.sparse.linalg as spla
from numpy.testing import assert_allclose, assert_array_equal

import rekry

SHAPE = (6, 10)
N = 60
A = sparse.diags([-1.2, 2.1, -0.8], [-1, 0, 1], (N, N), format="csc")
LU = spla.splu(A)
ROOT = (1 + np.sin(np.arange(N)) / 2).reshape(SHAPE)


def F(u, root=ROOT):
    return (A @ (u - root).ravel()).reshape(SHAPE) + (u**3 - root**3) / 100


def from_matlab():
    file = io.BytesIO()
    scipy.io.savemat(file, {"u": np.ones(SHAPE)})
    return scipy.io.loadmat(file)["u"]


def ones(array):
    array[...] = 1
    return array


@pytest.mark.parametrize("make", [
    from_matlab,
    lambda: ones(np.ctypeslib.as_array((ctypes.c_double * N)()).reshape(SHAPE)),
    lambda: np.ones(SHAPE, ">f8"),
    lambda: np.ones((6, 20))[::-1, ::2],
    lambda: ones(np.frombuffer(bytearray(8 * N + 1), offset=1).reshape(SHAPE))])
def test_any_float64_array(make):
    solver, u = rekry.Solver(SHAPE, lambda u, f: F(u)), make()
    solver.set_scaling(make(), make())
    assert solver.solve(u) is u
    assert_allclose(u, ROOT, atol=1e-6)
    u = make()
    while solver.step_residual(u, F(u) / 4):
        pass
    assert_allclose(u, ROOT, atol=1e-6)
    assert_allclose(rekry.newton_krylov(F, make()), ROOT, atol=1e-6)
    b = make()[0]
    assert_allclose(rekry.LinearSolver(2 * np.eye(10)).solve(b, b), 0.5)


def test_complex_unknowns():
    def function(z):  # not analytic
        return F(z, root) + (abs(z) - abs(root)) / 100
    root, guess = ROOT * np.exp(0.3j), np.ones(SHAPE, np.complex64)
    assert_allclose(rekry.newton_krylov(function, guess, inner_M=spla.splu(A + 0j * A)), root,
                    atol=1e-6)
    assert_allclose(rekry.newton_krylov(lambda z: z * z + 1, [1 + 1j]),
                    scipy.optimize.newton_krylov(lambda z: z * z + 1, [1 + 1j]), atol=1e-5)
    solver = rekry.Solver(SHAPE, lambda z, f: function(z), dtype=complex)
    solver.set_scaling(2, ROOT)
    solver.set_bounds(0, np.inf)
    solver.set_field("top", np.indices(SHAPE)[0] == 0, atol=1e-12)
    assert np.linalg.norm(function(solver.solve(guess.astype(complex)))[0]) < 2e-12

    shifted, b = (A + 0.3j * sparse.eye(N)).tocsc(), root.ravel()
    assert_allclose(rekry.LinearSolver(shifted).solve(b), spla.spsolve(shifted, b), atol=1e-6)


def test_a_function_that_writes_boundary_values():
    def function(u):
        u[0], u[-1] = 1, 2
        return np.pad(np.diff(u, 2) - u[1:-1] ** 2 / 400, 1)
    guess = np.zeros(20)
    assert_allclose(rekry.newton_krylov(function, guess, f_tol=1e-10),
                    scipy.optimize.newton_krylov(function, guess, f_tol=1e-10), atol=1e-7)
    assert not guess.any()


def test_a_function_that_uses_its_argument_as_workspace():
    def function(u):
        u **= 3
        u -= 8
        return u
    assert_allclose(rekry.newton_krylov(function, [1.5, 3]), 2, atol=1e-6)


def test_workspace_that_is_left_at_another_root():
    def logistic(u):
        u *= u - 2
        return u

    def clearing(u):
        f = u * (u - 1) * (u - 2)
        u[:] = 0
        return f
    assert_allclose(rekry.newton_krylov(lambda u: np.sin(u, out=u), [3, 6]), [np.pi, 2 * np.pi])
    assert_allclose(rekry.newton_krylov(logistic, [3, 2.5], f_tol=1e-14), 2)
    assert_array_equal(rekry.newton_krylov(clearing, [2, 2]), 2)


def overwriting(r):
    r[:] = LU.solve(r)
    return r


def filling(*arrays):
    arrays[-1].flat = LU.solve(arrays[-2].ravel())


@pytest.mark.parametrize("M", [
    LU.solve, LU, spla.LinearOperator((N, N), LU.solve), np.linalg.inv(A.toarray()), overwriting,
    spla.LinearOperator((N, N), overwriting), SimpleNamespace(shape=(N, N), matvec=overwriting),
    lambda r, lu=LU, unused=0: lu.solve(r), filling,
    functools.partial(scipy.linalg.lu_solve, scipy.linalg.lu_factor(A.toarray()))])
def test_every_kind_of_preconditioner(M):
    solver = rekry.Solver(SHAPE, lambda u, f: F(u), options={"preset": "plain"})
    solver.solve(np.ones(SHAPE))
    solver.set_preconditioner(M)
    unaided = solver.stat("residuals")
    assert_allclose(solver.solve(np.ones(SHAPE)), ROOT, atol=1e-6)
    assert solver.stat("last.residuals") < unaided / 3
    assert_allclose(rekry.newton_krylov(F, np.ones(SHAPE), inner_M=M), ROOT, atol=1e-6)
    linear = rekry.LinearSolver(A.dot, M, size=N)
    assert_allclose(linear.solve(A @ ROOT.ravel()), ROOT.ravel())
    assert linear.stat("linear_iterations") <= 2


def test_a_callback_with_an_optional_output_keeps_its_meaning():
    def double(x, out=None):
        out[:] = 2 * x
    assert_allclose(rekry.LinearSolver(double, np.positive, size=3).solve([2, 4, 6]), [1, 2, 3])


def test_a_preconditioner_hears_of_new_points():
    M, points = spla.LinearOperator((N, N), LU.solve), []
    M.update = lambda x, f: points.append((x, f))
    rekry.newton_krylov(F, np.ones(SHAPE), inner_M=M)
    assert points
    for x, f in points:
        assert_allclose(F(x.reshape(SHAPE)).ravel(), f, atol=1e-12)


@pytest.mark.parametrize("jacobian", [scipy.optimize.BroydenFirst, scipy.optimize.KrylovJacobian])
def test_scipys_own_preconditioners_are_set_up(jacobian):
    M = scipy.optimize.InverseJacobian(jacobian())
    assert_allclose(rekry.newton_krylov(F, np.ones(SHAPE), inner_M=M), ROOT, atol=1e-6)


def test_help_names_its_types():
    for thing in rekry.Solver, rekry.LinearSolver, rekry.newton_krylov:
        text = pydoc.render_doc(thing, renderer=pydoc.plaintext)
        assert "ArrayLike" in text and "Union[" not in text and "numpy." not in text


def solve_in_threads(size):
    target = 1 + np.arange(size) / size
    return rekry.newton_krylov(lambda x: x + x**3 / 9 - target, target, options={"threads": 2})


def test_multiprocessing_after_a_solve_in_threads():
    here = solve_in_threads(40000)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(solve_in_threads, [40000]).get(60), here)


LATE_IMPORT = """
import ctypes, multiprocessing, numpy as np

def solve():
    import rekry
    return rekry.newton_krylov(lambda x: x**3 - 8, np.ones(40000), options={"threads": 2})

region = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda data: None)
ctypes.CDLL("libgomp.so.1").GOMP_parallel(region, None, 2, 0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert np.allclose(pool.apply_async(solve).get(30), 2)
"""


@pytest.mark.skipif(not ctypes.util.find_library("gomp"), reason="needs GCC's OpenMP")
def test_a_child_may_be_the_first_to_import_after_the_hosts_threads():
    subprocess.run([sys.executable, "-c", LATE_IMPORT], check=True)


def test_no_mpi_is_imported_until_a_communicator_is_given():
    code = "import rekry, sys; rekry.Solver(1); sys.exit(any('mpi' in name.split('_') + " \
           "name.split('4') for name in sys.modules))"
    subprocess.run([sys.executable, "-c", code], check=True)
