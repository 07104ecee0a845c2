"""Statements that are first brought to a rational function of moments, with none on the right."""

from dataclasses import replace
from functools import partial

import sympy as sp

from derivations.algebra.rational import tidy, vanishes
from derivations.definitions.terms import Term
from derivations.symbols import b, m
from paper_checks.judge import means, routes, variances
from paper_checks.judge.by_orders import Judge, Judged
from paper_checks.judge.comparison import LEAST_DIGITS, agrees_to_digits, judge, significant_digits
from paper_checks.judge.derived import Derived, Route, measure_of
from paper_checks.judge.orders import as_remainders
from paper_checks.judge.request import Request
from paper_checks.judge.sides import Side, moments_in
from paper_checks.judge.statement import COVARIANCES, MEANS, MOMENTS, OPTIMA, Statement
from paper_checks.judge.trials import Check
from paper_checks.verdicts.outcome import Verdict
from paper_checks.verdicts.phrases import phrase
from paper_checks.verdicts.remarks import FewDigits, Rounded

_SUBJECTS = (*MOMENTS, *OPTIMA)


def has_subject_on_right(said: Statement) -> bool:
    return said.expr.has(*_SUBJECTS)


def with_right_moved(said: Statement, request: Request, decide: Judge) -> Judged:
    """The verdict on the ratio of the sides or, if a remainder is added, on their difference."""
    if _is_identity(said.left - said.expr, request):
        note = "Means are linear and covariances bilinear, so it follows from the definitions."
        outcome = judge(said.expr, _both_measured(said, request), sp.S.Zero).noted(note)
        return Judged(outcome, "exactly, at all sizes and on every process")
    is_exact = said.relation == "=" and not (said.limits or said.expr.has(*OPTIMA))
    as_sum = bool(said.remainders or said.rates) or (is_exact and said.expr.is_Add)
    template, moved = said.template.as_independent(*_SUBJECTS, as_Add=as_sum)
    is_rounded = moved.has(*said.decimals)
    kept, moved = (x.xreplace(said.typed) for x in (template, moved))
    left = said.left - moved if as_sum else said.left / moved
    if not left.has(*_SUBJECTS):
        raise ValueError("the estimators cancel from its two sides")
    relation = said.relation.replace("≈", "=" if as_sum else "∼")
    said_there = replace(said, left=left, relation=relation, expr=kept, template=template)
    outcome, compared = decide(said_there, request)
    derived = outcome.derived + moved if as_sum else outcome.derived * moved
    if outcome.difference is not None and not as_sum:
        outcome = replace(outcome, difference=outcome.difference * moved)
    if is_rounded and outcome.verdict == Verdict.ERRATUM:
        outcome = replace(outcome, verdict=Verdict.UNRESOLVED)
        outcome = outcome.noted("It is not exact, and a decimal in it may be rounded.")
    witness = outcome.witness and phrase("for {}, {}", left, outcome.witness)
    outcome = replace(outcome, printed=said.expr, derived=derived, witness=witness)
    return Judged(outcome, phrase("as a claim about {}: {}", left, compared))


def _is_identity(gap: sp.Expr, request: Request) -> bool:
    """Whether it is 0 whatever the moments of the estimators' terms are."""
    places = {x: k for k, x in enumerate(dict.fromkeys(term[1:] for term in request.terms))}

    def moment(*terms: Term) -> sp.Expr:
        symbol = sp.Symbol(f"moment{sorted(places[x[1:]] for x in terms)}", positive=True)
        return sp.Mul(symbol, *(x.coefficient for x in terms))

    each, values = [x.terms for x in request.estimators], {}
    for x in moments_in(gap, MEANS):
        values[x] = sp.Add(*map(moment, each[MEANS[x]]))
    for x in moments_in(gap, COVARIANCES):
        first, second = (each[k] for k in COVARIANCES[x])
        values[x] = sp.Add(*(moment(s, t) for s in first for t in second))
    return vanishes(gap.xreplace(values))


def _both_measured(said: Statement, request: Request) -> Derived:
    """The right side, with both sides measured on one run as its route."""
    both = sp.Tuple(said.left, said.expr)
    if both.has(*OPTIMA):
        return Derived(said.expr)
    measures = {
        x: partial(routes.mean, request.estimators[k]) for x, k in MEANS.items() if both.has(x)
    }
    for x in moments_in(both, COVARIANCES):
        measures[x] = partial(variances.on_run, request.about(*COVARIANCES[x]))
    parts = {x: Route(tuple, tuple, measure) for x, measure in measures.items()}
    left, right = (measure_of(x, parts, sp.S.Zero) for x in both)

    def checks() -> list[list[Check]]:
        run = next(means.points(request._replace(process=None)))
        one, other = left(run), right(run)
        error = one.tolerance + other.tolerance
        return [[(other.measured, one._replace(tolerance=error, remainder=0))]]

    return Derived(said.expr, route=Route(checks, tuple, left))


def is_root(left: sp.Expr) -> bool:
    return not left.is_rational_function(*MOMENTS) and (left**2).is_rational_function(*MOMENTS)


def _unrounded(said: Statement, true: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
    """The statement's one decimal and its true value, if it is a factor that is only rounded."""
    if len(said.decimals) != 1:
        return None
    ((x, digits),) = said.decimals.items()
    value = true * x / said.template
    is_rounded = value.is_number and value != said.typed[x] and agrees_to_digits(digits, value)
    return (x, value) if is_rounded else None


def of_root(said: Statement, request: Request, decide: Judge) -> Judged:
    """The verdict on a correlation or a standard deviation, by its square and its sign."""
    if said.rates:
        raise ValueError("a root of moments is compared in powers of m and b only")
    # (x + ε)² = x² + 2xε + ε²
    errors = [(x.expr * (said.expr or x.expr), x.little) for x in said.remainders]
    remainders = tuple(y for size, little in errors for y in as_remainders(size, little))
    squared = replace(
        said, left=said.left**2, expr=said.expr**2, template=said.template**2, remainders=remainders
    )
    outcome, compared = decide(squared, request)
    side = Side(squared.left, request).asking(order=None if request.polynomial else 1)
    parts = {symbol: x.expr for symbol, x in side.parts.items()}
    far = next(means.points(request))
    far = far._replace(values=far.values | {m: 10**8, b: 10**4 * far.values[b]})
    sign = -1 if far.of(said.left.xreplace(parts)).is_negative else 1
    root = sign * sp.sqrt(tidy(outcome.derived))
    if outcome.verdict == Verdict.ERRATUM and (exact := _unrounded(said, root)):
        (x, value), digits = exact, said.decimals[exact[0]]
        meant = said.template.xreplace({x: value})
        again = of_root(replace(said, expr=meant, template=meant, decimals={}), request, decide)
        outcome = replace(again.outcome, printed=said.expr).noted(Rounded(((digits, value),)))
        if significant_digits(digits) < LEAST_DIGITS:
            outcome = replace(outcome, verdict=Verdict.UNRESOLVED).noted(FewDigits())
        return Judged(outcome, compared)
    if outcome.verdict != Verdict.ERRATUM and not (sign * far.of(said.expr)).is_negative:
        witness = outcome.witness and phrase("for its square, {}", outcome.witness)
        outcome = replace(outcome, printed=said.expr, derived=root, witness=witness)
        return Judged(replace(outcome, difference=None), compared)
    derived = side.derived(outcome.derived, squared.expr)
    assert derived.route is not None
    route = derived.route._replace(measure=measure_of(said.left, side.routes, root))
    return Judged(
        judge(said.expr, replace(derived, expr=root, route=route), said.expr - root), compared
    )
