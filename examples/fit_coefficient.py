"""Fits a conductivity to measured temperatures, with gradients from the residual alone.

The model is -(k(x)·(1 + u²)·u')' = 10 on (0, 1), with u = 0 at both ends. The logarithm of k is
piecewise linear between 8 nodes. Each cost takes one solve, and its whole gradient one adjoint.
"""
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

import rekry

Array = NDArray[np.float64]

SIZE, NODES = 199, 8
H = 1 / (SIZE + 1)
FACES = H * (np.arange(SIZE + 1) + 0.5)
HATS = np.array([np.interp(FACES, np.linspace(0, 1, NODES), unit) for unit in np.eye(NODES)])
SENSORS = np.arange(4, SIZE, 10)


class Rod:
    def __init__(self) -> None:
        self.log_k = np.zeros(NODES)
        self.u = np.zeros(SIZE)
        self.solver = rekry.Solver(SIZE, self.residual,
                                   options={"newton.rtol": 0, "newton.atol": 1e-10})

    def flux(self, u: Array) -> Array:
        padded = np.pad(u, 1)
        flux: Array = np.exp(self.log_k @ HATS) * np.diff(padded + padded**3 / 3) / H
        return flux

    def residual(self, u: Array, f: Array) -> None:
        f[:] = -np.diff(self.flux(u)) - 10 * H

    def measure(self, log_k: Array) -> Array:
        self.log_k = log_k
        temperatures: Array = self.solver.solve(self.u)[SENSORS]
        return temperatures

    def cost(self, log_k: Array, data: Array) -> tuple[float, Array]:
        """Half the squared misfit, and its gradient -λᵀ·∂F/∂p, where Jᵀλ = ∂cost/∂u."""
        misfit = np.zeros(SIZE)
        misfit[SENSORS] = self.measure(log_k) - data
        adjoint = self.solver.adjoint(self.u, misfit)
        gradient: Array = np.dot(np.diff(HATS * self.flux(self.u)), adjoint)
        return float(misfit @ misfit) / 2, gradient


def main() -> None:
    truth = 0.5 * np.sin(np.linspace(0, 5, NODES))
    data = Rod().measure(truth)
    rod = Rod()
    fit = minimize(rod.cost, np.zeros(NODES), args=(data,), jac=True, method="BFGS",
                   options={"gtol": 1e-8})
    error = np.abs(fit.x - truth).max()
    print(f"log k is right to {error:.1e} after {fit.nfev} gradients "
          f"and {rod.solver.stat('residuals'):.0f} residual calls")
    if not error < 1e-4:
        raise SystemExit("the fit has not found the conductivity")


if __name__ == "__main__":
    main()
