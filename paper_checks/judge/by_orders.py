"""The verdict on a statement in powers of 1/m and 1/b, compared order by order."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import expansion, tidy, vanishes
from derivations.moments.bias import MAX_SERIES_ORDER
from derivations.symbols import b, gamma_order, kappa, m
from derivations.text.printing import plain
from paper_checks.judge import explanations, granted
from paper_checks.judge.comparison import LEAST_DIGITS, agrees_to_digits, judge, significant_digits
from paper_checks.judge.orders import FIXED_B, FIXED_M, Remainder, covered, size
from paper_checks.judge.reading import Finding, Manner, Reading, Status, about_limit
from paper_checks.judge.request import Request
from paper_checks.judge.sides import Side, moments_in
from paper_checks.judge.statement import COVARIANCES, MEANS, MOMENTS, VARIANCE, Statement
from paper_checks.judge.swallowed import with_swallowed
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.phrases import equations, joined, phrase
from paper_checks.verdicts.remarks import FailingCase, FewDigits, NoCumulant, Rounded


class Judged(NamedTuple):
    outcome: Outcome
    compared: str
    """The reading that was used, in words."""


Judge = Callable[[Statement, Request], Judged]


class Hearing(NamedTuple):
    """A formula against a side under one reading, and what that finds."""

    printed: sp.Expr
    side: Side
    reading: Reading
    finding: Finding

    def outcome(self) -> Outcome:
        printed, side, reading, finding = self
        stands = finding.status in (Status.HOLDS, Status.OPEN)
        difference = sp.S.Zero if stands else side.difference(printed, reading.kept)
        return judge(printed, side.derived(reading.kept(side.expr), printed), difference)


def _heard(printed: sp.Expr, side: Side, reading: Reading) -> Hearing:
    gap, stated = side.gap(printed), side.request.on_process(printed)
    finding = reading.decide(gap, stated, [*side.unknown_in_m, *side.unknown_in_b])
    if about_limit(side.left) and not side.request.slope:
        finding = _of_limit(finding, reading.decide(gap, stated, side.unknown_in_b))
    return Hearing(printed, side, reading, finding)


def _of_limit(finding: Finding, limit: Finding) -> Finding:
    """The finding on a variance, given the one in which only its `limit` in m is meant."""
    if limit.status == Status.HOLDS or finding.status == Status.OPEN:
        return limit if limit.status != Status.CONDITIONAL else finding
    return finding._replace(status=Status.OPEN) if limit.status != finding.status else finding


def by_orders(said: Statement, request: Request) -> Judged:
    """Derive as much as the statement needs, decide it, and put that to the second route."""
    if not said.left.is_rational_function(*MOMENTS):
        raise ValueError("the left side must be a ratio of polynomials in moments, or its root")
    reading = Reading.of(said)
    refuse_empty(said.left, said.expr, reading)
    if not (sides := [x for x in _sides(said, reading, request) if x.is_defined]):
        raise ValueError("the left side divides by what is 0 in every power of 1/m that is derived")
    for side in sides:
        if (hearing := _heard(said.expr, side, reading)).finding.status != Status.OPEN:
            break
    if side.unknown_in_b:
        hearing = _with_b_large(hearing)
    elif _needs_slope(said, hearing):
        try:
            hearing = _through_slope(said, hearing)
        except NoClosedForm as cause:
            note = phrase("It turns on the variance's terms in 1/{m}, and {}.", str(cause))
            limit = Outcome(Verdict.UNRESOLVED, said.expr, side.expr, note=note)
            return Judged(limit, phrase("the limit as {m} → ∞ is all that is derived"))
    hearing, rounding = _allowing_for_rounding(said, hearing)
    outcome = replace(_verdict(said, hearing, rounding), printed=said.expr)
    return Judged(outcome, explanations.compared(hearing.side, hearing.reading, hearing.finding))


def refuse_empty(left: sp.Expr, printed: sp.Expr, reading: Reading) -> None:
    """Raises a ValueError if there are no orders to compare."""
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


def _sides(said: Statement, reading: Reading, request: Request) -> Iterator[Side]:
    """The left side to ever higher orders, for as long as one of them might settle it."""
    whole = Side(said.left, request)
    if not said.left.has(*MEANS) or (request.polynomial and not request.rough):
        yield whole
        return
    most = MAX_SERIES_ORDER if request.expandable else 1
    if in_m_alone := [x for x in reading.remainders if not x.in_b]:
        first = min(x.last_uncovered(m) for x in in_m_alone)
    else:
        first = max(expansion(said.expr, m, MAX_SERIES_ORDER), default=0) + 1
        most = min(most, max(first - 1, 1)) if request.rough else most
    slopes = (size(said.left.diff(x)).order(FIXED_B) for x in moments_in(said.left, MEANS))
    first -= int(sp.floor(min(*slopes, 0)))
    if said.left.as_numer_denom()[1].has(*MEANS):  # a bias that divides must show its first term
        first += 1
    steps = (0,) if request.rough else (0, 3)
    for order in sorted({min(max(first + k, 0), most) for k in steps}):
        yield whole.asking(order=order)


def _prints_slope(printed: sp.Expr) -> bool:
    """Whether a formula for a variance has more than a limit can have."""
    return tidy(printed).has(m, kappa) or any(map(gamma_order, printed.free_symbols))


def _with_b_large(hearing: Hearing) -> Hearing:
    """A side that is known through 1/b confirms nothing at a fixed b."""
    printed, side, reading, finding = hearing
    holds = finding.status == Status.HOLDS
    reading = reading.with_b_growing() if holds else reading
    at_fixed_b = holds and reading.manner in (Manner.AT_FIXED_B, Manner.IN_EVERY_WAY)
    if about_limit(side.left) and _prints_slope(printed) and (at_fixed_b or not holds):
        raise ValueError(
            "with this kernel, the variance is derived through 1/b and in the limit m → ∞ only; "
            "leave out the terms with m, n, γ or κ, and compare the rest up to o(1/b)"
        )
    if finding.status == Status.OPEN or at_fixed_b:
        raise ValueError(
            "with this kernel, the formula can be compared through 1/b only, and to a stated order "
            "in 1/m; end it with a remainder such as o(1/b), and for a mean with one in m too"
        )
    return hearing._replace(reading=reading)


def _needs_slope(said: Statement, hearing: Hearing) -> bool:
    """Whether the statement turns on the variance's terms in 1/m."""
    printed, side, reading, _ = hearing
    if not side.left.has(*COVARIANCES) or reading.manner == Manner.AT_FIXED_M:
        return False
    stated = side.request.on_process(printed)
    status = reading.decide(side.gap(printed), stated, side.unknown_in_m).status
    if not about_limit(side.left):
        return status == Status.OPEN
    if status != Status.HOLDS and _prints_slope(printed):
        return True
    return status == Status.OPEN and bool(said.rates or any(x.in_m for x in reading.remainders))


