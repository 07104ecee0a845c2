"""A function on [0, 1], as a weight or a kernel, in the form that the algebra can sum."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.core.function import AppliedUndef

from derivations.algebra import piecewise as pw
from derivations.algebra.integrals import integral
from derivations.algebra.rational import Poly, common_denominator, real, tidy, to_fmpq, vanishes
from derivations.definitions.series import DIGITS, Series, patches
from derivations.symbols import b, m, n, t
from derivations.text.formulas import VARIABLES, formula
from derivations.text.printing import plain, typed

MAX_DEGREE = 32
MAX_PIECES = 16
_series = lru_cache(maxsize=64)(Series)


class Monomial(NamedTuple):
    """coefficient · t^power · exp(rate·t)"""

    coefficient: sp.Expr
    power: int
    rate: sp.Expr


class Segment(NamedTuple):
    low: sp.Expr
    high: sp.Expr
    expr: sp.Expr


@dataclass(frozen=True)
class Profile:
    """A bounded real function of t on [0, 1]."""

    expr: sp.Expr
    max_exponentials: ClassVar[int] = 4
    """Past this many terms t^k·e^(ct), a closed form takes minutes, and counts as none."""
    squared: ClassVar[bool] = True
    """Whether an estimator's mean may hold products of the function with itself."""

    @classmethod
    def read(cls, value: Any, name: str) -> Self:
        expr = formula(value, [t], name=name, free=True)
        if unknown := sorted(map(str, expr.atoms(AppliedUndef))):
            raise ValueError(
                f"the {name} has the unspecified function {unknown[0]}; give a formula in t, in "
                "which other letters may be free parameters, or a function alone, as in f(t)"
            )
        if sizes := expr.free_symbols & {b, m, n}:
            raise ValueError(f"the {name} is a function of t and cannot depend on {sizes.pop()}")
        if expr.free_symbols and not expr.has(t):
            _check_constant(expr, name)
        real = {s: sp.Symbol(s.name, real=True) for s in expr.free_symbols if not s.is_real}
        profile = cls(expr.xreplace(real))
        profile._validate(name)
        return profile

    def _validate(self, name: str) -> None:
        label = f"the {name} {plain(self.expr)}"
        if len(self.segments) > MAX_PIECES:
            raise ValueError(f"{label} has more than {MAX_PIECES} pieces")
        if not self.summable:
            if self.has_breaks:
                raise ValueError(f"{label} has pieces and no closed form, so it needs numbers")
        elif self._monomials is None:
            if (where := self._singular_point()) is not None:
                raise ValueError(
                    f"{label} is singular or not real near t = {where:.4g}; "
                    "it must be finite and real on the whole of [0, 1]"
                )
        elif self.degree > MAX_DEGREE:
            raise ValueError(f"{label} has degree {self.degree}; the limit is {MAX_DEGREE}")
        elif not any(self._monomials):
            raise ValueError(f"the {name} is zero on all of [0, 1], so it cannot be normalised")

    def _singular_point(self) -> float | None:
        """A point where the function is not finite, found by zooming in on its largest value."""
        low, high, first = 0.0, 1.0, 0.0
        for _ in range(5):
            grid = np.linspace(low, high, 1025)
            size = np.nan_to_num(np.abs(self(grid)), nan=np.inf, posinf=np.inf)
            at = int(np.argmax(size))
            first = first or size[at]
            beside = max(size[abs(at - 1)], size[1024 - abs(1023 - at)])
            if not size[at] <= 4 * first < np.inf or size[at] > 1e9 * beside > 0:
                return float(grid[at])
            low, high = grid[max(at - 1, 0)], grid[min(at + 1, 1024)]
        return None

    def __call__(self, points: NDArray) -> NDArray[np.float64]:
        """Values in floating point."""
        if free := self.expr.free_symbols - {t}:
            raise ValueError(f"give {free.pop()} a value first, with .subs")
        if self.polynomial and not self.has_breaks:
            return np.polynomial.chebyshev.chebval(2 * points - 1, self.chebyshev)
        with np.errstate(all="ignore"):
            values = np.asarray(self._numpy(points)) + np.zeros(len(points))
        values = np.where(values.imag == 0, values.real, np.nan)
        for series in patches(self.expr).values():
            near = (series.domain[0] <= points) & (points <= series.domain[1])
            values[near] = series(points[near])
        return values

    def value(self, point: sp.Rational) -> sp.Expr:
        """The exact value, which is a limit where the formula is 0/0."""
        if point in patches(self.expr):
            top, bottom = sp.together(self.expr).as_numer_denom()
            while bottom.subs(t, point) == 0:
                top, bottom = top.diff(t), bottom.diff(t)
            value = (top / bottom).subs(t, point)
            return value if value.is_finite else sp.limit(self.expr, t, point)
        return self.expr.subs(t, point)

    def grid(self, m: int, exact: bool = False) -> NDArray:
        """Values at 0, 1/m, …, 1."""
        if exact:
            return np.array([self.value(sp.Rational(k, m)) for k in range(m + 1)])
        return self(np.arange(m + 1) / m)

    def primitive(self) -> tuple[sp.Expr, "Profile"]:
        """A constant and a function whose product is this one, with √2 or π in the constant."""
        factor, shape = tidy(self.expr).as_independent(t, as_Add=False)
        return factor, Profile(sp.expand(shape) if shape.is_polynomial(t) else shape)

    def integral(self, poly: Poly) -> sp.Expr:
        """∫ f(x)·poly(x) dx."""
        if not self.summable:
            return tidy(
                integral(
                    self.expr * pw.expression(pw.ONE * poly).subs(pw.x, t), sp.S.Zero, sp.S.One
                )
            )
        return real((self.on(pw.Calculus(order=0), pw.X) * poly).summed(pw.X).total())

    @property
    def spec(self) -> str:
        return typed(self.expr)

    @property
    def unknowns(self) -> set[Any]:
        """What needs a value before it can be computed: parameters, or the function itself."""
        return self.expr.free_symbols - {t}

    def __getstate__(self) -> dict:
        return {"expr": self.expr}

    @cached_property
    def _numpy(self) -> Any:
        return sp.lambdify(t, self.expr, ["scipy", "numpy"])

    @cached_property
    def chebyshev(self) -> NDArray[np.float64]:
        """A polynomial's coefficients in the T_k(2t − 1), which lose no digits to cancellation."""
        rest, coefficients = sp.Poly(self.segments[0].expr.subs(t, (t + 1) / 2), t), []
        for k in range(self.degree, -1, -1):
            basis = sp.chebyshevt_poly(k, t, polys=True)
            coefficients.append(rest.nth(k) / basis.LC())
            rest -= basis * coefficients[-1]
        return np.array([float(c) for c in reversed(coefficients)])

    @cached_property
    def segments(self) -> list[Segment]:
        """The formula between each pair of rational breakpoints."""
        expr, relations = as_pieces(self.expr)
        knots = {sp.S.Zero, sp.S.One}
        for relation in relations:
            side = (relation.lhs - relation.rhs).as_poly(t)
            if side is None or side.degree() > 1 or not side.domain.is_Numerical:
                return [Segment(sp.S.Zero, sp.S.One, self.expr)]
            knots |= {root for root in side.ground_roots() if 0 < root < 1}
        return [
            Segment(low, high, expr.xreplace({c: c.subs(t, (low + high) / 2) for c in relations}))
            for low, high in pairwise(sorted(knots))
        ]

    @property
    def knots(self) -> list[float]:
        return [0.0, *(float(segment.high) for segment in self.segments)]

    @cached_property
    def _monomials(self) -> list[list[Monomial]] | None:
        """Each segment as a sum of monomials; None if one has no such form."""
        found = [_monomials(segment.expr, self.max_exponentials) for segment in self.segments]
        for before, after in pairwise([self.segments[0], *self.segments]):
            if self._jumps(before, after.low) and self._jumps(after, after.low):
                return None
        if self._jumps(self.segments[-1], sp.S.One) and self.expr.subs(t, 1) != 0:
            return None
        return None if None in found else [terms for terms in found if terms is not None]

    def _jumps(self, segment: Segment, point: sp.Expr) -> bool:
        """Whether the function's value at the point is not the one that the segment tends to."""
        if segment.expr == self.expr:
            return False
        gap = (self.expr - segment.expr).subs(t, point)
        return gap.has(sp.nan, sp.zoo) or not vanishes(gap)

    @property
    def summable(self) -> bool:
        """Whether the algebra can sum it. If not, results come from its integrals."""
        return self._monomials is not None or not self.expr.free_symbols - {t}

    @property
    def has_breaks(self) -> bool:
        return self.expr.has(sp.Piecewise, sp.Abs, sp.Max, sp.Min, sp.sign, sp.Heaviside)

    @property
    def degree(self) -> int:
        return max((term.power for terms in self._monomials or () for term in terms), default=0)

    @property
    def polynomial(self) -> bool:
        """Whether every piece is a polynomial, so that the bias has finitely many orders."""
        pieces = self._monomials
        return pieces is not None and all(term.rate == 0 for terms in pieces for term in terms)

    @property
    def polynomial_degree(self) -> int | None:
        return self.degree if self.polynomial else None

    @property
    def rates(self) -> set[sp.Expr]:
        """The c of its terms t^k·e^(ct), other than 0."""
        return {term.rate for terms in self._monomials or () for term in terms if term.rate != 0}

    @property
    def turns(self) -> list[float]:
        """The frequencies of its sines, if it is a polynomial plus a few of them."""
        waves = [term for terms in self._monomials or () for term in terms if term.rate != 0]
        pure = len(self.segments) == 1 and all(x.rate.is_imaginary and not x.power for x in waves)
        return sorted({abs(float(sp.im(term.rate))) for term in waves}) if pure else []

    @property
    def period(self) -> int:
        """The least m that puts every breakpoint on an observation."""
        return common_denominator(s.high for s in self.segments) if self._monomials else 1

    @property
    def digits(self) -> int | None:
        """None for a closed form; otherwise how far its stand-in's integrals can be trusted."""
        return self._series.digits if self._monomials is None and self.summable else None

    @cached_property
    def smooth(self) -> bool:
        """Whether the second derivative is continuous on [0, 1], whatever the parameters are."""
        if not self.summable:
            return False
        if self._monomials is None and self._series.smooth:
            return True
        for before, after in pairwise(self.segments):
            gaps = (sp.diff(before.expr - after.expr, t, k).subs(t, after.low) for k in range(3))
            if not all(gap.is_finite is not False and vanishes(gap) for gap in gaps):
                return False
        if self._monomials is not None:
            return not self._jumps(self.segments[-1], sp.S.One)
        second = [sp.diff(segment.expr, t, 2) for segment in self.segments]
        if any(d.has(sp.DiracDelta, sp.Derivative, sp.Piecewise, sp.sign) for d in second):
            return False
        whole = sp.Piecewise(
            *((d, t <= s.high) for d, s in zip(second, self.segments, strict=True))
        )
        return Profile(whole)._singular_point() is None

    @property
    def expandable(self) -> bool:
        """Whether sums can be expanded beyond the first order in 1/m."""
        return self._monomials is not None or (self.summable and self._series.smooth)

    def stand_in(self) -> "Profile":
        """The function as its Legendre series, if that is simpler and loses no digit of a float."""
        series = _StandIn(self.expr)
        smooth = len(self.segments) == 1 and not self.expr.free_symbols - {t}
        return series if smooth and not self.polynomial and series.digits == DIGITS else self

    @cached_property
    def _series(self) -> Series:
        return _series(self.expr, (sp.S.Zero, *(segment.high for segment in self.segments)))

    def on(self, calculus: pw.Calculus, variable: Poly) -> pw.Piecewise:
        """The function of a linear form in the algebra's variables; zero outside [0, 1]."""
        if not self.summable:
            names = " and ".join(sorted(map(str, self.expr.free_symbols - {t})))
            raise pw.NoClosedForm(
                f"with {plain(self.expr)}, this result is not a formula in {names}; "
                "give a value with .subs, or see bias(order=1) and variance_constant()"
            )
        if self._monomials is None:
            poly = pw.ZERO
            for c in reversed(self._series.through(calculus.order or 0, self.squared).coeffs()):
                poly = poly * variable + c
            return calculus.ordered(0, variable, 1) * poly
        pieces, low = [], pw.ZERO
        for segment, terms in zip(self.segments, self._monomials, strict=True):
            high = to_fmpq(segment.high) - pw.NUDGE * self._jumps(segment, segment.high)
            support = calculus.ordered(low, variable, high)
            for c, power, rate in terms:
                exponent = rate * pw.expression(variable)
                pieces += (support * calculus.function(variable**power, c, exponent)).pieces
            low = high + pw.NUDGE
        return pw.Piecewise(calculus, pieces)


