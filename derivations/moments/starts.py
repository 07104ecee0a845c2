"""Where batches start as m → ∞, and sums over the starts of two terms.

Lengths are in units of the larger term's batch. Starts lie on a lattice or fill an interval.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import ONE, B, Calculus, NoClosedForm, Piecewise, X, Y
from derivations.algebra.rational import Poly, cancel_exponentials, real, to_fmpq
from derivations.definitions.definition import Definition
from derivations.definitions.terms import Term, digits
from derivations.symbols import b

MAX_ALIGNMENTS = 500
"""The most ways in which batches of two sizes may line up."""
INTEGRALS = Calculus(order=0)


class Starts(NamedTuple):
    """Batch starts from 0 to b − reach: `step` apart, everywhere if that is 0, or at 0 alone."""

    step: sp.Expr | None
    reach: sp.Expr

    @property
    def mass(self) -> sp.Expr:
        """What ε·Σ or ∫ gives for the function 1."""
        return sp.S.One if self.step is None else b - self.reach + self.step


def form(size: sp.Expr) -> Poly:
    number, rest = size.as_coeff_Mul()
    if rest not in (1, pw.ratio):
        raise NoClosedForm("the variance depends on how the batches line up; give r a value")
    return to_fmpq(number) * (ONE if rest == 1 else pw.R)


def shrunk(function: Piecewise, size: sp.Expr) -> Piecewise:
    return function.shrunk(form(size), form(1 / size) if size.is_number else pw.INVERSE_R)


def _lattice_sum(
    function: Piecewise, variable: Poly, step: sp.Expr, last: Poly, period: sp.Expr
) -> Piecewise:
    """step·Σ over the multiples of step from 0 to last."""
    spacing = step.subs(pw.ratio, INTEGRALS.r)
    calculus = Calculus(
        m=Fraction(spacing.q, spacing.p), b=INTEGRALS.b * Fraction(period.p, period.q)
    )
    inside = Piecewise(calculus, function.pieces) * calculus.ordered(0, variable, last)
    return inside.summed(variable, form(step)).with_step(form(step))


def common_multiple(*steps: sp.Expr) -> sp.Expr:
    known = [step for step in steps if step and step.is_number]
    top, bottom = math.lcm(*(s.p for s in known)), math.gcd(*(s.q for s in known))
    return sp.Rational(top, bottom or 1)


def over_starts(overlap: Piecewise, first: Starts, second: Starts) -> sp.Expr:
    """The sum or integral of overlap(y − x) over starts x of the first and y of the second."""
    period = common_multiple(first.step, second.step)
    if first.step and second.step:
        if (alignments := period / first.step if first.step.is_number else 1) > MAX_ALIGNMENTS:
            raise ValueError(
                f"batches of these sizes line up in {alignments} ways, and the limit is "
                f"{MAX_ALIGNMENTS}; use a simpler fraction for r"
            )
        parts = []
        for offset in (form(j * first.step) for j in range(int(alignments))):
            moved = overlap.at(z=Y - X - offset).half_open(Y)
            inner = _lattice_sum(moved, Y, second.step, B - form(second.reach), period)
            outer = _lattice_sum(inner, X, period, B - form(first.reach) - offset, period)
            parts.append(outer.total() / alignments)
        return sp.Add(*parts)
    # A single start is put in first. After an integral it would lie where two pieces meet.
    total = overlap.at(
        z=(Y if second.step is not None else 0) - (X if first.step is not None else 0)
    )
    for variable, starts in sorted([(X, first), (Y, second)], key=lambda pair: bool(pair[1].step)):
        last = B - form(starts.reach)
        if starts.step == 0:
            total = (total * INTEGRALS.ordered(0, variable, last)).summed(variable)
        elif starts.step is not None:
            total = _lattice_sum(total.half_open(variable), variable, starts.step, last, period)
    return total.total()


def larger_first(first: Term, second: Term) -> tuple[Term, Term]:
    """Symbolic ratios count as small, and as smaller the later their names sort."""
    free = sorted(first.size.free_symbols | second.size.free_symbols, key=str)
    small = {symbol: sp.Rational(1, 10 ** (9 + k)) for k, symbol in enumerate(free)}
    return (first, second) if (first.size / second.size).subs(small) >= 1 else (second, first)


class Pair(NamedTuple):
    """Two definitions at the batch sizes 1 and `size`, which is a number or the algebra's ratio."""

    first: Definition
    second: Definition
    size: sp.Expr
    starts: tuple[Starts, Starts]


def paired(first: Term, second: Term) -> tuple[Pair, dict, sp.Expr]:
    """The terms as a pair, the rule that takes its results back to b and r, and its unit."""
    first, second = larger_first(first, second)
    size, length = second.size / first.size, b / first.size

    def relative(value: sp.Expr) -> sp.Expr:
        value /= first.size
        return value if value.is_number or size.is_number else value / size * pw.ratio

    one, other = (
        Starts(relative(t.step) if t.definition.stride else None, relative(t.reach))
        for t in (first, second)
    )
    if one == other and first.first_piece:
        # Only the range of the starts matters, or their number and that there are gaps.
        width = sp.S(max(first.definition.width, second.definition.width))
        if one.step == 0:
            length = (b - first.reach) / first.size + width
            one = other = Starts(sp.S.Zero, width)
        elif first.step == first.reach:
            length = 2 * width * b / first.reach
            one = other = Starts(2 * width, 2 * width)
    both = first.definition, second.definition
    if digits((first, second)):  # A long series times an exponential would take minutes.
        both = both[0].approximated(), both[1].approximated()
    pair = Pair(*both, size if size.is_number else pw.ratio, (one, other))
    return pair, {b: length, pw.ratio: size}, first.size


def settled(total: sp.Expr) -> sp.Expr:
    """Every batch meets a bounded number of others, so b in an exponent cancels or is a period."""
    return real(cancel_exponentials(total.xreplace({e: e.subs(b, 0) for e in total.atoms(sp.exp)})))
