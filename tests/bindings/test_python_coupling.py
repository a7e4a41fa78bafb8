"""Coupling under the caller's own rules, from Python."""
import numpy as np
import pytest

import rekry

N = 30
ADDED_MASS = 40 * np.linalg.inv(np.eye(N) * 2 - np.eye(N, k=1) - np.eye(N, k=-1)) / N**2


def image(u, step):
    return np.cos(0.1 * step + np.arange(N) / N) - ADDED_MASS @ u


def root(step):
    return np.linalg.solve(np.eye(N) + ADDED_MASS, image(np.zeros(N), step))


@pytest.mark.parametrize("gives_f", [False, True])
def test_accept_keeps_the_history(gives_f):
    solver, u, calls = rekry.Solver(N, options={"newton.rtol": 0}), np.zeros(N), []
    solver.accept(u, u + 1)
    for step in range(8):
        while np.linalg.norm((g := image(u, step)) - u) > 1e-8:
            assert solver.step_residual(u, u - g) if gives_f else solver.step_fixed_point(u, g)
        solver.accept(u, u - g if gives_f else g)
        assert u == pytest.approx(root(step), abs=1e-7)
        assert solver.stat("residual_norm") <= 1e-8 and "accepted" in solver.message
        calls.append(solver.stat("last.residuals"))
    assert calls[-1] <= calls[0] / 3


def test_a_loop_goes_on_after_its_limit_from_the_last_call():
    solver = rekry.Solver(N, options={"newton.max_residuals": 4, "newton.last_call": "answer",
                                      "newton.rtol": 1})
    solver.set_field("all", np.ones(N))
    solver.set_field_size_rtol("all", 1e-7)
    with pytest.raises(ValueError, match="no field 'other'"):
        solver.set_field_size_rtol("other", 1e-7)
    u, statuses = np.zeros(N), []
    for step in range(15):
        try:
            while solver.step_fixed_point(u, image(last := u.copy(), step)):
                pass
            statuses.append("ok")
        except rekry.NoConvergence as cut:
            statuses.append(cut.status)
        assert np.array_equal(u, last) and solver.stat("last.residuals") <= 4
    assert (statuses[0], statuses[-1]) == ("max_iterations", "ok")
    assert u == pytest.approx(root(14), abs=1e-6)


def test_a_surrogate_starts_the_callers_loop():
    solver, u, setups = rekry.Solver(N), np.ones(N), []
    solver.set_preconditioner(lambda u, r, z: np.linalg.solve(np.eye(N) + ADDED_MASS, r),
                              lambda u, f: setups.append(u.copy()))
    while solver.step_fixed_point(u, image(u, 0)):
        pass
    assert u == pytest.approx(root(0), abs=1e-10)
    assert solver.stat("residuals") <= 4 and np.array_equal(setups, [np.ones(N)])

    def broken(u, r, z):
        raise KeyError("mine")
    solver.set_preconditioner(broken)
    with pytest.raises(KeyError, match="mine"):
        solver.step_fixed_point(u, image(u, 1))
