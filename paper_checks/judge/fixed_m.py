"""A limit as b → ∞ at fixed m, in which terms such as φ^m stay and terms such as φ^n go."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import sympy as sp

from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import expansion, tidy, vanishes
from derivations.processes.linear import AR1
from derivations.symbols import b, m
from derivations.text.printing import plain
from paper_checks.judge import routes
from paper_checks.judge.by_orders import Judged, by_orders, refuse_empty
from paper_checks.judge.comparison import LEAST_DIGITS, half_last_digit, judge, significant_digits
from paper_checks.judge.derived import Derived, Route, measure_of
from paper_checks.judge.explanations import VARIANCE_NOT_DERIVED
from paper_checks.judge.orders import FIXED_M, covered, size
from paper_checks.judge.reading import Manner, Reading
from paper_checks.judge.request import Request
from paper_checks.judge.sides import Side, moments_in, of_covariances
from paper_checks.judge.statement import (
    COVARIANCES,
    DELTA,
    MEANS,
    Statement,
    decays,
    exponentials,
)
from paper_checks.judge.trials import Point, described
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.phrases import phrase

_MANY_BATCHES = 1000
"""A witness is taken at this multiple of the least b, where little is left of the terms in 1/b."""


def keeps_m_fixed(said: Statement) -> bool:
    """An equation that prints φ^n is exact, whatever is said to grow."""
    prints_power_in_b = any(x.has(b) for x in exponentials(said.expr))
    is_exact = said.relation == "=" and not said.remainders and prints_power_in_b
    needs_m_to_grow = said.rates or said.has_remainder_in_m
    return said.only_b_grows and said.left.has(*MEANS) and not (is_exact or needs_m_to_grow)


def reading_in_b(said: Statement) -> Reading:
    """What the statement asserts about b, whatever function of m its terms are."""
    constant = {m: sp.Dummy(positive=True)}
    return Reading.of(
        replace(said, expr=_without_powers_in_b(said.expr).xreplace(constant), rates=())
    )


def at_fixed_m(said: Statement, request: Request) -> Judged:
    """The verdict on a limit in b alone. With no process, it has to hold on every AR(1)."""
    reading, general = reading_in_b(said), request.process is None
    refuse_empty(said.left, sp.S.One, reading)
    extent = reading.words or phrase("up to {}", reading.bound)
    compared = phrase("{}, {}, exactly in {m}", extent, Manner.AT_FIXED_M.words)
    if general and exponentials(said.expr):
        raise ValueError("a term that is exponential in m depends on the process; name one")
    side = Side(said.left, request._replace(process=request.process or AR1(), exact=True))
    try:
        outcome = _exactly_in_m(said, side, reading)
    except NoClosedForm:
        raise ValueError(
            "at fixed m the limit has terms that are exponentially small in m, and here they have "
            "no closed form; end the formula with an O-term in m, such as o(1/m) or O(δ^m)"
        ) from None
    if general:
        outcome = outcome.noted(phrase("The derived side is that of {}.", described(AR1())))
    if request.polynomial and said.expr.is_rational_function(m, b):
        outcome = _beside_powers(outcome, by_orders(said, request).outcome, general)
    return Judged(outcome, compared)


def _beside_powers(exact: Outcome, in_powers: Outcome, general: bool) -> Outcome:
    """The verdict, given the one that leaves out the exponentially small terms."""
    holds_in_powers = in_powers.verdict == Verdict.CONFIRMED
    if not exponentials(exact.derived) or (general and not holds_in_powers):
        return in_powers
    if not (holds_in_powers and exact.verdict == Verdict.ERRATUM):
        return exact
    exact = exact.noted(phrase("It does hold with a remainder O({}^{m}).", DELTA))
    condition = phrase("R_h = 0 beyond some lag, and {m} is large beside that lag")
    return replace(exact, verdict=Verdict.CONDITIONAL, condition=condition) if general else exact


def _exactly_in_m(said: Statement, side: Side, reading: Reading) -> Outcome:
    """The verdict on an exact side, as far in 1/b as the remainders leave it uncovered."""
    if not covered(size(of_covariances(side.left)), reading.remainders, FIXED_M):
        raise ValueError(VARIANCE_NOT_DERIVED)
    last = min(x.last_uncovered(b) for x in reading.remainders)
    compared, difference = (_head(x, side.left, last) for x in (side.expr, side.gap(said.expr)))

    def points() -> Iterator[Point]:
        found = _long_runs(side.request)
        return (x for x in found if abs(x.of(difference)) > _rounding(said, x))

    # The variance is within the remainder, so the mean alone decides.
    mean = side.left.xreplace(dict.fromkeys(COVARIANCES, sp.S.Zero))
    parts = {x: side.routes[x] for x in moments_in(mean)}
    route = Route(side.checks, points, measure_of(mean, parts, compared))
    conditions = (c for x in parts for c in side.parts[x].conditions)
    return judge(said.expr, Derived(compared, tuple(dict.fromkeys(conditions)), route), difference)


def _without_powers_in_b(expr: sp.Expr) -> sp.Expr:
    """The expression without the terms that fall exponentially as b grows."""
    powers = (x for x in expr.atoms(sp.Pow, sp.exp) if x.exp.has(b))
    return expr.xreplace({x: sp.S.Zero for x in powers if decays(x.xreplace({b: m, m: sp.S(7)}))})


def _series(expr: sp.Expr, last: int) -> dict[int, sp.Expr]:
    if not expr.is_rational_function(b):
        raise ValueError(f"cannot take the limit of {plain(expr)} as b → ∞; use powers of b")
    return expansion(expr, b, last)


def _head(expr: sp.Expr, left: sp.Expr, last: int) -> sp.Expr:
    """The terms through 1/b^last."""
    # A factor b^k on the left side brings k more terms of an integrand into the limit.
    reach = last - min(int(size(left).order(FIXED_M)), 0)
    expr, expanded = _without_powers_in_b(expr), {}
    for integral in expr.atoms(sp.Integral):
        terms = _series(integral.function, reach).items()
        expanded[integral] = sp.Add(*(sp.Integral(c, *integral.limits) / b**k for k, c in terms))
    terms = _series(expr.xreplace(expanded), last).items()
    return sp.Add(*(tidy(c) / b**k for k, c in terms if not vanishes(c)))


def _long_runs(request: Request) -> Iterator[Point]:
    assert request.process is not None
    instances = routes.instances(request.process)[:2]
    for case, (process, known) in product(routes.cases(*request.estimators), instances):
        batch = case.size(max(8, process.irregular_lags), least=8)
        yield case.run(process, batch, _MANY_BATCHES * min(case.counts), known)


def _rounding(said: Statement, point: Point) -> sp.Expr:
    """How far the formula may be off only because its decimals are rounded."""
    return sum(
        abs(point.of(said.template.diff(x).xreplace(said.typed))) * half_last_digit(text)
        for x, text in said.decimals.items()
        if significant_digits(text) >= LEAST_DIGITS
    )
