"""Recycling Newton-Krylov solvers for sequences of large nonlinear systems."""
from ._base import Event, NoConvergence
from ._callbacks import Refuse
from ._core import version as __version__
from ._linear import LinearSolver
from ._nonlinear import Solver, newton_krylov
from ._path import PathPoint

__all__ = ["Event", "LinearSolver", "NoConvergence", "PathPoint", "Refuse", "Solver",
           "newton_krylov", "__version__"]
