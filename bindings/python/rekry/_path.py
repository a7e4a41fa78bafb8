"""The points of a continuation."""
from __future__ import annotations

from typing import NamedTuple

POINT_KINDS = ("start", "regular", "fold", "target")


class PathPoint(NamedTuple):
    """A root on a path. `kind` is "start", "regular", "fold" or "target"."""

    kind: str
    number: int  # the start is 0
    folds: int  # so far, this point included
    heading: int  # 1 if the parameter rises from here on, and -1 if it falls
    parameter: float
    norm: float  # of the residual
