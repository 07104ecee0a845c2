"""What the derivation makes of a left side, and how much of it stays unknown."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import sympy as sp

from derivations.algebra.rational import rounded, tidy, vanishes
from derivations.definitions.terms import digits, unspecified_in
from derivations.definitions.unspecified import difference
from derivations.moments.bias import by_powers
from derivations.symbols import b, gamma_order, kappa, m, n, phi, sigma2
from paper_checks.judge import means, routes, variances
from paper_checks.judge.derived import Derived, Route, measure_of
from paper_checks.judge.orders import Remainder, Size, size
from paper_checks.judge.request import Request
from paper_checks.judge.statement import COVARIANCES, MEAN, MEANS, MOMENTS, VARIANCE
from paper_checks.judge.trials import Check, Point, described
from paper_checks.verdicts.phrases import equations, phrase

_AMPLE_SIZE = 360


def moments_in(expr: sp.Expr, kind: Iterable[sp.Symbol] = MOMENTS) -> list[sp.Symbol]:
    free = expr.free_symbols
    return [x for x in kind if x in free]


def of_covariances(left: sp.Expr) -> sp.Expr:
    """Something as large as what the covariances, each of order 1/b, bring to the left side."""
    spreads = moments_in(left, COVARIANCES)
    slopes = sp.Add(*(sp.Dummy() * left.diff(x) / b for x in spreads))
    return slopes.xreplace({x: x / b for x in spreads})


@dataclass(frozen=True)
class Side:
    """A function of means and covariances, derived as far as the request asks."""

    left: sp.Expr
    request: Request

    def asking(self, **changes: int | bool | None) -> "Side":
        """The same side, with other fields in its request."""
        return replace(self, request=self.request._replace(**changes))  # type: ignore[arg-type]

    @property
    def is_about_bias(self) -> bool:
        return self.left.xreplace(dict.fromkeys(MEANS, sigma2) | dict.fromkeys(COVARIANCES, 0)) == 0

    @cached_property
    def parts(self) -> dict[sp.Symbol, Derived]:
        return {x: self._part(x) for x in moments_in(self.left)}

    def _part(self, symbol: sp.Symbol) -> Derived:
        if symbol in MEANS:
            return means.mean_in_powers(self.request.about(MEANS[symbol]), self.is_about_bias)
        return variances.variance(self.request.about(*COVARIANCES[symbol]))

    @property
    def is_defined(self) -> bool:
        """False if it divides by what is 0 as far as it is derived."""
        below = self.left.as_numer_denom()[1]
        return not (below.has(*MOMENTS) and vanishes(replace(self, left=below).expr))

    @property
    def routes(self) -> dict[sp.Symbol, Route]:
        return {symbol: part.route for symbol, part in self.parts.items() if part.route}

    def _value(self, errors: dict) -> sp.Expr:
        values = {symbol: x.expr + errors.get(symbol, 0) for symbol, x in self.parts.items()}
        return self.request.on_process(self.left.xreplace(values))

    @cached_property
    def expr(self) -> sp.Expr:
        value = self._value({})
        if self.left in (MEAN, MEAN - sigma2, VARIANCE) or not value.is_rational_function(m):
            return value
        return by_powers(value)

    def _effects(self, remainders: Iterable[tuple[sp.Symbol, Remainder | None]]) -> list[Size]:
        return [
            size(self._value({symbol: sp.Dummy() * x.expr}) - self._value({}), x.little)
            for symbol, x in remainders
            if x is not None
        ]

    @cached_property
    def unknown_in_m(self) -> list[Size]:
        """How large the effect may be of each part's terms in 1/m that are not derived."""
        return self._effects((symbol, x.beyond_in_m) for symbol, x in self.parts.items())

    @cached_property
    def unknown_in_b(self) -> list[Size]:
        return self._effects((symbol, x.beyond_in_b) for symbol, x in self.parts.items())

    @cached_property
    def digits(self) -> int | None:
        """How many digits of its coefficients are known; None if they are exact."""
        summed = routes.decimal_digits(self.expr) if self.expr.has(sp.Float) else None
        return digits(self.request.terms) or summed

    def gap(self, printed: sp.Expr) -> sp.Expr:
        """printed − derived, without what is below the digits that are known."""
        printed = self.request.on_process(printed)
        if profiles := unspecified_in(self.request.terms):
            return difference(printed, self.expr, profiles)
        if self.digits is None or self.request.exact:
            return printed - self.expr
        (top, bottom), (ours, under) = (
            tidy(_fractions(x)).as_numer_denom() for x in (printed, self.expr)
        )
        theirs, derived = (_coefficients(x) for x in (top * under, ours * bottom))
        least = 10 ** (1 - self.digits) * max(map(abs, derived.values()))
        gaps = {term: theirs[term] - derived[term] for term in {*theirs, *derived}}
        kept = sp.Add(*(sp.Rational(c) * term for term, c in gaps.items() if abs(c) > least))
        return kept / (bottom * under)

    def difference(self, printed: sp.Expr, kept: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """The gap as it is shown: the terms that are `kept`, or all if that is none."""
        gap = self.gap(printed)
        if (shown := kept(gap)) in (0, gap):
            shown = by_powers(gap) if gap.is_rational_function(m) else tidy(gap)
        return rounded(shown, self.digits)

    def checks(self) -> Iterator[Iterable[Check]]:
        return chain.from_iterable(x.checks() for x in self.routes.values())

    def derived(self, compared: sp.Expr, printed: sp.Expr) -> Derived:
        """The side as one value, of which only the terms `compared` count against the printed."""
        measure = measure_of(self.left, self.routes, compared)
        route = Route(self.checks, lambda: self._points(compared, printed), measure)
        conditions = chain.from_iterable(x.conditions for x in self.parts.values())
        return Derived(compared, tuple(dict.fromkeys(conditions)), route)

    def _points(self, compared: sp.Expr, printed: sp.Expr) -> Iterable[Point]:
        """Points that give a value to each symbol of the two sides."""
        if self.request.slope:
            return self._points_for_slope()
        symbols = self.left.free_symbols | printed.free_symbols
        if any(x in (*MEANS, m) or gamma_order(x) for x in symbols):
            return means.points(self.request)
        if self.unknown_in_b:
            return variances.far_points(self.request)
        return variances.points(self.request, tidy(compared - self.expr) != 0)

    def _points_for_slope(self) -> Iterator[Point]:
        for point in means.points(self.request):
            point = point if self.left.has(*MEANS) else _at_larger_size(point)
            yield point
            if self.request.process is None:  # the same autocovariances, and a fourth cumulant
                where = phrase("{}, with {} = 1", point.where, kappa)
                yield point._replace(where=where, values=point.values | {kappa: 1})


def _at_larger_size(point: Point) -> Point:
    """The point at an m where the terms in 1/m² are small beside those in 1/m."""
    assert point.process is not None
    batch = point.values[m] * max(_AMPLE_SIZE // point.values[m], 1)
    values = point.values | {m: batch, n: batch * point.values[b]}
    named = equations({x: value for x, value in values.items() if x not in (n, phi)})
    return point._replace(
        where=phrase("on {} at {}", described(point.process), named), values=values
    )


def _fractions(expr: sp.Expr) -> sp.Expr:
    return expr.xreplace({x: sp.Rational(x) for x in expr.atoms(sp.Float)})


def _coefficients(polynomial: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    return polynomial.evalf(40).expand().as_coefficients_dict()
