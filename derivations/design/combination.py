"""The combination of given estimators with the least variance and no bias of given orders."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp

from derivations import symbols
from derivations.algebra.linear import Infeasible, Singular, least_quadratic, solve
from derivations.algebra.rational import limit, tidy
from derivations.definitions.terms import digits
from derivations.estimators.estimator import MAX_TERMS, Estimator, check_estimator
from derivations.moments.bias import MAX_ORDER, bias_orders
from derivations.moments.limit import covariance_constants
from derivations.steps.mean import System
from numeric.series import count


def read_order(unbiased_to: Any) -> int:
    if (order := count(unbiased_to, "unbiased_to", 0)) > MAX_ORDER:
        raise ValueError(f"unbiased_to can be up to {MAX_ORDER}, got {order}")
    return order


def equations(parts: Sequence[Estimator], orders: Sequence[int]) -> tuple[list[list], list[int]]:
    """Rows and right-hand sides: the coefficients keep consistency and cancel these orders.

    An order has a row for each of σ² and the γ_ℓ that appears in it. Order 0 is the bias that a
    lag window has at finite b; unless it is named, consistency is asked only as b → ∞.
    """
    series = [bias_orders(part.terms, max(orders)) for part in parts]

    def row(order: int, moment: sp.Symbol) -> list[sp.Expr]:
        terms = (s.get(order, sp.S.Zero) for s in series)
        exact = (x.xreplace({f: sp.Rational(f) for f in x.atoms(sp.Float)}) for x in terms)
        return [tidy(term.diff(moment)) for term in exact]

    present = (x for s in series for term in s.values() for x in term.free_symbols)
    lags = sorted({x for x in present if symbols.autocovariance_lag(x)}, key=str)
    shares = [1 + share for share in row(0, symbols.sigma2)]
    for part, share in zip(parts, shares, strict=True):
        if limit(share, symbols.b).has(sp.zoo):
            raise ValueError(f"{part} does not estimate σ²: its mean grows with b")
    rows = [shares if 0 in orders else [limit(share, symbols.b) for share in shares]]
    for order in sorted({0, *orders}):
        moments = [symbols.gamma(k) for k in range(order + 1)]
        moments += [symbols.sigma2] if order else []
        rows += filter(any, (row(order, moment) for moment in (*moments, *lags)))
    return rows, [1] + [0] * (len(rows) - 1)


def solved(parts: Sequence[Estimator], orders: Sequence[int]) -> System:
    """The solution of `equations`; the one of least variance for large b, if there are many.

    The orders cancel exactly at finite b. Where that is impossible, they cancel as b → ∞.
    """
    rows, right = equations(parts, orders)

    def best(rows: list[list]) -> System:
        found, spare = solve(rows, right)
        terms = tuple(part.terms for part in parts)
        if gram := covariance_constants(terms) if spare else None:
            found = least_quadratic(gram, found, spare)
        if any(limit(c, symbols.b).has(sp.zoo) for c in found):
            raise Infeasible
        return System(terms, tuple(orders), rows, right, found, gram)

    try:
        system = best(rows)
    except Infeasible:
        system = best([[limit(x, symbols.b) for x in row] for row in rows])._replace(exact=False)
        message = "these terms cannot cancel that bias at finite b, so they cancel it as b → ∞"
        warnings.warn(message, stacklevel=4)
    if known := digits(term for part in parts for term in part.terms):
        found = [sp.Rational(str(c.evalf(known))) if c.is_number else c for c in system.solution]
        return system._replace(solution=found)
    return system


def combined(parts: Sequence[Estimator], orders: Sequence[int]) -> Estimator:
    system = solved(parts, orders)
    found = zip(system.solution, parts, strict=True)
    return Estimator((x for c, part in found if c != 0 for x in (part * c).terms), system=system)


def combine(estimators: Iterable[Estimator | str], unbiased_to: int = 1) -> Estimator:
    """The combination of least variance that has no bias term through 1/m^unbiased_to.

    Parameters:
        estimators: Estimators or their specs.
        unbiased_to: No bias term is left through this power of 1/m.

    Returns:
        An `Estimator`.

    Examples:
        >>> import tavc
        >>> tavc.combine([tavc.CvM(6), tavc.Area("√12")], unbiased_to=0)
        2*cvm(6) - area(2*sqrt(3))
    """
    if not isinstance(estimators, Iterable) or isinstance(estimators, str):
        raise TypeError(f"estimators must be a list of estimators, got {estimators!r}")
    parts, order = list(map(check_estimator, estimators)), read_order(unbiased_to)
    if not 1 <= len(parts) <= MAX_TERMS:
        raise ValueError(f"combine takes 1 to {MAX_TERMS} estimators, got {len(parts)}")
    if twice := [part for k, part in enumerate(parts) if part in parts[:k]]:
        raise ValueError(f"the set is redundant: {twice[0]} is in it twice")
    try:
        return combined(parts, range(order + 1))
    except Infeasible:
        raise ValueError(
            f"no combination of these is unbiased to order {order}: their bias terms cannot "
            "cancel while the coefficients add up to 1; add another batch size, as in "
            f"{parts[0]}.at(1/2), or lower unbiased_to"
        ) from None
    except Singular as error:
        names = [repr(part) for part, c in zip(parts, error.direction, strict=True) if c != 0]
        raise ValueError(
            f"the set is redundant: a combination of {', '.join(names)} has no variance for "
            "large m and b, so their covariance matrix is singular; leave one of them out"
        ) from None
