"""Moments at given sizes, straight from the defining sums and without the n × n matrix.

For a Gaussian process, Cov(V₁, V₂) = 2·tr(Q₁ΣQ₂Σ). The cost follows the batch size and the
process's memory, and not n, unless a kernel reaches every lag.
"""

from functools import lru_cache

import numpy as np
import sympy as sp

from derivations.definitions.lag_window import is_lag_window, is_unbounded
from derivations.definitions.terms import Placed
from derivations.direct import dense, in_noise, on_chain, toeplitz
from derivations.direct.shortened import Shortened, Vector, two_sided
from derivations.direct.traces import MAX_BLOCK, Traces, at_each_start, centring
from derivations.processes.linear import ARMA
from derivations.processes.markov import MarkovChain
from derivations.processes.process import Process

EXACT_SIZE = 64
"""Up to this run length, a variance on a rational process is a fraction."""


def _exact(placed: list[Placed], process: Process, limit: int) -> bool:
    polynomial = all(term.definition.profile.polynomial for term in placed)
    return polynomial and max(term.n for term in placed) <= limit and process.rational


def check_size(placed: list[Placed]) -> None:
    for term in placed:
        quick = term.definition.few_squares or is_unbounded(term.definition)
        if term.m > MAX_BLOCK // 2 and not quick:
            raise ValueError(f"m = {term.m} is past the limit of {MAX_BLOCK // 2} for this family")


@lru_cache(maxsize=4096)
def _trace(first: Placed, second: Placed, process: Process) -> float:
    """tr(Q₁ΣQ₂Σ), where the first term has the smaller batches."""
    pair = first.definition, second.definition
    windows = first.n == second.n and all(map(is_lag_window, pair))
    # A Toeplitz product takes a step for each lag of the process, and squares one for each row.
    if windows and (any(map(is_unbounded, pair)) or len(two_sided(process, first.n)) < 8 * first.m):
        return toeplitz.trace(first, second, process)
    return Traces(list(dict.fromkeys((first, second))), process).pair(0, int(first != second))


def gaussian_covariance(first: list[Placed], second: list[Placed], process: Process) -> float:
    """Cov(V₁, V₂) for the Gaussian process with this autocovariance."""
    check_size(first + second)

    def trace(*pair: Placed) -> float:
        one, two = sorted((t._replace(coefficient=sp.S.One) for t in pair), key=lambda t: t.m)
        return float(pair[0].coefficient * pair[1].coefficient) * _trace(one, two, process)

    return 2 * sum(trace(s, t) for s in first for t in second)


def linear_covariance(first: list[Placed], second: list[Placed], process: Process) -> float:
    """Cov(V₁, V₂) on a linear process, whose innovations may have a fourth cumulant."""
    total = gaussian_covariance(first, second, process)
    if isinstance(process, ARMA) and process.noise:
        diagonals = in_noise.diagonal_product(first, second, process.response())
        total += float(process.noise.k4) * diagonals
    return total


def diagonal(placed: list[Placed], n: int) -> Vector:
    """The Q_ii."""
    total = np.zeros(n)
    for term in placed:
        for weights, rows, starts in (squares := term.squares()):
            total += at_each_start(weights @ rows**2, starts, n)
        if term.definition.centred:
            total += 2 * centring(term, squares, Shortened(0, np.ones(n)))[0]
    return total


def covariance(first: list[Placed], second: list[Placed], process: Process) -> sp.Expr:
    if isinstance(process, MarkovChain):
        exact = _exact(first + second, process, EXACT_SIZE)
        return on_chain.covariance(first, second, process, exact)
    if not process.linear:
        raise ValueError(
            "the exact variance is known for ARMA, Markov chains and Gaussian processes only; "
            f"on {process!r}, variance() gives the limit, and cross_check a simulated value"
        )
    if process.gaussian and _exact(first + second, process, EXACT_SIZE):
        return dense.covariance(first, second, process, exact=True)
    return sp.Float(linear_covariance(first, second, process))


def mean(placed: list[Placed], process: Process) -> float:
    """E[V] = tr(QΣ), in floating point."""
    check_size([term for term in placed if not is_lag_window(term.definition)])
    total = 0.0
    for term in placed:
        if is_lag_window(term.definition):
            total += float(term.coefficient) * toeplitz.mean(term, process)
        else:
            total += Traces([term], process).single(0)
    return total


def expectation(placed: list[Placed], process: Process) -> sp.Expr:
    if _exact(placed, process, dense.MAX_EXACT_SIZE) or process.free_symbols:
        return dense.expectation(placed, process, exact=True)
    return sp.Float(mean(placed, process))
