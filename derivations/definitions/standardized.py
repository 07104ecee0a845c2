"""Estimators built on the standardized time series of a batch, plain or folded."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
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


@dataclass(frozen=True)
class _Standardized(Definition):
    """At z = k/m, σT is ±m^(−1/2) · Σ_i (1[i ∈ I] − (1 − z))·Y_i, for a run I of m − k places.

    I is the end of the batch for the plain series, and its middle for the folded one.
    """

    shape: Profile
    overlap: bool
    folded: bool
    given: Profile = field(compare=False)
    name: ClassVar[str]
    unspecified: ClassVar[type[Unspecified]]

    @classmethod
    def read(cls, weight: Any, overlap: bool, folded: bool) -> Any:
        for option, value in (("overlap", overlap), ("folded", folded)):
            if not isinstance(value, bool | np.bool_):
                raise TypeError(f"{option} must be True or False, got {value!r}")
        given = cls.unspecified.of(weight) or Profile.read(weight, "weight")
        if folded and isinstance(given, Unspecified):
            raise ValueError("a folded estimator needs a formula for its weight, such as 1")
        return cls(given.primitive()[1], bool(overlap), bool(folded), given)

    @property
    def _options(self) -> list[str]:
        return [option for option in ("overlap", "folded") if getattr(self, option)]

    @property
    def spec(self) -> str:
        arguments = [self.given.spec, *(f"{option}=True" for option in self._options)]
        return f"{self.name}({', '.join(arguments)})"

    @property
    def latex(self) -> str:
        options = (rf"\text{{{option}}}" for option in self._options)
        return typeset(self.name, [latex(with_decimals(self.given.expr)), *options])

    @property
    def stride(self) -> Stride:
        return SLIDING if self.overlap else ABUTTING

    @property
    def profile(self) -> Profile:
        return self.shape

    @property
    def period(self) -> int:
        return self.shape.period * (2 if self.folded else 1)

    def subs(self, values: dict) -> Definition:
        return self.read(self.given.expr.subs(values), self.overlap, self.folded)

    def _inside(self, calculus: Calculus, place: Poly) -> Piecewise:
        """1[place ∈ I]"""
        if self.folded:
            return calculus.ordered(Z, 2 * place - EPS) * calculus.ordered(Z, 2 - 2 * place)
        return calculus.ordered(Z + EPS, place)

    def _weight(self, calculus: Calculus) -> Piecewise:
        return self.shape.on(calculus, Z) * calculus.ordered(EPS, Z, 1)

    def _series(self, m: int, exact: bool) -> NDArray:
        """The matrix whose row k gives √m·σT(k/m) = k·(Ȳ_m − Ȳ_k), for k = 1, …, m."""
        k = np.arange(m + 1)
        series = numbers(k[:, None], exact) / m - (k[1:] <= k[:, None]).astype(int)
        return series[k[1:] // 2] - series[(2 * m - k[1:]) // 2] if self.folded else series[1:]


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
        starts, f, k = range(0, n - m + 1, step), self.shape.grid(m, exact)[1:], np.arange(1, m + 1)
        # Σ_k f(k/m)·(row k of the series), gathered by the point at which T is taken.
        mass = numbers(np.zeros(m + 1, int), exact)
        np.add.at(mass, k // 2 if self.folded else k, f)
        if self.folded:
            np.subtract.at(mass, (2 * m - k) // 2, f)
        row = (mass[1:] @ k / m - np.cumsum(mass[:0:-1])[::-1]) / m
        weight = 1 / (bridge_variance(self.shape, exact) * m * len(starts))
        return [Squares(numbers([weight], exact), row[None], starts)]

    def routine(self, m: int, step: int) -> Callable:
        from numeric.routines.estimators import area
        from numeric.routines.normalisation import area_variance

        weight = self.shape.grid(m)[1:] / area_variance(self.shape, self.shape.knots) ** 0.5
        if not self.folded and (turns := self.shape.turns):
            return area(weight, step, False, self.shape.degree, turns)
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

    def kernel(self, calculus: Calculus, slid: bool = False) -> Piecewise:
        left, right = self._inside(calculus, X), self._inside(calculus, Y)
        run = replace(self, folded=False) if slid else self
        both = run._inside(calculus, X) * run._inside(calculus, Y)
        product = both - (left + right) * (1 - Z) + calculus.function((1 - Z) ** 2)
        batch = calculus.ordered(EPS, X, 1) * calculus.ordered(EPS, Y, 1)
        return (self._weight(calculus) * product * batch).summed(Z)

    def diagonal(self, calculus: Calculus) -> Piecewise:
        # The pairs inside I at a given lag are as many wherever I lies. Counting them with I at
        # the end of the batch avoids a sum whose bounds depend on the lag's parity.
        return self.kernel(calculus, slid=True).at(y=X + Z)

    def squares(self, n: int, m: int, step: int, exact: bool) -> list[Squares]:
        starts = range(0, n - m + 1, step)
        scale = numbers([1 / (bridge_mean(self.shape, exact) * m * m * len(starts))], exact)
        return [Squares(self.shape.grid(m, exact)[1:] * scale, self._series(m, exact), starts)]

    def routine(self, m: int, step: int) -> Callable:
        from numeric.routines.cramer_von_mises import cramer_von_mises
        from numeric.routines.normalisation import square_mean

        weight = self.shape.grid(m)[1:] / square_mean(self.shape, self.shape.knots)
        return cramer_von_mises(weight, step, self.folded, self.shape.polynomial_degree)
