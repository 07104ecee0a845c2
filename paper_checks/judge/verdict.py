"""The verdict on a statement about an estimator."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import sympy as sp

from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import expansion, vanishes
from derivations.estimators.estimator import Estimator
from derivations.moments.bias import MAX_SERIES_ORDER
from derivations.processes.linear import AR1
from derivations.processes.process import Process
from derivations.symbols import b, kappa, m, phi
from derivations.text.printing import plain
from paper_checks.judge import rates, routes
from paper_checks.judge.comparison import agrees_to_digits, judge, significant_digits
from paper_checks.judge.fixed_m import VARIANCE_NOT_DERIVED, AtFixedM, reading_in_b
from paper_checks.judge.orders import FIXED_B, FIXED_M, covered, size
from paper_checks.judge.reading import (
    AT_FIXED_M,
    Finding,
    Reading,
    about_limit,
)
from paper_checks.judge.sides import Compared, Side
from paper_checks.judge.statement import (
    DELTA,
    MEAN,
    VARIANCE,
    Rate,
    Statement,
    decays,
    exponentials,
)
from paper_checks.judge.trials import Unmeasurable
from paper_checks.judge.variance_reading import (
    if_gaussian,
    needs_slope,
    prints_slope,
    through_slope,
    with_b_large,
)
from paper_checks.verdicts.outcome import Outcome
from paper_checks.verdicts.phrases import joined
from paper_checks.verdicts.remarks import FewDigits, Rounded


class Judged(NamedTuple):
    outcome: Outcome
    compared: str
    """The reading that was used, in words."""


def judge_statement(said: Statement, estimator: Estimator, process: Process | None) -> Judged:
    """Hold a statement against the derivation and its second route."""
    left = said.left
    if said.only_b_grows and said.rates and not said.remainders:
        said = replace(said, remainders=reading_in_b(said).remainders)
    if _is_limit_of_mean_in_b(said):
        return _at_fixed_m(said, estimator, process)
    has_exact_form = process is not None and not left.has(VARIANCE)
    if has_exact_form and not said.remainders and not said.expr.is_rational_function(m, b):
        side = Side(left, estimator, process, exact=True)
        holds = vanishes(side.gap(said.expr))
        if holds or not (said.rates or said.relation != "="):
            outcome = judge(said.expr, Compared(side, said.expr, lambda x: x, holds))
            return Judged(_noted(outcome, _order_that_holds(outcome, left)), "exactly")
    small = exponentials(said.expr)
    droppable = process and (said.remainders or said.rates) and all(map(decays, small))
    dropped = dict.fromkeys(small if droppable else (), sp.S.Zero)
    powers = replace(
        said, expr=said.expr.xreplace(dropped), template=said.template.xreplace(dropped)
    )
    outcome, compared = _by_orders(powers, estimator, process)
    judged = Judged(replace(outcome, printed=said.expr), compared)
    if said.has_remainder_in_m or not (said.rates or small):
        return judged
    return _with_rates(judged, said, estimator, process)


def _is_limit_of_mean_in_b(said: Statement) -> bool:
    """Whether m stays fixed. An equation that prints φ^n is exact, whatever is said to grow."""
    prints_power_in_b = any(x.has(b) for x in exponentials(said.expr))
    is_exact = said.relation == "=" and not said.remainders and prints_power_in_b
    needs_m_to_grow = said.rates or said.has_remainder_in_m
    return said.only_b_grows and said.left.has(MEAN) and not (is_exact or needs_m_to_grow)


def _at_fixed_m(said: Statement, estimator: Estimator, process: Process | None) -> Judged:
    """The verdict on a limit in b alone. With no process, it has to hold on every AR(1)."""
    reading = reading_in_b(said)
    _refuse_empty(said.left, sp.S.One, reading)
    compared = f"{reading.words or f'up to {reading.bound}'}, {AT_FIXED_M}, exactly in m"
    if process is None and exponentials(said.expr):
        raise ValueError("a term that is exponential in m depends on the process; name one")
    try:
        side = Side(said.left, estimator, process or AR1(), exact=True)
        outcome = judge(said.expr, AtFixedM(side, said, reading))
    except NoClosedForm:
        raise ValueError(
            "at fixed m the limit has terms that are exponentially small in m, and here they have "
            "no closed form; end the formula with an O-term in m, such as o(1/m) or O(δ^m)"
        ) from None
    if process is None:
        outcome = _noted(outcome, f"The derived side is that of {side.process!r}.")
    polynomial = all(term.definition.profile.polynomial for term in estimator.terms)
    if not (polynomial and said.expr.is_rational_function(m, b)):
        return Judged(outcome, compared)
    in_powers = _by_orders(said, estimator, process).outcome
    has_small_terms = bool(exponentials(outcome.derived))
    if not has_small_terms or (process is None and in_powers.verdict != "confirmed"):
        return Judged(in_powers, compared)
    if in_powers.verdict == "confirmed" and outcome.verdict == "erratum":
        outcome = _noted(outcome, "It does hold with a remainder O(δ^m).")
        if process is None:
            condition = "R_h = 0 beyond some lag, and m is large beside that lag"
            outcome = replace(outcome, verdict="conditional", condition=condition)
    return Judged(outcome, compared)


def _noted(outcome: Outcome, note: str) -> Outcome:
    return outcome.noted(note)


def _order_in_words(x: sp.Symbol, order: int) -> str:
    return f"through {plain(x**-order)}" if order else f"in the limit as {x} → ∞"


def _sides(
    left: sp.Expr, printed: sp.Expr, reading: Reading, estimator: Estimator, process: Process | None
) -> Iterator[Side]:
    """The left side to ever higher orders, for as long as one of them might settle it."""
    profiles = [term.definition.profile for term in estimator.terms]
    whole = Side(left, estimator, process)
    if not left.has(MEAN) or (all(x.polynomial for x in profiles) and not whole.rough):
        yield whole
        return
    extra_orders = -int(sp.floor(min(size(left.diff(MEAN)).order(FIXED_B), 0)))
    in_m_alone = [x for x in reading.remainders if not x.in_b]
    if in_m_alone:
        first = min(
            int(sp.floor(x.in_m) if x.little else sp.ceiling(x.in_m) - 1) for x in in_m_alone
        )
    else:
        first = max(expansion(printed, m, MAX_SERIES_ORDER), default=0) + 1
    most = MAX_SERIES_ORDER if all(x.expandable for x in profiles) else 1
    if whole.rough and not in_m_alone:
        most = min(most, max(first - 1, 1))
    steps = (0,) if whole.rough else (0, 3)
    for order in sorted({min(max(first + extra_orders + k, 0), most) for k in steps}):
        yield Side(left, estimator, process, order)


def _refuse_empty(left: sp.Expr, printed: sp.Expr, reading: Reading) -> None:
    if not printed.is_rational_function(m, b):
        raise ValueError(
            f"cannot compare {plain(printed)} order by order: it must be a ratio of polynomials "
            "in m and b, unless it is an exact formula for a given process"
        )
    if left.has(m, b):
        return
    own = size(1 / b if left == VARIANCE and printed != 0 else sp.S.One)
    for x in reading.remainders:
        swallows = covered(own, [x], FIXED_B) and covered(own, [x], FIXED_M)
        if swallows and (x.in_b or x.in_m or not x.little):
            raise ValueError(f"{x} is as large as the left side, so nothing is left to compare")


def _decide(side: Side, printed: sp.Expr, reading: Reading) -> Finding:
    gap, stated = side.gap(printed), side.on_process(printed)
    finding = reading.decide(gap, stated, [*side.unknown.values(), *side.unknown_in_b])
    if side.slope or not about_limit(side.left):
        return finding
    limit = reading.decide(gap, stated, side.unknown_in_b)
    if limit.status == "holds" or finding.status == "open":
        return limit if limit.status != "conditional" else finding
    return finding._replace(status="open") if limit.status != finding.status else finding


def _compared(side: Side, reading: Reading, finding: Finding) -> str:
    bound, manner = reading.bound, reading.manner
    if finding.status == "conditional":
        manner = "as m → ∞, with b as in the condition"
    if reading.words:
        text = f"{reading.words}, {manner}"
    elif about_limit(side.left) and not side.slope and finding.status != "conditional":
        text = "the limit as m → ∞, "
        in_b = any(x.in_b and not x.in_m for x in reading.remainders)
        text += f"up to {bound} as b → ∞" if in_b else "exactly in b"
    elif not reading.remainders:
        text = "to every order in 1/m, leaving out the exponentially small remainder"
        if side.order is not None:
            text = f"{_order_in_words(m, side.order)}, of a series that has no last term"
    else:
        text = f"up to {bound}, {manner}"
    if side.slope:
        text += "" if reading.words else "; Var[V] is taken through 1/m"
    elif about_limit(side.left) and side.rough and any(x.in_m for x in reading.remainders):
        text += "; how fast the limit in m is reached is not checked"
    elif side.left.has(VARIANCE) and not about_limit(side.left):
        text += "; Var[V] is taken at its limit in m"
    if side.digits:
        text += f"; to {side.digits} digits, as the derived side has no closed form"
    return text


def _why_open(side: Side, reading: Reading) -> str:
    """What is missing. Where a better statement could be decided, this refuses instead."""
    if side.left.has(VARIANCE):
        if about_limit(side.left) and side.slope:
            return "It does hold through 1/m, and the variance's later terms are not derived."
        if about_limit(side.left):
            return "It fails at fixed b; as b grows it turns on the variance's terms in 1/m."
        if reading.manner == AT_FIXED_M:
            raise ValueError(VARIANCE_NOT_DERIVED)
        raise ValueError(
            "the variance is derived through 1/m, and this turns on its later terms; "
            "state a limit with →, or add a remainder such as o(1/b)"
        )
    order = side.order or 0
    if side.rough and (reading.remainders or side.process):
        cause = "the weight is not smooth"
        if side.process and not routes.forgets_geometrically(side.process):
            cause = "the autocovariance does not fall geometrically"
        return f"It does hold with o({plain(m**-order)}), and no more is derived, as {cause}."
    raise ValueError(
        f"the formula holds {_order_in_words(m, order)}, but the weight is not a polynomial, so "
        "not every order can be compared; end the formula with an O-term in m, such as o(1/m)"
    )


def _by_orders(said: Statement, estimator: Estimator, process: Process | None) -> Judged:
    left, printed = said.left, said.expr
    if not left.is_polynomial(MEAN, VARIANCE):
        raise ValueError("the left side must be a polynomial in E[V] and Var[V], with no root")
    reading = Reading.of(said)
    _refuse_empty(left, printed, reading)
    for side in _sides(left, printed, reading, estimator, process):
        if (finding := _decide(side, printed, reading)).status != "open":
            break
    if side.unknown_in_b:
        reading = with_b_large(said, reading, finding)
    elif needs_slope(said, side, reading):
        reading = through_slope(said, reading)
        side = Side(left, estimator, process, side.order, slope=True)
        try:
            finding = _decide(side, printed, reading)
        except NoClosedForm as cause:
            note = f"It turns on the variance's terms in 1/m, and {cause}."
            unresolved = Outcome("unresolved", said.expr, estimator.variance(), note=note)
            return Judged(unresolved, "the limit as m → ∞ is all that is derived")
        if finding.status == "fails" and not (process or printed.has(kappa)):
            finding = if_gaussian(side, printed, reading) or finding
    note = ""
    if finding.status in ("fails", "open") and (values := _unrounded(said, side, reading)):
        note = Rounded(tuple((said.decimals[x], v) for x, v in values.items()))
        if all(significant_digits(said.decimals[x]) >= 3 for x in values):
            typed = {x: sp.Rational(text) for x, text in said.decimals.items()}
            printed = said.template.xreplace(typed | values)
            finding = _decide(side, printed, reading)
        else:
            note = joined(" ", note, FewDigits())
    missing = _why_open(side, reading) if finding.status == "open" else ""
    holds = finding.status in ("holds", "open")
    outcome = judge(printed, Compared(side, printed, reading.kept, holds))
    outcome = replace(outcome, printed=said.expr)
    if finding.status == "fails":
        holding = "" if side.unknown_in_b else _order_that_holds(outcome, left)
        note = note or finding.remark or holding
    elif missing:
        outcome, note = replace(outcome, verdict="unresolved"), missing
    elif finding.status == "conditional" and outcome.verdict == "erratum":
        outcome = replace(
            outcome,
            verdict="conditional",
            condition=joined("; ", finding.condition, outcome.condition),
            witness=f"{finding.remark}; {outcome.witness}",
        )
    elif said.relation == "∼" and reading.words and not note:
        note = _note_on_unasserted_terms(printed, reading)
    if side.unknown_in_b and about_limit(left) and prints_slope(printed):
        note = joined(" ", note, "Its terms in 1/m lie within the remainder, and are not checked.")
    if outcome.verdict == "confirmed" and left.has(VARIANCE):
        outcome = _outside_conditions(outcome, side, printed, reading)
    return Judged(_noted(outcome, note), _compared(side, reading, finding))


def _note_on_unasserted_terms(printed: sp.Expr, reading: Reading) -> str:
    """A note if a ∼ shows terms that it says nothing about."""
    if printed.is_Add and any(reading.kept(term) == 0 for term in printed.args):
        return "∼ asserts the leading terms alone; write = and an O-term to compare the rest."
    return ""


def _unrounded(said: Statement, side: Side, reading: Reading) -> dict[sp.Symbol, sp.Expr]:
    """The values that the decimals would need, if each rounds to what is printed."""
    unknown = [x for x in said.decimals if said.template.has(x)]
    if not unknown or not said.template.is_polynomial(*unknown):
        return {}
    for kept in (reading.kept, reading.with_b_growing().kept):
        top = sp.together(kept(side.on_process(said.template) - side.expr)).as_numer_denom()[0]
        rest = sorted(top.free_symbols - set(unknown), key=str)
        if not top.is_polynomial(*rest) or sp.total_degree(top, *unknown) != 1:
            continue
        for values in sp.linsolve(sp.Poly(top, *rest).coeffs() if rest else [top], unknown):
            pairs = {x: v for x, v in zip(unknown, values, strict=True) if v != x}
            if all(v.is_number and agrees_to_digits(said.decimals[x], v) for x, v in pairs.items()):
                return {x: v for x, v in pairs.items() if v != sp.Rational(said.decimals[x])}
    return {}


def _order_that_holds(outcome: Outcome, left: sp.Expr) -> str:
    """To which order a wrong formula does hold."""
    gap, notes = outcome.difference, []
    if gap is None:
        return ""
    if not gap.is_rational_function(m, b):
        small = exponentials(gap)
        if all(map(decays, small)) and vanishes(gap.xreplace(dict.fromkeys(small, 0))):
            return "Only the exponentially small terms differ."
        return ""
    found = size(gap)
    if 1 < (k := found.order(FIXED_B)) < sp.oo:
        reach = _order_in_words(m, k - 1)
        notes.append(f"It does hold {reach}, with a remainder O({plain(m**-k)}).")
    # A variance is itself of order 1/b, and a remainder as large says nothing.
    own = size(left.diff(VARIANCE) / b).order(FIXED_M) if left.has(VARIANCE) else 0
    if own < (k := found.order(FIXED_M)) < sp.oo:
        notes.append(f"It does hold as b → ∞, with a remainder O({plain(b**-k)}).")
    return " ".join(notes)


def _outside_conditions(
    outcome: Outcome, side: Side, printed: sp.Expr, reading: Reading
) -> Outcome:
    """`conditional`, if the formula fails at a ratio that the derivation's conditions exclude."""
    ratios = sorted(_ratios(side.estimator), key=str)
    if not any(re.search(rf"\b{re.escape(plain(x))}", side.variance.condition) for x in ratios):
        return outcome
    for value in ("2/3", "2/5", "1/3"):
        at = {x: sp.Rational(value) ** k for k, x in enumerate(ratios, 1)}
        there = printed.xreplace(at)
        left, estimator = side.left.xreplace(at), side.estimator.subs(at)
        outside = Side(left, estimator, side.process, side.order, slope=side.slope)
        fails = _decide(outside, there, reading).status == "fails"
        if fails and (witness := Compared(outside, there, reading.kept, False).witness(there)):
            return replace(
                outcome, verdict="conditional", witness=f"with {routes.where(at)}, {witness}"
            )
    return outcome


