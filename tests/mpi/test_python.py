"""The Python package on the ranks of an MPI job, against one process. Every callback communicates,
so ranks that fall out of step hang. Run as `python -m mpi4py`, so that a failure ends the job."""
import os
import tempfile
from contextlib import contextmanager

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import rekry  # first, which must not matter

from mpi4py import MPI

comm = MPI.COMM_WORLD
N = 90
ROOT = 1 + np.sin(np.arange(N)) / 2
A = 2.5 * np.eye(N) - 1.2 * np.eye(N, k=-1) - 0.8 * np.eye(N, k=1)
LAST = comm.size - 1


class Rod:
    """The first `empty` ranks own nothing."""

    def __init__(self, empty=0):
        ends = N * np.maximum(np.arange(comm.size + 1) - empty, 0) ** 2 // (comm.size - empty) ** 2
        self.rows = slice(*ends[comm.rank:comm.rank + 2])
        self.size, self.root = len(ROOT[self.rows]), ROOT[self.rows]

    def multiply(self, x):
        return (A @ np.concatenate(comm.allgather(x)))[self.rows]

    def residual(self, u, f):
        f[:] = self.multiply(u - self.root) + u**3 - self.root**3

    def march(self, solver, u, steps):
        for step in steps:
            self.root = ROOT[self.rows] + step / 50
            assert_allclose(solver.solve(u), self.root, atol=1e-6)
        return u


@contextmanager
def raises(error, words=""):
    try:
        yield
    except Exception as raised:
        assert type(raised) is error and words in str(raised), repr(raised)
    else:
        raise AssertionError(f"no {error.__name__}")


def answers(rod):
    solver = rekry.Solver(rod.size, rod.residual, comm=comm)
    rod.march(solver, np.ones(rod.size), range(4))
    assert len(set(comm.allgather(solver.stat("residuals")))) == 1

    u, f = np.ones(rod.size), np.empty(rod.size)
    while solver.step_residual(u, rod.residual(u, f) or f / 8):
        pass
    assert_allclose(u, rod.root, atol=1e-6)

    linear = rekry.LinearSolver(rod.multiply, lambda r: r / 2, size=rod.size, comm=comm)
    assert_allclose(linear.solve(rod.root), np.linalg.solve(A, ROOT + 3 / 50)[rod.rows], rtol=1e-6)
    linear = rekry.LinearSolver(rod.multiply, size=rod.size, dtype=complex, comm=comm)
    assert_allclose(linear.solve(1j * (A @ ROOT)[rod.rows]), 1j * ROOT[rod.rows], atol=1e-6)


def exceptions(rod):
    def counted(callback):
        def call(*arguments):
            nonlocal calls
            result = callback(*arguments)
            calls += 1
            if calls == failing and comm.rank == failing % comm.size:
                raise ZeroDivisionError
            return result
        return call
    solver = rekry.Solver(rod.size, counted(rod.residual), comm=comm,
                          monitor=counted(lambda event: None))
    solver.set_preconditioner(counted(lambda u, r, z: r / 5), counted(lambda u, f: comm.barrier()))
    calls = failing = 0
    solver.solve(np.ones(rod.size))
    for failing in [*range(1, 20), calls - 1, calls]:
        calls = 0
        solver.reset()
        with raises(ZeroDivisionError if comm.rank == failing % comm.size else RuntimeError):
            solver.solve(np.ones(rod.size))
    failing = 0
    rod.march(solver, np.ones(rod.size), [0])


def bad_arguments(rod):
    solver = rekry.Solver(rod.size, rod.residual, comm=comm)
    linear = rekry.LinearSolver(rod.multiply, size=rod.size, comm=comm)
    u, x = np.ones(rod.size), np.ones(rod.size + (comm.rank == LAST))
    for call in (solver.solve, linear.solve, solver.set_scaling, solver.check_jv,
                 lambda x: solver.set_bounds(0, x), lambda x: solver.set_field("f", x),
                 lambda x: solver.step_residual(u, x), lambda x: linear.set_null_space([x]),
                 lambda x: linear.set_trouble_space([u], [x])):
        with raises(ValueError, "shape" if comm.rank == LAST else ""):
            call(x)
    with raises(ValueError, "negative"):
        rekry.Solver(-1 if comm.rank == LAST else 5, comm=comm)
    with raises(ValueError, "positive"):
        rekry.Solver(0, comm=comm)
    rod.march(solver, u, [0])


def checkpoints(rod):
    with tempfile.TemporaryDirectory() as directory:
        path = os.path.join(comm.bcast(directory), "state")
        first, second = (rekry.Solver(rod.size, rod.residual, comm=comm) for _ in range(2))
        u = rod.march(first, np.ones(rod.size), range(4))
        first.save(path)
        second.load(path)
        assert_array_equal(rod.march(first, u.copy(), range(4, 7)),
                           rod.march(second, u, range(4, 7)))


def jacobians(rod):
    def jacobian(u):
        return (A + np.diag(3 * np.concatenate(comm.allgather(u)) ** 2))[rod.rows]
    solver = rekry.Solver(rod.size, rod.residual, comm=comm)
    with raises(ValueError):
        solver.set_jacobian(A[rod.rows, comm.rank == LAST:])
    solver.set_jacobian(jacobian)
    assert_allclose(solver.solve(rod.root + 1e-4), rod.root, atol=1e-9)
    assert solver.stat("jacobian.probes") == 0
    assert_allclose(solver.jacobian().toarray(), jacobian(rod.root), atol=1e-2)


def part_of_the_world():
    alone = comm.Split(comm.rank)
    u = rekry.Solver(2, lambda u, f: u**3 - (comm.rank + 1) ** 3, comm=alone).solve(np.full(2, 2.5))
    assert_allclose(u, comm.rank + 1, atol=1e-6)


for test in answers, exceptions, bad_arguments, checkpoints, jacobians:
    for empty in 0, 1:
        test(Rod(empty))
part_of_the_world()
