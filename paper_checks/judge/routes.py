"""Numeric cases of an estimator and a process, and second routes to the bias and to σ² and γ_ℓ.

Measurements are cached, and comparisons are not, so each derived formula is checked afresh.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations.algebra.rational import expansion
from derivations.definitions.terms import Terms, digits, free_symbols, place, unspecified_in
from derivations.direct import dense, finite, measured
from derivations.estimators.estimator import Estimator
from derivations.moments.bias import bias as derived_bias
from derivations.moments.derived import Bias
from derivations.moments.limit import least_count, resonances
from derivations.processes.linear import ARMA
from derivations.processes.process import Process
from derivations.symbols import autocovariance_lag, b, gamma_order, kappa, m, n, phi, rho, sigma2
from derivations.text.printing import plain
from paper_checks.judge.statement import MEAN
from paper_checks.judge.trials import Check, Point, Trial, Unmeasurable, described
from paper_checks.verdicts.phrases import Glossed, equations, phrase
from paper_checks.verdicts.remarks import DIRECTLY, IN_THE_LIMIT

SHORT_MEMORY = (ARMA(ma=["1/2", "1/3"]), ARMA(ma=["-1/4", 0, "2/3"]))
"""Processes on which the O(δ^m) remainder is exactly zero."""
_COARSEST = 0.01
"""A measurement with a larger relative error than this is no evidence."""
_DENSE_SIZE = 400
_DENSE, _SUMMED = Glossed("dense tr(QΣ)", DIRECTLY), Glossed("the defining sum", DIRECTLY)
_EXTRAPOLATED = Glossed("tr(QΣ) extrapolated in m", IN_THE_LIMIT)
_SUMMED_LAGS = 2**16
_LAG_ERROR = 1e-8
_QUADRATURE_ERROR = 1e-7
_PARAMETERS = ("1/2", "4/5", "1/5", "1/100", "99/100", "-1/2", "9999/10000")


class Case(NamedTuple):
    """The terms of some estimators with numbers for their symbols, and those numbers."""

    terms: Terms
    values: dict

    @property
    def counts(self) -> list[int]:
        """Batch counts that every term's batches fill, and at which the formulas in b hold."""
        fewest = least_count(self.terms) or 1
        counts = (measured.least_batch_count(self.terms, max(k, fewest)) for k in (4, 3, 7))
        return list(dict.fromkeys(counts))

    def size(self, memory: int = 6, least: int = 24) -> int:
        """An m from `least` up, with `memory` observations or more between any two breakpoints."""
        knots = max(term.definition.period for term in self.terms)
        step = int(measured.regular_size(self.terms, 1))
        wanted = max(least, memory * knots / min(term.size for term in self.terms))
        return step * int(sp.ceiling(wanted / step))

    def run(self, process: Process, size: int, count: int, known: dict | None = None) -> Point:
        """A run of `count` batches. `known` has the values that gave the process its numbers."""
        sizes = {m: size, b: count}
        values = sizes | {n: size * count} | ({phi: process.phi} if hasattr(process, "phi") else {})
        where = phrase("on {} at {}", described(process), equations(sizes | self.values))
        return Point(where, values | (known or {}) | self.values, process)


@contextmanager
def measuring() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise Unmeasurable(str(error)) from None


def _aligned(terms: Terms, ratios: dict) -> bool:
    """Whether batches of symbolic size line up as a formula in the symbols assumes."""
    small = {symbol: value**40 for symbol, value in ratios.items()}
    for pair in combinations(terms, 2):
        inner, outer = sorted(pair, key=lambda term: term.size.subs(small))
        knots = math.lcm(*(term.definition.alignment for term in pair))
        if (inner.definition.stride is None) != (outer.definition.stride is None):
            knots *= 2
        if not (times := outer.size / inner.size).is_number:
            times = times.subs(ratios)
            if times <= 1 or times % knots or 1 / times in resonances(outer, inner):
                return False
    return True


