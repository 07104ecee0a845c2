"""A verdict without the conditions that the text has already laid down."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import sympy as sp

from derivations.conditions import Multiple
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.phrases import without

_Outcome = TypeVar("_Outcome", bound=Outcome)


def is_whole(quantity: sp.Expr, whole: frozenset[sp.Expr]) -> bool:
    """Whether it follows that the quantity is a whole number.

    >>> r = sp.Symbol("r", positive=True)
    >>> [is_whole(x, frozenset([1 / r])) for x in (2 / r**2, 1 / (2 * r), r)]
    [True, False, False]
    """
    if quantity.is_Integer:
        return True
    factors = (x for x in whole if x.free_symbols & quantity.free_symbols)
    rests = (sp.cancel(quantity / x) for x in factors)
    return any(_degree(x) < _degree(quantity) and is_whole(x, whole) for x in rests)


def _degree(quantity: sp.Expr) -> int:
    return sum(sp.total_degree(x) for x in quantity.as_numer_denom() if not x.is_number)


def allows(whole: frozenset[sp.Expr], values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Whether the values leave whole what the text says is whole."""
    found = (sp.S(x.xreplace(values)) for x in whole)
    return all(x.is_Integer or not x.is_number for x in found)


def with_whole(outcome: _Outcome, whole: frozenset[sp.Expr]) -> _Outcome:
    def is_granted(condition: str) -> bool:
        return isinstance(condition, Multiple) and is_whole(
            condition.quantity / condition.of, whole
        )

    left = without(outcome.condition, is_granted)
    if outcome.verdict == Verdict.CONDITIONAL and outcome.condition and not left:
        outcome = replace(outcome, verdict=Verdict.CONFIRMED, witness="", difference=None)
    return replace(outcome, condition=left)
