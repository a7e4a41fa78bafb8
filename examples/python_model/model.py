"""The Brusselator, two chemicals that react and diffuse in a closed square, by backward Euler."""
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Model:
    name = "brusselator"
    steps = 20
    fields = {"activator": 0, "inhibitor": 1}  # each value is an index into the unknown

    def __init__(self, size: int = 32, dt: float = 0.5, feed: float = 1.9) -> None:
        """The arguments are the keys under problem.parameters."""
        self.shape = (2, size, size)
        self.dt, self.feed = dt, feed
        self.diffusion = np.array([0.001, 0.016]).reshape(2, 1, 1) * size**2
        self.state = np.zeros(1)  # the product made so far; checkpoints hold this array

    def start(self, u: Array) -> None:
        x = np.linspace(0, 1, self.shape[1])
        u[0] = 1 + 0.5 * np.exp(-50 * ((x - 0.3)**2 + (x[:, None] - 0.4)**2))
        u[1] = self.feed

    def begin_step(self, step: int, old: Array) -> None:
        self.old = old
        self.supply = self.feed / (1 + 0.002 * self.state[0])  # the product slows the feed

    def residual(self, u: Array, f: Array) -> None:
        p = np.pad(u, ((0, 0), (1, 1), (1, 1)), "edge")
        laplacian = p[:, :-2, 1:-1] + p[:, 2:, 1:-1] + p[:, 1:-1, :-2] + p[:, 1:-1, 2:] - 4 * u
        conversion = u[0]**2 * u[1] - self.supply * u[0]
        reaction = np.array([1 - u[0] + conversion, -conversion])
        f[...] = u - self.old - self.dt * (self.diffusion * laplacian + reaction)

    def accept_step(self, u: Array) -> None:
        self.state += self.dt * u[0].mean()
