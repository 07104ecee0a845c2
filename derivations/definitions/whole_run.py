"""A statistic of the whole run that is no mean over batches."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import Calculus, NoClosedForm, Piecewise
from derivations.algebra.rational import common_denominator
from derivations.definitions import lagged, shape
from derivations.definitions.defined import Expanded
from derivations.definitions.definition import Contrast, Definition, Squares
from derivations.definitions.literal import Literal
from derivations.definitions.refusals import BadStatistic
from derivations.symbols import b
from derivations.text.printing import latex, plain, typed
from derivations.text.sums import RunMean, indices, uncentred, with_n
from numeric.routines.lagged import Products, lagged_products, merged


def _divisors(statistic: sp.Expr) -> list[sp.Expr]:
    """Reciprocals that have both n and an index in them."""
    found = (x for x in statistic.atoms(sp.Pow) if x.exp.is_negative and x.base.has(b))
    return sorted((x for x in found if indices(x.base)), key=sp.default_sort_key)


@dataclass(frozen=True)
class WholeRun(Expanded):
    """The statistic over b if its sums lengthen with the run, and the statistic itself if not."""

    least_size: int = field(default=1, compare=False)
    least_count: Fraction = field(default=Fraction(0), compare=False)

    @property
    def spec(self) -> str:
        return f'define("{typed(with_n(self.scale * self.statistic))}", over="run")'

    @property
    def latex(self) -> str:
        return rf"\left({latex(with_n(self.scale * self.statistic))}\right)"

    @property
    def centred(self) -> bool:
        return self.statistic.has(RunMean)

    @property
    def stride(self) -> None:
        return None

    @cached_property
    def _lengthens(self) -> bool:
        return shape.lengthens(self.statistic)

    @property
    def scale(self) -> sp.Expr:
        return 1 / b if self._lengthens else sp.S.One

    @property
    def least(self) -> int:
        return self.least_size

    @property
    def shortest(self) -> Fraction:
        return self.least_count

    @cached_property
    def unit(self) -> int:
        return shape.Needs.of(self.statistic).unit

    @cached_property
    def offset(self) -> int:
        return shape.Needs.of(self.statistic).offset

    @cached_property
    def _corners(self) -> list[Fraction]:
        """How far the kernel's breaks lie from its diagonal or from an end, as shares of m."""
        with suppress(NoClosedForm):
            kernel = self.kernel(Calculus(order=0))
            pieces = kernel.pieces + kernel.summed(pw.Y).pieces
            return [abs(Fraction(row[-1])) for piece in pieces for row in piece.region]
        return []

    @cached_property
    def width(self) -> Fraction:
        return Fraction(math.ceil(max([Fraction(1), *self._corners])))

    @cached_property
    def period(self) -> int:
        return math.lcm(self.unit, common_denominator(self._corners))

    @cached_property
    def banded(self) -> bool:
        """Whether it is the same all along the run, and pairs only places a few batches apart."""
        needs = shape.Needs.of(self.statistic)
        size, count = 4 * needs.unit * needs.offset, 16 * needs.share
        with suppress(BadStatistic):
            parts = self.subs(shape.typical(self.statistic))._products(count * size, size)
            return parts is not None and all(abs(x.lags).max() < count * size / 2 for x in parts)
        return False

    def _check_closed_form(self) -> None:
        if divisors := _divisors(self.statistic):
            rest = "variance_constant() and optimum() hold as b → ∞, and " * self.banded
            raise NoClosedForm(
                f"the divisor {plain(with_n(divisors[0].base))} changes along a sum, so "
                f"this is no formula in b; {rest}numbers for m and b give exact moments"
            )
        if self._lengthens and not (self.profile.polynomial or self.banded):
            raise NoClosedForm(
                "this statistic has no closed form, as its coefficients are not polynomials and "
                "reach across the run; give numbers for m and b"
            )

    def contrasts(self, calculus: Calculus) -> list[Contrast] | None:
        self._check_closed_form()
        return super().contrasts(calculus)

    def kernel(self, calculus: Calculus) -> Piecewise:
        self._check_closed_form()
        return super().kernel(calculus)

    @cached_property
    def for_large_b(self) -> "WholeRun":
        """With a divisor such as n − |h| expanded, which leaves it right through 1/b."""

        def expanded(power: sp.Expr) -> sp.Expr:
            rest, length = sp.expand(power.base).as_independent(b, as_Add=True)
            if indices(length) or (length / b).has(b):
                return power
            return length**power.exp * (1 + power.exp * rest / length)

        changes = {x: expanded(x) for x in _divisors(self.statistic)}
        if not (changes and self.banded):
            return self
        return replace(self, statistic=self.statistic.xreplace(changes))

    @property
    def growth(self) -> int | None:
        return super().growth if self.for_large_b == self else self.for_large_b.growth

    def subs(self, values: dict) -> "WholeRun":
        return replace(self, statistic=self.statistic.xreplace(values))

    def _products(self, n: int, m: int) -> list[Products] | None:
        if (parts := lagged.lagged(uncentred(self.statistic))) is None:
            return None
        found = merged(filter(None, (part.products(n, m) for part in parts)))
        if not found:
            raise BadStatistic(f"the statistic's sums are empty at n = {n} and m = {m}")
        return [x._replace(weights=x.weights * self._scale(n, m, False)) for x in found]

    def _scale(self, n: int, m: int, exact: bool) -> sp.Expr | float:
        scale = self.scale.xreplace({b: sp.Rational(n, m)})
        return scale if exact else float(scale)

    def _literal(self, n: int, m: int, exact: bool) -> Squares:
        """The sums as they are written, on the places that they can read."""
        most = n if self._lengthens else math.ceil(self.shortest * m) or n
        literal = Literal(m, sp.Rational(n, m), exact, most if most < n else None)
        weights, rows = literal.squares(uncentred(self.statistic))
        if not exact and not (np.isfinite(weights).all() and np.isfinite(rows).all()):
            raise BadStatistic(f"a coefficient is not a finite number at n = {n} and m = {m}")
        return Squares(weights * self._scale(n, m, exact), rows[:, :-1], range(1))

    def squares(self, n: int, m: int, step: int, exact: bool) -> list[Squares]:
        return list(_squares(self, n, m, exact))

    def _squares(self, n: int, m: int, exact: bool) -> list[Squares]:
        if (parts := self._products(n, m)) is None or exact:
            return [self._literal(n, m, exact)]
        return [x for part in parts for x in lagged.squares(part) if len(x.rows)]

    def routine(self, m: int, step: int) -> Callable[[NDArray], float]:
        @lru_cache(maxsize=2)
        def for_length(n: int) -> Callable[[NDArray], float]:
            if (parts := self._products(n, m)) is not None:
                return lagged_products(parts)
            weights, rows, _ = self._literal(n, m, False)
            return lambda y: weights @ (rows @ (y[: rows.shape[1]] - y.mean(dtype=float))) ** 2

        return lambda y: for_length(len(y))(y)


_squares = lru_cache(maxsize=1)(WholeRun._squares)
"""The mean, the variance and a projection ask for the same ones in turn."""


def has_changing_divisor(definition: Definition) -> bool:
    """Whether its results are formulas through 1/b only, as with the divisor n − |h|."""
    return isinstance(definition, WholeRun) and definition.for_large_b != definition
