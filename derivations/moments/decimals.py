"""When a limiting covariance is given in decimals, although its weights have closed forms.

Where batches on a lattice meet other batches part of the way along, a weight e^(ct) is evaluated at
each meeting point, and the closed form is a polynomial in all those constants. Past a few of them
it runs to pages and takes minutes, while the weight's Legendre series gives every digit of a float.
"""

from itertools import product

import sympy as sp

from derivations.algebra.rational import common_denominator
from derivations.conditions import Condition, Note
from derivations.definitions.series import DIGITS
from derivations.definitions.terms import Term, Terms
from derivations.text.printing import plain

MAX_CONSTANTS = 4
"""exp(−t) brings this many at r = 2/3, where a covariance has a thousand characters."""
_WAVE = 3
"""What a sine and its cosine count as. Their products, unlike those of powers, do not merge."""


class Decimals(Condition):
    """Series stand in for these weights."""

    weights: tuple[sp.Expr, ...]

    def _text(self) -> str:
        names = " and ".join(map(plain, self.weights))
        return f"decimals of {DIGITS} digits will do, since the closed form for {names} is too long"


class VarianceInDecimals(Note):
    reason: Decimals

    def _text(self) -> str:
        return f"The variance is not exact: {self.reason}."


def _per_point(rate: sp.Expr, nested: bool) -> int:
    """How many constants e^rate counts as.

    Fractions of a turn cancel if they come to square roots, or if small batches fill a large one.
    """
    growth, turn = rate.as_real_imag()
    cancels = (turn / sp.pi).is_Rational and (nested or not sp.cos(turn).has(sp.cos))
    return (growth != 0) + _WAVE * (not cancels)


def _constants(first: Term, second: Term) -> int:
    """About how many irrational constants the meetings of their batches bring."""
    rates = first.definition.profile.rates | second.definition.profile.rates
    in_step = (first.step, first.reach) == (second.step, second.reach)
    if not rates or in_step or not (first.step or second.step):
        return 0
    longest = sp.Max(first.size, second.size)
    lengths = [x / longest for x in (first.size, first.step, second.size, second.step)]
    if not all(x.is_number for x in lengths):
        return 0
    parts = common_denominator(lengths) if first.step and second.step else 1
    shorter = max(int(min(lengths[::2]) * parts), 1)
    return (parts + shorter - 1) * sum(_per_point(rate / parts, shorter == 1) for rate in rates)


def manageable(first: Terms, second: Terms) -> tuple[Terms, Terms]:
    """The terms, with series for their weights if their covariance's closed form is too long."""
    if all(_constants(*pair) <= MAX_CONSTANTS for pair in product(first, second)):
        return first, second
    return _approximated(first), _approximated(second)


def _approximated(terms: Terms) -> Terms:
    return tuple(term._replace(definition=term.definition.approximated()) for term in terms)


def in_decimals(first: Terms, second: Terms) -> list[Decimals]:
    """The statement that their covariance is in decimals for this reason, if it is."""
    one, other = manageable(first, second)
    pairs = zip(first + second, one + other, strict=True)
    changed = dict.fromkeys(old.definition.profile.expr for old, new in pairs if old != new)
    return [Decimals(tuple(changed))] if changed else []
