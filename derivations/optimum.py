"""The batch size of least mean squared error."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from derivations.algebra.rational import limit as limit_of
from derivations.algebra.rational import rounded, tidy
from derivations.algebra.search import least_on_integers, real_minimum
from derivations.callables import compile
from derivations.definitions.terms import Term, Terms, digits, free_symbols, place, unit, whole
from derivations.moments import expectation, finite, limit
from derivations.moments.bias import MAX_ORDER, MAX_SERIES_ORDER, bias_orders
from derivations.processes.process import Process
from derivations.symbols import b, m, n, sigma2
from derivations.text.printing import latex, plain
from numeric.display import markdown_text, printable


class NeedsProcess(ValueError):
    """The bias falls faster than any power of m, so the optimum depends on the process."""


@printable
@dataclass(frozen=True, repr=False)
class Optimum:
    """m*, b* = n/m* and MSE*, with r* if the ratio was a symbol, and how they were found."""

    m: Any
    b: Any
    mse: Any
    r: Any = None
    method: str = ""
    notes: tuple[str, ...] = ()

    def _listed(self, write: Callable[[sp.Expr], str], template: str) -> list[str]:
        values = {"m": self.m, "b": self.b, "r": self.r, "MSE": self.mse}
        shown = {k: sp.sympify(v) for k, v in values.items() if v is not None}
        return [
            template.format(k, write(v.evalf(6) if v.is_Float else v)) for k, v in shown.items()
        ]

    def __repr__(self) -> str:
        return "\n".join([*self._listed(plain, "{}* = {}"), f"({self.method})", *self.notes])

    def _repr_latex_(self) -> str:
        line = r",\qquad ".join(self._listed(latex, "{}^* = {}"))
        return r"$\displaystyle " + line.replace("MSE^*", r"\mathrm{MSE}^*") + "$"

    def _repr_markdown_(self) -> str:
        remarks = " ".join([f"({self.method})", *self.notes])
        return f"{self._repr_latex_()}\n\n{markdown_text(remarks)}"


def power_law_optimum(c: Any, v: Any, k: Any) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """m*, b* and MSE* for a bias of c/m^k and a variance of v/b, by minimising over m."""
    size, spread = sp.Dummy(positive=True), sp.Dummy(positive=True)
    squared_bias, variance = size / m ** (2 * k), spread * m / n
    # The slopes cancel where their ratio, a constant times a power of m, is −1.
    ratio = sp.powsimp(-variance.diff(m) / squared_bias.diff(m))
    constant, power = ratio.subs(m, 1), sp.cancel(m * ratio.diff(m) / ratio)
    best = (1 / constant) ** (1 / power)
    share = sp.cancel(sp.powsimp(squared_bias / variance * ratio))
    mse = sp.together(1 + share) * variance.subs(m, best)

    def root(value: sp.Expr) -> sp.Expr:
        if not power.is_number:
            return value.xreplace({size: c**2, spread: v})
        inside = (value**power).xreplace({size: c**2, spread: v})
        return sp.Pow(tidy(inside), 1 / power, evaluate=False)

    return root(best), root(n / best), root(mse)


def leading_bias(terms: Terms, process: Process | None = None) -> tuple[sp.Expr, int] | None:
    """c and k of the first term c/m^k that survives b → ∞; None if there is no such term."""
    polynomial = all(term.definition.profile.polynomial for term in terms)
    degree = max(term.definition.profile.degree for term in terms)
    last = min(2 * degree + 6, MAX_ORDER) if polynomial else MAX_SERIES_ORDER
    for order in sorted({1, 3, last}):
        for k, coefficient in bias_orders(terms, order).items():
            c = sp.expand(coefficient) if coefficient.has(sp.Float) else coefficient
            c = rounded(limit_of(sp.nsimplify(c, rational=True), b), digits(terms))
            if c != 0 and (k <= 0 or c.has(sp.zoo)):
                raise ValueError(
                    "this estimator is not consistent: its bias does not vanish as m and b grow; "
                    "the coefficients of a combination must add up to 1"
                )
            if (c := process.substitute(c) if process and c != 0 else c) != 0:
                return c, k
    if not polynomial and process is None:
        raise NeedsProcess(f"the bias has no term through order {last}; give a process and n")
    return None


def optimum(terms: Terms, process: Process | None, length: sp.Expr, over: str) -> Optimum:
    if over not in ("leading", "real", "usable"):
        raise ValueError(f'over must be "leading", "real" or "usable", got {over!r}')
    if length.is_number:
        whole(length, "n")
    if over == "leading" and (leading := leading_bias(terms, process)):
        v = rounded(limit.covariance_constant(terms, terms), digits(terms)) * sigma2**2
        found = power_law_optimum(leading[0], process.substitute(v) if process else v, leading[1])
        size, count, mse = (x if length == n else x.subs(n, length) for x in found)
        if not mse.free_symbols:
            size, count, mse = (x.evalf() for x in (size, count, mse))
        short = count.is_number and not (count >= 2 and size >= 1)
        notes = ("These sizes cannot be run; the leading terms need a longer run.",) * short
        return Optimum(size, count, mse, None, "from the leading terms of bias and variance", notes)
    if process is None or process.free_symbols or not length.is_number:
        reason = "no power of 1/m survives b → ∞: the bias falls exponentially, so m* depends on"
        reason = f"{reason} the process" if over == "leading" else f'over="{over}" is a search'
        raise NeedsProcess(f"{reason}; give a process such as ar1(0.9), and a number for n")
    ratios = set().union(*(term.size.free_symbols for term in terms))
    if len(ratios) > 1 or free_symbols(terms) - ratios:
        raise ValueError("the search runs over m and one ratio; give the other symbols values")
    ratio = ratios.pop() if ratios else None
    if over == "usable" or not process.interpolates or not _has_real_sizes(terms):
        return _usable(terms, process, int(length), ratio, exact=over == "usable")
    return _real(terms, process, int(length), ratio)


def _fixed(terms: Terms, rule: dict) -> Terms:
    return tuple(Term(c.xreplace(rule), d, *(x.xreplace(rule) for x in s)) for c, d, *s in terms)


def _has_real_sizes(terms: Terms) -> bool:
    strides = (term.definition.stride for term in terms)
    closed = all(stride is None or stride.observations < 2 for stride in strides)
    return closed and all(term.definition.profile.polynomial for term in terms)


@lru_cache(maxsize=128)
def _real(terms: Terms, process: Process, length: int, ratio: sp.Symbol | None) -> Optimum:
    if length < 4:
        raise ValueError(f"n = {length} is too short for two batches of two")
    bias = expectation.closed_form(terms, process, m, b) - process.sigma2
    variance = process.substitute(limit.covariance(terms, terms))
    # Between its first few sizes, a weighted sum's bias swings through zero by accident.
    least = max(1 if t.definition.centred else 2 * t.definition.profile.degree + 2 for t in terms)
    search = partial(
        real_minimum, length=length, with_ratio=bool(ratio), least=min(least, length / 4)
    )
    if bias.has(sp.Integral):  # quadrature at every point would take minutes

        def at_point(size: float, share: float = 1) -> float:
            rule = {ratio: sp.Float(share, 80)}
            mean = expectation.interpolated(_fixed(terms, rule), process, size, length / size)
            return (mean - process.sigma2) ** 2 + variance.xreplace({**rule, b: length / size})

        size, share, mse = search(np.vectorize(at_point, [float]), points=8)
    else:
        function = compile(bias**2 + variance, b, m, *[ratio] * bool(ratio))
        size, share, mse = search(lambda size, *share: function(length / size, size, *share))
    notes = ['At so small an m the limiting variance is a poor guide; see over="usable".']
    notes *= size < 2 * least + 2
    if (
        piece := size * min(float(t.size.subs(ratio, share) if ratio else t.size) for t in terms)
    ) < 1:
        notes.append(f"This needs a sub-batch of {piece:.2f} observations, which cannot be run.")
    if ratio and (held := [c for c in limit.variance_conditions(terms) if ratio.name in c]):
        notes.append(f"The variance formula is exact only where {' and '.join(held)}.")
    method = "exact bias² plus limiting variance, over real sizes"
    return Optimum(size, length / size, mse, share, method, tuple(notes))


def exact_moments(
    terms: Terms, process: Process, length: int, size: int, limiting: sp.Expr | None = None
) -> tuple[float, float]:
    """The exact bias, and the Gaussian variance or the value of a limiting one."""
    placed = place(terms, length, size)
    if limiting is None:
        variance = finite.gaussian_covariance(placed, placed, process)
    else:
        variance = float(limiting.xreplace({b: sp.Rational(max(t.n for t in placed), size)}))
    if size <= 128 or all(term.definition.rank_one for term in terms):
        return finite.mean(placed, process) - float(process.sigma2), variance
    return float(expectation.value(terms, process, length, size) - process.sigma2), variance


def _usable(
    terms: Terms, process: Process, length: int, ratio: sp.Symbol | None, exact: bool
) -> Optimum:
    exact = exact and process.gaussian
    limiting = None if exact else process.substitute(limit.covariance(terms, terms))
    held = [c for c in limit.variance_conditions(terms) if ratio and not exact and ratio.name in c]
    period = math.lcm(*(term.definition.period for term in terms))
    sizes = {x for term in terms for x in (term.size, term.step)}

    @cache
    def moments(size: int, share: sp.Expr | None) -> tuple[float, float]:
        rule = {ratio: share}
        variance = None if limiting is None else limiting.xreplace(rule)
        bias, variance = exact_moments(_fixed(terms, rule), process, length, size, variance)
        return bias**2 + variance, variance

    @cache
    def best_at(size: int) -> tuple[float, float, sp.Expr | None]:
        """The least MSE at this size, its variance and its ratio."""
        shares = [
            share
            for share in ([sp.Rational(k, size) for k in range(1, size)] if ratio else [None])
            if all((x.xreplace({ratio: share}) * size).is_Integer for x in sizes)
            and not (held and sp.Pow(share, -1) % period)
        ]
        if not shares or (size == 1 and not any(term.definition.centred for term in terms)):
            return math.inf, 0, None
        k = least_on_integers(
            lambda k: moments(size, shares[k - 1])[0], len(shares), lambda _: 0.02
        )
        return *moments(size, shares[k - 1]), shares[k - 1]

    step = 1 if ratio else unit(terms)
    if (most := length // 2 // step) < 1:
        raise ValueError(f"n = {length} is too short for two batches of the least size, {step}")
    # Variance grows with m, so the search can stop where it alone passes the best MSE so far.
    last, least = 1, math.inf
    while last < most and best_at(last * step)[1] < least:
        last, least = min(2 * last, most), min(least, best_at(last * step)[0])
    # A ratio that few sizes allow, or an autocovariance that oscillates, makes the cost too ragged
    # for a grid, so every size is tried.
    waves = np.diff(process.autocovariances(length)).max(initial=0) > 0
    ragged = waves or (ratio and (held or any(x.as_base_exp()[1] > 1 for x in sizes)))
    size = step * least_on_integers(
        lambda k: best_at(k * step)[0],
        last,
        lambda k: math.inf if ragged else 2 * k * step / length,
    )
    mse, _, share = best_at(size)
    if mse == math.inf:
        raise ValueError(f"n = {length} is too short for any batch size of this estimator")
    method = "exact MSE" if exact else "exact bias² plus limiting variance"
    notes = tuple(f"Ratios were tried where {condition}." for condition in held)
    return Optimum(size, length / size, mse, share, f"{method}, over usable sizes", notes)