def _through_slope(said: Statement, hearing: Hearing) -> Hearing:
    """The hearing again, with the variance's terms in 1/m. It may lack only the term in κ."""
    printed, side = hearing.printed, hearing.side.asking(slope=True)
    reading = _asserting_slope(said, hearing.reading) if about_limit(said.left) else hearing.reading
    hearing = _heard(printed, side, reading)
    if hearing.finding.status != Status.FAILS or side.request.process or printed.has(kappa):
        return hearing
    gaussian = reading.decide(side.gap(printed).subs(kappa, 0), printed, side.unknown_in_m)
    if gaussian.status not in (Status.HOLDS, Status.CONDITIONAL):
        return hearing
    condition = joined("; ", NoCumulant(), gaussian.condition)
    remark = phrase("the fourth cumulants add a term in {}", kappa / m)
    return hearing._replace(finding=Finding(Status.CONDITIONAL, condition, remark))


def _asserting_slope(said: Statement, reading: Reading) -> Reading:
    """A variance that is printed as far as 1/m asserts those terms, at a fixed b."""
    if tidy(said.expr).has(m) and reading.manner == Manner.AT_FIXED_B:
        reading = replace(reading, negotiable=False)
    head = sp.Add(*(c / m**k for k, c in expansion(said.expr, m, 1).items()))
    if reading.remainders or said.rates or not vanishes(said.expr - head):
        return reading
    words = phrase("through 1/{m}, which is as far as the variance is derived")
    return replace(reading, remainders=(Remainder(sp.S(2), sp.S.Zero, False),), words=words)