def at_values(estimator: Estimator, values: dict) -> Estimator:
    """The estimator with those of the values that are for its own symbols."""
    own = sorted(free_symbols(estimator.terms) & set(values), key=str)
    return _substituted(estimator, tuple((x, values[x]) for x in own)) if own else estimator


@lru_cache(maxsize=256)
def _substituted(estimator: Estimator, values: tuple) -> Estimator:
    return estimator.subs(dict(values))


@lru_cache(maxsize=256)
def cases(*estimators: Estimator) -> list[Case]:
    """The estimators themselves, or two numeric instances if they have symbols."""
    terms = tuple(term for x in estimators for term in x.terms)
    free = sorted(free_symbols(terms), key=str)
    if not free:
        return [Case(terms, {})]
    profiles = unspecified_in(terms)
    if len({x.function for x in profiles}) < len(profiles):
        raise Unmeasurable("one function serves two families, which normalise it differently")
    free = [x for x in free if isinstance(x, sp.Symbol)]
    sizes = [x for x in free if any(term.size.has(x) for term in terms)]
    powers = [x for term in terms for x in term.definition.profile.expr.atoms(sp.Pow)]
    exponents = [x for x in free if x not in sizes and any(p.exp.has(x) for p in powers)]
    found = []
    for first in range(2, 50):
        ratios = {x: sp.Rational(1, first**k) for k, x in enumerate(sizes, 1)}
        ranked = sorted(free, key=lambda x: x not in sizes)  # so that no other equals a ratio
        values = {x: sp.Rational(1, first * 2**k) for k, x in enumerate(ranked)} | ratios
        values |= {x: sp.Integer(first + k) for k, x in enumerate(exponents)}
        values |= {x.function: x.trial(first + k) for k, x in enumerate(profiles)}
        try:
            if _aligned(terms, ratios):
                there = (term for x in estimators for term in at_values(x, values).terms)
                found.append(Case(tuple(there), values))
        except (ValueError, ZeroDivisionError):  # the estimator does not exist at these values
            continue
        if len(found) == 2:
            return found
    raise Unmeasurable(f"it found no usable values for {', '.join(map(plain, free))}")


@lru_cache(maxsize=1024)
def _mean(terms: Terms, process: Process, size: int, count: int) -> tuple[float, str, float]:
    with measuring():
        placed = place(terms, size * count, size)
        if size * count <= _DENSE_SIZE:
            value, route = float(dense.expectation(placed, process, False)), _DENSE
        else:
            value, route = finite.mean(placed, process), _SUMMED
    scale = max(1, sum(abs(float(term.coefficient)) for term in placed))
    scale *= max(abs(value), float(process.autocovariance(0)))
    return value, route, scale * max(1e-12, 10.0 ** (1 - (digits(terms) or 16)))


def mean(estimator: Estimator, run: Point) -> Trial:
    """E[V] on a run."""
    terms = at_values(estimator, run.values).terms
    return Trial(run, *_mean(terms, run.process, run.values[m], run.values[b]))


def mean_check(bias: sp.Expr, trial: Trial, as_bias: bool) -> Check:
    """A formula for the bias and a measurement of E[V], both as the bias or both as E[V]."""
    if as_bias:
        measured = trial.measured - float(trial.point.of(sigma2))
        return bias, trial._replace(measured=measured).labelled("the bias")
    return sigma2 + bias, trial.labelled(phrase("{}", MEAN))


def require_precision(found: measured.Measured, scale: float, what: str) -> None:
    if not found.error <= _COARSEST * scale:
        raise Unmeasurable(f"extrapolation in m gives {what} only to within {found.error:.2g}")


