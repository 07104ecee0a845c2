"""The batch size of least mean squared error."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from derivations.algebra.rational import limit as limit_of
from derivations.algebra.rational import rounded, tidy
from derivations.algebra.search import Moments, real_minimum
from derivations.analysis.at_size import (
    cumulant_notes,
    exact_bias,
    nearest_size,
    simple_fraction,
    with_ratio,
)
from derivations.analysis.usable import UsableSearch
from derivations.callables.function import coarse, compile
from derivations.conditions import NeedsProcess, PoorLeadingTerms
from derivations.definitions.terms import (
    Terms,
    digits,
    free_symbols,
    require_formulas,
    unspecified_in,
    whole,
)
from derivations.moments import expectation, limit
from derivations.moments.bias import MAX_ORDER, MAX_SERIES_ORDER, bias_orders
from derivations.moments.decimals import VarianceInDecimals, in_decimals
from derivations.processes.process import Process
from derivations.symbols import b, m, n, sigma2
from derivations.text.printing import latex, plain
from numeric.display import markdown_text, printable, spelled
from numeric.progress import task

MSE_TOLERANCE = 0.25
"""The leading terms go unremarked if the exact bias moves their MSE* by less than this share."""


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

    def _formulas(self) -> str:
        line = r",\qquad ".join(self._listed(latex, "{}^* = {}"))
        return r"$\displaystyle " + line.replace("MSE^*", r"\mathrm{MSE}^*") + "$"

    def _repr_latex_(self) -> str:
        notes = (spelled(note, "ascii").replace("_", r"\_") for note in self.notes)
        return "\n\n".join([self._formulas(), *notes])

    def _repr_markdown_(self) -> str:
        remarks = " ".join([f"({self.method})", *self.notes])
        return f"{self._formulas()}\n\n{markdown_text(remarks)}"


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
        raise ValueError(f'over must be "leading", "real", "usable" or "simulated", got {over!r}')
    if length.is_number:
        whole(length, "n")
    if over == "leading" and (leading := leading_bias(terms, process)):
        return _noting_decimals(_leading(terms, process, length, *leading), terms)
    if process is None or process.free_symbols or not length.is_number:
        reason = "no power of 1/m survives b → ∞: the bias falls exponentially, so m* depends on"
        reason = f"{reason} the process" if over == "leading" else f'over="{over}" is a search'
        raise NeedsProcess(reason, "give a process such as ar1(0.9), and a number for n")
    ratio = _free_ratio(terms)
    if over == "usable" or not process.interpolates or not _has_real_sizes(terms):
        exact = over == "usable" and process.linear
        found = _usable(terms, process, int(length), ratio, exact)
        return found if exact else _noting_decimals(found, terms)
    return _real(terms, process, int(length), ratio)


def _noting_decimals(found: Optimum, terms: Terms) -> Optimum:
    """The optimum, with a note if the limiting variance that it rests on is in decimals."""
    notes = (VarianceInDecimals(reason) for reason in in_decimals(terms, terms))
    return replace(found, notes=(*found.notes, *notes))


def _free_ratio(terms: Terms) -> sp.Symbol | None:
    require_formulas(terms)
    ratios = set().union(*(term.size.free_symbols for term in terms))
    if len(ratios) > 1 or free_symbols(terms) - ratios:
        raise ValueError("the search runs over m and one ratio; give the other symbols values")
    return ratios.pop() if ratios else None


def _leading(terms: Terms, process: Process | None, length: sp.Expr, c: sp.Expr, k: int) -> Optimum:
    v = rounded(limit.covariance_constant(terms, terms), digits(terms)) * sigma2**2
    v = process.substitute(v) if process else v
    size, count, mse = (x if length == n else x.subs(n, length) for x in power_law_optimum(c, v, k))
    if mse.is_number:
        size, count, mse = (x.evalf() for x in (size, count, mse))
    notes: list[str] = []
    if unspecified_in(terms):
        notes.append(f"This needs {plain(c)} ≠ 0; otherwise a later term of the bias decides.")
    if count.is_number and not (count >= 2 and size >= 1):
        notes.append("These sizes cannot be run; the leading terms need a longer run.")
    if process and mse.is_number and not (process.free_symbols or free_symbols(terms)):
        law = _PowerLaw(float(c), k, float(v / length))
        notes += law.doubts(terms, process, int(length), float(size))
    method = "from the leading terms of bias and variance"
    return Optimum(size, count, mse, None, method, tuple(notes))


class _PowerLaw(NamedTuple):
    """A bias of c/m^k and a variance of slope·m."""

    c: float
    k: int
    slope: float

    def at(self, size: float) -> Moments:
        return Moments(self.c / size**self.k, self.slope * size)

    def doubts(self, terms: Terms, process: Process, length: int, best: float) -> list[str]:
        """What the exact bias and the fourth cumulants say against its optimum."""
        promised, size = self.at(best), nearest_size(terms, min(best, length / 2))
        notes: list[str] = []
        try:
            notes += cumulant_notes(terms, process, length, best, promised.variance)
            exact = self.at(size)._replace(bias=exact_bias(terms, process, length, size))
        except ValueError as refusal:
            return [f"The leading terms were not held against the exact bias: {refusal}.", *notes]
        if abs(exact.mse - promised.mse) > MSE_TOLERANCE * promised.mse:
            notes.insert(0, PoorLeadingTerms(size, exact.bias, self.at(size).bias, exact.mse))
        return notes


def _has_real_sizes(terms: Terms) -> bool:
    strides = (term.definition.stride for term in terms)
    closed = all(stride is None or stride.observations < 2 for stride in strides)
    return closed and all(
        term.definition.profile.polynomial and expectation.has_closed_form(term.definition)
        for term in terms
    )


def _real_minimum(
    terms: Terms, process: Process, length: int, ratio: sp.Symbol | None, least: int
) -> tuple[float, float | None, float, float]:
    """m*, r*, and the MSE and the variance there."""
    bias = expectation.closed_form(terms, process, m, b) - process.sigma2
    variance = process.substitute(limit.covariance(terms, terms))
    search = partial(
        real_minimum, length=length, with_ratio=bool(ratio), least=min(least, length / 4)
    )

    def at_point(size: float, share: float = 1) -> float:
        fixed = with_ratio(terms, ratio, exact := sp.Float(share, 80))
        mean = expectation.interpolated(fixed, process, size, length / size)
        return (mean - process.sigma2) ** 2 + variance.xreplace({ratio: exact, b: length / size})

    def along_run(form: Callable, size: Any, *share: Any) -> Any:
        return form(length / size, size, *share)

    if bias.has(sp.Integral):  # quadrature at every point would take minutes
        size, share, mse = search(np.vectorize(at_point, [float]), points=8)
    else:
        function = compile(bias**2 + variance, b, m, *([ratio] if ratio else []))
        on_grid = partial(along_run, coarse(function))
        size, share, mse = search(partial(along_run, function), on_grid=on_grid)
    return size, share, mse, float(variance.xreplace({ratio: share, b: length / size}))


@lru_cache(maxsize=128)
def _real(terms: Terms, process: Process, length: int, ratio: sp.Symbol | None) -> Optimum:
    if length < 4:
        raise ValueError(f"n = {length} is too short for two batches of two")
    # Between its first few sizes, a weighted sum's bias swings through zero by accident.
    least = max(1 if t.definition.centred else 2 * t.definition.profile.degree + 2 for t in terms)
    least = max(least, *(term.definition.least for term in terms))
    with task("searching real sizes"):
        size, share, mse, variance = _real_minimum(terms, process, length, ratio, least)
    near = with_ratio(terms, ratio, simple_fraction(share) if share else None)
    notes = [
        *_size_notes(with_ratio(terms, ratio, sp.S(share)), size, least),
        *_ratio_notes(terms, ratio),
        *cumulant_notes(near, process, length, size, variance),
    ]
    method = "exact bias² plus limiting variance, over real sizes"
    return Optimum(size, length / size, mse, share, method, tuple(notes))


def _size_notes(terms: Terms, size: float, least: int) -> Iterator[str]:
    if size < 2 * least + 2:
        yield 'At so small an m the limiting variance is a poor guide; see over="usable".'
    if (piece := size * min(float(term.size) for term in terms)) < 1:
        yield f"This needs a sub-batch of {piece:.2f} observations, which cannot be run."


def _ratio_notes(terms: Terms, ratio: sp.Symbol | None) -> Iterator[str]:
    if ratio and (held := [c for c in limit.variance_conditions(terms) if ratio in c.symbols]):
        yield f"The variance formula is exact only where {' and '.join(held)}."


def _usable(
    terms: Terms, process: Process, length: int, ratio: sp.Symbol | None, exact: bool
) -> Optimum:
    search = UsableSearch(terms, process, length, ratio, exact)
    size = search.best_size()
    moments, share = search.best_at(size), search.best_share(size)
    notes = tuple(f"Ratios were tried where {condition}." for condition in search.restrictions)
    if not exact:
        notes += (*cumulant_notes(search.terms_at(share), process, length, size, moments.variance),)
    method = "exact MSE" if exact else "exact bias² plus limiting variance"
    return Optimum(size, length / size, moments.mse, share, f"{method}, over usable sizes", notes)
