"""The moments of a mean of k cosine transforms, from those of the first few."""

import math

import sympy as sp

from derivations.algebra.piecewise import NoClosedForm
from derivations.definitions.cosines import Cosines, cosine
from derivations.definitions.definition import Definition
from derivations.moments import overlaps, window
from derivations.moments.form import Form

MAX_MIXED_COSINES = 64
MAX_COSINE_PAIRS = 256


def lag_coefficients(
    definition: Definition, order: int | None, b_order: int | None
) -> dict[int, sp.Expr]:
    assert isinstance(definition, Cosines)
    reach = max(order or 0, 1)
    few = definition.few_cosines(reach)
    parts = [(share, window.lag_coefficients(one, reach, b_order)) for share, one in few]
    return {j: sum(share * c.get(j, 0) for share, c in parts) for j in range(reach + 1)}


def inner_product(first: Form, second: Form) -> sp.Expr:
    pairs = simpler_pairs(first._replace(coefficient=sp.S.One), second)
    return sp.Add(*(s.coefficient * overlaps.inner_product(s, t) for s, t in pairs))


def simpler_pairs(first: Form, second: Form) -> list[tuple[Form, Form]]:
    """Pairs of forms whose covariances add up to this pair's, through 1/m.

    On the same batches, every cosine transform meets itself as the first does, and every other
    transform as the first meets the second. Elsewhere each one has to be derived.
    """
    counts = _counts(first, second)
    if len(counts) < 2 or (first.size, first.starts.step) != (second.size, second.starts.step):
        check_counts(first, second)
        return [(first, second)]

    def transform(form: Form, j: int, share: sp.Expr = sp.S.One) -> Form:
        one = cosine(j)
        return form._replace(coefficient=share * form.coefficient, block=one, definition=one)

    shares = {1: sp.Rational(1, max(counts)), 2: 1 - sp.Rational(1, max(counts))}
    return [(transform(first, j, x), transform(second, 1)) for j, x in shares.items() if x]


def _counts(*forms: Form) -> list[int]:
    return [form.block.k for form in forms if isinstance(form.block, Cosines)]


def check_counts(first: Form, second: Form) -> None:
    """Refuse a pair that would take minutes, one cosine transform at a time."""
    counts = _counts(first, second)
    if max(counts, default=0) > MAX_MIXED_COSINES or math.prod(counts) > MAX_COSINE_PAIRS:
        raise NoClosedForm(
            f"ewc({max(counts)}) has too many transforms for a formula of its covariance with "
            f"another estimator (k up to {MAX_MIXED_COSINES}) or with itself at another batch size "
            f"(k up to {math.isqrt(MAX_COSINE_PAIRS)}); "
            "variance(process, m=, b=) gives exact values"
        )
