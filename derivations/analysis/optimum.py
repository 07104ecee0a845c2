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
from derivations.algebra.search import Moments, least_mse, real_minimum
from derivations.callables.function import coarse, compile
from derivations.conditions import Differs, NeedsProcess, Restriction
from derivations.definitions.terms import Term, Terms, digits, free_symbols, place, unit, whole
from derivations.moments import expectation, finite, limit
from derivations.moments.bias import MAX_ORDER, MAX_SERIES_ORDER, bias_orders
from derivations.moments.measured import regular_period
from derivations.processes.linear import AR1
from derivations.processes.process import Process
from derivations.symbols import b, m, n, sigma2
from derivations.text.printing import latex, plain
from numeric.display import markdown_text, printable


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
        for k, coefficient in bias_orders(terms, order, b_order=0).items():
            if coefficient.has(sp.Float):
                coefficient = sp.nsimplify(sp.expand(coefficient), rational=True)
            c = rounded(limit_of(coefficient, b), digits(terms))
            if c != 0 and (k <= 0 or c.has(sp.zoo)):
                raise ValueError(
                    "this estimator is not consistent: its bias does not vanish as m and b grow; "
                    "the coefficients of a combination must add up to 1, and a statistic must "
                    "be normalised"
                )
            if (c := process.substitute(c) if process and c != 0 else c) != 0:
                return c, k
    if not polynomial and process is None:
        raise NeedsProcess(f"the bias has no term through order {last}", "give a process and n")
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
        notes = (
            ("These sizes cannot be run; the leading terms need a longer run.",) if short else ()
        )
        return Optimum(size, count, mse, None, "from the leading terms of bias and variance", notes)
    if process is None or process.free_symbols or not length.is_number:
        reason = "no power of 1/m survives b → ∞: the bias falls exponentially, so m* depends on"
        reason = f"{reason} the process" if over == "leading" else f'over="{over}" is a search'
        raise NeedsProcess(reason, "give a process such as ar1(0.9), and a number for n")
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
    return closed and all(
        term.definition.profile.polynomial and expectation.has_closed_form(term.definition)
        for term in terms
    )


@lru_cache(maxsize=128)
def _real(terms: Terms, process: Process, length: int, ratio: sp.Symbol | None) -> Optimum:
    if length < 4:
        raise ValueError(f"n = {length} is too short for two batches of two")
    bias = expectation.closed_form(terms, process, m, b) - process.sigma2
    variance = process.substitute(limit.covariance(terms, terms))
    # Between its first few sizes, a weighted sum's bias swings through zero by accident.
    least = max(1 if t.definition.centred else 2 * t.definition.profile.degree + 2 for t in terms)
    least = max(least, *(term.definition.least for term in terms))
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
        function = compile(bias**2 + variance, b, m, *([ratio] if ratio else []))

        def along_run(form: Callable, size: Any, *share: Any) -> Any:
            return form(length / size, size, *share)

        on_grid = partial(along_run, coarse(function))
        size, share, mse = search(partial(along_run, function), on_grid=on_grid)
    notes = []
    if size < 2 * least + 2:
        notes.append('At so small an m the limiting variance is a poor guide; see over="usable".')
    if (
        piece := size * min(float(t.size.subs(ratio, share) if ratio else t.size) for t in terms)
    ) < 1:
        notes.append(f"This needs a sub-batch of {piece:.2f} observations, which cannot be run.")
    if ratio and (held := [c for c in limit.variance_conditions(terms) if ratio in c.symbols]):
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
    if size <= 128 or all(term.definition.few_squares for term in terms):
        return finite.mean(placed, process) - float(process.sigma2), variance
    return float(expectation.value(terms, process, length, size) - process.sigma2), variance