class _StandIn(Profile):
    max_exponentials = 0


def as_pieces(expr: sp.Expr) -> tuple[sp.Expr, set[sp.Rel]]:
    """The function with every break as a Piecewise, and the relations that choose its pieces."""
    expr = expr.rewrite(sp.Abs, sp.Max, sp.Min, sp.Heaviside, sp.sign, sp.Piecewise)
    return expr, expr.atoms(sp.core.relational.Relational)


def _check_constant(expr: sp.Expr, name: str) -> None:
    """A function without t is most likely written in another letter, unless it is a multiple."""
    symbol = min(expr.free_symbols, key=str)
    advice = f"write the {name} in t, as in .subs({symbol}, tavc.symbols.t)"
    if expr.as_independent(*expr.free_symbols, as_Add=False)[1] != symbol:
        raise ValueError(f"the {name} {plain(expr)} does not depend on t; {advice}")
    if symbol.name in VARIABLES:
        warnings.warn(f"{symbol} counts as a constant; if it is not, {advice}", stacklevel=5)


def _monomials(expr: sp.Expr, most: int) -> list[Monomial] | None:
    if expr.is_polynomial(t):
        expanded = sp.expand(expr)
    elif _exponential_size(expr) <= 4 * most:
        powers = expr.replace(
            lambda e: e.is_Pow and e.exp.has(t), lambda e: sp.exp(e.exp * sp.log(e.base))
        )
        expanded = sp.expand(powers.rewrite(sp.cos, sp.sin, sp.cosh, sp.sinh, sp.exp))
    else:
        return None
    terms = []
    for term in sp.Add.make_args(expanded) if expanded != 0 else ():
        coefficient, rest = term.as_independent(t, as_Add=False)
        power, rate = 0, sp.S.Zero
        for factor in sp.Mul.make_args(rest):
            base, exponent = factor.as_base_exp()
            if base == t and exponent.is_Integer and exponent > 0:
                power += int(exponent)
            elif base == sp.E and (exponent / t).is_number:
                rate += exponent / t
            elif factor != 1:
                return None
        if coefficient != 0:
            terms.append(Monomial(coefficient, power, rate))
    rates = [(term.power + 1, term.rate) for term in terms if term.rate != 0]
    size = sum(count * (1 + all(rate.as_real_imag())) for count, rate in rates)
    size += max((term.power for term in terms if rates and term.rate == 0), default=0) // 2
    return terms if size <= most else None


def _exponential_size(expr: sp.Expr) -> float:
    """A bound on the number of terms that expanding would give, without expanding."""
    if expr.is_Add or expr.is_Mul:
        return (sum if expr.is_Add else math.prod)(map(_exponential_size, expr.args))
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        size = _exponential_size(expr.base)
        return math.comb(int(size + expr.exp) - 1, int(expr.exp)) if size < 1000 else math.inf
    if not expr.has(t) or expr == t:
        return 1
    simple = all(isinstance(arg, sp.Expr) and arg.is_polynomial(t) for arg in expr.args)
    return 2 if simple else math.inf
