"""Var[V] as a derived value: its limit in m, that with its terms in 1/m, or its term in 1/b.

The second routes are traces of the defining matrix, extrapolated in m.
"""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np
import sympy as sp

from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import expansion, rounded, tidy
from derivations.conditions import Condition
from derivations.definitions.terms import Terms, digits, place, unspecified_in
from derivations.direct import finite, measured
from derivations.moments import kernels
from derivations.moments.derived import Covariance
from derivations.moments.limit import covariance_constant
from derivations.symbols import b, kappa, m, n, sigma2
from paper_checks.judge import routes
from paper_checks.judge.derived import Derived, Route
from paper_checks.judge.orders import Remainder
from paper_checks.judge.request import Request
from paper_checks.judge.statement import VARIANCE
from paper_checks.judge.trials import Check, Point, Trial, Unmeasurable, described
from paper_checks.verdicts.phrases import Glossed, equations, phrase
from paper_checks.verdicts.remarks import DIRECTLY, IN_THE_LIMIT

_MULTIPLES = (8, 12, 16, 24, 32)
_HUGE_COUNT = 10**6
"""The b at which a term in 1/b is shown."""


def _pair(request: Request, values: dict) -> tuple[Terms, Terms]:
    """The two estimators of a covariance at these values. Those of a variance are one."""
    found = request.subs(values).estimators
    return found[0].terms, found[-1].terms


def _formula(request: Request, order: int) -> tuple[sp.Expr, tuple[Condition, ...]]:
    first, *second = request.estimators
    expr = first.covariance(second[0], order=order) if second else first.variance(order=order)
    return expr, tuple(Covariance(*_pair(request, {}), order).conditions)


def _trace(request: Request) -> str:
    return "2·tr(Q₁Q₂)" if request.others else "2·tr(Q²)"


def _name(request: Request) -> str:
    return "the covariance" if request.others else phrase("{}", VARIANCE)


def variance(request: Request) -> Derived:
    """The variance, or the covariance of two, as far as the request asks and the kernels allow."""
    if not all(kernels.is_summable(term.definition) for term in request.terms):
        return _leading(request)
    if unspecified_in(request.terms):
        try:
            _formula(request, 0)
        except NoClosedForm:
            return _leading(request)
    return _through_slope(request) if request.slope else limit(request)


def _beyond(request: Request, derived: int) -> Remainder:
    """What follows the term in 1/m^derived."""
    rough = not (request.smooth and request.forgets)
    return Remainder(sp.S(derived if rough else derived + 1), sp.S.One, rough)


def limit(request: Request, cut_short: bool = False, given: dict | None = None) -> Derived:
    """The limit as m → ∞. The other arguments are for its `points`."""
    expr, conditions = _formula(request, 0)
    expr = tidy(expr)
    route = Route(
        lambda: [_limit_checks(request, expr)],
        lambda: points(request, cut_short, given),
        partial(_limit_at, request),
    )
    return Derived(expr, conditions, route, _beyond(request, 0))


def _point(case: routes.Case, count: int, scale: int, given: dict | None = None) -> Point:
    values = case.values | {b: count, sigma2: scale} | (given or {})
    return Point(phrase("at {}", equations(values)), values)


def points(request: Request, cut_short: bool = False, given: dict | None = None) -> Iterator[Point]:
    """Values of b and σ². A formula that is `cut_short` in 1/b is best refuted at a large b."""
    for case in routes.cases(*request.estimators):
        counts = [25 * case.counts[0], *case.counts] if cut_short else case.counts
        for count in counts:
            yield from _scales(request, case, count, given)


def _scales(request: Request, case: routes.Case, count: int, given: dict | None) -> Iterator[Point]:
    """Two values of σ², or of the process's parameters."""
    if request.process is None:
        yield from (_point(case, count, scale, given) for scale in (1, 2))
        return
    for process, known in routes.instances(request.process)[:2]:
        values = case.values | {b: count}
        yield Point(
            phrase("on {} at {}", described(process), equations(values)), values | known, process
        )


def _scaled(point: Point, unit: measured.Measured, route: str) -> Trial:
    scale = float(point.of(sigma2**2))
    return Trial(point, scale * unit.value, Glossed(route, IN_THE_LIMIT), scale * unit.error)


def _limit_at(request: Request, point: Point) -> Trial:
    count = point.values[b]
    with routes.measuring():
        unit = measured.limiting_covariance(*_pair(request, point.values), count)
    # A covariance may be 0, and is then held to the size of a variance.
    scale = max(abs(unit.value), 1 / count if request.others else 0)
    routes.require_precision(unit, scale, f"the variance at b = {count}")
    return _scaled(point, unit, f"{_trace(request)} extrapolated in m")


