"""Derived quantities, each with a second route that must agree before there is a verdict."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Any

import sympy as sp

from derivations.algebra.rational import expansion, tidy, vanishes
from derivations.algebra.search import real_minimum
from derivations.analysis.optimum import leading_bias
from derivations.callables import compile
from derivations.definitions.terms import digits
from derivations.estimators.estimator import Estimator, check_estimator
from derivations.processes.linear import ARMA
from derivations.processes.process import Process, check_process
from derivations.symbols import b, gamma_order, m, n, phi, sigma2
from paper_checks.judge import routes
from paper_checks.judge.trials import Quantity, Trial, agreement

__all__ = ["Bias", "Expectation", "LeastMSE", "Quantity", "Trial", "Value", "Variance"]

_LONGEST_BATCH = 960
"""A witness on a process with a long memory is taken at about this m."""


class Value(Quantity):
    """An expression and no more. Comparing a `power` of it removes a root."""

    def __init__(self, expr: Any, power: int = 1) -> None:
        self.expr, self._power = sp.sympify(expr, strict=True), power

    def difference(self, printed: sp.Expr) -> sp.Expr:
        same = vanishes(printed**self._power - self.expr**self._power)
        return sp.S.Zero if same else printed - self.expr


class LeastMSE(Value):
    """MSE* from the leading terms. The second route minimises them numerically."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator
        self._bias, self._order = leading_bias(estimator.terms) or (sp.S.Zero, 0)
        super().__init__(estimator.optimum().mse, 2 * self._order + 1)

    def trials(self) -> Iterator[Trial]:
        process, length = ARMA(ma=["1/20"]), 1000
        variance = self.estimator.variance_constant() * sigma2**2 * m / length
        mse = compile(process.substitute((self._bias / m**self._order) ** 2 + variance), m)
        least = real_minimum(mse, length, False)[2]
        where, route = f"on {process!r} at n = {length}", "numerical minimum"
        yield Trial(where, {n: length}, least, route, 1e-8 * least, process)


class _OfEstimator(Quantity):
    def __init__(self, estimator: Estimator) -> None:
        self.estimator = check_estimator(estimator)

    def _rounded(self, difference: sp.Expr) -> sp.Expr:
        """Zero, if the derived formula is known to fewer digits than the difference shows in."""
        if (known := digits(self.estimator.terms)) is None:
            return difference
        symbols = sorted(difference.free_symbols | self.expr.free_symbols, key=str)
        point = {symbol: sp.pi + sp.Rational(k, 7) for k, symbol in enumerate(symbols)}
        gap, size = (abs(x.subs(point).evalf(30)) for x in (difference, self.expr))
        return sp.S.Zero if gap.is_finite and gap <= size * 10 ** (1 - known) else difference


class Bias(_OfEstimator):
    """E[V] − σ², through 1/m^order, or with None up to the O(δ^m) remainder."""

    _added: sp.Expr = sp.S.Zero
    """What `expr` has beside the bias."""

    def __init__(
        self, estimator: Estimator, order: int | None = None, *, large_b: bool = False
    ) -> None:
        super().__init__(estimator)
        self.order, self._large_b = order, large_b

    def _limited(self, expr: sp.Expr) -> sp.Expr:
        if not self._large_b:
            return expr
        return sp.Add(*(c / b**k for k, c in expansion(expr, b, 0).items()))

    @cached_property
    def expr(self) -> sp.Expr:
        return self._added + self._limited(self.estimator.bias(self.order))

    @property
    def condition(self) -> str:  # type: ignore[override]
        return "; ".join(self.estimator.bias_conditions()[1:])

    def difference(self, printed: sp.Expr) -> sp.Expr:
        gap = printed.xreplace({n: m * b}) - self.expr
        if self.order is None:
            return self._rounded(tidy(gap))
        terms = expansion(gap, m, self.order).items()
        return self._rounded(sp.Add(*(c / m**k for k, c in terms if not vanishes(c))))

    def second_route(self) -> str:
        return self.route_in_words(as_bias=self._added == 0)

    def route_in_words(self, as_bias: bool) -> str:
        """The second route, with the values of the bias or else of E[V]."""
        bias = self.estimator.bias(self.order)
        dropped = bias - self._limited(bias)
        whole = self.expr - self._added + dropped
        return agreement(routes.bias_checks(self.estimator, whole, self.order, as_bias))

    def _processes(self) -> list[tuple[Process, dict]]:
        """Processes to measure on, each with the values that it gives to symbols."""
        return [(process, {}) for process in routes.SHORT_MEMORY]

    def _size(self, case: routes.Case, process: Process) -> int:
        return case.size()

    def measurements(self) -> Iterator[Trial]:
        """Of E[V]."""
        for case, (process, known) in product(routes.cases(self.estimator), self._processes()):
            for count in case.counts:
                trial = routes.mean(case.terms, process, self._size(case, process), count)
                yield routes.at_case(trial._replace(values=trial.values | known), case.values)

    def trials(self) -> Iterator[Trial]:
        # `second_route` vouches for the derived terms, so the rest is from higher orders.
        for trial in self.measurements():
            measured = trial.measured + float(trial.of(self._added - sigma2))
            yield trial._replace(measured=measured, remainder=measured - sp.re(trial.of(self.expr)))


