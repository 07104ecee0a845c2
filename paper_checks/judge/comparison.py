"""The verdict on a printed formula or figure."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Any

import sympy as sp

from derivations.algebra.rational import vanishes
from paper_checks.judge.derived import Derived
from paper_checks.judge.trials import Unmeasurable
from paper_checks.verdicts.outcome import Outcome, Verdict, disagreement
from paper_checks.verdicts.remarks import NoSecondRoute

LEAST_DIGITS = 3
"""A decimal in a formula counts as rounded if it has this many digits."""


def _decimal(printed: str) -> Decimal:
    return Decimal(printed.replace("−", "-").replace(",", ""))


def significant_digits(printed: str) -> int:
    return len(_decimal(printed).as_tuple().digits)


def half_last_digit(printed: str) -> sp.Rational:
    """The most by which rounding to this decimal moves a number."""
    return sp.Rational(10) ** int(_decimal(printed).as_tuple().exponent) / 2


def agrees_to_digits(printed: str, value: Any) -> bool:
    """Whether the value rounds to the printed decimal."""
    gap = abs(sp.Rational(str(_decimal(printed))) - value)
    return bool(gap <= half_last_digit(printed) * (1 + 1e-9))


def judge(printed: sp.Expr, derived: Derived, difference: sp.Expr) -> Outcome:
    """Hold a formula against a derived value. A verdict either way needs the second route.

    `difference` is printed − derived, as far as the claim asserts it. If the second route
    disagrees with the derivation, this raises `InternalError`.
    """
    differs = None if vanishes(difference) else difference
    outcome = Outcome(Verdict.UNRESOLVED, printed, derived.expr, differs, derived.condition)
    try:
        outcome = replace(outcome, second_route=derived.second_route())
    except Unmeasurable as cause:
        return outcome.noted(NoSecondRoute(str(cause)))
    if differs is None:
        return replace(outcome, verdict=Verdict.CONFIRMED)
    if witness := derived.witness(printed, difference):
        return replace(outcome, verdict=Verdict.ERRATUM, witness=witness)
    return outcome.noted("No second route settles the difference.")


def judge_number(
    printed: str,
    derived: Any,
    second_route: Callable[[], Any] | None,
    route: str,
    tolerance: float,
) -> Outcome:
    """Hold a printed figure against a derived one, with the arguments of `Paper.judge_number`.

    If the second route disagrees with the derived figure, this raises `InternalError`.
    """
    right = agrees_to_digits(printed, derived)
    if second_route is None:
        return Outcome(Verdict.CONFIRMED if right else Verdict.UNRESOLVED, printed, derived)
    measured = float(second_route())
    if not abs(measured - derived) <= tolerance * (abs(derived) or 1):
        raise disagreement(f"for the figure {printed}", derived, route, measured)
    evidence = f"{route} gives {measured:.8g}"
    if right:
        return Outcome(Verdict.CONFIRMED, printed, derived, second_route=evidence)
    if agrees_to_digits(printed, measured):
        note = "The two routes round to different figures."
        return Outcome(Verdict.UNRESOLVED, printed, derived, note=note)
    return Outcome(Verdict.ERRATUM, printed, derived, witness=evidence)


def judge_simulated(printed: Any, value: float, error: float, reach: float = 4.0) -> Outcome:
    """`supported` if the printed figure is within `reach` standard errors of the simulated one."""
    verdict = (
        Verdict.SUPPORTED if abs(float(printed) - value) <= reach * error else Verdict.UNRESOLVED
    )
    return Outcome(verdict, printed, f"{value:.5g} ± {error:.2g}")
