"""Jackknifes, with coefficients solved from the bias terms."""

import warnings
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

from derivations.algebra.linear import Infeasible
from derivations.definitions.terms import read_ratio
from derivations.design.combination import combined
from derivations.design.conditions import bias_terms, last_order
from derivations.estimators.estimator import Estimator, check_estimator
from derivations.moments.bias import MAX_ORDER, bias_orders, lag_coefficients
from derivations.text.printing import plain, typed


def jackknife(
    base: Estimator | str, r: Any, cancel: Any = 1, pieces: str = "all", rescale: bool = False
) -> Estimator:
    """The combination of an estimator at sizes m, r·m, … in which given orders of bias cancel.

    It warns if the leading bias comes after the cancelled orders, as Parzen's 1/m² does.

    Parameters:
        base: An estimator or its spec.
        r: A ratio, or several. One stands for r, r², … with one power for each order. With more
            ratios than orders, the freedom that is left goes to the least variance.
        cancel: The order k of the term 1/m^k to remove, or several orders.
        pieces: "all", or "first" to use only the start of each batch at the smaller sizes.
        rescale: Whether to divide out what is left of the coefficient of σ².

    Returns:
        An `Estimator`.

    Examples:
        >>> import tavc
        >>> tavc.jackknife(tavc.NBM(), "r").coefficients[0]
        (b + r)/(b*(1 - r))
    """
    base = check_estimator(base)
    orders = list(cancel) if isinstance(cancel, Iterable) else [cancel]
    valid = all(isinstance(k, Integral) and 1 <= int(k) <= MAX_ORDER for k in orders)
    if not (orders and valid and len(set(orders)) == len(orders)):
        raise ValueError(
            f"cancel must be one or more different orders such as (1, 3), got {cancel!r}"
        )
    if not isinstance(rescale, bool):
        raise TypeError(f"rescale must be True or False, got {rescale!r}")
    orders = [int(k) for k in orders]
    is_list = isinstance(r, Iterable) and not isinstance(r, str)
    given = [read_ratio(value) for value in (r if is_list else [r])]
    ratios = given if is_list else [given[0] ** k for k in range(1, len(orders) + 1)]
    if len(set(ratios)) < max(len(ratios), len(orders)):
        raise ValueError(
            f"r needs a different ratio for each of {len(orders)} orders, and none twice; "
            f"got {', '.join(map(plain, ratios))}"
        )
    present = bias_orders(base.terms, max(orders))
    if absent := [k for k in orders if k not in present]:
        raise ValueError(
            f"{base} has no bias term of order {absent[0]} to cancel; "
            "see its bias() for the orders that it has, and name them in `cancel`"
        )
    try:
        result = combined([base, *(base.at(x, pieces) for x in ratios)], orders)
    except Infeasible:
        raise ValueError(f"no combination of {base} at these sizes cancels {orders}") from None
    system = result._system
    _warn_if_leading_bias_stays(base, orders)
    if rescale:
        if not all(term.definition.profile.polynomial for term in base.terms):
            raise ValueError(
                "rescale needs a polynomial weight, whose bias has finitely many terms"
            )
        result /= lag_coefficients(result.terms, None)[0]
    arguments = [str(base), _written(given, as_tuple=is_list)]
    if orders != [1]:
        arguments.append(f"cancel={_written(orders, as_tuple=len(orders) > 1)}")
    if pieces == "first":
        arguments.append('pieces="first"')
    if rescale:
        arguments.append("rescale=True")
    return Estimator(result.terms, f"jackknife({', '.join(arguments)})", system)


def _warn_if_leading_bias_stays(base: Estimator, orders: list[int]) -> None:
    """A smooth kernel's term in 1/m is one in 1/n, and its leading bias comes later."""
    for order in range(max(orders), last_order(base.terms) + 1):
        if lasting := [term.order for term in bias_terms(base.terms, order) if term.order]:
            if (leading := min(lasting)) > max(orders):
                warnings.warn(
                    f"the leading bias of {base} is of order 1/m^{leading}, and this jackknife "
                    "keeps it and may enlarge it: the terms that it cancels vanish anyway as b "
                    f"grows. Use cancel={leading}",
                    stacklevel=3,
                )
            return


def _written(values: Sequence[Any], as_tuple: bool) -> str:
    """One value or a tuple of them, as a spec writes it."""
    text = ", ".join(map(typed, values))
    if not as_tuple:
        return text
    return f"({text},)" if len(values) == 1 else f"({text})"
