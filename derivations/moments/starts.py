"""Where batches start as m → ∞, and sums over the starts of two terms.

Lengths are in units of the larger term's batch. Starts lie on a lattice or fill an interval.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import ONE, B, Calculus, NoClosedForm, Piecewise, X, Y, Z
from derivations.algebra.rational import Poly, cancel_exponentials, real, to_fmpq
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


ONCE = Starts(None, sp.S.One)


def linear(length: sp.Expr) -> Poly:
    """A length as a linear form of the algebra."""
    units = {sp.S.One: ONE, b: B, pw.ratio: pw.R}
    parts = length.as_coefficients_dict()
    if not parts.keys() <= units.keys():
        raise NoClosedForm("the variance depends on how the batches line up; give r a value")
    return sum((units[unit] * to_fmpq(c) for unit, c in parts.items()), pw.ZERO)


def shrunk(function: Piecewise, size: sp.Expr) -> Piecewise:
    return function.shrunk(linear(size), linear(1 / size) if size.is_number else pw.INVERSE_R)


def _lattice_sum(
    function: Piecewise, variable: Poly, step: sp.Expr, last: Poly, period: sp.Expr
) -> Piecewise:
    """step·Σ over the multiples of step from 0 to last."""
    spacing = step.subs(pw.ratio, INTEGRALS.r)
    calculus = Calculus(
        m=Fraction(spacing.q, spacing.p), b=INTEGRALS.b * Fraction(period.p, period.q)
    )
    inside = Piecewise(calculus, function.pieces) * calculus.ordered(0, variable, last)
    return inside.summed(variable, linear(step)).with_step(linear(step))


def common_multiple(*steps: sp.Expr) -> sp.Expr:
    known = [step for step in steps if step and step.is_number]
    top, bottom = math.lcm(*(s.p for s in known)), math.gcd(*(s.q for s in known))
    return sp.Rational(top, bottom or 1)


def _over_starts(overlap: Piecewise, first: Starts, second: Starts) -> sp.Expr:
    """The sum or integral of overlap(y − x) over starts x of the first and y of the second."""
    period = common_multiple(first.step, second.step)
    if first.step and second.step:
        if (alignments := period / first.step if first.step.is_number else 1) > MAX_ALIGNMENTS:
            raise ValueError(
                f"batches of these sizes line up in {alignments} ways, and the limit is "
                f"{MAX_ALIGNMENTS}; use a simpler fraction for r"
            )
        parts = []
        for offset in (linear(j * first.step) for j in range(int(alignments))):
            moved = overlap.at(z=Y - X - offset).half_open(Y)
            inner = _lattice_sum(moved, Y, second.step, B - linear(second.reach), period)
            outer = _lattice_sum(inner, X, period, B - linear(first.reach) - offset, period)
            parts.append(outer.total() / alignments)
        return sp.Add(*parts)
    # A single start is put in first. After an integral it would lie where two pieces meet.
    total = overlap.at(
        z=(Y if second.step is not None else 0) - (X if first.step is not None else 0)
    )
    for variable, starts in sorted([(X, first), (Y, second)], key=lambda pair: bool(pair[1].step)):
        last = B - linear(starts.reach)
        if starts.step == 0:
            total = (total * INTEGRALS.ordered(0, variable, last)).summed(variable)
        elif starts.step is not None:
            total = _lattice_sum(total.half_open(variable), variable, starts.step, last, period)
    return total.total()


def meet_once(first: Starts, second: Starts) -> bool:
    """Whether each batch meets only its counterpart."""
    whole_run = first.step is None and second.step is None
    return whole_run or (first == second and first.step == first.reach)


def mean_over_starts(overlap: Callable[[Poly], Piecewise], one: Starts, other: Starts) -> sp.Expr:
    """The mean of overlap(y − x) over the starts x of one and y of the other."""
    if meet_once(one, other):
        return overlap(pw.ZERO).total() * (one.step or 1) / one.mass
    return _over_starts(overlap(Z), one, other) / (one.mass * other.mass)


class Spread(NamedTuple):
    """The mean, over the starts, of a function of x that moves with the start."""

    function: Piecewise
    starts: Starts = ONCE

    @property
    def integral(self) -> sp.Expr:
        return self.function.summed(X).total()

    def dot(self, other: "Spread") -> sp.Expr:
        if not (self.function.pieces and other.function.pieces):
            return sp.S.Zero

        def overlap(shift: Poly) -> Piecewise:
            return (self.function * other.function.at(x=X - shift)).summed(X)

        return mean_over_starts(overlap, self.starts, other.starts)

    def centred_dot(self, other: "Spread") -> sp.Expr:
        """The same, once each has had its mean on the run taken from it."""
        return self.dot(other) - self.integral * other.integral / b


def settled(total: sp.Expr) -> sp.Expr:
    """Every batch meets a bounded number of others, so b in an exponent cancels or is a period."""
    return real(cancel_exponentials(total.xreplace({e: e.subs(b, 0) for e in total.atoms(sp.exp)})))
