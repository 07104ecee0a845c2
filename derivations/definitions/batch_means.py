"""Batch means, with no overlap, some overlap or all of it."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from derivations import symbols
from derivations.algebra.piecewise import EPS, ONE, Calculus, X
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
from derivations.text.printing import latex, typed

_NAMES = {ABUTTING: "nbm", SLIDING: "obm"}


@dataclass(frozen=True)
class BatchMeans(Definition):
    spacing: Stride

    @property
    def centred(self) -> bool:
        return True

    @property
    def spec(self) -> str:
        return _NAMES.get(self.spacing) or f"obm(stride={typed(self.spacing.length)})"

    @property
    def latex(self) -> str:
        if self.spacing in _NAMES:
            return typeset(_NAMES[self.spacing], [])
        return typeset("obm", [rf"\text{{stride }} {latex(self.spacing.length)}"])

    @property
    def stride(self) -> Stride:
        return self.spacing

    @property
    def scale(self) -> sp.Expr:
        return symbols.b / (symbols.b - 1)

    def contrasts(self, calculus: Calculus) -> list[Contrast]:
        return [Contrast(calculus.function(ONE), calculus.ordered(EPS, X, 1))]

    def squares(self, n: int, m: int, step: int, exact: bool) -> list[Squares]:
        starts = range(0, n - m + 1, step)
        weight = sp.Rational(n * m, len(starts) * (n - m))
        return [Squares(numbers([weight], exact), numbers([[1] * m], exact) / m, starts)]

    def routine(self, m: int, step: int) -> Callable:
        from numeric.routines.estimators import batch_means

        return batch_means(m, step)
