"""Batch means, with no overlap, some overlap or all of it."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy as sp

from derivations import symbols
from derivations.algebra.piecewise import EPS, Calculus, Piecewise, X
from derivations.definitions.definition import (
    ABUTTING,
    SLIDING,
    Definition,
    Squares,
    Stride,
    numbers,
)
from derivations.definitions.terms import Term
from derivations.estimator import Estimator
from derivations.text.formulas import formula
from derivations.text.printing import latex, plain, typed


@dataclass(frozen=True)
class BatchMeans(Definition):
    spacing: Stride
    centred = True

    @property
    def spec(self) -> str:
        share, observations = self.spacing
        names = {ABUTTING: "nbm", SLIDING: "obm"}
        return names.get(self.spacing, f"obm(stride={typed(share * symbols.m + observations)})")

    @property
    def latex(self) -> str:
        stride = self.spacing.share * symbols.m + self.spacing.observations
        name, partial, _ = self.spec.partition("(")
        return rf"\operatorname{{{name}}}" + rf"(\text{{stride }} {latex(stride)})" * bool(partial)

    @property
    def stride(self) -> Stride:
        return self.spacing

    @property
    def scale(self) -> sp.Expr:
        return symbols.b / (symbols.b - 1)

    def contrast(self, calculus: Calculus) -> Piecewise:
        return calculus.ordered(EPS, X, 1)

    def squares(self, n: int, m: int, step: int, exact: bool) -> list[Squares]:
        starts = range(0, n - m + 1, step)
        weight = sp.Rational(n * m, len(starts) * (n - m))
        return [Squares(numbers([weight], exact), numbers([[1] * m], exact) / m, starts)]

    def routine(self, m: int, step: int) -> Callable:
        from numeric.routines.estimators import batch_means

        return batch_means(m, step)


class NBM(Estimator):
    """Nonoverlapping batch means (Schmeiser 1982): m/(b − 1) · Σ_i (Ȳ_i − Ȳ)².

    >>> NBM().bias()
    -gamma_1*(b + 1)/(b*m)
    """

    def __init__(self) -> None:
        super().__init__([Term(sp.S.One, BatchMeans(ABUTTING))])


class OBM(Estimator):
    """Overlapping batch means (Meketon and Schmeiser 1984): nm/(n − m) · mean of (Ȳ_i − Ȳ)².

    Batches start `stride` apart: a whole number of observations, or a share of the batch size
    such as `m/4` or 0.25. The scale makes every stride unbiased for independent data.

    >>> OBM().variance_constant(), OBM(stride="m/2").variance_constant()
    (4/3, 3/2)
    """

    def __init__(self, stride: Any = 1) -> None:
        given = formula(stride, [symbols.m], name="stride")
        share = given / symbols.m if given.has(symbols.m) else given
        if given.is_Integer and given > 0:
            spacing = Stride(Fraction(0), int(given))
        elif share.is_Rational and 0 < share <= 1:
            spacing = Stride(Fraction(share.p, share.q), 0)
        else:
            raise ValueError(
                "stride must be a whole number of observations or a share of m such as m/4, "
                f"got {plain(given)}"
            )
        super().__init__([Term(sp.S.One, BatchMeans(spacing))])
