"""The exact expectation on a given process.

Each piece of the lag window is switched on at one lag and off at another, so E[V] is a sum of
tails Σ_{h≥0} p(h)·g^h·R_(L+h), which the process knows how to sum.
"""

from collections import defaultdict
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import (
    EPS,
    Calculus,
    NoClosedForm,
    Piecewise,
    Z,
    eps,
    expression,
    z,
)
from derivations.algebra.rational import tidy, vanishes
from derivations.definitions.definition import Definition
from derivations.definitions.terms import Placed, Term, Terms
from derivations.moments.bias import by_powers
from derivations.moments.window import check_stride, holds_at_all_lags, window
from derivations.processes.process import EXACT_DIGITS, Process
from derivations.symbols import b, m
from derivations.text.printing import plain

MAX_DIGITS = 1280
_TIDY_LENGTH = 64
"""Up to this run length, a mean in a process's parameters is short enough to factor."""


class _Tail(NamedTuple):
    lag: sp.Expr
    growth: sp.Expr
    coefficients: tuple[sp.Expr, ...]


@lru_cache(maxsize=256)
def _tails(definition: Definition, calculus: Calculus) -> tuple[list[_Tail], sp.Expr]:
    """The tails that add up to 2·Σ_{h≥0} w(h)·R_h, and w(0), which that counts twice."""
    if definition.profile.digits is not None:
        raise NoClosedForm(f"{plain(definition.profile.expr)} has no closed form; give m and b")
    if not holds_at_all_lags(definition, calculus):
        check_stride(definition)
        raise NoClosedForm(
            f"the exact mean of {definition.spec} is not a formula in m and b; give numbers for "
            "them, or see bias()"
        )
    lags, switched = window(definition, calculus), defaultdict(list)
    for piece in lags.pieces:
        for row in piece.region:
            bound = Z - pw.form_of(row) * int(row[2]) + EPS * (row[2] < 0)
            part = piece._replace(region=frozenset(), poly=piece.poly * int(2 * row[2]))
            switched[pw.row_of(bound)].append(part)
    sums: dict[tuple, dict[int, sp.Expr]] = defaultdict(lambda: defaultdict(lambda: sp.S.Zero))
    for knot, pieces in switched.items():
        moved = Piecewise(calculus, pieces).at(z=Z + pw.form_of(knot))
        for _, factor, exponent, poly in moved.pieces:
            key = sp.expand(expression(pw.form_of(knot)) / eps), sp.exp(exponent.coeff(z) * eps)
            for j, c in enumerate(pw.powers_of_z(poly)):
                sums[key][j] += factor * sp.exp(exponent.subs(z, 0)) * expression(c) * eps**j
    tails = [_Tail(lag, g, tuple(c[j] for j in range(max(c) + 1))) for (lag, g), c in sums.items()]
    return tails, lags.at(z=pw.ZERO).total()


def has_closed_form(definition: Definition) -> bool:
    try:
        return bool(_tails(definition, Calculus()))
    except NoClosedForm:
        return False


def _calculus(definition: Definition, size: sp.Expr, count: sp.Expr) -> Calculus:
    """One general derivation serves all sizes but those where breakpoints meet or fall between
    observations."""
    general, period = Calculus(), definition.period
    if size.is_Float:
        return general
    ample = size.is_number and size >= 8 * period * definition.offset
    regular = definition.profile.polynomial and size % period == 0 and ample
    small = count.is_number and count < max(3 * definition.width, 3)
    if not size.is_number or (regular and not small):
        return Calculus(b=Fraction(count.p, count.q)) if small else general
    return Calculus(m=int(size), b=Fraction(count.p, count.q) if count.is_number else general.b)