def _limit_checks(request: Request, expr: sp.Expr) -> Iterator[Check]:
    for case in routes.cases(*request.estimators):
        for count in case.counts:
            trial = _limit_at(request, _point(case, count, 1)).labelled(_name(request))
            yield expr, trial
            # At σ² = 1 a wrong power of σ does not show.
            yield expr.xreplace({sigma2: 2 * sigma2}) / 4, trial
    if request.process is not None:
        yield from routes.moment_checks(request.process, {sigma2})


def _through_slope(request: Request) -> Derived:
    expr, conditions = _formula(request, 1)
    route = Route(lambda: [_slope_checks(request, expr)], lambda: (), partial(on_run, request))
    return Derived(expr, conditions, route, _beyond(request, 1))


def _slope_checks(request: Request, expr: sp.Expr) -> Iterator[Check]:
    """The limit, the Gaussian term in 1/m and the term in κ/m are each measured alone."""
    orders, process = expansion(expr, m, 1), measured.SHORT_MEMORY
    constant, slope = (orders.get(k, sp.S.Zero) for k in (0, 1))
    for case in routes.cases(*request.estimators):
        for count in case.counts[:2]:
            values, both = case.values | {b: count}, (*_pair(request, case.values), count)
            unit = float(constant.subs(values).subs(sigma2, 1))
            with routes.measuring():
                traces = measured.covariance_slope(*both, unit)
                diagonals = measured.cumulant_slope(*both)
            for derived, found, what, route in (
                (
                    slope.subs(kappa, 0),
                    traces,
                    phrase("1/{m} on {}", described(process)),
                    "2·tr(QΣQΣ)",
                ),
                (slope.diff(kappa), diagonals, phrase("{}", kappa / m), "ΣQᵢᵢ²"),
            ):
                where = phrase(
                    "for the variance's coefficient of {} at {}", what, equations(values)
                )
                point = Point(where, values, process)
                how = Glossed(f"{route} extrapolated in m", IN_THE_LIMIT)
                yield derived, Trial(point, found.value, how, found.error)
                routes.require_precision(found, max(1, abs(found.value)), what)
    yield from _limit_checks(request, constant)


def on_run(request: Request, point: Point) -> Trial:
    """The variance of one run, with the leading term of its fourth cumulants."""
    assert point.process is not None
    length, size = int(point.values[n]), int(point.values[m])
    with routes.measuring():
        one, other = (place(x, length, size) for x in _pair(request, point.values))
        value, route = finite.gaussian_covariance(one, other, point.process), "2·tr(QΣQΣ)"
    if cumulant := float(point.of(kappa)):
        value += cumulant * float(finite.diagonal(one, length) @ finite.diagonal(other, length))
        route += " + κ·ΣQᵢᵢ²"
    return Trial(
        point, value, Glossed(route, DIRECTLY), 1e-10 * (abs(value) + bool(request.others))
    )


def far_points(request: Request) -> Iterator[Point]:
    """Where a term in 1/b is shown."""
    for case in routes.cases(*request.estimators):
        for point in _scales(request, case, _HUGE_COUNT, None):
            yield point._replace(where=phrase("for the term in 1/{b} {}", point.where))


def _leading(request: Request) -> Derived:
    """The term in 1/b, where the variance has no formula in b."""
    pair, measure = _pair(request, {}), partial(_leading_at, request)
    expr = rounded(covariance_constant(*pair), digits(request.terms)) * sigma2**2 / b
    far = partial(far_points, request)
    route = Route(lambda: [((expr, measure(x)) for x in far())], far, measure)
    conditions, in_b = Covariance(*pair).conditions, Remainder(sp.S.Zero, sp.S.One, True)
    return Derived(expr, tuple(conditions), route, _beyond(request, int(request.slope)), in_b)


def _leading_at(request: Request, point: Point) -> Trial:
    if point.values[b] != _HUGE_COUNT:
        return _limit_at(request, point)
    unit = measured.Measured(*(x / _HUGE_COUNT for x in _constant(*_pair(request, point.values))))
    return _scaled(point, unit, f"{_trace(request)} extrapolated in m and b")


@lru_cache(maxsize=64)
def _constant(first: Terms, second: Terms) -> measured.Measured:
    """lim b·Var/σ⁴, from traces that are extrapolated in m and then in b."""
    counts = routes.Case(first + second, {}).counts[0] * np.array(_MULTIPLES)
    with routes.measuring():
        found = [measured.limiting_covariance(first, second, int(x)) for x in counts]
    values, errors = counts * np.array(found).T
    weights = measured.extrapolation(_MULTIPLES)
    fine, coarse = weights @ values, measured.extrapolation(_MULTIPLES[1:]) @ values[1:]
    # Terms such as log(b)/b do not extrapolate, so a share of the whole step counts as error.
    error = 10 * abs(fine - coarse) + abs(weights) @ errors + abs(fine - values[-1]) / 100
    if not error < 0.01 * abs(fine):
        raise Unmeasurable(f"extrapolation in b gives b·Var only to within {error:.2g}")
    return measured.Measured(float(fine), float(error))
