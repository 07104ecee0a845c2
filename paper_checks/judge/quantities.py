"""Derived quantities, each with a second route that can bear witness against a printed formula."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from derivations.algebra.rational import expansion, tidy, vanishes
from derivations.algebra.search import real_minimum
from derivations.callables import compile
from derivations.definitions.terms import digits, free_symbols, place, unit
from derivations.estimator import Estimator, check_estimator
from derivations.moments import dense, finite
from derivations.optimum import leading_bias
from derivations.processes.linear import AR1, ARMA
from derivations.processes.process import Process, check_process
from derivations.symbols import b, m, n, phi, sigma2
from derivations.text.printing import plain
from paper_checks.judge.outcome import disagreement

_SHORT_MEMORY = (ARMA(ma=["1/2", "1/3"]), ARMA(ma=["-1/4", 0, "2/3"]))
"""Processes on which the O(δ^m) remainder is exactly zero."""
_TRIALS = 4
"""How many trials must agree with a derived formula."""


class Trial(NamedTuple):
    """A point at which the quantity was measured without the derivation."""

    where: str
    values: dict
    measured: Any
    route: str
    tolerance: float
    process: Process | None = None
    remainder: Any = 0
    """What the terms beyond the compared order contribute."""

    def of(self, expr: sp.Expr) -> sp.Expr:
        expr = self.process.substitute(expr) if self.process else expr
        return expr.subs(self.values).evalf(30)


class Quantity:
    """A derived expression. A subclass may add a second route, as `trials`."""

    expr: sp.Expr
    condition = ""

    def difference(self, printed: sp.Expr) -> sp.Expr:
        """printed − derived, as far as the two are to be compared."""
        return printed - self.expr

    def trials(self) -> Iterator[Trial]:
        return iter(())

    def second_route(self) -> str | None:
        """Where and how the second route agrees with `expr`.

        It is empty if the quantity has no such route, and None if its route could not measure.
        """
        if type(self).trials is Quantity.trials:
            return ""
        agreed = []
        for trial in islice(self.trials(), _TRIALS):
            ours = trial.of(self.expr)
            if not ours.is_number:
                continue
            ours, measured = (float(sp.re(x)) for x in (ours + trial.remainder, trial.measured))
            if not abs(ours - measured) <= trial.tolerance + 1e-15 * abs(ours):
                raise disagreement(trial.where, ours, trial.route, measured)
            agreed.append(f"{trial.where}: derived {ours:.8g}, {trial.route} {measured:.8g}")
        return agreed[0] if agreed else None

    def witness(self, printed: sp.Expr) -> str:
        """A point where the second route agrees with the derived formula and not the printed."""
        for trial in self.trials():
            ours, theirs = trial.of(self.expr), trial.of(printed)
            if not (ours.is_number and theirs.is_number and theirs.is_finite):
                continue
            gap = min(abs(trial.of(self.difference(printed))), abs(theirs - ours))
            if abs(ours + trial.remainder - trial.measured) <= trial.tolerance < gap / 10:
                places = max(6, 3 - int(sp.log(gap / (abs(ours) + gap), 10)))
                shown = [
                    f"{float(sp.re(x)):.{min(places, 15)}g}" for x in (theirs, ours, trial.measured)
                ]
                text = "{}: printed {}, derived {}, {route} {}".format(
                    trial.where, *shown, route=trial.route
                )
                if abs(trial.remainder) > trial.tolerance:
                    text += f" (of which {float(trial.remainder):.3g} is from higher orders)"
                return text
        return ""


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
        self._bias, self._order = leading_bias(estimator._terms) or (sp.S.Zero, 0)
        super().__init__(estimator.optimum().mse, 2 * self._order + 1)

    def trials(self) -> Iterator[Trial]:
        process, length = ARMA(ma=["1/20"]), 1000
        variance = self.estimator.variance_constant() * sigma2**2 * m / length
        mse = compile(process.substitute((self._bias / m**self._order) ** 2 + variance), m)
        least = real_minimum(mse, length, False)[2]
        where, route = f"on {process!r} at n = {length}", "numerical minimum"
        yield Trial(where, {n: length}, least, route, 1e-8 * least, process)


def _where(values: dict) -> str:
    return ", ".join(f"{plain(symbol)} = {plain(sp.S(value))}" for symbol, value in values.items())


class _OfEstimator(Quantity):
    def __init__(self, estimator: Estimator, at: dict | None = None) -> None:
        self.estimator, self._at = check_estimator(estimator), at or {}

    def _cases(self) -> Iterator[tuple[Estimator, dict, int]]:
        """The estimator with numbers for its symbols, those numbers, and a period for m."""
        free = sorted(free_symbols(self.estimator._terms), key=str)
        for first in (2, 3) if free else (2,):
            values = {symbol: sp.Rational(1, first * 2**k) for k, symbol in enumerate(free)}
            case = self.estimator.subs(values) if values else self.estimator
            periods = (term.definition.period / term.size for term in case._terms)
            yield case, values | self._at, int(sp.ilcm(unit(case._terms), *(p.p for p in periods)))

    def _counts(self, case: Estimator) -> list[int]:
        """Batch counts that every term's batches fill."""
        period = int(sp.ilcm(1, 1, *(term.step.p for term in case._terms if term.step)))
        return [period * -(-count // period) for count in (4, 3, 7)]

    def _rounded(self, difference: sp.Expr) -> sp.Expr:
        """Zero, if the derived formula is known to fewer digits than the difference shows in."""
        if (known := digits(self.estimator._terms)) is None:
            return difference
        symbols = sorted(difference.free_symbols | self.expr.free_symbols, key=str)
        point = {symbol: sp.pi + sp.Rational(k, 7) for k, symbol in enumerate(symbols)}
        gap, size = (abs(x.subs(point).evalf(30)) for x in (difference, self.expr))
        return sp.S.Zero if gap.is_finite and gap <= size * 10 ** (1 - known) else difference


class Bias(_OfEstimator):
    """E[V] − σ², through 1/m^order, or with None up to the O(δ^m) remainder."""

    _level: sp.Expr = sp.S.Zero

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
        return self._level + self._limited(self.estimator.bias(self.order))

    @property
    def condition(self) -> str:  # type: ignore[override]
        return "; ".join(self.estimator.bias_conditions()[1:])

    def difference(self, printed: sp.Expr) -> sp.Expr:
        gap = printed.xreplace({n: m * b}) - self.expr
        if self.order is None:
            return self._rounded(tidy(gap))
        terms = expansion(gap, m, self.order).items()
        return self._rounded(sp.Add(*(c / m**k for k, c in terms if not vanishes(c))))

    def _processes(self) -> Iterator[tuple[Process, dict]]:
        """Processes to measure on, each with the values that it gives to symbols."""
        return ((process, {}) for process in _SHORT_MEMORY)

    def _memory(self, process: Process) -> int:
        """How long the least sub-batch must be for the O(δ^m) remainder not to show."""
        return 6

    def _measure(
        self, case: Estimator, process: Process, values: dict, size: int, count: int
    ) -> Trial:
        placed, sizes = place(case._terms, size * count, size), values | {m: size, b: count}
        if size * count <= 1024:
            mean, route = float(dense.expectation(placed, process, False)), "dense tr(QΣ)"
        else:
            mean, route = finite.mean(placed, process), "the defining sum"
        point = {phi: getattr(process, "phi", phi), n: size * count} | sizes
        measured = mean + process.substitute(self._level - sigma2)
        tolerance = 1e-12 * float(process.sigma2 + process.autocovariance(0))
        return Trial(
            f"on {process!r} at {_where(sizes)}", point, measured, route, tolerance, process
        )

    def trials(self) -> Iterator[Trial]:
        for (case, values, period), (process, known) in product(self._cases(), self._processes()):
            least = min(case.ratios) / max(term.definition.period for term in case._terms)
            wanted = max(int(self._memory(process) / least), 24)
            # Four times this size must stay within what every family can be measured at.
            short = self._memory(process) > 6 and wanted > 960
            size = period * -(-(960 if short else wanted) // period)
            for count in self._counts(case):
                trial = self._measure(case, process, values | known, size, count)
                if self.order is None and not (self._large_b or short):
                    yield trial
                    continue
                # What a truncated formula leaves over must shrink faster than its last order.
                order = self.order or 0
                more = count * (4 ** (order + 1) if self._large_b else 1)
                later = self._measure(case, process, values | known, 4 * size, more)
                rest, smaller = (x.measured - x.of(self.expr) for x in (trial, later))
                if abs(smaller) <= abs(rest) / 4 ** (order + 0.4) + later.tolerance / 10:
                    yield trial._replace(remainder=rest)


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
        self._level, self._remainder = sp.S.Zero if bias else sigma2, remainder
        self.process = process and check_process(process)

    @cached_property
    def expr(self) -> sp.Expr:
        if self.process is not None and self.order is None and self._remainder:
            shift = self.process.substitute(self._level - sigma2)
            return self.estimator.expectation(self.process) + shift
        general = self._level + self.estimator.bias(self.order)
        return self.process.substitute(general) if self.process else general

    def difference(self, printed: sp.Expr) -> sp.Expr:
        if self.process is None:
            return super().difference(printed)
        printed = self.process.substitute(printed)
        if parameter := getattr(self.process, "phi", None):
            printed = printed.xreplace({phi: parameter})
        if self.order is None and self._remainder:
            return printed.xreplace({n: m * b}) - self.expr
        small = {p: 0 for p in printed.atoms(sp.Pow, sp.exp) if p.exp.has(m, n)}
        return super().difference(printed.xreplace(small))

    def _processes(self) -> Iterator[tuple[Process, dict]]:
        if self.process is None:
            yield from super()._processes()
            return
        values = ("9/10", "1/2") if self._remainder else ("1/5", "1/3")
        for value in values if self.process.free_symbols else values[:1]:
            known = dict.fromkeys(self.process.free_symbols, sp.Rational(value))
            yield self.process.subs(known), known

    def _memory(self, process: Process) -> int:
        return 6 if self._remainder else max(6, len(process.autocovariances(1024)))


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
        super().__init__(estimator, at)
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

    def trials(self) -> Iterator[Trial]:
        for case, values, period in self._cases():
            sizes = period * -(-int(12 / min(case.ratios)) // period) * np.arange(2, 9)
            scales = (1,) if self.order is None else (50, 1)
            for count in (c * scale for scale in scales for c in self._counts(case)):
                runs = (place(case._terms, int(size) * count, int(size)) for size in sizes)
                exact = [finite.gaussian_covariance(run, run, AR1(0)) for run in runs]
                fine, coarse = (np.polyfit(sizes[0] / sizes, exact, k)[-1] for k in (6, 5))
                point = values | {b: count, sigma2: 1}
                factor = float(self._factor.subs(point))
                error = abs(factor) * (10 * abs(fine - coarse) + 1e-8 * fine)
                route = "2·tr(Q²) extrapolated in m"
                trial = Trial(f"at {_where(point)}", point, factor * fine, route, error)
                full = self._factor * self.estimator.variance()
                rest = trial.of(full - self._truncated(full))
                yield trial._replace(remainder=rest)
                if not self._factor.has(sigma2):  # at σ² = 1 a wrong power of σ does not show
                    point = point | {sigma2: 2}
                    measured, where = 4 * trial.measured, f"at {_where(point)}"
                    yield Trial(where, point, measured, route, 4 * error, None, 4 * rest)
