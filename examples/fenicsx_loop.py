"""A FEniCSx time loop from the residual form alone: mpirun -n 2 python3 fenicsx_loop.py

Backward Euler for ∂u/∂t = ∇·((1 + u²)∇u) + s on the unit square. The source s and the boundary
values are those of a known solution that the elements hold exactly, and each step is checked on it.
"""
import dolfinx
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI
from numpy.typing import NDArray

import rekry

comm, dt = MPI.COMM_WORLD, 0.05
mesh = dolfinx.mesh.create_unit_square(comm, 48, 48)
space = fem.FunctionSpace(mesh, ("Lagrange", 1))
u, old, exact = (fem.Function(space) for _ in range(3))
v = ufl.TestFunction(space)
source = (exact - old) / dt - 2 * exact * ufl.inner(ufl.grad(exact), ufl.grad(exact))
form = fem.form(((u - old) / dt - source) * v * ufl.dx
                + (1 + u**2) * ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx)

# A rank's arrays hold the entries that it owns, and then ghosts of its neighbours' entries.
owned = space.dofmap.index_map.size_local
walls = fem.locate_dofs_geometrical(space, lambda x: np.isclose(abs(x[:2] - 0.5).max(axis=0), 0.5))
walls = walls[walls < owned]


def set_time(t: float) -> None:
    exact.interpolate(lambda x: 1 + np.sin(t) * x[0] + t * x[1])


def residual(x: NDArray[np.float64], f: NDArray[np.float64]) -> None:
    u.x.array[:owned] = x
    u.x.scatter_forward()
    assembled = fem.assemble_vector(form)
    assembled.scatter_reverse(dolfinx.la.ScatterMode.add)
    f[:] = assembled.array[:owned]
    f[walls] = x[walls] - exact.x.array[walls]


set_time(0)
x = exact.x.array[:owned].copy()
solver = rekry.Solver(owned, residual, comm=comm)
for step in range(1, 11):
    old.x.array[:owned] = x
    old.x.scatter_forward()
    set_time(step * dt)
    solver.solve(x)
    error = comm.allreduce(abs(x - exact.x.array[:owned]).max(initial=0), MPI.MAX)
    if comm.rank == 0:
        print(f"step {step}: {solver.stat('last.residuals'):.0f} residual calls, error {error:.1e}")
    assert error < 1e-6
