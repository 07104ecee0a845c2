"""The verdict on a statement about estimators, by the kind of claim that it makes."""

from dataclasses import replace

import sympy as sp

from derivations.algebra.rational import vanishes
from derivations.symbols import b, m
from paper_checks.judge.across import has_subject_on_right, is_root, of_root, with_right_moved
from paper_checks.judge.by_orders import Judged, by_orders
from paper_checks.judge.comparison import judge
from paper_checks.judge.equation import CONVERGENCES
from paper_checks.judge.explanations import order_that_holds
from paper_checks.judge.fixed_m import at_fixed_m, keeps_m_fixed, reading_in_b
from paper_checks.judge.laws import of_law
from paper_checks.judge.moments import ESTIMATES
from paper_checks.judge.optima import of_optima
from paper_checks.judge.rates import with_rates
from paper_checks.judge.request import Request
from paper_checks.judge.sides import Side
from paper_checks.judge.statement import (
    CHI2,
    COVARIANCES,
    MOMENTS,
    NORMAL,
    OPTIMA,
    Statement,
    decays,
    exponentials,
)


def judge_statement(said: Statement, request: Request) -> Judged:
    """Hold a statement against the derivation and its second route."""
    if said.left.has(*ESTIMATES):
        return of_law(said, request, judge_statement)
    if said.relation in CONVERGENCES or said.expr.has(CHI2, NORMAL, *ESTIMATES):
        raise ValueError("only an estimator itself, on the left side, has a limiting law")
    both = sp.Tuple(said.left, said.expr)
    if both.has(*OPTIMA) and both.has(*MOMENTS):
        raise ValueError("it has both an optimum and a moment at some other batch size")
    if has_subject_on_right(said):
        return with_right_moved(said, request, judge_statement)
    if said.left.has(*OPTIMA):
        return of_optima(said, request)
    if not said.left.has(*MOMENTS):
        raise ValueError("it does not depend on an estimator's mean or variance")
    if said.relation in ("≈", "∝"):
        raise ValueError(f"{said.relation} does not say how close it is; write = and an O-term")
    return of_root(said, request, _of_moments) if is_root(said.left) else _of_moments(said, request)


def _of_moments(said: Statement, request: Request) -> Judged:
    """At fixed m, exactly, or order by order."""
    if said.only_b_grows and said.rates and not said.remainders:
        said = replace(said, remainders=reading_in_b(said).remainders)
    if keeps_m_fixed(said):
        return at_fixed_m(said, request)
    return _exactly(said, request) or _as_m_grows(said, request)


def _exactly(said: Statement, request: Request) -> Judged | None:
    """The verdict on a mean with terms such as φ^m, unless it fails and may be meant as a limit."""
    has_exact_form = request.process is not None and not said.left.has(*COVARIANCES)
    if not has_exact_form or said.remainders or said.expr.is_rational_function(m, b):
        return None
    side = Side(said.left, request._replace(exact=True))
    gap = side.gap(said.expr)
    if holds := vanishes(gap):
        gap = sp.S.Zero
    if not holds and (said.rates or said.relation != "="):
        return None
    outcome = judge(said.expr, side.derived(side.expr, said.expr), gap)
    return Judged(outcome.noted(order_that_holds(outcome, said.left)), "exactly")


def _as_m_grows(said: Statement, request: Request) -> Judged:
    """The powers of 1/m first, and then the exponentially small terms."""
    small = exponentials(said.expr)
    droppable = request.process and (said.remainders or said.rates) and all(map(decays, small))
    dropped = dict.fromkeys(small if droppable else (), sp.S.Zero)
    powers = replace(
        said, expr=said.expr.xreplace(dropped), template=said.template.xreplace(dropped)
    )
    outcome, compared = by_orders(powers, request)
    judged = Judged(replace(outcome, printed=said.expr), compared)
    if said.has_remainder_in_m or not (said.rates or small):
        return judged
    return with_rates(judged, said, request)