class Expectation(Bias):
    """E[V]: on a given process exactly, or in general as σ² plus the bias.

    `bias` takes σ² off, and `remainder=False` leaves out a process's exponentially small terms.
    """

    def __init__(
        self,
        estimator: Estimator,
        process: Process | None = None,
        order: int | None = None,
        *,
        bias: bool = False,
        remainder: bool = True,
    ) -> None:
        super().__init__(estimator, order)
        self._added = sp.S.Zero if bias else sigma2
        self.process = process and check_process(process)
        self._exact = process is not None and order is None and remainder

    @cached_property
    def expr(self) -> sp.Expr:
        if self.process is not None and self._exact:
            shift = self.process.substitute(self._added - sigma2)
            return self.estimator.expectation(self.process) + shift
        general = self._added + self.estimator.bias(self.order)
        return self.process.substitute(general) if self.process else general

    def difference(self, printed: sp.Expr) -> sp.Expr:
        if self.process is None:
            return super().difference(printed)
        printed = self.process.substitute(printed)
        if parameter := getattr(self.process, "phi", None):
            printed = printed.xreplace({phi: parameter})
        if self._exact:
            return printed.xreplace({n: m * b}) - self.expr
        small = {p: 0 for p in printed.atoms(sp.Pow, sp.exp) if p.exp.has(m, n)}
        return super().difference(printed.xreplace(small))

    def route_in_words(self, as_bias: bool) -> str:
        if self.process is None:
            return super().route_in_words(as_bias)
        if self._exact:
            bias = self.expr - self._added
            return agreement(routes.mean_check(bias, x, as_bias) for x in self.measurements())
        bias = self.estimator.bias(self.order)
        general = agreement(routes.bias_checks(self.estimator, bias, self.order, as_bias))
        used = {x for x in bias.free_symbols if gamma_order(x)}
        return f"{general}; {agreement(routes.moment_checks(self.process, used | {sigma2}))}"

    def _processes(self) -> list[tuple[Process, dict]]:
        return routes.instances(self.process)[:2] if self.process else super()._processes()

    def _size(self, case: routes.Case, process: Process) -> int:
        """Unless the remainder is compared, an m at which it hardly shows."""
        if self._exact:
            return case.size(max(6, process.irregular_lags))
        longest = 6 * _LONGEST_BATCH // case.size()
        return case.size(max(6, min(longest, len(process.autocovariances(1024)))))


class Variance(_OfEstimator):
    """The limiting variance, times `factor`; with `order`, through 1/b^order.

    `at` gives values for symbols that the printed formula has and the estimator has not.
    """

    def __init__(
        self,
        estimator: Estimator,
        factor: Any = 1,
        order: int | None = None,
        *,
        at: dict | None = None,
    ) -> None:
        super().__init__(estimator)
        self._at = at or {}
        self._factor, self.order = sp.sympify(factor, strict=True), order

    def _truncated(self, expr: sp.Expr) -> sp.Expr:
        if self.order is None:
            return tidy(expr)
        return sp.Add(*(c / b**k for k, c in expansion(expr, b, self.order).items()))

    @cached_property
    def expr(self) -> sp.Expr:
        return self._truncated(self._factor * self.estimator.variance())

    @property
    def condition(self) -> str:  # type: ignore[override]
        return "; ".join(self.estimator.variance_conditions())

    def difference(self, printed: sp.Expr) -> sp.Expr:
        return self._rounded(self._truncated(printed.xreplace({n: m * b, **self._at}) - self.expr))

    def second_route(self) -> str:
        scaled = self._factor * self.estimator.variance()
        dropped = scaled - self._truncated(scaled)
        whole = (self.expr + dropped) / self._factor
        return agreement(routes.variance_checks(self.estimator, whole))

    def trials(self) -> Iterator[Trial]:
        whole = self._factor * self.estimator.variance()
        for case in routes.cases(self.estimator):
            # A formula that is cut short in 1/b is best refuted where the rest is small.
            counts = case.counts if self.order is None else [25 * case.counts[0], *case.counts]
            for count, scale in product(counts, (1, 2)):
                unit = routes.limiting_variance(case, count)
                point = unit.values | self._at | {sigma2: scale}
                factor = scale**2 * float(self._factor.subs(point))
                measured, error = factor * unit.measured, abs(factor) * unit.tolerance
                trial = Trial(f"at {routes.where(point)}", point, measured, unit.route, error)
                yield trial._replace(remainder=trial.of(whole - self.expr))