def _parts(
    term: Term | Placed, size: sp.Expr, count: sp.Expr, process: Process, digits: int | None
) -> dict[sp.Expr, sp.Expr]:
    """A term's expectation, split by the lag (give or take a few) from which each part comes."""
    tails, origin = _tails(term.definition, _calculus(term.definition, size, count))
    sizes = {eps: 1 / size, b: count}

    def value(expr: sp.Expr) -> sp.Expr:
        expr = expr.xreplace(sizes)
        return expr if digits is None or expr.is_Rational else expr.evalf(digits)

    parts = defaultdict(lambda: sp.S.Zero, {sp.S.Zero: -value(origin) * process.autocovariance(0)})
    for lag, growth, coefficients in tails:
        lag = sp.expand(lag.xreplace(sizes))
        tail = process.tail(list(map(value, coefficients)), lag, value(growth), digits)
        parts[lag.as_coeff_Add()[1]] += tail
    return {lag: term.coefficient * part for lag, part in parts.items()}


@lru_cache(maxsize=64)
def closed_form(terms: Terms, process: Process, size: sp.Expr, count: sp.Expr) -> sp.Expr:
    """E[V] where m, b or a ratio is a symbol."""
    totals: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in terms:
        own, batches, stride = term.size * size, count / term.size, term.definition.stride
        definition, share = term.definition, stride.share if stride else 0
        if own.is_number and not all(x.is_Integer for x in (own / definition.unit, own * share)):
            raise ValueError(f"m = {size} gives a sub-batch, stride or bound that is not whole")
        if own.is_number and own < definition.least:
            raise ValueError(f"m = {size} is too small for {definition.spec}")
        fixed = term.definition.centred and batches.is_number
        if fixed and (
            batches <= 1 or (share and (batches - definition.width - definition.spare) % share)
        ):
            raise ValueError(
                f"at b = {count} the batches of {term.definition.spec} do not fill the run, "
                "or there is only one; choose another b, or give a number for m too"
            )
        term = term._replace(coefficient=term.coefficient.xreplace({m: size, b: count}))
        for lag, part in _parts(term, own, batches, process, None).items():
            totals[lag] += part
    if any(part.has(sp.I, sp.CRootOf, sp.exp) for part in totals.values()):
        total = sp.Add(*totals.values())
        return process.sigma2 if _white(process) and vanishes(total - process.sigma2) else total
    return by_powers(totals.pop(sp.S.Zero)) + sp.Add(*map(tidy, totals.values()))


def _white(process: Process) -> bool:
    """Whether the data are uncorrelated, where sines may cancel and leave no bias at all."""
    return process.autocovariance(1) == 0 and process.sigma2 == process.autocovariance(0)


def interpolated(terms: Terms, process: Process, size: float, count: float) -> float:
    """The closed form's value at real sizes."""
    sizes = {m: sp.Float(size, 80), b: sp.Float(count, 80)}
    total = sp.S.Zero
    for term in terms:
        term = term._replace(coefficient=term.coefficient.xreplace(sizes))
        total += sum(_parts(term, term.size * sizes[m], sizes[b] / term.size, process, 80).values())
    return float(total)


def value(placed: list[Placed], process: Process, n: int) -> sp.Expr:
    """E[V] on n observations: exact if it can be written down, and a decimal if not."""
    exact = all(term.definition.profile.polynomial for term in placed)

    def total(digits: int | None) -> sp.Expr:
        sizes = ((term, sp.Integer(term.m), sp.Rational(term.n, term.m)) for term in placed)
        return sp.Add(*(p for args in sizes for p in _parts(*args, process, digits).values()))

    if process.free_symbols:
        return tidy(total(None)) if exact and n <= _TIDY_LENGTH else total(None)
    if exact and process.digits(n) <= EXACT_DIGITS:
        return total(None)
    if _white(process) and vanishes(total(None) - process.sigma2):
        return process.sigma2
    # Enough digits for the bias, which may be far smaller than σ².
    digits, previous = 40, sp.nan
    while True:
        result = sp.re(sp.expand(total(digits)).evalf(digits))
        bias = result - process.sigma2
        if digits >= MAX_DIGITS or (
            previous is not sp.nan and abs(bias - previous) < abs(bias) * 1e-20
        ):
            return result
        digits, previous = 2 * digits, bias
