"""Which method serves which kind of kernel."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from derivations.definitions.cosines import Cosines
from derivations.definitions.definition import Definition
from derivations.definitions.lag_window import is_lag_window, is_unbounded
from derivations.definitions.whole_run import has_changing_divisor
from derivations.moments import (
    any_weight,
    cosines,
    divisors,
    kernels,
    overlaps,
    unbounded,
    weights,
    window,
)
from derivations.moments.form import Form


class Method(NamedTuple):
    kind: str
    serves: Callable[[Definition], bool]
    lag_coefficients: Callable[[Definition, int | None, int | None], dict[int, sp.Expr]]
    """The c_ℓ of w = Σ c_ℓ·|h|^ℓ, through given orders in 1/m and 1/b; None is for all orders."""
    inner_product: Callable[[Form, Form], sp.Expr]
    """∬ q₁q₂ as m → ∞, without the forms' coefficients."""
    leading_product: Callable[[Form, Form], sp.Expr] | None = None
    """Its term in 1/b, where only that is a formula."""


METHODS = (
    Method(
        "an unspecified weight or kernel",
        any_weight.serves,
        any_weight.lag_coefficients,
        any_weight.inner_product,
        any_weight.leading_product,
    ),
    Method(
        "a lag window of unbounded support",
        is_unbounded,
        kernels.lag_coefficients,
        unbounded.inner_product,
        kernels.leading_product,
    ),
    Method(
        "a lag window with a symbolic exponent",
        lambda d: is_lag_window(d) and not d.profile.summable,
        kernels.lag_coefficients,
        overlaps.inner_product,
        kernels.leading_product,
    ),
    Method(
        "a weight with a symbolic exponent",
        lambda d: not d.profile.summable,
        weights.lag_coefficients,
        weights.inner_product,
    ),
    Method(
        "a divisor that changes with the lag",
        has_changing_divisor,
        divisors.lag_coefficients,
        overlaps.inner_product,
        divisors.leading_product,
    ),
    Method(
        "cosine transforms",
        lambda d: isinstance(d, Cosines),
        cosines.lag_coefficients,
        cosines.inner_product,
    ),
    Method(  # The algebra's series would lose its slope at 0.
        "a lag window that is not smooth",
        lambda d: is_lag_window(d) and not d.profile.expandable,
        kernels.lag_coefficients,
        overlaps.inner_product,
    ),
    Method(
        "pieces of polynomials and exponentials",
        lambda _: True,
        window.lag_coefficients,
        overlaps.inner_product,
    ),
)


def method(*forms: Form) -> Method:
    """The first that serves any of the forms."""
    return next(x for x in METHODS if any(x.serves(form.definition) for form in forms))
