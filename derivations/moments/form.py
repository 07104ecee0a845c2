"""The quadratic form of a whole run: a kernel, where its copies start, and what centring adds.

Places are measured in batches, so that the run lies between 0 and b. A term of an estimator is

    q(x, y) = A(x, y) + p(x) + p(y) + c,

where A is a multiple of the mean, over the starts s, of K((x − s)/size, (y − s)/size)/size.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple, Protocol, TypeVar

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import EPS, ONE, B, Calculus, NoClosedForm, Piecewise, X, Y, Z
from derivations.algebra.rational import limit
from derivations.definitions.definition import Contrast, Definition
from derivations.definitions.terms import Term
from derivations.moments.starts import INTEGRALS, Spread, Starts, linear, shrunk
from derivations.symbols import b, m
from derivations.text.printing import plain


class Block(Hashable, Protocol):
    """A kernel K(x, y). A definition is one, and `continuum` makes others from it."""

    def contrasts(self, calculus: Calculus) -> list[Contrast] | None: ...

    def kernel(self, calculus: Calculus) -> Piecewise: ...

    def approximated(self) -> Block: ...


@lru_cache(maxsize=256)
def block_rows(block: Block, calculus: Calculus) -> Piecewise:
    """The row sums of one copy of a kernel."""
    return block.kernel(calculus).summed(Y)


class Centring(NamedTuple):
    """p(x) + p(y) + c, which brings a kernel's row sums to zero on the run."""

    p: Spread
    c: Piecewise

    @classmethod
    def of(cls, rows: Spread, length: sp.Expr = b) -> Centring:
        """For the row sums a, it is p = −a/length and c = ∫a/length²."""
        share = rows.function * rows.function.calculus.function(ONE, 1 / length**2)
        return cls(Spread(share * -linear(length), rows.starts), share.summed(X))

    def lags(self) -> Piecewise:
        """Its sum along the diagonal y = x + z, if p is one function on a run of b."""
        calculus = self.c.calculus
        paired = calculus.ordered(X, B - Z) + calculus.ordered(Z + EPS, X)
        run = calculus.ordered(0, Z, B - EPS)
        return self.c * run * (B - Z) + (self.p.function * paired * run).summed(X)

    def against(self, rows: Spread) -> sp.Expr:
        """Its inner product with a kernel that has these row sums on the run.

        This is all that centring adds to ∬ q₁q₂, for the one whose run is no longer than the
        other's: its rows sum to zero, so it does not see the other's centring.
        """
        return 2 * self.p.dot(rows) + self.c.total() * rows.integral


class Form(NamedTuple):
    """One term of an estimator, laid on the run."""

    coefficient: sp.Expr
    block: Block
    size: sp.Expr
    starts: Starts
    definition: Definition
    """What the block was made from. It gives the scale, the weight and whether to centre."""
    first_piece: bool = False

    @classmethod
    def of(cls, term: Term) -> Form:
        definition = term.definition
        starts = Starts(term.step if definition.stride else None, term.reach)
        return cls(term.coefficient, definition, term.size, starts, definition, term.first_piece)

    @property
    def scale(self) -> sp.Expr:
        return self.definition.scale.subs(b, b / self.size)

    def laid(self, function: Piecewise, factor: sp.Expr = sp.S.One) -> Piecewise:
        """A function on one batch, at this form's size and scale."""
        return shrunk(function, self.size) * INTEGRALS.function(ONE, self.scale * factor)

    @property
    def rows(self) -> Spread:
        """A's row sums as m → ∞."""
        if not self.definition.centred:
            return Spread(INTEGRALS.function(pw.ZERO), self.starts)
        return Spread(self.laid(block_rows(self.block, INTEGRALS)), self.starts)

    @property
    def centring(self) -> Centring:
        return Centring.of(self.rows)

    def limiting(self) -> Form:
        """The form with its coefficient's limit as m → ∞."""
        if (coefficient := limit(self.coefficient, m)).has(m, sp.zoo):
            raise NoClosedForm(
                "a coefficient of this estimator's kernel is as large as "
                f"{plain(self.coefficient)}, and has no limit as m → ∞"
            )
        return self._replace(coefficient=coefficient)

    def approximated(self) -> Form:
        return self._replace(
            block=self.block.approximated(), definition=self.definition.approximated()
        )


_Sized = TypeVar("_Sized", Term, Form)


def larger_first(first: _Sized, second: _Sized) -> tuple[_Sized, _Sized]:
    """Symbolic ratios count as small, and as smaller the later their names sort."""
    free = sorted(first.size.free_symbols | second.size.free_symbols, key=str)
    small = {symbol: sp.Rational(1, 10 ** (9 + k)) for k, symbol in enumerate(free)}
    return (first, second) if (first.size / second.size).subs(small) >= 1 else (second, first)


class Pair(NamedTuple):
    """Two forms without their coefficients, in units of the larger one's batch.

    The second's size is a number or the algebra's ratio, so one derivation serves many pairs.
    """

    first: Form
    second: Form


def paired(first: Form, second: Form) -> tuple[Pair, dict[sp.Expr, sp.Expr], sp.Expr]:
    """The forms as a pair, the rule that takes its results back to b and r, and its unit."""
    first, second = larger_first(first, second)
    unit = first.size
    size, length = second.size / unit, b / unit

    def relative(value: sp.Expr) -> sp.Expr:
        value /= unit
        return value if value.is_number or size.is_number else value / size * pw.ratio

    one, other = (
        Starts(None if step is None else relative(step), relative(reach))
        for step, reach in (first.starts, second.starts)
    )
    if one == other and first.first_piece:
        # Only the range of the starts matters, or their number and that there are gaps.
        width = sp.S(max(first.definition.width, second.definition.width))
        if one.step == 0:
            length = (b - first.starts.reach) / unit + width
            one = other = Starts(sp.S.Zero, width)
        elif one.step == one.reach:
            length = 2 * width * b / first.starts.reach
            one = other = Starts(2 * width, 2 * width)
    if any(form.definition.profile.digits for form in (first, second)):
        # A long series times an exponential would take minutes.
        first, second = first.approximated(), second.approximated()
    pair = Pair(
        Form(sp.S.One, first.block, sp.S.One, one, first.definition),
        Form(sp.S.One, second.block, relative(second.size), other, second.definition),
    )
    return pair, {b: length, pw.ratio: size}, unit