def _is_any_rate(rate: Rate, named: set[sp.Symbol]) -> bool:
    """Whether it is O(δ^m) or weaker, with no b, which any exponentially small term is within."""
    return (
        not rate.expr.free_symbols <= named
        and not rate.expr.has(b)
        and all(
            not x.base.has(m) and sp.limit(x.exp / m, m, sp.oo).is_finite
            for x in exponentials(rate.expr)
        )
    )


def _with_rates(
    judged: Judged, said: Statement, estimator: Estimator, process: Process | None
) -> Judged:
    """The verdict once the exponentially small terms are held to the stated rates."""
    (outcome, compared), left = judged, said.left
    named = {m, b} | _ratios(estimator) | (process.free_symbols if process else set())
    if not left.has(MEAN):  # a variance is derived through 1/m, which has settled it or cannot
        return judged
    b_may_magnify = said.only_b_grows and (left.has(b) or said.expr.has(b))
    for rate in said.rates:
        if _is_any_rate(rate, named) and not b_may_magnify:
            return Judged(outcome, f"{compared}; {rate} stands for any exponential rate")
        if process is None and rate.expr.free_symbols <= named:
            raise ValueError(
                f"the rate in {rate} depends on the process; name one, or write O(δ^m)"
            )
    if outcome.verdict not in ("confirmed", "conditional"):
        return judged
    bound = " + ".join(map(str, [*said.rates, *said.remainders]))
    compared = f"to every order in 1/m, and the rest against {bound}, {rates.manner_of(said)}"
    # The expectation is linear in R_h, so what holds on AR(1) at every φ holds in general.
    side = Side(left, estimator, process or AR1(), exact=True)
    if process is None:
        any_rates = (x._replace(expr=x.expr.xreplace({phi: DELTA})) for x in said.rates)
        said = replace(said, rates=tuple(any_rates))
    try:
        return Judged(_at_rates(outcome, said, side), compared)
    except (NoClosedForm, Unmeasurable) as cause:
        note = f"It does hold with O(δ^m), but the rate could not be checked: {cause}."
        return Judged(replace(outcome, verdict="unresolved", note=note), compared)


def _at_rates(outcome: Outcome, said: Statement, side: Side) -> Outcome:
    assert side.process is not None
    leftover = rates.terms(-side.gap(said.expr))
    outcome = replace(outcome, second_route=side.second_route())
    for case, instance in product(routes.cases(side.estimator), routes.instances(side.process)):
        values = case.values | instance[1]
        if found := rates.excess(leftover, said, case, values):
            witness = rates.witness(side, said.expr, found, case, instance)
            factor = sp.Add(*(m**-i * b**-j for i, j in found.decay.size(values).terms))
            note = (
                f"The rate is {found.decay} on {side.process!r}, "
                f"with a factor of order {plain(factor)}."
            )
            verdict = "erratum" if witness else "unresolved"
            return replace(outcome, verdict=verdict, witness=witness, note=note)
    return outcome


def _ratios(estimator: Estimator) -> set[sp.Symbol]:
    return set().union(*(x.free_symbols for x in estimator.ratios))
