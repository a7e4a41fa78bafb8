"""Residual calls and wall time of the Python package and of SciPy's newton_krylov, as Markdown.

Both follow the benchmark's protocol on the same NumPy residuals: the guess is the line through the
last two solutions, and a step ends at ‖F‖₂ ≤ 1e-6·‖F(old)‖₂, which is checked here, uncounted.
"""
import argparse
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
import scipy.optimize
from numpy.typing import NDArray

import rekry

Array = NDArray[np.float64]
Residual = Callable[[Array], Array]
Step = Callable[[Residual, Array, float], Array]  # from F, the guess and the tolerance, to the root

M = 96
H = 1 / (M + 1)
X, Y = np.meshgrid(H * np.arange(1, M + 1), H * np.arange(1, M + 1))


class Workload(NamedTuple):
    name: str
    steps: int
    final_norm: float
    residual_at: Callable[[int, Array], Residual]


def laplacian(u: Array) -> Array:
    total = -4 * u
    total[1:] += u[:-1]
    total[:-1] += u[1:]
    total[:, 1:] += u[:, :-1]
    total[:, :-1] += u[:, 1:]
    return total


def bratu(step: int, old: Array) -> Residual:
    strength = H**2 * 6.7 * (step + 1) / 20
    return lambda u: -laplacian(u) - strength * np.exp(u)


def heat(step: int, old: Array) -> Residual:
    dt = 0.01
    angle = 2 * np.pi * (step + 1) * dt
    source = 100 * np.exp(-50 * ((X - 0.5 - np.cos(angle) / 4)**2
                                 + (Y - 0.5 - np.sin(angle) / 4)**2))
    known: Array = old + dt * source
    return lambda u: u - known - dt / H**2 * laplacian(u + u * u * u / 3)


def with_scipy() -> Step:
    def step(F: Residual, guess: Array, tolerance: float) -> Array:
        return np.asarray(scipy.optimize.newton_krylov(F, guess, f_tol=tolerance,
                                                       tol_norm=np.linalg.norm))
    return step


def with_rekry() -> Step:
    solver = rekry.Solver((M, M), options={"newton.rtol": 0})

    def step(F: Residual, guess: Array, tolerance: float) -> Array:
        solver.set_residual(lambda u, f: F(u))
        solver.set("newton.atol", tolerance)
        return solver.solve(guess)
    return step


def measure(workload: Workload, solve: Step) -> tuple[int, float]:
    """The residual calls and the seconds that the solves took."""
    calls, seconds = 0, 0.0
    older = old = np.zeros((M, M))

    def counted(u: Array) -> Array:
        nonlocal calls
        calls += 1
        return F(u)

    for step in range(workload.steps):
        F = workload.residual_at(step, old)
        tolerance = 1e-6 * float(np.linalg.norm(F(old)))
        guess = old.copy() if step < 2 else 2 * old - older
        start = time.perf_counter()
        older, old = old, solve(counted, guess, tolerance)
        seconds += time.perf_counter() - start
        if not np.linalg.norm(F(old)) <= tolerance * (1 + 1e-9):
            raise SystemExit(f"{workload.name}: step {step} missed its tolerance")
    if not abs(np.linalg.norm(old) / workload.final_norm - 1) < 1e-4:
        raise SystemExit(f"{workload.name}: the final norm is not {workload.final_norm}")
    return calls, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs, of which the fastest counts")
    repeats = max(1, parser.parse_args().repeats)
    print(f"| Workload | Calls, SciPy {scipy.__version__} | Calls, Rekry | Seconds, SciPy "
          "| Seconds, Rekry |\n|---|--:|--:|--:|--:|")
    for workload in Workload("bratu", 20, 57.8546, bratu), Workload("heat", 40, 39.1654, heat):
        theirs, ours = (min(measure(workload, create()) for _ in range(repeats))
                        for create in (with_scipy, with_rekry))
        print(f"| `{workload.name}` | {theirs[0]} | {ours[0]} | {theirs[1]:.2f} | {ours[1]:.2f} |")


if __name__ == "__main__":
    main()
