"""An estimator from a formula for the whole run, as a paper prints it.

The formula is split into sums. One over batches becomes a built-in family or a statistic of one
batch; the rest together become a lag window or a kernel on the run. The result must then have the
matrix of the printed sums.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, reduce
from operator import add
from typing import NamedTuple

import sympy as sp
from numpy.typing import NDArray

from derivations.algebra.rational import expansion, limit, tidy
from derivations.definitions import lagged, shape
from derivations.definitions.defined import Defined, Expanded
from derivations.definitions.refusals import BadStatistic, NotShiftInvariant
from derivations.definitions.terms import Term, place, whole
from derivations.definitions.whole_run import WholeRun
from derivations.direct import dense
from derivations.estimators import recognition, rewriting, trials
from derivations.estimators.estimator import Estimator
from derivations.symbols import b, m
from derivations.text.printing import plain, typed
from derivations.text.sums import Datum, Total, centred, indices, uncentred, with_n


class Printed(Estimator):
    """An estimator that keeps the formula for the whole run that it was defined by."""

    __slots__ = ("statistic",)

    def __init__(self, terms: list[Term], statistic: sp.Expr) -> None:
        own = any(isinstance(term.definition, Expanded) for term in terms)
        super().__init__(
            terms, f'define("{typed(with_n(statistic))}", over="run")' if own else None
        )
        self.statistic = statistic

    def matrix(self, n: int, m: int, *, exact: bool = False) -> NDArray:
        """The dense Q with V = yᵀQy. On a short run it is the printed sums, term by term."""
        n, m = whole(n, "n"), whole(m, "m")
        if n > dense.MAX_EXACT_SIZE or any(term.n < n for term in place(self.terms, n, m)):
            return super().matrix(n, m, exact=exact)
        return trials.matrix(self.statistic, n, m, exact)


class Family(NamedTuple):
    """A built-in family, and the multiple of it that an estimator is."""

    multiple: sp.Expr
    estimator: Estimator


def family(estimator: Estimator) -> Family | None:
    """The one built-in family that the estimator is a multiple of, if there is one."""
    term, *more = estimator.terms
    if more or isinstance(term.definition, Expanded):
        return None
    return Family(term.coefficient, Estimator([term._replace(coefficient=sp.S.One)]))


def over_run(statistic: sp.Expr) -> Estimator:
    """The estimator that a formula for the whole run describes; a `BadStatistic` if it is none."""
    statistic = rewriting.with_indicators(statistic)
    shape.check_quadratic(statistic)
    if rewriting.counts_from_zero(statistic):
        statistic = rewriting.counted_from_one(statistic)
    return _at_ratios(statistic)


def _ratios(statistic: sp.Expr) -> list[sp.Symbol]:
    """The parameters in its bounds and subscripts."""
    found = (x for form in shape.places(statistic) for x in form.free_symbols - {*indices(form)})
    return sorted(set(found) - {m, b}, key=str)


def _at_ratios(statistic: sp.Expr) -> Estimator:
    """A sum of estimators, each at the size m or at r·m for a parameter r."""
    if not (ratios := _ratios(statistic)):
        return _printed(statistic)
    scalar, data = shape.split(statistic)
    for ratio in ratios:
        if not _ratios(own := rewriting.rescaled(data, ratio)):
            return _printed(own).at(ratio) * scalar
    if not data.is_Add:
        form = min((x for x in shape.places(data) if x.has(ratios[0])), key=sp.default_sort_key)
        raise BadStatistic(
            f"the bound or subscript {plain(with_n(form))} has the parameter {ratios[0]}, "
            f"which can stand there only in a smaller batch size {ratios[0]}·m; give it a number"
        )
    alike = sp.sift(data.args, lambda part: tuple(_ratios(part)))
    parts = data.args if len(alike) == 1 else [sp.Add(*group) for group in alike.values()]
    return reduce(add, (_at_ratios(scalar * part) for part in parts))


@lru_cache(maxsize=256)
def _printed(statistic: sp.Expr) -> Printed:
    printed = rewriting.within(statistic, 1)
    _check_text(printed)
    regular = rewriting.without_floors(printed)
    sizes = trials.sizes(regular)
    for n, size in sizes:
        _check_matrix(trials.tried(printed, n, size), f"at n = {n} and m = {size}")
    longer = rewriting.within(statistic, 2)
    if not trials.close(trials.tried(printed, *sizes[0]), trials.tried(longer, *sizes[0])):
        raise BadStatistic("a sum with no end has terms that are not zero beyond the lag n")
    terms = [_with_its_constant(_bounded(x)) for x in _terms(rewriting.gathered(regular))]
    if not trials.agrees(printed, tuple(terms), sizes):
        floors = sorted(plain(with_n(x)) for x in printed.atoms(sp.floor, sp.ceiling))
        cause = f"it depends on how {', '.join(floors)} is rounded" if floors else "its sums clash"
        raise BadStatistic(f"the statistic is not one formula at all sizes: {cause}")
    return Printed(terms, printed)


def _check_text(statistic: sp.Expr) -> None:
    for form in shape.places(statistic):
        bare = sp.expand(form)
        rough = (x for x in bare.atoms(sp.Pow) if x.has(m, b))
        if bare.has(sp.oo, -sp.oo, Total, Datum, sp.log) or any(rough):
            raise BadStatistic(
                f"the bound or subscript {plain(with_n(form))} must be made of the indices and of "
                "multiples of m, b and n"
            )
    if shape.Coefficients(statistic).degree > shape.MAX_POWER:
        raise BadStatistic(f"a statistic's degree can be up to {shape.MAX_POWER}")


def _check_matrix(form: NDArray, where: str) -> None:
    if not form.any():
        raise BadStatistic(f"the statistic is zero on all data {where}")
    if not trials.is_shift_invariant(form):
        raise NotShiftInvariant(
            f"the statistic changes when a constant is added to the data, as it does {where}; "
            r"subtract a mean such as \bar Y from each observation"
        )


def _invariant(part: sp.Expr) -> sp.Expr:
    """A part of the statistic as it is on centred data, where the whole is unchanged."""
    n, size = trials.sizes(part)[0]
    return part if trials.is_shift_invariant(trials.tried(part, n, size)) else centred(part)


def _terms(statistic: sp.Expr) -> list[Term]:
    terms: list[Term] = []
    rest = []
    for scalar, part in rewriting.addends(statistic):
        if uncentred(part) == 0:
            continue
        if found := _over_batches(part):
            terms.append(found._replace(coefficient=scalar * found.coefficient))
        else:
            rest.append((scalar, part))
    return [*terms, _over_whole_run(rest)] if rest else terms


def _over_batches(part: sp.Expr) -> Term | None:
    """A sum over batches as a built-in family, or else as a statistic of one batch."""
    if (batches := rewriting.batched(part)) is None:
        return None
    size = sp.Rational(min(batches.width, 1))
    own = _invariant(rewriting.rescaled(part, size))
    if (batches := rewriting.batched(own)) is None:
        return None
    known = recognition.batch_family(own, *batches[:2]) if batches.width == 1 else None
    if (found := known or _defined(own, batches)) is None:
        return None
    coefficient = rewriting.rescaled(found.coefficient, 1 / size)
    return Term(coefficient, found.definition, size, size)


def _defined(total: sp.Expr, batches: rewriting.Batched) -> Term | None:
    first, stride, width = batches
    try:
        definition = Defined.read(first, stride, width)
    except ValueError:  # the terms of the sum do not keep to their batches
        return None
    slides = not definition.few_squares and lagged.lagged(uncentred(total)) is not None
    term = Term((b - width) * m / stride.length + 1, definition)
    sound = not (slides or definition.spare) and trials.agrees(total, (term,), trials.sizes(total))
    return term if sound else None


def _bounded(term: Term) -> Term:
    """With a kernel that has a limit, since any power of m has gone to the coefficient."""
    coefficient, definition, *_ = term
    if not isinstance(definition, Expanded):
        return term
    if (power := definition.growth) is None:  # then the estimator is taken to have a limit
        power = min(expansion(coefficient, m, shape.MAX_POWER), default=0)
    bounded = replace(definition, statistic=definition.statistic / m**power)
    return term._replace(coefficient=coefficient * (term.size * m) ** power, definition=bounded)


def _with_its_constant(term: Term) -> Term:
    """With a coefficient that tends to 1, so that a jackknife's are those of the formula itself."""
    coefficient, definition, *_ = term
    if not isinstance(definition, Expanded):
        return term
    lasting = limit(coefficient, m)
    if lasting.free_symbols - {b} or lasting in (0, sp.zoo):
        return term
    power, constant = min(expansion(lasting, b, shape.MAX_POWER).items())
    if not constant.is_Rational or (power and not definition.statistic.has(b)):
        return term
    # The statistic counts batches of its own size.
    scaled = replace(
        definition, statistic=constant * definition.statistic / (b * term.size) ** power
    )
    return term._replace(coefficient=coefficient * b**power / constant, definition=scaled)


