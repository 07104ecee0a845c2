"""What a file of claims holds a formula against: a derived value, and how far to compare it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from derivations.algebra.rational import expansion, tidy, vanishes
from derivations.definitions import unspecified
from derivations.definitions.terms import digits, unspecified_in
from derivations.estimators.estimator import Estimator, check_estimator
from derivations.processes.linear import ARMA
from derivations.processes.process import Process, check_process
from derivations.symbols import b, m, n, phi, sigma2
from paper_checks.judge import means, variances
from paper_checks.judge.comparison import LEAST_DIGITS, agrees_to_digits, judge, significant_digits
from paper_checks.judge.derived import Derived, Measure, Route, measure_of
from paper_checks.judge.optima import OfOptima
from paper_checks.judge.request import Request
from paper_checks.judge.statement import MEAN, VARIANCE, least_mse
from paper_checks.judge.trials import Check, Point, Trial
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.phrases import phrase
from paper_checks.verdicts.remarks import NoSecondRoute

_CHECKED_POINTS = 6


class Quantity:
    """Nothing is derived until it is needed."""

    @cached_property
    def derived(self) -> Derived:
        """:meta private:"""
        return self._derive()

    def _derive(self) -> Derived:
        raise NotImplementedError

    def difference(self, printed: sp.Expr) -> sp.Expr:
        """printed − derived, as far as the two are to be compared.

        :meta private:
        """
        raise NotImplementedError

    @property
    def expr(self) -> sp.Expr:
        """:meta private:"""
        return self.derived.expr

    @property
    def condition(self) -> str:
        """:meta private:"""
        return self.derived.condition

    def second_route(self) -> str:
        """Where and how the second route agrees with the derivation; empty if there is none.

        :meta private:
        """
        return self.derived.second_route()

    def witness(self, printed: sp.Expr) -> str:
        """A point where the second route agrees with the derived formula and not the printed.

        :meta private:
        """
        return judge(printed, self.derived, self.difference(printed)).witness


class Value(Quantity):
    """An expression and no more. Comparing a `power` of it removes a root."""

    def __init__(self, expr: Any, power: int = 1) -> None:
        self._expr, self._power = sp.sympify(expr, strict=True), power

    def _derive(self) -> Derived:
        return Derived(self._expr)

    def _measured(self, points: Sequence[Point], measure: Measure) -> Derived:
        """With a route that measures the whole expression."""

        def checks() -> Iterator[Iterable[Check]]:
            yield ((self._expr, measure(point)) for point in points[:_CHECKED_POINTS])

        return Derived(self._expr, route=Route(checks, lambda: points, measure))

    def difference(self, printed: sp.Expr) -> sp.Expr:
        same = vanishes(printed**self._power - self._expr**self._power)
        return sp.S.Zero if same else printed - self._expr


class LeastMSE(Value):
    """MSE* from the leading terms. The second route minimises them numerically."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator, self._side = estimator, OfOptima(least_mse(0), Request(estimator))
        super().__init__(estimator.optimum().mse, self._side.lead.power.q)

    def _derive(self) -> Derived:
        process, length = ARMA(ma=["1/20"]), 1000

        def measure(point: Point) -> Trial:
            least = float(self._side.over_rate(point) * point.of(self._side.lead.rate))
            return Trial(point, least, "numerical minimum", 1e-8 * least)

        where = phrase("on {} at {n} = {}", repr(process), length)
        return self._measured([Point(where, {n: length}, process)], measure)


def _through(expr: sp.Expr, x: sp.Symbol, order: int | None) -> sp.Expr:
    """The terms through 1/x^order; with None, all of them."""
    if order is None:
        return tidy(expr)
    return sp.Add(*(c / x**k for k, c in expansion(expr, x, order).items() if not vanishes(c)))


def _function_of(symbol: sp.Symbol, moment: Derived, function: sp.Expr, value: sp.Expr) -> Derived:
    """A function of one moment, which is compared as far as `value`."""
    assert moment.route is not None
    measure = measure_of(function, {symbol: moment.route}, value)
    return replace(moment, expr=value, route=moment.route._replace(measure=measure))


def _gap(printed: sp.Expr, derived: sp.Expr, estimator: Estimator) -> sp.Expr:
    return unspecified.difference(printed, derived, unspecified_in(estimator.terms))


def _rounded(difference: sp.Expr, derived: sp.Expr, estimator: Estimator) -> sp.Expr:
    """Zero, if the derived formula is known to fewer digits than the difference shows in."""
    if (known := digits(estimator.terms)) is None:
        return difference
    symbols = sorted(difference.free_symbols | derived.free_symbols, key=str)
    point = {symbol: sp.pi + sp.Rational(k, 7) for k, symbol in enumerate(symbols)}
    gap, size = (abs(x.subs(point).evalf(30)) for x in (difference, derived))
    return sp.S.Zero if gap.is_finite and gap <= size * 10 ** (1 - known) else difference