def bias_checks(
    estimator: Estimator, bias: sp.Expr, order: int | None, as_bias: bool = True
) -> Iterator[Check]:
    """Checks of every term of a formula for the estimator's bias through 1/m^order.

    Unless `as_bias`, the values are those of E[V].
    """
    polynomial = all(term.definition.profile.polynomial for term in cases(estimator)[0].terms)
    if not polynomial or Bias(estimator.terms).rough:
        yield from _coefficient_checks(estimator, bias, order or 0)
        return
    for case in cases(estimator):
        whole = bias if order is None else bias + _later_terms(case.terms, order)
        for k, count in enumerate(case.counts):
            process, size = SHORT_MEMORY[k % 2], case.size(least=24 + 3 * k)
            yield mean_check(whole, mean(estimator, case.run(process, size, count)), as_bias)


def _later_terms(terms: Terms, order: int) -> sp.Expr:
    """The derived bias after 1/m^order, which a measurement at one m includes."""
    whole = derived_bias(terms, None)
    return whole - sp.Add(*(c / m**k for k, c in expansion(whole, m, order).items()))


def _coefficient_checks(estimator: Estimator, bias: sp.Expr, order: int) -> Iterator[Check]:
    """A series with no last term is measured a coefficient at a time. The last is shown first."""
    coefficients, process = expansion(bias, m, order), measured.SHORT_MEMORY
    for case in cases(estimator):
        for count in case.counts[:2]:
            values, checks = case.values | {b: count}, []
            lower: list[float] = []
            for k in range(order + 1):
                with measuring():
                    found = measured.bias_coefficient(case.terms, count, lower)
                what = (
                    phrase("the bias's coefficient of {}", m**-k) if k else "the limit of the bias"
                )
                where = phrase("for {} on {} at {}", what, described(process), equations(values))
                point = Point(where, values, process)
                trial = Trial(point, found.value, _EXTRAPOLATED, found.error)
                derived = coefficients.get(k, sp.S.Zero)
                lower.append(float(sp.re(point.of(derived))))
                checks.append((derived, trial))
                if not found.agrees(lower[-1]):
                    break
                require_precision(found, max(1, abs(found.value)), what)
            yield from reversed(checks)


def forgets_geometrically(process: Process) -> bool:
    """Whether R_h falls as δ^h. Only an autocovariance that is given by a rule may not."""
    if getattr(process, "_rule", None) is None:
        return True
    return all(abs(process.autocovariance(sp.Float(10**9 + k))) < 1e-300 for k in range(3))


def _scale_symbols(process: Process) -> set[sp.Symbol]:
    """Those that only the variance of the noise has."""
    if not isinstance(process, ARMA):
        return set()
    return process.free_symbols - sp.Tuple(process.ar, process.ma).free_symbols


@lru_cache(maxsize=64)
def instances(process: Process) -> list[tuple[Process, dict]]:
    """The process with numbers for its symbols, and those numbers; moderate ones first."""
    free = sorted(process.free_symbols, key=str)
    if not free:
        return [(process, {})]
    found: list[tuple[Process, dict]] = []
    scale = _scale_symbols(process)
    for turn, value in enumerate(map(sp.Rational, _PARAMETERS)):
        # The proportions change at each turn, so that no relation holds at every point.
        known = {x: value / (1 + k * sp.Rational(turn + 1, 2)) for k, x in enumerate(free)}
        known = {x: abs(v) if x.is_positive or x in scale else v for x, v in known.items()}
        with suppress(ValueError):  # not stationary
            if (instance := (process.subs(known), known)) not in found:
                found.append(instance)
    if not found:
        raise Unmeasurable(f"it found no values at which {process!r} is stationary")
    return found


def _memory_outlasts_sum(process: Process) -> bool:
    return len(process.autocovariances(_SUMMED_LAGS)) == _SUMMED_LAGS


