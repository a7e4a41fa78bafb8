"""A travelling reaction front, ∂u/∂t = ∂²u/∂x² + u(1 − u), by backward Euler."""
import sys

import numpy as np
from numpy.typing import NDArray

import rekry

Array = NDArray[np.float64]
n, steps, h, dt = 1000, 200, 0.1, 0.01


def exact(step: int) -> Array:
    front: Array = (1 + np.exp((np.arange(n) - n / 2) * h / 6**0.5 - 5 * step * dt / 6))**-2
    return front


def residual(u: Array, f: Array) -> None:
    f[:] = u - old - dt * (np.diff(u, 2, prepend=1, append=0) / h**2 + u * (1 - u))


u = exact(0)
solver = rekry.Solver(n, residual)  # one for the whole loop: each solve learns from the others
for step in range(steps):
    old = u.copy()
    solver.solve(u)
print(solver.message)

error = abs(u - exact(steps)).max()
print(f"{solver.stat('residuals'):.0f} residual calls, and {error:.1e} from the exact front")
sys.exit(int(error > 2e-3))
