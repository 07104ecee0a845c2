"""A statistic of the whole run as a matrix, from its sums as they are written.

Every step that rewrites a printed formula is held against these matrices, at a few small sizes.
"""

from contextlib import suppress
from functools import lru_cache
from itertools import count

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.definitions import shape
from derivations.definitions.literal import Literal
from derivations.definitions.refusals import BadStatistic, NotWhole
from derivations.definitions.terms import Term, place
from derivations.direct import dense
from derivations.symbols import b, m
from derivations.text.printing import plain
from derivations.text.sums import indices

MAX_TRIAL = 1500
"""The limit on the length of a trial run."""
TOLERANCE = 1e-9
Sizes = tuple[tuple[int, int], ...]
"""Pairs of n and m."""


def matrix(statistic: sp.Expr, n: int, size: int, exact: bool = False) -> NDArray:
    """The symmetric Q with statistic = yᵀQy."""
    weights, rows = Literal(size, sp.Rational(n, size), exact).squares(statistic)
    with np.errstate(all="ignore"):
        found = dense.form(weights, rows[:, :-1] + rows[:, -1:] / n)
    if not (exact or np.isfinite(found).all()):
        raise BadStatistic(
            f"a coefficient of the statistic is not a finite number at n = {n} and m = {size}"
        )
    cancels = not exact and abs(found).max() < 1e-13 * (abs(weights) @ rows**2).max()
    return 0 * found if cancels else found


@lru_cache(maxsize=64)
def tried(statistic: sp.Expr, n: int, size: int) -> NDArray:
    """The same, with typical values for any parameters."""
    return matrix(statistic.xreplace(shape.typical(statistic)), n, size)


def length(statistic: sp.Expr, least: int, size: int) -> int:
    """The first n from `least` up at which the bounds are whole, or that is past the limit."""
    sides = (x for form in shape.bounds(statistic) for x in shape.sides(form))
    forms = {x.xreplace(dict.fromkeys(indices(x), sp.S.One)) for x in sides}
    sized = [x.xreplace({m: sp.Integer(size)}) for x in forms if x.has(b)]
    lines = [(x.subs(b, 0), x.diff(b) / size) for x in sized if x.is_polynomial(b)]
    for n in range(least, least + 16 * size):
        if n > MAX_TRIAL or all((start + slope * n).is_Integer for start, slope in lines):
            return n
    names = ", ".join(sorted(plain(x) for x in forms if x.has(b)))
    raise NotWhole(f"at m = {size}, no run length makes a whole number of each of {names}")


@lru_cache(maxsize=64)
def sizes(statistic: sp.Expr) -> Sizes:
    """Sizes well past every constant of the statistic: m odd and even, b whole and not."""
    unit, offset, share, skipped = shape.Needs.of(statistic)
    least = max(2 * share, skipped)
    first = max(-(-(5 + 2 * offset) // unit), 2)
    found = []
    for size, batches, extra in zip(count(unit * first, unit), (3, 5, 2, 2), (0, 0, 3, 0)):
        found.append((length(statistic, (least + batches) * size + extra, size), size))
    if max(found)[0] > MAX_TRIAL:
        raise BadStatistic(
            f"the constants in its bounds need a trial run of {max(found)[0]} observations, past "
            f"the limit of {MAX_TRIAL}"
        )
    return tuple(found)


def close(one: NDArray, other: NDArray) -> bool:
    return bool(abs(one - other).max() <= TOLERANCE * abs(one).max())


def is_shift_invariant(form: NDArray) -> bool:
    return bool(abs(form.sum(axis=1)).max() <= TOLERANCE * abs(form).sum(axis=1).max())


def of_terms(terms: tuple[Term, ...], n: int, size: int) -> NDArray:
    """The matrix of some terms, with typical values for any parameters."""
    values = shape.typical(*(x for t in terms for x in (t.coefficient, t.definition.profile.expr)))
    if values:
        terms = tuple(
            t._replace(
                coefficient=t.coefficient.xreplace(values), definition=t.definition.subs(values)
            )
            for t in terms
        )
    return dense.matrix(place(terms, n, size), n)


def agrees(statistic: sp.Expr, terms: tuple[Term, ...], at: Sizes) -> bool:
    """Whether the terms add up to the statistic, at all of these sizes and before its breaks."""
    try:
        alike = all(close(tried(statistic, *pair), of_terms(terms, *pair)) for pair in at)
    except ValueError:  # the terms cannot be run where the statistic can
        return False
    return alike and not _differs_early(statistic, terms)


def _differs_early(statistic: sp.Expr, terms: tuple[Term, ...]) -> bool:
    """Whether they differ at a small size, as they may if it has max(m, 10)."""
    if not statistic.has(sp.Min, sp.Max, sp.Piecewise):
        return False
    unit, _, share, _ = shape.Needs.of(statistic)
    size = max(unit, 2)
    with suppress(ValueError):  # one of them cannot be run there
        n = length(statistic, (2 * share + 1) * size, size)
        if (form := tried(statistic, n, size)).any():
            return not close(form, of_terms(terms, n, size))
    return False
