"""An estimator as a kernel on the real line that is right through ε = 1/m.

Observation i fills the cell from (i − 1)ε to iε. The kernel is then its limit, plus ε times a
drift. Batches that slide add half a step's worth of the first batch and of the last.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import (
    EPS,
    ONE,
    B,
    Calculus,
    NoClosedForm,
    Piece,
    Piecewise,
    X,
    Y,
    Z,
    eps,
)
from derivations.algebra.rational import Poly, expansion, limit, real, rounded, vanishes
from derivations.definitions.definition import SLIDING, Contrast, Definition
from derivations.moments.form import Block, Form
from derivations.moments.starts import Starts, linear
from derivations.symbols import b, m

_SUMS = Calculus(order=1)


def _leading(function: Piecewise) -> Piecewise:
    """The function at ε = 0. Its regions keep their bounds until it is moved with `at`."""
    pieces = (p._replace(factor=p.factor.xreplace({eps: 0})) for p in function.pieces)
    return Piecewise(replace(function.calculus, order=0), pieces)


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


def diagonal(block: Block) -> Piecewise:
    """K(x, x)"""
    return _leading(block.kernel(_SUMS).at(y=X)).at()


@lru_cache(maxsize=256)
def jumps(block: Block, definition: Definition) -> dict[sp.Expr, Piecewise]:
    """For each line x = p across which the kernel jumps, the jump as a function along it.

    Any other jump puts sums such as Σ R_h² into the variance's term in 1/m, and is refused.
    """
    lines = defaultdict(list)
    for piece in block.kernel(_SUMS).pieces:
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
class _Made:
    """A kernel that is made from another."""

    base: Block

    def approximated(self) -> Self:
        return replace(self, base=self.base.approximated())


@dataclass(frozen=True)
class _Drift(_Made):
    """The coefficient of ε."""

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
class _Ends(_Made):
    """The mean of the first batch and the last, which starts `reach` before the end."""

    reach: sp.Expr

    def contrasts(self, calculus: Calculus) -> list[Contrast] | None:
        if (parts := self.base.contrasts(calculus)) is None:
            return None
        places = X, X - B + linear(self.reach)
        return [Contrast(weight * (ONE / 2), u.at(x=x)) for weight, u in parts for x in places]

    def kernel(self, calculus: Calculus) -> Piecewise:
        half, start = self.base.kernel(calculus) * (ONE / 2), B - linear(self.reach)
        return half + half.at(x=X - start, y=Y - start)


def _pinned_start(piece: Piece) -> Poly | None:
    """The one start z at which the piece, moved on by z, reaches (x, y); None if there are many."""
    for row in sorted(piece.region):
        if row[0] + row[1] == 1 and tuple(-c for c in row) in piece.region:
            return pw.form_of(row)
    return None


def _lies_on_lines(block: Block) -> bool:
    """Whether the kernel is O(ε), except on a few of its rows and columns."""
    pieces = block.kernel(_SUMS).pieces
    return all(_pinned_start(p) is not None or (p.poly % EPS).is_zero() for p in pieces)


@dataclass(frozen=True)
class _Swept(_Made):
    """The limit of m times a kernel that lies on lines, averaged over the starts to b − reach."""

    reach: sp.Expr

    def contrasts(self, calculus: Calculus) -> None:
        return None

    def kernel(self, calculus: Calculus) -> Piecewise:
        finer = replace(calculus, order=1)
        starts, pieces = finer.ordered(0, Z, B - linear(self.reach)), []
        for piece in self.base.kernel(finer).pieces:
            moved = Piecewise(finer, [piece]).at(x=X - Z, y=Y - Z) * starts
            if (start := _pinned_start(piece)) is None:
                bulk = (p._replace(poly=p.poly / EPS) for p in moved.pieces)
                pieces += Piecewise(finer, bulk).summed(Z).pieces
            else:
                pieces += moved.at(z=start).pieces
        return _leading(Piecewise(finer, pieces)).at() * calculus.function(
            ONE, 1 / (b - self.reach)
        )


def bounded(form: Form) -> Form:
    """The same form, with a kernel and a coefficient that both have limits as m → ∞.

    A statistic such as Y₁·ΣY_k is as large as m along one row of its batch. If a batch starts at
    every observation, those rows sweep out a kernel on the whole run, which is bounded.
    """
    if form.definition.stride == SLIDING and _is_as_large_as_m(form) and _lies_on_lines(form.block):
        block = _Swept(form.block, form.starts.reach / form.size)
        share = form.coefficient / (form.size * m)
        return Form(share, block, form.size, Starts(None, form.size), form.definition)
    return form


def _is_as_large_as_m(form: Form) -> bool:
    return limit(form.coefficient, m).has(sp.zoo) and not limit(form.coefficient / m, m).has(sp.zoo)


def first_order(form: Form) -> Iterator[Form]:
    """Forms whose limits add up to the coefficient of 1/m in this one."""
    stride, leading = form.definition.stride, form.limiting().coefficient
    own = expansion(form.coefficient, m, 1).get(1, sp.S.Zero)
    yield form._replace(coefficient=leading / form.size, block=_Drift(form.block))
    if stride and form.starts.step == 0:
        share = leading * stride.observations / form.starts.mass
        ends = _Ends(form.block, form.starts.reach / form.size)
        yield Form(share, ends, form.size, Starts(None, form.size), form.definition)
        own -= share
    if own != 0:
        yield form._replace(coefficient=own)