def moment_checks(process: Process, symbols: set[sp.Symbol]) -> Iterator[Check]:
    """Checks of the process's σ² and γ_ℓ, by summing its autocovariances."""
    parameter = next((x for x in (phi, rho) if hasattr(process, x.name)), None)
    if parameter and not process.free_symbols and _memory_outlasts_sum(process):
        # The family's formula is checked where the memory is shorter, and this process against it.
        family, point = type(process)(parameter), {parameter: getattr(process, parameter.name)}  # type: ignore[call-arg]
        yield from moment_checks(family, symbols)
        for symbol in symbols:
            value = float(family.substitute(symbol).subs(point))
            here = Point(phrase("for {} on {}", symbol, described(process)), {})
            route = f"the formula for {family!r}"
            yield process.substitute(symbol), Trial(here, value, route, 1e-12 * abs(value))
        return
    for instance, known in instances(process)[:2]:
        for symbol in sorted(symbols, key=str):
            derived = process.substitute(symbol)
            here = Point(phrase("for {} on {}", symbol, described(instance)), known, instance)
            trial = constant(symbol, here)
            if derived.has(sp.Float):
                coarse = 10.0 ** (1 - decimal_digits(derived)) / _LAG_ERROR
                trial = trial._replace(tolerance=trial.tolerance * (1 + coarse))
            yield derived, trial


@lru_cache(maxsize=64)
def _autocovariances(process: Process) -> NDArray[np.float64]:
    """Those of an ARMA process come from its response to one shock, and not from Yule–Walker."""
    values = process.autocovariances(_SUMMED_LAGS)
    if not isinstance(process, ARMA) or _memory_outlasts_sum(process):
        return values
    shock = np.r_[math.sqrt(process.variance), np.zeros(2 * len(values) + len(process.ma))]
    top, bottom = np.array([1, *process.ma], float), np.array([1, *(-a for a in process.ar)], float)
    response = scipy.signal.lfilter(top, bottom, shock)
    # Filtering the response backwards correlates it with itself.
    return math.sqrt(process.variance) * scipy.signal.lfilter(top, bottom, response[::-1])[::-1]


def _summed_cumulants(process: Process) -> tuple[float, str, float]:
    """Each cum(Y₀, Y_h, Y_k, Y_l) is k₄·Σ_j ψ_j·ψ_(j+h)·ψ_(j+k)·ψ_(j+l), so κ is k₄·(Σψ)⁴."""
    if not process.linear:
        raise Unmeasurable(f"the fourth cumulants of {process!r} cannot be summed")
    if not (isinstance(process, ARMA) and (noise := process.noise)):
        return 0.0, "the cumulants of a normal law", _LAG_ERROR
    fourth = float(noise.law.expect(lambda x: noise.standardised(x) ** 4))
    scale = math.fsum(process.response()) ** 4
    return (fourth - 3) * scale, "the sum over lags", _QUADRATURE_ERROR * fourth * scale


def constant(symbol: sp.Symbol, point: Point) -> Trial:
    """σ², γ_ℓ, R_h or κ on the point's process."""
    assert point.process is not None
    if symbol == kappa:
        return Trial(point, *_summed_cumulants(point.process))
    process, values = point.process, _autocovariances(point.process)
    if (lag := autocovariance_lag(symbol)) is not None:
        value = values[lag] if lag < len(values) else 0.0
        return Trial(point, value, "the sum over lags", _LAG_ERROR * values[0])
    terms = 2 * np.arange(float(len(values))) ** (gamma_order(symbol) or 0) * values
    terms[0] = values[0] if symbol == sigma2 else 0
    total = np.abs(terms).sum()
    cut_short = _memory_outlasts_sum(process) or not forgets_geometrically(process)
    error = _LAG_ERROR * total + (10 * np.abs(terms[len(terms) // 2 :]).sum() if cut_short else 0)
    if error > _COARSEST * total:
        raise Unmeasurable(
            f"the memory of {process!r} is too long for {plain(symbol)} to be summed"
        )
    return Trial(point, math.fsum(terms), "the sum over lags", error)


def decimal_digits(expr: sp.Expr) -> int:
    """The digits of the coarsest decimal in it, and at most 12."""
    return min([12, *(round(x._prec * math.log10(2)) - 1 for x in expr.atoms(sp.Float))])
