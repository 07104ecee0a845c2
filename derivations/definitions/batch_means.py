"""Batch means, with no overlap, some overlap or all of it."""

from collections.abc import Callable
from dataclasses import dataclass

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
from derivations.text.printing import latex, typed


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
