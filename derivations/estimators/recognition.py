"""The built-in family that a printed formula is, if it is one.

The formula's coefficients suggest a weight or a kernel. A suggestion counts only if its matrix is
that of the printed sums, at every trial size.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np
import sympy as sp

from derivations.algebra.rational import rounded, tidy
from derivations.definitions import lagged, shape
from derivations.definitions.batch_means import BatchMeans
from derivations.definitions.definition import ABUTTING, SLIDING, Definition, Stride
from derivations.definitions.kernel import without_zero_powers
from derivations.definitions.lag_window import KERNELS, LagWindowDefinition
from derivations.definitions.profile import Profile
from derivations.definitions.standardized import AreaDefinition, CvMDefinition
from derivations.definitions.terms import Term
from derivations.estimators import trials
from derivations.symbols import b, m, t
from derivations.text.sums import Datum, Observation, Total, indices, uncentred

_MAX_DENOMINATOR = 2000
_INSIDE = sp.Dummy(positive=True)
"""A lag as a share of m."""


def _weights(statistic: sp.Expr) -> list[sp.Expr]:
    """The functions of t = k/m that weigh the terms of its sums, each up to a constant."""
    found = set()
    for term, index, *_ in (x.args for x in statistic.atoms(Total) if x.has(Datum)):
        weight = tidy(shape.split(term)[0].xreplace({index: t * m}))
        found.add(weight.as_independent(t, as_Add=False)[1])
    usable = (x for x in found if not (x.has(m, b, Total) or indices(x)))
    return sorted({*usable, t}, key=sp.default_sort_key, reverse=True)


def _batch_families(statistic: sp.Expr, stride: Stride) -> Iterator[Definition]:
    """Families that this statistic of one batch may belong to."""
    if stride.share <= 1:
        yield BatchMeans(stride)
    if stride not in (ABUTTING, SLIDING):
        return
    # The standardized series has a factor k, which may or may not be written with the weight.
    one_square = shape.split(statistic)[1].is_Pow
    family, power = (AreaDefinition, 1) if one_square else (CvMDefinition, 2)
    weights = [tidy(x / t**k) for k in (power, 0) for x in _weights(statistic)]
    for weight in dict.fromkeys(weights):
        for folded in (False, True) if statistic.has(sp.floor) else (False,):
            with suppress(ValueError):
                yield family.read(weight, stride == SLIDING, folded)


def _power_law(ratios: list[float], at: trials.Sizes) -> sp.Expr:
    """The fraction times powers of m and b that comes nearest to these values."""
    logs = np.array([(1, np.log(size), np.log(n / size)) for n, size in at])
    p, q = np.linalg.lstsq(logs, np.log(np.abs(ratios)))[0][1:].round().astype(int).tolist()
    n, size = at[0]
    constant = ratios[0] / (size**p * (n / size) ** q)
    flipped = abs(constant) < 1
    simple = Fraction(1 / constant if flipped else constant).limit_denominator(_MAX_DENOMINATOR)
    return sp.Rational(simple) ** (-1 if flipped else 1) * m**p * b**q


def _multiple(total: sp.Expr, term: Term, at: trials.Sizes) -> Term | None:
    ratios = []
    for pair in at:
        ours, theirs = trials.tried(total, *pair), trials.of_terms((term,), *pair)
        ratios.append(np.vdot(ours, theirs) / np.vdot(theirs, theirs))
        if not trials.close(ours, ratios[-1] * theirs):
            return None
    term = term._replace(coefficient=term.coefficient * _power_law(ratios, at))
    return term if trials.agrees(total, (term,), at) else None


def batch_family(total: sp.Expr, batch: sp.Expr, stride: Stride) -> Term | None:
    """A multiple of batch means, area or CvM that equals this sum over batches of size m."""
    count = (b - 1) * m / stride.length + 1
    for definition in _batch_families(batch, stride):
        with suppress(ValueError):
            scale = rounded(definition.scale, definition.profile.digits)
            if found := _multiple(total, Term(count / scale, definition), trials.sizes(total)):
                return found
    return None


def _at_large_sizes(relation: sp.Rel) -> sp.Basic:
    """The condition on a lag of t·m, as m and b grow."""
    if relation.rel_op in ("==", "!="):
        return sp.S(relation.rel_op == "!=")
    top, bottom = tidy(relation.gts - relation.lts).as_numer_denom()
    gap = (top * bottom).as_poly(b, m)
    return relation if gap is None else gap.LC() > 0


def _lag_weight(parts: tuple[lagged.Lagged, ...]) -> sp.Expr | None:
    """The weight on Y_s·Y_(s+h) at h = t·m > 0, if only such products are summed."""
    total = sp.S.Zero
    for part in parts:
        if not (isinstance(part.left, Observation) and isinstance(part.right, Observation)):
            return None
        support = (
            sp.Piecewise((1, x >= 0), (0, True)) for x in part.bounds if not x.has(lagged.START)
        )
        weight = part.coefficient * sp.Mul(*support)
        total += sum(weight.xreplace({lagged.LAG: sign * _INSIDE * m}) for sign in (1, -1))
    total = shape.unbroken(total).replace(lambda x: x.is_Relational, _at_large_sizes)
    return total.xreplace({_INSIDE: t})


def _kernels(weight: sp.Expr) -> Iterator[Term]:
    """Lag windows with this weight between its breaks, and each way to close the pieces."""
    pieces = Profile(weight).segments
    factor, first = tidy(pieces[0].expr).as_independent(t, as_Add=False)
    origin = factor * without_zero_powers(Profile(first).value(sp.S.Zero))
    if origin == 0 or origin.has(sp.nan, sp.zoo, sp.oo):
        return
    shapes = [tidy(piece.expr / origin) for piece in pieces]
    shapes = [sp.expand(x) if x.is_polynomial(t) else x for x in shapes]
    if any(x.has(m, b) for x in shapes):
        return
    coefficient = origin * m * b / 2
    if weight.subs(t, sp.Rational(1013, 1000)) != 0:
        yield Term(coefficient, LagWindowDefinition.read(shapes[0], True))
        return
    for inner, last in ((sp.Le, sp.Le), (sp.Le, sp.Lt), (sp.Lt, sp.Le), (sp.Lt, sp.Lt)):
        cases = [(x, inner(t, piece.high)) for x, piece in zip(shapes, pieces, strict=True)][:-1]
        end = [(shapes[-1], True)] if last is sp.Le else [(shapes[-1], t < 1), (0, True)]
        yield Term(coefficient, LagWindowDefinition.read(sp.Piecewise(*cases, *end)))


def _named(term: Term) -> Term:
    """The lag window under its name, if it has one."""
    kernel = term.definition.profile
    if kernel.expr.free_symbols <= {t}:
        grid = np.arange(60) / 59
        for name, text in KERNELS.items():
            if trials.close(kernel(grid), Profile.read(text, "kernel")(grid)):
                return term._replace(definition=LagWindowDefinition.read(name))
    return term


def lag_window(statistic: sp.Expr) -> Term | None:
    """A multiple of a lag window that equals the statistic."""
    parts = lagged.lagged(uncentred(statistic))
    if parts is None or (weight := _lag_weight(parts)) is None:
        return None
    with suppress(ValueError):
        for term in _kernels(weight):
            for candidate in (_named(term), term):
                if trials.agrees(statistic, (candidate,), trials.sizes(statistic)):
                    return candidate
    return None
