"""The verdict on a best batch size or a least MSE, by its leading term as n → ∞.

The derived side minimises c²/m^2k + v/b in closed form. The second route holds the whole bias and
variance against the defining sum, and then minimises bias² + variance numerically at a huge n.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import chain

import scipy
import sympy as sp

from derivations.analysis.optimum import leading_bias, power_law_optimum
from derivations.definitions.terms import free_symbols
from derivations.processes.linear import AR1, ARMA
from derivations.symbols import b, m, n, sigma2
from paper_checks.judge import figures, routes
from paper_checks.judge.by_orders import Judged
from paper_checks.judge.comparison import agrees_to_digits, judge
from paper_checks.judge.constants import refuse_strays
from paper_checks.judge.derived import Derived, Route
from paper_checks.judge.leading import Lead, lead
from paper_checks.judge.request import Request
from paper_checks.judge.sides import Side, moments_in
from paper_checks.judge.statement import MEAN, OPTIMA, VARIANCE, Statement, best_size, least_mse
from paper_checks.judge.trials import Check, Point, Trial
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.phrases import phrase

_ROUTE = phrase("a numerical minimum at large {n}")
_SIZE_DIGITS = 12
"""n is so large that m* has about this many digits, and the leading term about as many right."""
_LOGARITHMIC_DIGITS = 200
"""The digits of an n at which log n outweighs log log n."""
_TOLERANCE, _POWER_TOLERANCE, _LOGS_TOLERANCE = 1e-6, 4e-3, 0.08
_GEOMETRIC = AR1("1/2")
"""Where a bias that falls exponentially is measured."""


@dataclass(frozen=True)
class Optimum:
    """m* and MSE* of one estimator."""

    request: Request

    @cached_property
    def bias(self) -> tuple[sp.Expr, int] | None:
        """c and k of c/m^k; None if the bias falls exponentially."""
        terms, process = self.request.terms, self.request.process
        found = leading_bias(terms, process)
        if found is None and process is not None:
            is_finite = isinstance(process, ARMA | AR1) and not process.ar
            if is_finite or leading_bias(terms) or not routes.forgets_geometrically(process):
                raise ValueError(f"on {process!r} the bias has no leading term to set m* by")
        return found

    @cached_property
    def values(self) -> tuple[sp.Expr, sp.Expr]:
        if self.bias is None:  # δ^2m + vm/n is least where m is a multiple of log n
            return sp.Dummy(positive=True) * sp.log(n), sp.Dummy(positive=True) * sp.log(n) / n
        c, k = self.bias
        v = self.request.on_process(self.request.estimator.variance_constant() * sigma2**2)
        size, _, mse = power_law_optimum(c, v, k)
        return size, mse

    @cached_property
    def side(self) -> Side:
        """The two moments, with every term that can bear on the optimum."""
        side = Side((MEAN - sigma2) ** 2 + VARIANCE, self.request)
        if self.bias is None:
            return Side(side.left, self.request._replace(process=_GEOMETRIC, exact=True))
        return side.asking(order=self.bias[1])

    @property
    def digits(self) -> int:
        """Those of an n at which the leading term is all that shows."""
        return _SIZE_DIGITS * (2 * self.bias[1] + 1) if self.bias else _LOGARITHMIC_DIGITS

    def measured(self, point: Point, digits: int) -> tuple[sp.Float, sp.Float]:
        """m* and MSE* at n = 10^digits."""
        on_process, parts = self.side.request.on_process, self.side.parts
        bias, variance = parts[MEAN].expr - on_process(sigma2), on_process(parts[VARIANCE].expr)
        if self.bias is None:  # its terms cancel, so they must stay exact
            return _minimum(bias.xreplace(point.values), variance.xreplace(point.values), digits)
        return _minimum(point.of(bias), point.of(variance), digits)


@lru_cache(maxsize=1024)
def _minimum(bias: sp.Expr, variance: sp.Expr, digits: int) -> tuple[sp.Float, sp.Float]:
    length, mse = sp.Float(10, digits) ** digits, bias**2 + variance

    def at(log_size: float) -> sp.Float:
        size = sp.exp(sp.Float(log_size, digits))
        return mse.xreplace({m: size, b: length / size})

    def least(centre: float, reach: float) -> float:
        scale = at(centre)
        found = scipy.optimize.minimize_scalar(
            lambda x: float(sp.log(at(centre + x) / scale)),
            bounds=(-reach, reach),
            options={"xatol": 1e-8 * reach},
        )
        return centre + float(found.x)

    half = digits * math.log(10) / 2
    best = least(least(half, half - 4), 0.01)
    return sp.exp(sp.Float(best)), sp.Float(at(best), 15)


@dataclass(frozen=True)
class OfOptima:
    """A function of n and the optima of some estimators."""

    left: sp.Expr
    request: Request

    @cached_property
    def optima(self) -> dict[int, Optimum]:
        indices = (OPTIMA[x] for x in moments_in(self.left, OPTIMA))
        return {k: Optimum(self.request.about(k)) for k in indices}

    def _at(self, values: Iterable[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
        known: dict[sp.Symbol, sp.Expr] = {}
        for k, (size, mse) in zip(self.optima, values, strict=True):
            known |= {best_size(k): size, least_mse(k): mse}
        return self.left.xreplace(known)

    @cached_property
    def lead(self) -> Lead:
        return lead(self.request.on_process(self._at(x.values for x in self.optima.values())))

    @property
    def is_logarithmic(self) -> bool:
        return any(x.bias is None for x in self.optima.values())

    @cached_property
    def points(self) -> list[Point]:
        process = self.request.process or (_GEOMETRIC if self.is_logarithmic else None)
        found = figures.points(self.request.estimators, process)
        # Where a leading bias happens to be 0, the optimum has another rate.
        biases = [x.bias[0] for x in self.optima.values() if x.bias]
        if not (usable := [x for x in found if all(x.of(c) != 0 for c in biases)]):
            raise ValueError("the leading bias is 0 at every trial value of its symbols")
        return usable

    def over_rate(self, point: Point, times: int = 1) -> sp.Expr:
        """The measured value over the derived rate, at a large n or a power of it."""
        digits = times * max(x.digits for x in self.optima.values())
        value = self._at(x.measured(point, digits) for x in self.optima.values()) / self.lead.rate
        return point.of(value.xreplace({n: sp.Float(10, 30) ** digits}))

    def _drift(self, point: Point) -> float:
        """How much the logarithm of that grows as n is squared."""
        return float(sp.log(abs(self.over_rate(point, 2) / self.over_rate(point))))

    def _constant(self, point: Point) -> Trial:
        value = self.over_rate(point)
        trial = Trial(point, value, _ROUTE, _TOLERANCE * abs(float(value)))
        return (
            trial.labelled(phrase("the factor of {}", self.lead.rate))
            if any(self.lead.order)
            else trial
        )

    def _power(self, point: Point) -> Trial:
        span = math.log(10) * max(x.digits for x in self.optima.values())
        power = self.lead.power + self._drift(point) / span
        return Trial(point, power, _ROUTE, _POWER_TOLERANCE).labelled(phrase("the power of {n}"))

    def _logs(self, point: Point) -> Trial:
        logs = self.lead.logs + self._drift(point) / math.log(2)
        return Trial(point, logs, _ROUTE, _LOGS_TOLERANCE).labelled(phrase("the power of log {n}"))

    def _checks(self) -> Iterator[Iterable[Check]]:
        point = self.points[0]
        if self.is_logarithmic:
            yield [(self.lead.logs, self._logs(point))]
        else:
            yield [
                (self.lead.constant, self._constant(point)),
                (self.lead.power, self._power(point)),
            ]
        yield from chain.from_iterable(x.side.checks() for x in self.optima.values())

    def derived(self, part: str) -> Derived:
        """One field of the leading term, as a value with its route."""
        measure = {"constant": self._constant, "power": self._power, "logs": self._logs}[part]
        parts = (y for x in self.optima.values() for y in x.side.parts.values())
        conditions = (c for x in parts for c in x.conditions if c.symbols - {m, b, n})
        route = Route(self._checks, lambda: self.points, measure)
        return Derived(getattr(self.lead, part), tuple(dict.fromkeys(conditions)), route)


def of_optima(said: Statement, request: Request) -> Judged:
    own = free_symbols(request.terms) | (request.process.free_symbols if request.process else set())
    refuse_strays(said, {n, *OPTIMA, *own}, "an optimum of this estimator")
    side, said = OfOptima(said.left, request), _with_exact_exponents(said)
    printed = None if said.expr == 0 else lead(said.expr)
    bounds = [(lead(x.expr), x.little) for x in said.rates]
    if printed is None and not bounds:
        bounds = [(Lead(sp.S.One), True)]
    if bounds:
        bound, little = max(bounds, key=lambda x: (x[0].order, not x[1]))
        if printed is None or (bound.order, not little) > (printed.order, False):
            return Judged(_of_bound(side, bound, little), phrase("the rate as {n} → ∞"))
    assert printed is not None
    is_bare = said.relation in ("∼", "≈") and printed.constant == 1 and any(printed.order)
    if said.relation == "∝" or is_bare:
        return Judged(_of_rate(side, printed), phrase("the rate as {n} → ∞"))
    return Judged(_of_term(said, side, printed), phrase("the leading term as {n} → ∞"))


def _with_exact_exponents(said: Statement) -> Statement:
    """n^0.33 is n^(1/3). The other decimals become positive symbols, to pass through roots."""
    exact = {}
    for power in said.template.atoms(sp.Pow):
        for x in power.exp.free_symbols & set(said.decimals):
            simple = said.typed[x].limit_denominator(15)
            exact[x] = simple if agrees_to_digits(said.decimals[x], simple) else said.typed[x]
    marks = {x: sp.Symbol(x.name, positive=True) for x in said.decimals if x not in exact}
    template = said.template.xreplace(exact | marks)
    said = replace(
        said, template=template, decimals={y: said.decimals[x] for x, y in marks.items()}
    )
    return replace(said, expr=template.xreplace(said.typed))


def _of_rate(side: OfOptima, printed: Lead) -> Outcome:
    part = "logs" if printed.power == side.lead.power else "power"
    derived, stated = side.derived(part), getattr(printed, part)
    outcome = judge(stated, derived, stated - derived.expr)
    return replace(outcome, printed=printed.rate, derived=side.lead.rate, difference=None)


def _of_bound(side: OfOptima, bound: Lead, little: bool) -> Outcome:
    """O(n^p) is used to say that the rate is n^p. One that is only a bound is not wrong."""
    order = side.lead.order
    if order > bound.order or (order == bound.order and not little):
        return _of_rate(side, bound)
    if order == bound.order:
        derived = side.derived("constant")
        outcome = judge(sp.S.Zero, derived, -derived.expr)
        return replace(outcome, printed=bound.rate, derived=bound.rate, difference=None).noted(
            "That is its rate, so it holds with O and not with o."
        )
    outcome = replace(_of_rate(side, side.lead), printed=bound.rate)
    if little:
        return outcome
    note = phrase("It holds as a bound, but the rate is {}.", side.lead.rate)
    return replace(outcome, verdict=Verdict.UNRESOLVED).noted(note)


def _of_term(said: Statement, side: OfOptima, printed: Lead) -> Outcome:
    is_known = not side.is_logarithmic
    if printed.order != side.lead.order:
        outcome = _of_rate(side, printed)
    elif is_known:
        factor = replace(said, relation="≈", template=lead(said.template).constant)
        outcome = figures.judged(factor, side.derived("constant"), side.request.process)
    else:
        raise ValueError("the bias falls exponentially, so only the rate in n is derived; write ∝")
    derived = side.lead.expr if is_known else side.lead.rate
    return replace(outcome, printed=said.expr, derived=derived, difference=None)
