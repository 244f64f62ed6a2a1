"""Matrix exponentials for steps of 2**level seconds. With no eigenvectors, defective matrices are safe."""

import math

import numpy as np

from pysiienna_freq.arrays import Floats

# Taylor's series to degree 16, as four cubics in the matrix that are joined by its fourth power.
_SERIES = np.array([1 / math.factorial(degree) for degree in range(17)])


class Propagator:
    """Advances the states of a stack of models x' = A x. States are columns: (models, size, columns)."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self.square = matrix @ matrix
        self.fourth = self.square @ self.square
        rate = float(np.abs(self.fourth).sum(axis=2).max()) ** 0.25
        self._base = math.floor(-math.log2(max(rate, 1.0)))
        self._steps: dict[int, Floats] = {}

    def step(self, level: int) -> Floats:
        """exp(A 2**level)."""
        if level not in self._steps:
            if level <= self._base:
                self._steps[level] = self._series(2.0**level)
            else:
                half = self.step(level - 1)
                self._steps[level] = half @ half
        return self._steps[level]

    def advance(self, states: Floats, seconds: float) -> Floats:
        """The states after any time."""
        whole, rest = divmod(seconds, 2.0**self._base)
        for bit in range(int(whole).bit_length()):
            if int(whole) >> bit & 1:
                states = self.step(self._base + bit) @ states
        term = states
        for degree in range(1, len(_SERIES) if rest else 0):
            term = self.matrix @ term * (rest / degree)
            states = states + term
        return states

    def sample(self, start: Floats, times: Floats) -> Floats:
        """The state of a stack's only model, with a column for each of these times."""
        whole, rest = np.divmod(times, 2.0**self._base)
        states = term = np.repeat(start[:, None], len(times), axis=1)
        for degree in range(1, len(_SERIES)):
            term = self.matrix[0] @ term * (rest / degree)
            states = states + term
        for bit in range(int(whole.max(initial=0)).bit_length()):
            whole, odd = np.divmod(whole, 2)
            states[:, odd > 0] = self.step(self._base + bit)[0] @ states[:, odd > 0]
        return states

    def _series(self, seconds: float) -> Floats:
        models, size, _ = self.matrix.shape
        weights = _SERIES * seconds ** np.arange(len(_SERIES))
        powers = np.stack([self.matrix, self.square, self.square @ self.matrix]).reshape(3, -1)
        table = weights[:-1].reshape(4, 4)
        cubics = (table[:, 1:] @ powers).reshape(4, models, size * size)
        cubics[:, :, :: size + 1] += table[:, :1, None]
        total = weights[-1] * self.fourth + cubics[3].reshape(self.matrix.shape)
        for cubic in cubics[2::-1]:
            total = total @ self.fourth
            total += cubic.reshape(self.matrix.shape)
        return total
