"""A chain's stationary law and Poisson equation, in fractions or in floats.

States are removed one by one, and each pivot is the sum of the chances of leaving, never 1 less
the chance of staying (Grassmann, Taksar and Heyman 1985). Nothing is subtracted, so a nearly
reducible chain loses no digits.
"""

import numpy as np
from numpy.typing import NDArray

_BLOCK = 64
_TINY = 1e-290


class StateReduction:
    """The triangular factors of I − P, for an irreducible P."""

    def __init__(self, P: NDArray) -> None:
        self._order = np.arange(len(P))
        self._factor(P)
        if P.dtype != object:
            # Sums run until the last state is reached, and cancel badly if that state is rare.
            self._order = np.argsort(self.law, kind="stable")
            self._factor(P)
            if self._leaving.min(initial=1) <= _TINY:
                raise ValueError(
                    "the chain is too nearly reducible for floating point: the chance of passing "
                    f"between two of its parts is below {_TINY}"
                )

    def _factor(self, P: NDArray) -> None:
        """Once the states before k are gone, column k has the chances of entering k, and row k
        the law of the next state other than k."""
        M, size = P[np.ix_(self._order, self._order)], len(P)
        self._leaving = np.zeros(size - 1, P.dtype)
        for start in range(0, size - 1, _BLOCK):
            stop = min(start + _BLOCK, size - 1)
            for k in range(start, stop):
                M[k, k + 1 :] += M[k, start:k] @ M[start:k, k + 1 :]
                M[k + 1 :, k] += M[k + 1 :, start:k] @ M[start:k, k]
                leaving = M[k, k + 1 :].sum()
                self._leaving[k] = leaving if P.dtype == object else max(leaving, _TINY)
                M[k, k + 1 :] /= self._leaving[k]
            M[stop:, stop:] += M[stop:, start:stop] @ M[start:stop, stop:]
        law = np.ones(size, P.dtype)
        for k in reversed(range(size - 1)):
            law[k] = law[k + 1 :] @ M[k + 1 :, k] / self._leaving[k]
            law[k:] /= law[k:].sum()
        self._factors, self.law = M, law[np.argsort(self._order)]

    def centred(self, f: NDArray) -> NDArray:
        """f less its stationary mean."""
        shifted = f - f[self._order[-1]]  # A large common level would take digits with it.
        return shifted - self.law @ shifted

    def accumulated(self, f: NDArray) -> NDArray:
        """Σ_{h≥0} P^h·(f − π·f), which is the g with (I − P)·g = f − π·f and π·g = 0."""
        M, g = self._factors, self.centred(f)[self._order]
        for k, leaving in enumerate(self._leaving):
            g[k] = (g[k] + M[k, :k] @ g[:k]) / leaving
        g[-1] = 0
        for k in reversed(range(len(g) - 1)):
            g[k] += M[k, k + 1 :] @ g[k + 1 :]
        return self.centred(g[np.argsort(self._order)])
