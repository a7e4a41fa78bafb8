from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

statistics: list[str]
version: str


class Core:
    def __init__(self, size: int, linear: bool, communicator: int, length: int, /) -> None: ...

    def call(self, name: str, callbacks: tuple[Callable[..., object] | None, ...],
             arrays: tuple[NDArray[np.float64] | None, ...], text: bytes, value: str,
             rtol: float, atol: float, count: int, /) -> tuple[str, float]: ...

    def get(self, key: str, /) -> str: ...

    def set_matrix(self, row_start: NDArray[np.int64], columns: NDArray[np.int64],
                   assembles: bool, /) -> str: ...

    def matrix(self, row_start: NDArray[np.int64], columns: NDArray[np.int64],
               values: NDArray[np.float64], /) -> tuple[str, int]: ...

    def message(self) -> str: ...
    def path_point(self) -> tuple[int, int, int, int, float, float]: ...
    def ritz_values(self, parts: NDArray[np.float64], /) -> tuple[str, int]: ...

    def write_report(self, path: bytes, title: str, grid: NDArray[np.float64], columns: int,
                     /) -> str: ...
