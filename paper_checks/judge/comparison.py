"""The verdict on a printed formula or figure."""

import re
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Any

import sympy as sp

from derivations import symbols
from derivations.algebra.rational import vanishes
from paper_checks.judge.trials import Quantity, Unmeasurable
from paper_checks.verdicts.outcome import Outcome, disagreement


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


def _unrounded(text: Any, printed: sp.Expr, quantity: Quantity) -> tuple[str, sp.Expr] | None:
    """The text's one decimal and its true value, if the formulas differ in that factor alone."""
    decimals = re.findall(r"\d+\.\d+", text) if isinstance(text, str) else []
    if len(decimals) != 1 or significant_digits(decimals[0]) < 3:
        return None
    point = {s: sp.Rational(1, 50 + k) for k, s in enumerate(sorted(printed.free_symbols, key=str))}
    factor = (quantity.expr / printed).subs(point | {symbols.sigma2: 3})
    value = (factor * sp.Rational(decimals[0])).evalf(30)
    alone = value.is_Float and vanishes(quantity.difference(printed * factor))
    return (decimals[0], value) if alone else None


def judge(printed: sp.Expr, quantity: Quantity, text: Any = None) -> Outcome:
    """Hold a formula against a derived one. A verdict either way needs the second route.

    If that route disagrees with the derivation, this raises `InternalError`.
    A constant factor that `text` gives to three digits or more counts as rounded.
    """
    difference = quantity.difference(printed)
    confirmed = Outcome("confirmed", printed, quantity.expr, condition=quantity.condition)
    try:
        confirmed = replace(confirmed, second_route=quantity.second_route())
    except Unmeasurable as cause:
        note = f"No second route could check the derived formula: {cause}."
        shown = None if vanishes(difference) else difference
        return replace(confirmed, verdict="unresolved", difference=shown, note=note)
    if vanishes(difference):
        return confirmed
    differing = replace(confirmed, difference=difference)
    if rounded := _unrounded(text, printed, quantity):
        decimal, value = rounded
        rest = printed / sp.Rational(decimal)
        theirs, ours = (
            sp.Mul(x, rest, evaluate=rest == 1)
            for x in (sp.Float(decimal, ""), value.evalf(len(decimal) + 1))
        )
        differing = replace(confirmed, printed=theirs, derived=ours)
        if agrees_to_digits(decimal, value):
            return replace(differing, note="The constant agrees to its printed digits.")
    if witness := quantity.witness(printed):
        return replace(differing, verdict="erratum", witness=witness)
    return replace(differing, verdict="unresolved", note="No second route settles the difference.")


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
        return Outcome("confirmed" if right else "unresolved", printed, derived)
    measured = float(second_route())
    if not abs(measured - derived) <= tolerance * (abs(derived) or 1):
        raise disagreement(f"for the figure {printed}", derived, route, measured)
    evidence = f"{route} gives {measured:.8g}"
    if right:
        return Outcome("confirmed", printed, derived, second_route=evidence)
    if agrees_to_digits(printed, measured):
        note = "The two routes round to different figures."
        return Outcome("unresolved", printed, derived, note=note)
    return Outcome("erratum", printed, derived, witness=evidence)


def judge_simulated(printed: Any, value: float, error: float, reach: float = 4.0) -> Outcome:
    """`supported` if the printed figure is within `reach` standard errors of the simulated one."""
    verdict = "supported" if abs(float(printed) - value) <= reach * error else "unresolved"
    return Outcome(verdict, printed, f"{value:.5g} ± {error:.2g}")