def _over_whole_run(parts: list[tuple[sp.Expr, sp.Expr]]) -> Term:
    factor = min(parts, key=lambda part: sp.default_sort_key(part[1]))[0]
    statistic = _invariant(sp.Add(*(tidy(scalar / factor) * part for scalar, part in parts)))
    if (term := recognition.lag_window(statistic)) is None:
        definition = WholeRun(statistic, *_least_sizes(statistic))
        term = Term(1 / definition.scale, definition)
    return term._replace(coefficient=factor * term.coefficient)


def _runs(statistic: sp.Expr, n: int, size: int) -> bool:
    try:
        return bool(trials.tried(statistic, trials.length(statistic, n, size), size).any())
    except BadStatistic:
        return False


def _least_sizes(statistic: sp.Expr) -> tuple[int, Fraction]:
    """The least m and whole b from which the sums keep to the run, and are not all empty."""
    (n, size), unit = trials.sizes(statistic)[0], shape.Needs.of(statistic).unit
    # A sum up to n − m has terms as soon as b is past 1.
    most, past = math.ceil(n / size), int(shape.lengthens(statistic))
    counts = (x for x in range(1, most) if _runs(statistic, x * size + past, size))
    count = next(counts, most)
    sizes = (x for x in range(unit, size, unit) if _runs(statistic, n if past else count * x, x))
    return next(sizes, size), Fraction(count)