class Bias(Quantity):
    """The bias E[V] − σ², as the derived side of a claim in a `Paper`.

    Parameters:
        estimator: An estimator or its spec.
        order: Compare through 1/m^order, or with None up to the O(δ^m) remainder.
        large_b: Whether to take the limit as b → ∞.

    Examples:
        >>> import tavc
        >>> tavc.Paper("draft").judge("-γ₁(b + 1)/(mb)", tavc.Bias("nbm")).verdict
        'confirmed'
    """

    def __init__(
        self, estimator: Estimator | str, order: int | None = None, *, large_b: bool = False
    ) -> None:
        self.estimator, self.order, self._large_b = check_estimator(estimator), order, large_b
        self._left, self._request = MEAN - sigma2, Request(self.estimator, order=order)

    def _derive(self) -> Derived:
        mean = means.mean(self._request, as_bias=self._left != MEAN)
        value = self._request.on_process(self._left).xreplace({MEAN: mean.expr})
        value = _through(value, b, 0) if self._large_b else value
        return _function_of(MEAN, mean, self._left, value)

    def difference(self, printed: sp.Expr) -> sp.Expr:
        gap = _through(_gap(printed.xreplace({n: m * b}), self.expr, self.estimator), m, self.order)
        return _rounded(gap, self.expr, self.estimator)


class Expectation(Bias):
    """E[V], as the derived side of a claim in a `Paper`.

    Parameters:
        estimator: An estimator or its spec.
        process: With one, E[V] is exact. Without, it is σ² plus the bias.
        order: As for `Bias`.
        bias: Whether to take σ² off.
        remainder: If false, a process's exponentially small terms are left out.

    Examples:
        >>> import tavc
        >>> tavc.Paper("draft").judge("σ² - γ₁(b + 1)/(mb)", tavc.Expectation("nbm")).verdict
        'confirmed'
    """

    def __init__(
        self,
        estimator: Estimator | str,
        process: Process | str | None = None,
        order: int | None = None,
        *,
        bias: bool = False,
        remainder: bool = True,
    ) -> None:
        super().__init__(estimator, order)
        self.process = None if process is None else check_process(process)
        exact = process is not None and order is None and remainder
        self._left = MEAN - sigma2 if bias else MEAN
        self._request = Request(self.estimator, self.process, order, exact)

    def difference(self, printed: sp.Expr) -> sp.Expr:
        if self.process is None:
            return super().difference(printed)
        printed = self.process.substitute(printed)
        if parameter := getattr(self.process, "phi", None):
            printed = printed.xreplace({phi: parameter})
        if self._request.exact:
            return printed.xreplace({n: m * b}) - self.expr
        small = {p: 0 for p in printed.atoms(sp.Pow, sp.exp) if p.exp.has(m, n)}
        return super().difference(printed.xreplace(small))


class Variance(Quantity):
    """The limiting variance, as the derived side of a claim in a `Paper`.

    Parameters:
        estimator: An estimator or its spec.
        factor: What the printed formula multiplies the variance by.
        order: Compare through 1/b^order, or with None the whole.
        at: Values for symbols that the printed formula has and the estimator has not.

    Examples:
        >>> import tavc
        >>> tavc.Paper("draft").judge("2σ⁴/(b - 1)", tavc.Variance("nbm")).verdict
        'confirmed'
    """

    def __init__(
        self,
        estimator: Estimator | str,
        factor: Any = 1,
        order: int | None = None,
        *,
        at: dict | None = None,
    ) -> None:
        self.estimator, self.order = check_estimator(estimator), order
        self._factor, self._at = sp.sympify(factor, strict=True), at or {}

    def _derive(self) -> Derived:
        limit = variances.limit(Request(self.estimator), self.order is not None, self._at)
        value = _through(self._factor * limit.expr, b, self.order)
        return _function_of(VARIANCE, limit, self._factor * VARIANCE, value)

    def difference(self, printed: sp.Expr) -> sp.Expr:
        gap = _gap(printed.xreplace({n: m * b, **self._at}), self.expr, self.estimator)
        return _rounded(_through(gap, b, self.order), self.expr, self.estimator)


def judge_formula(printed: sp.Expr, quantity: Quantity, text: Any = None) -> Outcome:
    """A constant factor that `text` gives to three digits or more counts as rounded."""
    outcome = judge(printed, quantity.derived, quantity.difference(printed))
    differs = outcome.difference is not None and not outcome.has(NoSecondRoute)
    if not (differs and (rounded := _unrounded(text, printed, quantity))):
        return outcome
    decimal, value = rounded
    rest = printed / sp.Rational(decimal)
    theirs, ours = (
        sp.Mul(x, rest, evaluate=rest == 1)
        for x in (sp.Float(decimal, ""), value.evalf(len(decimal) + 1))
    )
    outcome = replace(outcome, printed=theirs, derived=ours, difference=None)
    if not agrees_to_digits(decimal, value):
        return outcome
    note = "The constant agrees to its printed digits."
    return replace(outcome, verdict=Verdict.CONFIRMED, witness="", note=note)


def _unrounded(text: Any, printed: sp.Expr, quantity: Quantity) -> tuple[str, sp.Expr] | None:
    """The text's one decimal and its true value, if the formulas differ in that factor alone."""
    decimals = re.findall(r"\d+\.\d+", text) if isinstance(text, str) else []
    if len(decimals) != 1 or significant_digits(decimals[0]) < LEAST_DIGITS:
        return None
    point = {s: sp.Rational(1, 50 + k) for k, s in enumerate(sorted(printed.free_symbols, key=str))}
    factor = (quantity.expr / printed).subs(point | {sigma2: 3})
    value = (factor * sp.Rational(decimals[0])).evalf(30)
    alone = value.is_Float and vanishes(quantity.difference(printed * factor))
    return (decimals[0], value) if alone else None
