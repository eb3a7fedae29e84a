"""What spotpy's samplers need to work on a cost in the unit cube."""

import contextlib
import io
import random
from collections.abc import Callable, Iterable, Iterator
from threading import Lock

import numpy as np

from hybrid.core.arrays import Floats

_LOCK = Lock()


class CubeSetup:
    """`sign` is -1 for a sampler that maximises. The best point is kept here, since each reports it its own way."""

    def __init__(self, cost: Callable[[Floats], Floats], dimensions: int, sign: int) -> None:
        import spotpy

        self._cost, self._sign, self._generate = cost, sign, spotpy.parameter.generate
        self._ranges = [
            spotpy.parameter.Uniform(f"p{i}", 0, 1, step=0.1, optguess=0.5, minbound=0, maxbound=1)
            for i in range(dimensions)
        ]
        self._lowest, self.best = np.inf, np.full(dimensions, 0.5)

    def parameters(self) -> object:
        return self._generate(self._ranges)

    def simulation(self, vector: Iterable[float]) -> list[float]:
        point = np.clip(np.array(list(vector), dtype=float), 0, 1)
        value = float(self._cost(point[None])[0])
        if value < self._lowest:
            self._lowest, self.best = value, point
        return [value]

    def evaluation(self) -> list[float]:
        return [0.0]

    def objectivefunction(self, simulation: list[float], evaluation: object, params: object = None) -> float:
        return self._sign * simulation[0]


@contextlib.contextmanager
def quiet_and_seeded() -> Iterator[None]:
    """spotpy prints, and seeds the global generators: so one sampler runs at a time, and their states are put back."""
    with _LOCK, contextlib.redirect_stdout(io.StringIO()):
        states = np.random.get_state(), random.getstate()  # noqa: NPY002
        try:
            yield
        finally:
            np.random.set_state(states[0])  # noqa: NPY002
            random.setstate(states[1])
