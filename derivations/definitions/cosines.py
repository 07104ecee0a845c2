"""The mean of a batch's squared cosine transforms."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.algebra.piecewise import ONE, Calculus
from derivations.definitions.defined import Defined
from derivations.definitions.definition import (
    ABUTTING,
    Contrast,
    Definition,
    Squares,
    Stride,
    numbers,
    typeset,
)
from derivations.definitions.profile import Profile
from derivations.symbols import t
from derivations.text.statistic import read_statistic

_SHAPE = Profile(sp.cos(sp.pi * t))


@lru_cache(maxsize=1024)
def cosine(j: int) -> Defined:
    """The j-th squared transform."""
    return Defined(read_statistic(f"(2/m) sum(cos({j} pi (i - 1/2)/m) Y_i, i, 1, m)^2"), ABUTTING)


@dataclass(frozen=True)
class Cosines(Definition):
    """The mean of `cosine(j)` over j = 1, …, k. The transforms are orthonormal if m > k."""

    k: int

    @property
    def spec(self) -> str:
        return f"ewc({self.k})"

    @property
    def latex(self) -> str:
        return typeset("ewc", [str(self.k)])

    @property
    def stride(self) -> Stride:
        return ABUTTING

    @property
    def least(self) -> int:
        return self.k + 1

    @property
    def offset(self) -> int:
        return self.k

    @property
    def profile(self) -> Profile:
        return _SHAPE

    def contrasts(self, calculus: Calculus) -> list[Contrast]:
        parts = (part for j in range(self.k) for part in cosine(j + 1).contrasts(calculus) or ())
        return [Contrast(weight * (ONE / self.k), u) for weight, u in parts]

    def few_cosines(self, order: int) -> list[tuple[sp.Rational, Defined]]:
        """A combination of the first few with the same bias through 1/m^order.

        Each power of j comes with a 1/m, and the sign of j does not matter, so that bias is a
        polynomial in j² and can be interpolated.
        """
        nodes = range(1, min(order // 2 + 1, self.k) + 1)

        def share(i: int) -> sp.Rational:
            others = [x * x for x in nodes if x != i]
            total = sum(math.prod(j * j - x for x in others) for j in range(1, self.k + 1))
            return sp.Rational(total, self.k * math.prod(i * i - x for x in others))

        return [(share(i), cosine(i)) for i in nodes]

    def lags(self, m: int, count: int) -> NDArray[np.float64]:
        """w(h) for h < count: the sum of each cosine times itself h places on."""
        h = np.arange(min(m, count))
        total = np.zeros(len(h))
        for angle in np.pi * np.arange(1, self.k + 1) / m:
            total += (m - h) * np.cos(angle * h) - np.sin(angle * h) / np.sin(angle)
        return np.pad(total / (m * self.k), (0, count - len(h)))

    def squares(self, n: int, m: int, step: int, exact: bool) -> list[Squares]:
        starts = range(0, n - m + 1, step)
        turns = np.outer(np.arange(1, self.k + 1), 2 * np.arange(m) + 1)
        if exact:
            rows = np.vectorize(lambda x: sp.cos(sp.pi * int(x) / (2 * m)), [object])(turns)
        else:
            rows = np.cos(np.pi * turns / (2 * m))
        weights = numbers([sp.Rational(2, m * self.k * len(starts))], exact)
        return [Squares(weights.repeat(self.k), rows, starts)]

    def routine(self, m: int, step: int) -> Callable:
        from numeric.routines.estimators import cosines

        return cosines(self.k, m, step)
