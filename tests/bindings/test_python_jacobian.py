"""Sparse matrices from SciPy, and back."""
import numpy as np
import pytest

import rekry

sparse = pytest.importorskip("scipy.sparse")

N = 200
A = sparse.diags([-1.25, 2.3, -1], [-1, 0, 1], (N, N), format="csr")
ROOT = 2 + np.sin(np.arange(N))


def residual(u, f):
    f[:] = A @ (u - ROOT) + 0.01 * (u**3 - ROOT**3)


def jacobian(u):
    return A + sparse.diags(0.03 * u**2)


@pytest.mark.parametrize("given", [(A,), (A != 0,), (A.toarray(),), (jacobian,), (jacobian, A)])
def test_a_given_jacobian_is_used_and_read_out(given):
    solver = rekry.Solver(N, residual)
    with pytest.raises(RuntimeError, match="no sparse matrix"):
        solver.jacobian()
    solver.set_jacobian(*given)
    np.testing.assert_allclose(solver.solve(ROOT + 1e-4), ROOT, atol=1e-9)
    assert solver.stat("jacobian.discoveries") == 0
    assert (solver.stat("jacobian.probes") == 0) == callable(given[0])
    assert abs(solver.jacobian() - jacobian(ROOT)).max() < 1e-4
    solver.set_jacobian(None)
    assert solver.stat("jacobian.entries") == 0


def test_a_pattern_grows_to_hold_what_is_assembled():
    solver = rekry.Solver(N, residual)
    solver.set_jacobian(jacobian, sparse.eye(N))
    solver.solve(np.zeros(N))
    solver.solve(ROOT + 1e-4)
    assert solver.stat("last.jacobian.probes") == 0
    assert abs(solver.jacobian() - jacobian(ROOT)).max() < 1e-4


def test_a_callback_keeps_within_bounds_and_may_refuse():
    def refuse(u):
        assert u.min() >= 0.5
        raise rekry.Refuse
    solver = rekry.Solver(N, residual)
    solver.set_bounds(0.5)
    solver.set_jacobian(refuse)
    np.testing.assert_allclose(solver.solve(np.zeros(N)), ROOT, atol=1e-5)


def test_mistakes_are_named():
    solver = rekry.Solver(N, residual)
    with pytest.raises(ValueError, match="shape"):
        solver.set_jacobian(A[1:])
    with pytest.raises(TypeError, match="complex"):
        solver.set_jacobian(1j * A)
    solver.set_jacobian(lambda u: None, A)
    with pytest.raises(TypeError, match="NoneType"):
        solver.solve(np.zeros(N))
    solver.set_jacobian(jacobian)
    np.testing.assert_allclose(solver.solve(np.zeros(N)), ROOT, atol=1e-5)


@pytest.mark.parametrize("matrix", [A, (A + 0.5j * A.T).tocsc()])
@pytest.mark.parametrize("has_values", [False, True])
def test_a_linear_solver_takes_its_matrix(matrix, has_values):
    solver = rekry.LinearSolver(matrix)
    solver.set_matrix(matrix if has_values else matrix != 0)
    np.testing.assert_allclose(solver.solve(matrix @ ROOT), ROOT, atol=1e-6)
    assert (solver.stat("jacobian.probes") == 0) == has_values
    x = ROOT * (1 - 2j) if matrix.dtype == complex else ROOT
    np.testing.assert_allclose(solver.matrix() @ x.view(float), (matrix @ x).view(float), atol=1e-9)
