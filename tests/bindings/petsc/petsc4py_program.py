"""Finds cube roots from petsc4py, with the plug-in that the argument names."""
import ctypes
import sys

import numpy as np
from petsc4py import PETSc

assert ctypes.CDLL(sys.argv[1]).rekry_petsc_register() == 0

u = PETSc.Vec().createGhost([0], size=(3 * PETSc.COMM_WORLD.rank + 4, PETSc.DECIDE))
roots = 1 + np.arange(*u.getOwnershipRange()) / 10
calls = []


def residual(snes, x, f):
    with x.localForm() as local:
        assert local.getSize() == roots.size + 1
    calls.append(None)
    if len(calls) == 3:
        raise KeyError("the third call")
    f.array = x.array_r**3 - roots**3


snes = PETSc.SNES().create()
snes.setType("rekry")
snes.setFunction(residual, u.duplicate())
snes.setTolerances(rtol=1e-12)
u.set(1)
try:
    snes.solve(None, u)
    sys.exit("the exception was lost")
except KeyError as error:
    assert error.args == ("the third call",)
snes.solve(None, u)
assert snes.getConvergedReason() > 0
np.testing.assert_allclose(u.array, roots, rtol=1e-9)
