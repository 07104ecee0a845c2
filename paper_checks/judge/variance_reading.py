"""How a statement about a variance is read when it goes beyond the limit in m, or in b."""

from dataclasses import replace

import sympy as sp

from derivations.algebra.rational import expansion, tidy, vanishes
from derivations.symbols import gamma_order, kappa, m
from paper_checks.judge.large_b import NO_SLOPE, ONLY_LEADING
from paper_checks.judge.orders import Remainder
from paper_checks.judge.reading import (
    AT_FIXED_B,
    AT_FIXED_M,
    IN_EVERY_WAY,
    Finding,
    Reading,
    about_limit,
)
from paper_checks.judge.sides import Side
from paper_checks.judge.statement import VARIANCE, Statement
from paper_checks.verdicts.phrases import joined
from paper_checks.verdicts.remarks import NoCumulant


def prints_slope(printed: sp.Expr) -> bool:
    """Whether a formula for a variance has more than a limit can have."""
    return tidy(printed).has(m, kappa) or any(map(gamma_order, printed.free_symbols))


def with_b_large(said: Statement, reading: Reading, finding: Finding) -> Reading:
    """The reading of a side that is known through 1/b, which confirms nothing at a fixed b."""
    holds = finding.status == "holds"
    reading = reading.with_b_growing() if holds else reading
    at_fixed_b = holds and reading.manner in (AT_FIXED_B, IN_EVERY_WAY)
    if about_limit(said.left) and prints_slope(said.expr) and (at_fixed_b or not holds):
        raise ValueError(NO_SLOPE)
    if finding.status == "open" or at_fixed_b:
        raise ValueError(ONLY_LEADING)
    return reading


def needs_slope(said: Statement, side: Side, reading: Reading) -> bool:
    """Whether the statement turns on the variance's terms in 1/m."""
    if not side.left.has(VARIANCE) or reading.manner == AT_FIXED_M:
        return False
    gap, stated = side.gap(said.expr), side.on_process(said.expr)
    status = reading.decide(gap, stated, list(side.unknown.values())).status
    if not about_limit(side.left):
        return status == "open"
    if status != "holds" and prints_slope(said.expr):
        return True
    return status == "open" and bool(said.rates or any(x.in_m for x in reading.remainders))


def through_slope(said: Statement, reading: Reading) -> Reading:
    """A variance that is printed as far as 1/m asserts those terms, at a fixed b."""
    if not about_limit(said.left):
        return reading
    if tidy(said.expr).has(m) and reading.manner == AT_FIXED_B:
        reading = replace(reading, negotiable=False)
    head = sp.Add(*(c / m**k for k, c in expansion(said.expr, m, 1).items()))
    if reading.remainders or said.rates or not vanishes(said.expr - head):
        return reading
    words = "through 1/m, which is as far as the variance is derived"
    return replace(reading, remainders=(Remainder(sp.S(2), sp.S.Zero, False),), words=words)


def if_gaussian(side: Side, printed: sp.Expr, reading: Reading) -> Finding | None:
    """`conditional`, if all that a formula lacks is the term in κ."""
    gap = side.gap(printed).subs(kappa, 0)
    finding = reading.decide(gap, printed, list(side.unknown.values()))
    if finding.status not in ("holds", "conditional"):
        return None
    condition = joined("; ", NoCumulant(), finding.condition)
    return Finding("conditional", condition, "the fourth cumulants add a term in κ/m")
