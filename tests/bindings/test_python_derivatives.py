"""Continuation, tangents and adjoints from Python, against closed forms and dense solves."""
import numpy as np
import pytest
import scipy.sparse.linalg
from numpy.testing import assert_allclose

import rekry


class Cubic:
    s = 0.0

    def set(self, s):
        self.s = s

    def residual(self, u):
        return u**3 - 3 * u - self.s


def test_a_path_yields_its_folds_and_allows_tangents_on_the_way():
    cubic, u, folds = Cubic(), np.array([-2.5]), []
    solver = rekry.Solver(1, lambda u, f: cubic.residual(u))
    for number, point in enumerate(solver.path(u, cubic.set, -10, 18)):
        assert point.number == number and cubic.s == point.parameter
        assert abs(cubic.residual(u)[0]) < 1e-6
        if point.kind == "fold":
            folds.append(point.parameter)
        else:
            assert_allclose(solver.tangent(u, [1]), 1 / (3 * u**2 - 3), rtol=1e-6)
    assert point.kind == "target" and point.parameter == 18
    assert_allclose([*folds, *u], [2, -2, 3], atol=1e-6)


def folds_of(solver, u, model, target):
    solver.set("continuation.folds", 1)
    return [point.parameter for point in solver.path(u, model.set, 0, target)
            if point.kind == "fold"]


def test_the_dense_h_equation_folds_at_one():
    """Chandrasekhar's equation by the midpoint rule, where c·mean(H)/2 = 1 ± √(1 − c) exactly."""
    model, mu = Cubic(), (np.arange(600) + 0.5) / 600
    kernel, u = mu[:, None] / (mu[:, None] + mu) / 1200, np.ones(600)
    solver = rekry.Solver(600, lambda u, f: u - 1 - model.s * u * (kernel @ u))
    assert_allclose(folds_of(solver, u, model, 0.75), [1], atol=1e-7)
    assert_allclose(u.mean(), 4, rtol=1e-6)
    assert solver.stat("residuals") < 1000


def test_a_preconditioner_that_knows_nothing_of_the_fold_serves():
    """Bratu's problem in one dimension folds at 3.513831, less 1.83·h² for the differences."""
    model, h, u = Cubic(), 1 / 400, np.zeros(399)
    A = scipy.sparse.diags([-1, 2, -1], [-1, 0, 1], (399, 399), "csc")
    solver = rekry.Solver(399, lambda u, f: A @ u - h * h * model.s * np.exp(u),
                          options={"jacobian.probe": "off"})
    solver.set_preconditioner(scipy.sparse.linalg.splu(A))
    assert_allclose(folds_of(solver, u, model, 1), [3.513831 - 1.83 * h * h], atol=1e-6)
    assert solver.stat("residuals") < 1000


def test_a_path_that_ends_raises_at_its_last_point():
    cubic, u = Cubic(), np.array([-2.5])

    def set_below_one(s):
        if s > 1:
            raise rekry.Refuse
        cubic.set(s)

    solver = rekry.Solver(1, lambda u, f: cubic.residual(u))
    with pytest.raises(rekry.NoConvergence, match="refuses"):
        list(solver.path(u, set_below_one, -10, 18))
    assert cubic.s == pytest.approx(1, abs=1e-4) and abs(cubic.residual(u)[0]) < 1e-6
    with pytest.raises(ZeroDivisionError):
        list(solver.path(u, lambda s: cubic.set(s) if s < 0 else 1 / 0, -10, 18))


@pytest.mark.parametrize("dtype", [float, complex])
def test_gradients_agree_with_dense_solves(dtype):
    random = np.random.default_rng(1)
    A, u, g = (random.normal(size=size) + (dtype is complex) * 1j * random.normal(size=size)
               for size in [(12, 12), (3, 4), (3, 4)])
    A, u, g = (array if dtype is complex else array.real for array in (A + 9 * np.eye(12), u, g))
    J = A + np.diag(np.exp(u.ravel()))
    solver = rekry.Solver((3, 4), lambda u, f: A @ u.ravel() + np.exp(u.ravel()), dtype=dtype)
    assert_allclose(solver.tangent(u, g).ravel(), np.linalg.solve(J, g.ravel()), atol=1e-7)
    assert_allclose(solver.adjoint(u, g).ravel(), np.linalg.solve(J.conj().T, g.ravel()), atol=1e-7)
    assert 0 < solver.stat("gradient.error") < 1e-6


def test_a_large_dense_adjoint_is_refused_until_the_transpose_is_given():
    n = 2000
    weights, u = np.linspace(1, 2, n), np.linspace(0, 1, n)
    solver = rekry.Solver(n, lambda u, f: np.exp(u) + weights * u.mean())
    with pytest.raises(RuntimeError, match="dense"):
        solver.adjoint(u, weights)
    assert solver.stat("residuals") < 10
    inverses = []

    def jacobi(u, r, z):
        inverses.append(1)
        return r / np.exp(u)

    solver.set_transpose(lambda u, v, out: np.exp(u) * v + weights @ v / n, jacobi)
    found = solver.adjoint(u, weights)
    assert_allclose(np.exp(u) * found + weights @ found / n, weights, rtol=1e-7)
    assert inverses
    with pytest.raises(ValueError, match="g has shape"):
        solver.adjoint(u, weights[1:])
