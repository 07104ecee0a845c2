"""An estimator as a kernel on the real line that is right through ε = 1/m.

Observation i fills the cell from (i − 1)ε to iε. The kernel is then its limit, plus ε times a
drift. Batches that slide add half a step's worth of the first batch and of the last.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import NoReturn

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import EPS, ONE, B, Calculus, NoClosedForm, Piecewise, X, Y, eps
from derivations.algebra.rational import expansion, real, rounded, vanishes
from derivations.definitions.definition import Contrast, Definition, Stride
from derivations.definitions.profile import Profile
from derivations.definitions.terms import Term
from derivations.moments.limit import limiting_coefficient
from derivations.moments.starts import INTEGRALS, form
from derivations.symbols import b, m

_SUMS = Calculus(order=1)


def _leading(function: Piecewise) -> Piecewise:
    """The function at ε = 0. Its regions keep their bounds until it is moved with `at`."""
    pieces = (p._replace(factor=p.factor.xreplace({eps: 0})) for p in function.pieces)
    return Piecewise(INTEGRALS, pieces)


def _drift(function: Piecewise) -> Piecewise:
    """The coefficient of ε in f(x + ε/2, y + ε/2), piece by piece."""
    pieces = []
    for piece in function.pieces:
        _, factor, exponent, poly = piece
        slope = poly.derivative("eps") + (poly.derivative("x") + poly.derivative("y")) / 2
        rate = exponent.diff(eps) + (exponent.diff(pw.x) + exponent.diff(pw.y)) / 2
        pieces.append(piece._replace(poly=slope))
        if (growth := factor.diff(eps) + factor * rate) != 0:
            pieces.append(piece._replace(factor=growth))
    return _leading(Piecewise(_SUMS, pieces)).at()


def diagonal(definition: Definition) -> Piecewise:
    """K(x, x)"""
    return _leading(definition.kernel(_SUMS).at(y=X)).at()


@lru_cache(maxsize=256)
def jumps(definition: Definition) -> dict[sp.Expr, Piecewise]:
    """For each line x = p across which the kernel jumps, the jump as a function along it.

    Any other jump puts sums such as Σ R_h² into the variance's term in 1/m, and is refused.
    """
    lines = defaultdict(list)
    for piece in definition.kernel(_SUMS).pieces:
        for row in (row for row in piece.region if row[0]):
            sign = 1 if row[0] > 0 else -1
            edge = (pw.form_of(row) + EPS / 2) * sign  # half a step past the last observation
            lines[pw.row_of(edge)].append(piece._replace(poly=piece.poly * sign))
    found = {}
    for line, pieces in lines.items():
        place = X - pw.form_of(line) / pw.to_fmpq(line[0])
        jump = _leading(Piecewise(_SUMS, pieces)).at(x=place % EPS).at(y=X)
        size = real((jump * jump).summed(X).total())
        if vanishes(rounded(size, definition.profile.digits)):
            continue
        if line[1] or pw.row_of(place - place % EPS) != pw.row_of(EPS / 2):
            raise NoClosedForm(
                f"the variance of {definition.spec} has a term in 1/m that is not a formula in "
                "σ², γ₁ and κ, because its weights jump along a diagonal or single out an "
                "observation; variance(process, m=, b=) gives exact values"
            )
        found[pw.expression(place % EPS)] = jump
    return found


@dataclass(frozen=True)
class _Derived(Definition):
    """A kernel for the algebra alone, made from that of a definition."""

    base: Definition

    @property
    def spec(self) -> str:
        return self.base.spec

    @property
    def latex(self) -> str:
        return self.base.latex

    @property
    def centred(self) -> bool:
        return self.base.centred

    @property
    def width(self) -> Fraction:
        return self.base.width

    @property
    def scale(self) -> sp.Expr:
        return self.base.scale

    @property
    def profile(self) -> Profile:
        return self.base.profile

    def approximated(self) -> Definition:
        return replace(self, base=self.base.approximated())

    def squares(self, n: int, m: int, step: int, exact: bool) -> NoReturn:
        raise NotImplementedError

    def routine(self, m: int, step: int) -> Callable:
        raise NotImplementedError


@dataclass(frozen=True)
class _Drift(_Derived):
    @property
    def stride(self) -> Stride | None:
        return self.base.stride

    @property
    def spare(self) -> Fraction:
        return self.base.spare

    def contrasts(self, calculus: Calculus) -> list[Contrast] | None:
        if (parts := self.base.contrasts(_SUMS)) is None:
            return None
        found = []
        for weight, contrast in parts:
            half, u, v = _leading(weight) * (ONE / 2), _leading(contrast).at(), _drift(contrast)
            found += [Contrast(_drift(weight), u)]
            if v.pieces:
                found += [Contrast(half, u + v), Contrast(half * -ONE, u - v)]
        return [part for part in found if part.weight.pieces]

    def kernel(self, calculus: Calculus) -> Piecewise:
        return _drift(self.base.kernel(_SUMS))


@dataclass(frozen=True)
class _Ends(_Derived):
    """The mean of the first batch and the last, which starts `reach` before the end."""

    reach: sp.Expr

    @property
    def stride(self) -> None:
        return None

    def contrasts(self, calculus: Calculus) -> list[Contrast] | None:
        if (parts := self.base.contrasts(calculus)) is None:
            return None
        places = X, X - B + form(self.reach)
        return [Contrast(weight * (ONE / 2), u.at(x=x)) for weight, u in parts for x in places]

    def kernel(self, calculus: Calculus) -> Piecewise:
        half, start = self.base.kernel(calculus) * (ONE / 2), B - form(self.reach)
        return half + half.at(x=X - start, y=Y - start)


def first_order(term: Term) -> Iterator[Term]:
    """Terms whose limits add up to the coefficient of 1/m in this one."""
    definition, leading = term.definition, limiting_coefficient(term)
    own = expansion(term.coefficient, m, 1).get(1, sp.S.Zero)
    yield term._replace(coefficient=leading / term.size, definition=_Drift(definition))
    if definition.stride and definition.stride.observations:
        share = leading * definition.stride.observations / (b - term.reach)
        yield Term(share, _Ends(definition, term.reach / term.size), term.size, term.size)
        own -= share
    if own != 0:
        yield term._replace(coefficient=own)
