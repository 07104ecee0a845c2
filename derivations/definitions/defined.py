"""An estimator given by the statistic of one batch."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.algebra.piecewise import ONE, Calculus, NoClosedForm, Piecewise, X, Y
from derivations.algebra.rational import common_denominator
from derivations.definitions import expansion, shape
from derivations.definitions.definition import (
    ABUTTING,
    Contrast,
    Definition,
    Squares,
    Stride,
)
from derivations.definitions.literal import FEW_SQUARES, Literal
from derivations.definitions.profile import Profile
from derivations.definitions.refusals import NotShiftInvariant
from derivations.definitions.shape import MAX_OFFSET, MAX_POWER, MAX_UNIT
from derivations.symbols import b, m
from derivations.text.printing import latex, plain, typed
from derivations.text.sums import Observation, RunMean, Total, indices, with_n


def _affine(form: sp.Expr) -> dict[sp.Expr, sp.Rational]:
    """The coefficients of 1, m and the indices in a bound or a subscript."""
    parts = shape.parts(form)
    if not set(parts) <= {sp.S.One, m, *indices(form)}:
        raise ValueError(
            f"the bound or subscript {plain(form)} must be affine in m and the indices of the sums "
            "around it, as m/2 and m - k + 1 are"
        )
    if not all(c.is_Integer for unit, c in parts.items() if unit != m):
        raise ValueError(
            f"the bound or subscript {plain(form)} is not a whole number; only m may have a "
            "fraction before it, as in m/2"
        )
    if abs(parts.get(sp.S.One, 0)) > MAX_OFFSET:
        raise ValueError(f"the constant in {plain(form)} is past the limit of {MAX_OFFSET}")
    return parts


@dataclass(frozen=True)
class Expanded(Definition):
    """A definition whose kernel is a statistic, multiplied out."""

    statistic: sp.Expr

    @cached_property
    def profile(self) -> Profile:
        return shape.Coefficients(self.statistic)

    @cached_property
    def _squared(self) -> list[tuple[sp.Expr, sp.Expr]] | None:
        return expansion.squares(self.statistic)

    @property
    def few_squares(self) -> bool:
        return self._squared is not None and len(self._squared) <= FEW_SQUARES

    def _scaled(self, calculus: Calculus) -> Iterator[tuple[expansion.Scaled, Piecewise]]:
        """For each square, its weight in the kernel and its contrast."""
        for weight, linear in self._squared or ():
            scalar, contrast = (expansion.coefficients(x, calculus) for x in (weight, linear))
            yield scalar._replace(power=scalar.power + 2 * contrast.power - 1), contrast.function

    @property
    def growth(self) -> int | None:
        """The power of m that the kernel may grow as; None if the algebra cannot tell."""
        calculus = Calculus(order=0)
        with suppress(NoClosedForm):
            if self._squared is None:
                return math.ceil(1 - expansion.coefficients(self.statistic, calculus).power)
            return max(math.ceil(-weight.power) for weight, _ in self._scaled(calculus))
        return None

    def contrasts(self, calculus: Calculus) -> list[Contrast] | None:
        if self._squared is None:
            return None
        return [Contrast(weight.at_power(0), u) for weight, u in self._scaled(calculus)]

    def kernel(self, calculus: Calculus) -> Piecewise:
        if self._squared is not None:
            return super().kernel(calculus)
        half = expansion.coefficients(self.statistic, calculus).at_power(1) * (ONE / 2)
        return half + half.at(x=Y, y=X)


@dataclass(frozen=True)
class Defined(Expanded):
    spacing: Stride
    span: Fraction = Fraction(1)
    """The share of m that the statistic reads."""
    least_size: int = field(default=1, compare=False)

    @classmethod
    def read(cls, statistic: sp.Expr, stride: Stride, span: Fraction = Fraction(1)) -> "Defined":
        """The definition, once the statistic has been tried at a range of sizes."""
        shape.check_quadratic(statistic)
        trial = cls(statistic, stride, span)
        if trial.unit > MAX_UNIT or trial.profile.degree > MAX_POWER:
            raise ValueError(
                f"a statistic's degree can be up to {MAX_POWER}, and the denominators of its "
                f"bounds up to {MAX_UNIT}"
            )
        free = sorted(statistic.free_symbols - {m, b}, key=str)
        typical = {x: sp.Rational(41 + 7 * k, 101 + 30 * k) for k, x in enumerate(free)}
        tried, ample = statistic.xreplace(typical), 16 + 4 * trial.offset
        sizes = range(trial.unit, max(ample, 2 * trial.unit) + 1, trial.unit)
        for size in reversed(sizes):
            try:
                _squares(tried, span, size, sp.Rational(173, 10), False)
            except ValueError:
                if size > sizes[-1] // 2 + 1:
                    raise
                return cls(statistic, stride, span, size + trial.unit)
        return cls(statistic, stride, span, trial.unit)

    @property
    def least(self) -> int:
        return self.least_size

    @property
    def centred(self) -> bool:
        return self.statistic.has(RunMean)

    @property
    def within_batch(self) -> bool:
        return not self.statistic.has(RunMean, b)

    @property
    def spec(self) -> str:
        if self.span != 1:
            return f'define("{typed(self._over_run)}", over="run")'
        stride = "" if self.spacing == ABUTTING else f", stride={typed(self.spacing.length)}"
        return f'define("{typed(self.statistic)}"{stride})'

    @property
    def latex(self) -> str:
        if self.span != 1:
            return rf"\left({latex(self._over_run)}\right)"
        stride = rf",\ \text{{stride }} {latex(self.spacing.length)}"
        return rf"\operatorname{{mean}}\left({latex(self.statistic)}{stride}\right)"

    @property
    def _over_run(self) -> sp.Expr:
        """The mean over batches, written out."""
        taken = {x.args[1].name for x in self.statistic.atoms(Total)}
        taken |= {x.name for x in self.statistic.free_symbols}
        names = (f"i{k or ''}" for k in range(len(taken) + 1))
        i = sp.Symbol(next(x for x in names if x not in taken), integer=True)
        step = self.spacing.length
        last = sp.expand((b - self.span) * m / step)
        moved = self.statistic.replace(Observation, lambda k: Observation(sp.expand(k + i * step)))
        return with_n(Total(moved, i, 0, last) / (last + 1))

    @property
    def width(self) -> Fraction:
        return self.span

    @property
    def stride(self) -> Stride:
        return self.spacing

    @property
    def spare(self) -> Fraction:
        return -self.span % self.spacing.share if self.spacing.share else Fraction(0)

    @cached_property
    def _places(self) -> list[dict[sp.Expr, sp.Rational]]:
        """Every bound and subscript."""
        return [_affine(x) for x in shape.places(self.statistic)]

    @cached_property
    def unit(self) -> int:
        return common_denominator([self.span, *(form[m] for form in self._places if m in form)])

    @cached_property
    def offset(self) -> int:
        return max([1, *(abs(int(form.get(sp.S.One, 0))) for form in self._places)])

    @cached_property
    def period(self) -> int:
        periods = [self.unit, self.spacing.share.denominator]
        for form in [*self._places, *map(shape.parts, shape.breaks(self.statistic))]:
            slopes = [c for unit, c in form.items() if indices(unit) and c.is_Rational]
            if (share := form.get(m, sp.S.Zero)).is_Rational:
                periods += [(share / slope).q for slope in slopes]
            if form in self._places:  # k meets m − k at m/2, and 2k meets m there too
                periods += [self.unit * int(1 - c if c < 0 else c) for c in slopes]
        return math.lcm(*periods)

    def subs(self, values: dict) -> Definition:
        if not self.statistic.free_symbols & set(values):
            return self
        return self.read(self.statistic.xreplace(values), self.spacing, self.span)

    def squares(self, n: int, m: int, step: int, exact: bool) -> list[Squares]:
        starts = range(0, n - int(self.span * m) + 1, step)
        weights, rows = _squares(self.statistic, self.span, m, sp.Rational(n, m), exact)
        return [Squares(weights / len(starts), rows, starts)]

    def routine(self, m: int, step: int) -> Callable:
        from numeric.routines.squares import mean_of_squares

        @lru_cache(maxsize=2)
        def for_length(n: int) -> Callable:
            squares = _squares(self.statistic, self.span, m, sp.Rational(n, m), False)
            return mean_of_squares(*squares, step)

        return lambda y: for_length(len(y) if self.statistic.has(b) else m)(y)


def _squares(
    statistic: sp.Expr, span: Fraction, size: int, count: sp.Rational, exact: bool
) -> tuple[NDArray, NDArray]:
    """The weights and rows of one batch, if the statistic is sound at these sizes."""
    if exact:
        _squares(statistic, span, size, count, False)
    weights, rows = Literal(size, count, exact, int(span * size)).squares(statistic)
    if not exact:
        where = f"at m = {size}" + (f" and b = {count}" if statistic.has(b) else "")
        if not (np.isfinite(weights).all() and np.isfinite(rows).all()):
            raise ValueError(f"a coefficient of the statistic is not a finite number {where}")
        probe = np.sin(np.arange(1.0, rows.shape[1] + 1) ** 2)
        scale = (abs(weights) * abs(rows).sum(axis=1)) @ abs(rows)
        if abs((weights * (rows @ probe)) @ rows).max() <= 1e-14 * scale.max(initial=1e-12):
            raise ValueError(f"the statistic is zero on all data {where}")
        if abs((weights * rows.sum(axis=1)) @ rows).max() > 1e-11 * scale.max():
            raise NotShiftInvariant(
                f"the statistic changes when a constant is added to the data, as it does {where}; "
                r"subtract a mean such as \bar Y or \bar Y_m from each observation"
            )
    return weights, rows[:, :-1]
