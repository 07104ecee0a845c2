"""Whether two formulas with no orders in them are equal, to the digits that one of them prints."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import sympy as sp

from derivations.estimators.estimator import Estimator
from derivations.processes.linear import ARMA
from derivations.processes.process import Process
from paper_checks.judge import routes
from paper_checks.judge.comparison import LEAST_DIGITS, half_last_digit, judge, significant_digits
from paper_checks.judge.derived import Derived
from paper_checks.judge.statement import Statement
from paper_checks.judge.trials import Point, described
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.phrases import equations, joined, phrase
from paper_checks.verdicts.remarks import FewDigits

_UNRELATED = (
    *routes.SHORT_MEMORY,
    ARMA(ma=["-2/5", "1/7", "-1/9", "1/11"], variance=3),
    ARMA(ar=["3/5"], ma=["1/4"], variance="2/7"),
)
"""Processes on which σ² and the γ_ℓ differ in size and in sign."""
_EXACT_DIGITS = 25


def points(estimators: Sequence[Estimator], process: Process | None) -> Iterator[Point]:
    """Values for every parameter, with the process or else with several unlike ones."""
    instances = routes.instances(process) if process else [(x, {}) for x in _UNRELATED]
    for (instance, known), case in product(instances, routes.cases(*estimators)):
        at = phrase("at {}", equations(case.values)) if case.values else ""
        yield Point(
            joined(" ", phrase("on {}", described(instance)), at), known | case.values, instance
        )


def _differs(said: Statement, true: sp.Expr, point: Point, rounded: Sequence[sp.Symbol]) -> bool:
    """Whether the formula misses the true value by more than these of its decimals allow."""
    ours, theirs = point.of(true), point.of(said.template.xreplace(said.typed))
    if not (ours.is_finite and theirs.is_finite):
        return bool(ours.is_finite or theirs.is_finite)
    known = routes.decimal_digits(true) - 1 if true.has(sp.Float) else _EXACT_DIGITS
    allowed = abs(ours) * sp.Rational(10) ** -known
    for x in rounded:
        half = half_last_digit(said.decimals[x])
        moved = (said.template.xreplace(said.typed | {x: said.typed[x] + k}) for k in (half, -half))
        allowed += max(abs(point.of(y) - theirs) for y in moved)
    return bool(abs(ours - theirs) > allowed)


def _sign(value: sp.Expr) -> int:
    return -1 if value.is_negative else 1


def _nudged(point: Point, of_process: set[sp.Symbol]) -> Point:
    """The point with less simple values for the estimators' symbols, which take only two."""
    own = (x for x in point.values if isinstance(x, sp.Symbol) and x not in of_process)
    moved = {x: point.values[x] * (1 - sp.Rational(1, 17 + k)) for k, x in enumerate(own)}
    return point._replace(values=point.values | moved)


def judged(said: Statement, derived: Derived, process: Process | None) -> Outcome:
    """The verdict on `said.template`, by its values at the points of the route.

    They are taken to 30 digits. A short decimal counts as rounded only in an approximation.
    """
    assert derived.route is not None
    printed, found = said.template.xreplace(said.typed), list(derived.route.points())
    everywhere = [*found, _nudged(found[0], process.free_symbols if process else set())]
    decimals = [x for x in said.decimals if said.template.has(x)]
    long = [x for x in decimals if significant_digits(said.decimals[x]) >= LEAST_DIGITS]
    for rounded in dict.fromkeys(((), tuple(long or decimals))):
        failing = [x for x in everywhere if _differs(said, derived.expr, x, rounded)]
        if not failing:
            return _agreeing(said, judge(printed, derived, sp.S.Zero), bool(rounded), bool(long))
    route = derived.route._replace(points=lambda: [x for x in failing if x in found])
    # An absolute value is written out as it is where the two differ.
    gap = (printed - derived.expr).replace(sp.Abs, lambda x: x * _sign(failing[0].of(x)))
    outcome = judge(printed, replace(derived, route=route), gap)
    if outcome.verdict == Verdict.CONFIRMED:  # they differ only at some signs
        outcome = replace(outcome, verdict=Verdict.UNRESOLVED)
    negative = [
        {x for x, value in point.values.items() if sp.S(value).is_negative} for point in failing
    ]
    if outcome.verdict == Verdict.ERRATUM and all(negative):
        signs = (phrase("{} > 0", x) for x in sorted(set().union(*negative), key=str))
        condition = joined("; ", joined(", ", *signs), outcome.condition)
        return replace(outcome, verdict=Verdict.CONDITIONAL, condition=condition)
    return outcome


def _agreeing(said: Statement, outcome: Outcome, rounded: bool, ample: bool) -> Outcome:
    if not rounded:
        return outcome
    outcome = outcome.noted("It is not exact, and agrees only to its printed digits.")
    if ample or said.relation == "≈":
        return outcome
    return replace(outcome, verdict=Verdict.UNRESOLVED).noted(FewDigits())