def _allowing_for_rounding(said: Statement, hearing: Hearing) -> tuple[Hearing, str]:
    """The hearing with true values for decimals that are only rounded, and a note on them."""
    in_doubt = hearing.finding.status in (Status.FAILS, Status.OPEN)
    if not (in_doubt and (values := _unrounded(said, hearing.side, hearing.reading))):
        return hearing, ""
    note = Rounded(tuple((said.decimals[x], value) for x, value in values.items()))
    if any(significant_digits(said.decimals[x]) < LEAST_DIGITS for x in values):
        return hearing, joined(" ", note, FewDigits())
    return _heard(said.template.xreplace(said.typed | values), hearing.side, hearing.reading), note


def _unrounded(said: Statement, side: Side, reading: Reading) -> dict[sp.Symbol, sp.Expr]:
    """The values that the decimals would need, if each rounds to what is printed."""
    unknown = [x for x in said.decimals if said.template.has(x)]
    if not unknown or not said.template.is_polynomial(*unknown):
        return {}
    gap = side.request.on_process(said.template) - side.expr
    for kept in (reading.kept, reading.with_b_growing().kept):
        for values in roots(kept(gap), unknown):
            if all(
                v.is_number and agrees_to_digits(said.decimals[x], v) for x, v in values.items()
            ):
                return {x: v for x, v in values.items() if v != said.typed[x]}
    return {}


def roots(gap: sp.Expr, unknown: list[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Values at which the gap is 0 whatever its other symbols are, if it is linear in these."""
    top = tidy(gap).as_numer_denom()[0]
    rest = sorted(top.free_symbols - set(unknown), key=str)
    if top.is_polynomial(*rest) and sp.total_degree(top, *unknown) == 1:
        for values in sp.linsolve(sp.Poly(top, *rest).coeffs() if rest else [top], unknown):
            yield {x: v for x, v in zip(unknown, values, strict=True) if v != x}


def _verdict(said: Statement, hearing: Hearing, note: str) -> Outcome:
    """The second route's outcome, as the finding qualifies it."""
    printed, side, reading, finding = hearing
    missing = explanations.why_open(side, reading) if finding.status == Status.OPEN else ""
    outcome = hearing.outcome()
    if finding.status == Status.FAILS:
        holding = "" if side.unknown_in_b else explanations.order_that_holds(outcome, side.left)
        note = note or finding.remark or holding
    elif missing:
        outcome, note = replace(outcome, verdict=Verdict.UNRESOLVED), missing
    elif finding.status == Status.CONDITIONAL and outcome.verdict == Verdict.ERRATUM:
        condition = joined("; ", finding.condition, outcome.condition)
        witness = joined("; ", finding.remark, outcome.witness)
        outcome = replace(
            outcome, verdict=Verdict.CONDITIONAL, condition=condition, witness=witness
        )
    if outcome.verdict == Verdict.CONFIRMED and (witness := _outside_conditions(said, hearing)):
        outcome = replace(outcome, verdict=Verdict.CONDITIONAL, witness=witness)
    if outcome.verdict in (Verdict.CONFIRMED, Verdict.CONDITIONAL):
        tested = reading if finding.granted else replace(reading, given=())
        outcome = with_swallowed(outcome, printed, side, tested, rounded=bool(said.decimals))
    return outcome.noted(note)


def _outside_conditions(said: Statement, hearing: Hearing) -> str:
    """A witness at a ratio of sizes that the conditions of the derived variance exclude."""
    printed, side, reading, _ = hearing
    ratios, spreads = side.request.ratios, moments_in(side.left, COVARIANCES)
    if not any(x.symbols & ratios for symbol in spreads for x in side.parts[symbol].conditions):
        return ""
    for value in ("2/3", "2/5", "1/3"):
        at = {x: sp.Rational(value) ** k for k, x in enumerate(sorted(ratios, key=str), 1)}
        if not granted.allows(said.whole, at):
            continue
        request = side.request.subs(at)
        there = _heard(printed.xreplace(at), Side(side.left.xreplace(at), request), reading)
        if there.finding.status == Status.FAILS and (found := there.outcome()).witness:
            return FailingCase(equations(at), found.printed, found.derived, found.witness)
    return ""