def _usable(
    terms: Terms, process: Process, length: int, ratio: sp.Symbol | None, exact: bool
) -> Optimum:
    exact = exact and process.gaussian
    limiting = None if exact else process.substitute(limit.covariance(terms, terms))
    conditions = limit.variance_conditions(terms) if ratio and not exact else []
    held = [c for c in conditions if isinstance(c, Restriction) and ratio in c.symbols]
    held = [c for c in held if not isinstance(c, Differs)]
    period = math.lcm(*(term.definition.period for term in terms))
    sizes = {x for term in terms for x in (term.size, term.step)}
    whole = sizes | {term.size / term.definition.unit for term in terms}
    floors = {term.size / term.definition.least for term in terms if term.definition.least > 1}

    waves = np.diff(covariances := process.autocovariances(length)).max(initial=0) > 0
    memory = np.flatnonzero(np.abs(covariances) > 1e-6 * covariances[0])[-1] if waves else 0

    @cache
    def moments(size: int, share: sp.Expr | None) -> Moments:
        fixed = _fixed(terms, rule := {ratio: share})
        variance = None if limiting is None else limiting.xreplace(rule)
        if variance is not None and variance.has(sp.nan, sp.zoo):  # two frequencies meet
            variance = process.substitute(limit.covariance(fixed, fixed))
        return Moments(*exact_moments(fixed, process, length, size, variance))

    def oscillates(size: int, share: sp.Expr | None) -> bool:
        return waves and size * min(x.xreplace({ratio: share}) for x in sizes if x) < memory

    @cache
    def shares(size: int) -> list[sp.Expr | None]:
        """The ratios that can be run at this size."""
        if size == 1 and not any(term.definition.centred for term in terms):
            return []
        return [
            share
            for share in ([sp.Rational(k, size) for k in range(1, size)] if ratio else [None])
            if all((x.xreplace({ratio: share}) * size).is_Integer for x in whole)
            and all(x.xreplace({ratio: share}) * size >= 1 for x in floors)
            and all(condition.holds({ratio: share}) for condition in held)
        ]

    @cache
    def best_share(size: int) -> sp.Expr | None:
        runs = [shares(size)[k::period] for k in range(period)]
        return least_mse(partial(moments, size), runs, lambda _: 0.02, partial(oscillates, size))

    def best_at(size: int) -> Moments:
        return moments(size, best_share(size))

    def hopeless(size: int, least: float) -> bool:
        """Whether the variance alone is past the least MSE so far, here and at larger sizes.

        It grows with m only once it is near its limit. There, an estimator that is c times too
        small has the MSE (1 − c)² + c²v, which is at least v/(1 + v), in units of σ⁴.
        """
        if best_at(size).variance < least:
            return False
        placed = place(_fixed(terms, {ratio: best_share(size)}), length, size)
        v = finite.gaussian_covariance(placed, placed, AR1(0))
        return float(process.sigma2) ** 2 * v / (1 + v) >= least

    def can_run(size: int) -> bool:
        try:
            return bool(
                shares(size) and place(_fixed(terms, {ratio: shares(size)[0]}), length, size)
            )
        except ValueError:
            return False

    step, least, last = 1 if ratio else unit(terms), math.inf, 0
    for size in range(step, length // 2 + 1, step):
        if size > 1.5 * last and can_run(size):
            if hopeless(last := size, least):
                break
            least = min(least, best_at(size).mse)
    else:
        last = length // 2
    if least == math.inf:
        raise ValueError(f"n = {length} is too short for two batches of a size that can be run")
    # Breakpoints and strides fall alike at sizes a cycle apart. Where few ratios can be run at a
    # size, no two sizes are alike.
    cycle = step if ratio else regular_period(terms)
    if ratio and (held or period > 1 or any(x not in (0, 1, ratio) for x in whole)):
        cycle = last
    runs = (list(filter(can_run, range(k, last + 1, cycle))) for k in range(step, cycle + 1, step))
    size = least_mse(
        best_at, runs, lambda size: 2 * size / length, lambda x: oscillates(x, best_share(x))
    )
    mse, share = best_at(size).mse, best_share(size)
    method = "exact MSE" if exact else "exact bias² plus limiting variance"
    notes = tuple(f"Ratios were tried where {condition}." for condition in held)
    return Optimum(size, length / size, mse, share, f"{method}, over usable sizes", notes)
