"""Estimators built on the standardized time series of a batch, plain or folded."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.algebra.piecewise import EPS, ONE, Calculus, Piecewise, X, Y, Z
from derivations.algebra.rational import Poly, rounded, vanishes
from derivations.definitions.definition import (
    ABUTTING,
    SLIDING,
    Contrast,
    Definition,
    Squares,
    Stride,
    numbers,
    typeset,
)
from derivations.definitions.normalisation import bridge_mean, bridge_variance
from derivations.definitions.profile import Profile
from derivations.definitions.unspecified import AnyAreaWeight, AnyCvMWeight, Unspecified
from derivations.definitions.weight import bridge_covariance
from derivations.text.printing import latex, plain, with_decimals

MAX_FOLDS = 4


def read_folds(folded: Any) -> int:
    if not isinstance(folded, Integral | np.bool_):
        raise TypeError(f"folded must be True, False or a number of folds, got {folded!r}")
    if not 0 <= int(folded) <= MAX_FOLDS:
        raise ValueError(f"folded can be 0 to {MAX_FOLDS} folds, got {folded}")
    return int(folded)


@dataclass(frozen=True)
class _Standardized(Definition):
    """At z = k/m, σT is ±m^(−1/2) · Σ_i (1[i ∈ I] − (1 − z))·Y_i, for a set I of m − k places.

    I is the end of the batch for the plain series, and its middle for the folded one. A fold only
    changes the order in which places leave I: the one that left at x leaves at min(2x, 2 − 2x + ε).
    So each further fold doubles the number of runs in I.
    """

    shape: Profile
    overlap: bool
    folded: int
    given: Profile = field(compare=False)
    name: ClassVar[str]
    unspecified: ClassVar[type[Unspecified]]

    @classmethod
    def read(cls, weight: Any, overlap: bool, folded: int) -> Any:
        if not isinstance(overlap, bool | np.bool_):
            raise TypeError(f"overlap must be True or False, got {overlap!r}")
        given = cls.unspecified.of(weight) or Profile.read(weight, "weight")
        if folded and isinstance(given, Unspecified):
            raise ValueError("a folded estimator needs a formula for its weight, such as 1")
        return cls(given.primitive()[1], bool(overlap), read_folds(folded), given)

    @property
    def _options(self) -> dict[str, int]:
        given = {"overlap": self.overlap, "folded": self.folded}
        return {option: True if value == 1 else value for option, value in given.items() if value}

    @property
    def spec(self) -> str:
        arguments = [self.given.spec, *(f"{k}={v}" for k, v in self._options.items())]
        return f"{self.name}({', '.join(arguments)})"

    @property
    def latex(self) -> str:
        options = (
            rf"\text{{{option}}}" if value is True else rf"\text{{{option} {value} times}}"
            for option, value in self._options.items()
        )
        return typeset(self.name, [latex(with_decimals(self.given.expr)), *options])

    @property
    def stride(self) -> Stride:
        return SLIDING if self.overlap else ABUTTING

    @property
    def profile(self) -> Profile:
        return self.shape

    @property
    def period(self) -> int:
        return self.shape.period * 2**self.folded

    def subs(self, values: dict) -> Definition:
        return self.read(self.given.expr.subs(values), self.overlap, self.folded)

    def _inside(self, calculus: Calculus, place: Poly) -> Piecewise:
        """1[place ∈ I]"""
        if self.folded > 1:
            inner = replace(self, folded=self.folded - 1)._inside
            rising, falling = 2 * place, 2 - 2 * place + EPS
            first = calculus.ordered(rising, 1) * inner(calculus, rising)
            return first + calculus.ordered(falling, 1) * inner(calculus, falling)
        if self.folded:
            return calculus.ordered(Z, 2 * place - EPS) * calculus.ordered(Z, 2 - 2 * place)
        return calculus.ordered(Z + EPS, place)

    def _weight(self, calculus: Calculus) -> Piecewise:
        return self.shape.on(calculus, Z) * calculus.ordered(EPS, Z, 1)

    def _series(self, m: int, exact: bool) -> NDArray:
        """The matrix whose row k gives √m·σT(k/m) = k·(Ȳ_m − Ȳ_k), for k = 1, …, m."""
        k = np.arange(m + 1)
        series = numbers(k[:, None], exact) / m - (k[1:] <= k[:, None]).astype(int)
        for _ in range(self.folded):
            series = series[k // 2] - series[(2 * m - k) // 2]
        return series[1:]


@dataclass(frozen=True)
class AreaDefinition(_Standardized):
    name, unspecified = "area", AnyAreaWeight

    @cached_property
    def scale(self) -> sp.Expr:
        return 1 / bridge_covariance(self.shape, self.shape)

    def contrasts(self, calculus: Calculus) -> list[Contrast]:
        series = self._inside(calculus, X) - calculus.function(1 - Z)
        area = (self._weight(calculus) * series * calculus.ordered(EPS, X, 1)).summed(Z)
        return [Contrast(calculus.function(ONE), area)]

    def squares(self, n: int, m: int, step: int, exact: bool) -> list[Squares]:
        starts, f, k = range(0, n - m + 1, step), self.shape.grid(m, exact), np.arange(m + 1)
        # Σ_k f(k/m)·(row k of the series), gathered by the point at which T is taken.
        mass = f
        for _ in range(self.folded):
            outer, mass = mass[1:], numbers(np.zeros(m + 1, int), exact)
            np.add.at(mass, k[1:] // 2, outer)
            np.subtract.at(mass, (2 * m - k[1:]) // 2, outer)
        row = (mass[1:] @ k[1:] / m - np.cumsum(mass[:0:-1])[::-1]) / m
        weight = 1 / (bridge_variance(self.shape, exact) * m * len(starts))
        return [Squares(numbers([weight], exact), row[None], starts)]

    def routine(self, m: int, step: int) -> Callable:
        from numeric.routines.estimators import area
        from numeric.routines.normalisation import area_variance

        weight = self.shape.grid(m)[1:] / area_variance(self.shape, self.shape.knots) ** 0.5
        if not self.folded and (turns := self.shape.turns):
            return area(weight, step, 0, self.shape.degree, turns)
        return area(weight, step, self.folded, self.shape.polynomial_degree)


@dataclass(frozen=True)
class CvMDefinition(_Standardized):
    name, unspecified = "cvm", AnyCvMWeight

    @cached_property
    def scale(self) -> sp.Expr:
        mean = self.shape.integral(X * (1 - X))
        if vanishes(rounded(mean, self.shape.digits)):
            raise ValueError(
                f"the weight {plain(self.given.expr)} has ∫ g(t)·t(1 − t) dt = 0, "
                "so it cannot be normalised"
            )
        return 1 / mean

    def kernel(self, calculus: Calculus) -> Piecewise:
        return self._kernel(calculus, self._inside(calculus, X) * self._inside(calculus, Y))

    def _kernel(self, calculus: Calculus, both: Piecewise) -> Piecewise:
        """K, where `both` is 1[x ∈ I and y ∈ I]."""
        left, right = self._inside(calculus, X), self._inside(calculus, Y)
        product = both - (left + right) * (1 - Z) + calculus.function((1 - Z) ** 2)
        batch = calculus.ordered(EPS, X, 1) * calculus.ordered(EPS, Y, 1)
        return (self._weight(calculus) * product * batch).summed(Z)

    @property
    def short_lags_only(self) -> bool:
        return self.folded > 1

    def diagonal(self, calculus: Calculus) -> Piecewise:
        # The pairs inside I at a given lag are as many wherever I lies. Counting them with I at
        # the end of the batch avoids a sum whose bounds depend on the lag's parity.
        both = calculus.ordered(Z + EPS, X) * calculus.ordered(Z + EPS, Y)
        if self.short_lags_only:
            both = self._short_pairs(calculus)
        return self._kernel(calculus, both).at(y=X + Z)

    def _short_pairs(self, calculus: Calculus) -> Piecewise:
        """As many x as I has pairs at the lag y − x, if that is under m/2^folds.

        The runs of I differ in length by 1 at most, so each loses as many pairs as the lag. So do
        the gaps that one fold opens, of ⌈⌊k/s⌋/2⌉ places in all, and a longer lag spans them.
        """
        runs, lag = 2 ** (self.folded - 1), Y - X
        pairs = calculus.ordered(X, 1 - Z - runs * lag)
        for s in (2**later for later in range(self.folded - 1)):
            spans = calculus.ordered(X, runs // (2 * s) * lag)
            pairs += spans * calculus.ordered(Z + EPS, s * (2 * X - EPS))
        return pairs

    def squares(self, n: int, m: int, step: int, exact: bool) -> list[Squares]:
        starts = range(0, n - m + 1, step)
        scale = numbers([1 / (bridge_mean(self.shape, exact) * m * m * len(starts))], exact)
        return [Squares(self.shape.grid(m, exact)[1:] * scale, self._series(m, exact), starts)]

    def routine(self, m: int, step: int) -> Callable:
        from numeric.routines.cramer_von_mises import cramer_von_mises
        from numeric.routines.normalisation import square_mean

        weight = self.shape.grid(m)[1:] / square_mean(self.shape, self.shape.knots)
        return cramer_von_mises(weight, step, self.folded, self.shape.polynomial_degree)
