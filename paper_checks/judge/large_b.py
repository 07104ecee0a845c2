"""Moments that have no formula in b, taken through their term in 1/b.

That is the mean of a kernel of unbounded support, and the variance of such a kernel or of one with
a symbolic exponent.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from derivations.algebra.rational import expansion
from derivations.definitions.lag_window import is_unbounded
from derivations.definitions.terms import Terms
from derivations.direct import measured
from derivations.estimators.estimator import Estimator
from derivations.moments import kernels
from derivations.moments.bias import bias_orders
from derivations.symbols import b, m, sigma2
from paper_checks.judge import routes
from paper_checks.judge.quantities import Expectation, Variance
from paper_checks.judge.trials import Trial, Unmeasurable, agreement

ONLY_LEADING = (
    "with this kernel, the formula can be compared through 1/b only, and to a stated order in "
    "1/m; end it with a remainder such as o(1/b), and for a mean with one in m too"
)
NO_SLOPE = (
    "with this kernel, the variance is derived through 1/b and in the limit m → ∞ only; leave out "
    "the terms with m, n, γ or κ, and compare the rest up to o(1/b)"
)
_MULTIPLES = (8, 12, 16, 24, 32)


def mean_needs_large_b(estimator: Estimator) -> bool:
    return any(is_unbounded(term.definition) for term in estimator.terms)


def variance_needs_large_b(estimator: Estimator) -> bool:
    return not all(kernels.is_summable(term.definition) for term in estimator.terms)


class LeadingMean(Expectation):
    """E[V] through 1/b. The second route checks the whole formula that this is the head of."""

    @cached_property
    def expr(self) -> sp.Expr:
        general = self._added + self._limited(self.estimator.bias(self.order))
        return self.process.substitute(general) if self.process else general

    def _limited(self, expr: sp.Expr) -> sp.Expr:
        terms = self.estimator.terms
        if not all(term.coefficient.is_rational_function(b) for term in terms):
            raise ValueError("a coefficient of this combination is not a ratio of polynomials in b")
        orders = bias_orders(terms, self.order or 0, b_order=1).items()
        return sp.Add(
            *(c / (m**k * b**j) for k, x in orders for j, c in expansion(x, b, 1).items())
        )


@lru_cache(maxsize=64)
def _constant(terms: Terms, count: int) -> measured.Measured:
    """lim b·Var/σ⁴, from traces that are extrapolated in m and then in b."""
    counts = count * np.array(_MULTIPLES)
    try:
        found = [measured.limiting_covariance(terms, terms, int(x)) for x in counts]
    except ValueError as cause:
        raise Unmeasurable(str(cause)) from None
    values, errors = counts * np.array(found).T
    weights = measured.extrapolation(_MULTIPLES)
    fine, coarse = weights @ values, measured.extrapolation(_MULTIPLES[1:]) @ values[1:]
    # Terms such as log(b)/b do not extrapolate, so a share of the whole step counts as error.
    error = 10 * abs(fine - coarse) + abs(weights) @ errors + abs(fine - values[-1]) / 100
    if not error < 0.01 * abs(fine):
        raise Unmeasurable(f"extrapolation in b gives b·Var only to within {error:.2g}")
    return measured.Measured(float(fine), float(error))


class LeadingVariance(Variance):
    """The term in 1/b of the limiting variance."""

    @cached_property
    def expr(self) -> sp.Expr:
        return self.estimator.variance_constant() * sigma2**2 / b

    def second_route(self) -> str:
        return agreement((self.expr, trial) for trial in self.trials())

    def trials(self) -> Iterator[Trial]:
        count, route = 10**6, "2·tr(Q²) extrapolated in m and b"
        for case in routes.cases(self.estimator):
            value, error = _constant(case.terms, case.counts[0])
            for scale in (1, 2):
                point, share = case.values | {b: count, sigma2: scale}, scale**2 / count
                where = f"for the term in 1/b at {routes.where(point)}"
                yield Trial(where, point, share * value, route, share * error)
