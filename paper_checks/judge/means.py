"""E[V] as a derived value, with the defining sum as its second route."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import sympy as sp

from derivations.algebra.rational import expansion
from derivations.definitions.lag_window import is_unbounded
from derivations.moments.bias import bias_orders
from derivations.processes.process import Process
from derivations.symbols import b, gamma_order, m, sigma2
from paper_checks.judge import routes
from paper_checks.judge.derived import Derived, Route
from paper_checks.judge.orders import Remainder
from paper_checks.judge.request import Request
from paper_checks.judge.trials import Check, Point

_LONGEST_BATCH = 960
"""A witness on a process with a long memory is taken at about this m."""


def mean(request: Request, as_bias: bool) -> Derived:
    """The second route shows values of the bias if `as_bias`, and otherwise of E[V]."""
    estimator, process, order = request.estimator, request.process, request.order
    measure = partial(routes.mean, estimator)
    if process is not None and request.exact:
        expr = estimator.expectation(process)
    else:
        expr = request.on_process(sigma2 + estimator.bias(order))

    def checks() -> Iterator[Iterable[Check]]:
        if request.exact:
            trials = map(measure, points(request))
            yield (routes.mean_check(expr - sigma2, x, as_bias) for x in trials)
            return
        bias = estimator.bias(order)
        yield routes.bias_checks(estimator, bias, order, as_bias)
        if process is not None:
            yield routes.moment_checks(process, {sigma2, *filter(gamma_order, bias.free_symbols)})

    beyond = None
    if order is not None:
        beyond = Remainder(sp.S(order if request.rough else order + 1), sp.S.Zero, request.rough)
    # The first condition is that the process forgets, which every paper assumes.
    conditions = tuple(estimator.bias_conditions()[1:])
    return Derived(expr, conditions, Route(checks, lambda: points(request), measure), beyond)


def mean_in_powers(request: Request, as_bias: bool) -> Derived:
    """The mean, through 1/b if a kernel of unbounded support leaves it no formula in b.

    The second route then checks the whole formula that this is the head of.
    """
    terms = request.estimator.terms
    if not any(is_unbounded(term.definition) for term in terms):
        return mean(request, as_bias)
    whole = mean(request._replace(exact=False), as_bias)
    if not all(term.coefficient.is_rational_function(b) for term in terms):
        raise ValueError("a coefficient of this combination is not a ratio of polynomials in b")
    orders = bias_orders(terms, request.order or 0, b_order=1).items()
    head = sp.Add(*(c / (m**k * b**j) for k, x in orders for j, c in expansion(x, b, 1).items()))
    beyond = Remainder(sp.S.Zero, sp.S.One, True)
    return replace(whole, expr=request.on_process(sigma2 + head), beyond_in_b=beyond)


def points(request: Request) -> Iterator[Point]:
    """Small runs, on the request's process or else on processes with a short memory."""
    instances: list[tuple[Process, dict]] = [(process, {}) for process in routes.SHORT_MEMORY]
    if request.process:
        instances = routes.instances(request.process)[:2]
    for case, (process, known) in product(routes.cases(*request.estimators), instances):
        if request.exact:
            memory = process.irregular_lags
        else:  # an m at which the exponentially small terms hardly show
            memory = min(6 * _LONGEST_BATCH // case.size(), len(process.autocovariances(1024)))
        for count in case.counts:
            yield case.run(process, case.size(max(6, memory)), count, known)
