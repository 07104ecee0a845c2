"""Printed terms that the formula's own remainder covers, so that comparing the sides skips them."""

from collections import defaultdict
from dataclasses import replace

import sympy as sp

from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import tidy, vanishes
from derivations.moments.bias import MAX_SERIES_ORDER
from derivations.symbols import b, kappa, m
from paper_checks.judge.orders import FIXED_B, FIXED_M, Powers, series_head, size
from paper_checks.judge.reading import Reading
from paper_checks.judge.sides import Side
from paper_checks.judge.statement import COVARIANCES
from paper_checks.judge.trials import Unmeasurable
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.phrases import joined
from paper_checks.verdicts.remarks import OnlyARemainder, Swallowed


def _powers(term: sp.Expr) -> Powers:
    """Those of its leading part, as m grows and then b."""
    in_m = size(term).order(FIXED_B)
    return in_m, size(series_head(term, m, in_m)).order(FIXED_M)


def _part(expr: sp.Expr, powers: Powers) -> sp.Expr:
    """The term with these powers in the series in 1/m and 1/b."""
    for x, power in zip((m, b), powers, strict=True):
        expr = series_head(expr, x, power) - series_head(expr, x, power, inclusive=False)
    return tidy(expr)


def _reaches(side: Side, powers: Powers) -> bool:
    """Whether no term that is left underived can have these powers."""
    return all(
        any((x.order(path), x.little) > (path.order(powers), False) for path in (FIXED_B, FIXED_M))
        for x in (*side.unknown_in_m, *side.unknown_in_b)
    )


def _deeper(side: Side, powers: Powers) -> Side:
    """The side, derived through these powers of 1/m if it can be."""
    order, request = int(sp.ceiling(powers[0])), side.request
    if request.order is not None and not request.rough and order <= MAX_SERIES_ORDER:
        side = side.asking(order=max(order, request.order))
    needs_slope = side.left.has(*COVARIANCES) and not _reaches(side, powers)
    return side.asking(slope=True) if needs_slope and not side.unknown_in_b else side


def _true_term(term: sp.Expr, printed: sp.Expr, side: Side) -> sp.Expr | None:
    """What the term should be, given the rest of the formula; None if that is not derived."""
    powers = _powers(term)
    try:
        side = side if _reaches(side, powers) else _deeper(side, powers)
        if not _reaches(side, powers):
            return None
        side.derived(side.expr, printed).second_route()
    except (NoClosedForm, Unmeasurable):
        return None
    excess = _part(side.gap(printed), powers)
    if vanishes(excess if term.has(kappa) else excess.subs(kappa, 0)):
        return term
    return tidy(_part(side.request.on_process(term), powers) - excess)


def with_swallowed(
    outcome: Outcome, printed: sp.Expr, side: Side, reading: Reading, *, rounded: bool
) -> Outcome:
    """A verdict that holds, with a word on each term that it did not test.

    A term that is not the true one makes it conditional, unless its decimals may be `rounded`.
    """
    alike = defaultdict(list)
    for term in reading.swallowed(printed):
        alike[_powers(term)].append(term)
    for term in (sp.Add(*alike[powers]) for powers in sorted(alike)):
        true = None if rounded else _true_term(term, printed, side)
        outcome = outcome.noted(Swallowed(term, reading.bound, true))
        if true is not None and reading.kept(true) == 0:
            outcome = replace(outcome, derived=outcome.derived + true)
        if true is not None and true != term:
            condition = joined("; ", OnlyARemainder(term), outcome.condition)
            outcome = replace(outcome, verdict=Verdict.CONDITIONAL, condition=condition)
    return outcome
