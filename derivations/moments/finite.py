"""Moments at given sizes, straight from the defining sums and without the n × n matrix.

For a Gaussian process, Cov(V₁, V₂) = 2·tr(Q₁ΣQ₂Σ). By stationarity two batches contribute an
amount that depends only on their distance, which brings the cost down to a few FFTs.
"""

from functools import lru_cache

import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations.definitions.definition import Squares
from derivations.definitions.lag_window import is_unbounded
from derivations.definitions.terms import Placed
from derivations.moments import dense, on_chain, toeplitz
from derivations.processes.markov import MarkovChain
from derivations.processes.process import Process

EXACT_SIZE = 64
"""Up to this run length, a variance on a rational process is a fraction."""
MAX_LENGTH = 2**24
MAX_BLOCK = 8192
"""The limit on m plus twice the process's memory, where a batch has more than a few squares."""
_Array = NDArray[np.float64]


def _exact(placed: list[Placed], process: Process, limit: int) -> bool:
    polynomial = all(term.definition.profile.polynomial for term in placed)
    return polynomial and max(term.n for term in placed) <= limit and process.rational


def _check_size(placed: list[Placed]) -> None:
    for term in placed:
        if term.n > MAX_LENGTH:
            raise ValueError(f"n = {term.n} is past the limit of {MAX_LENGTH} for this computation")
        quick = term.definition.few_squares or is_unbounded(term.definition)
        if term.m > MAX_BLOCK // 2 and not quick:
            raise ValueError(f"m = {term.m} is past the limit of {MAX_BLOCK // 2} for this family")


def _comb(starts: range) -> _Array:
    marks = np.zeros(starts[-1] + 1)
    marks[starts.start :: starts.step] = 1
    return marks


def _row_sums(squares: list[Squares], n: int) -> _Array:
    sums = np.zeros(n)
    for weights, rows, starts in squares:
        spread = scipy.signal.oaconvolve(_comb(starts), (weights * rows.sum(axis=1)) @ rows)
        sums[: len(spread)] += spread
    return sums


def _centring(term: Placed, squares: list[Squares], n: int) -> tuple[_Array, _Array]:
    """Vectors p and e such that centring adds p·eᵀ + e·pᵀ to Q."""
    sums, used = _row_sums(squares, n), (np.arange(n) < term.n).astype(float)
    return used * sums.sum() / (2 * term.n**2) - sums / term.n, used


def _bilinear(squares: list[Squares], left: _Array, right: _Array) -> float:
    """leftᵀ·Q·right, before centring."""
    total, pair = 0.0, np.stack([left, right])
    for weights, rows, starts in squares:
        where = slice(starts.start, starts.stop, starts.step)
        if len(starts) * rows.shape[1] <= 8 * len(left):
            batches = np.lib.stride_tricks.sliding_window_view(pair, rows.shape[1], axis=1)
            total += np.prod(batches[:, where] @ rows.T, axis=0).sum(axis=0) @ weights
            continue
        for weight, row in zip(weights, rows, strict=True):
            sums = scipy.signal.oaconvolve(pair, row[None, ::-1], "valid", axes=1)[:, where]
            total += weight * (sums[0] @ sums[1])
    return float(total)


def _two_sided(process: Process, n: int) -> _Array:
    """R_h for |h| < n, without the lags too small to matter."""
    one_side = process.contrast_covariances(n)
    return np.concatenate([one_side[:0:-1], one_side])


def _batch_pairs(first: Squares, second: Squares, covariances: _Array) -> float:
    """tr(Q₁ΣQ₂Σ) for two sums of squares."""
    # near[i] is the share of two batches whose starts differ by s₁ − s₂ = i − zero.
    memory, width = len(covariances) // 2, first.rows.shape[1]
    zero, span = memory + width - 1, second.rows.shape[1] + 2 * memory
    near = np.zeros(span + width - 1)
    if len(first.rows) * len(second.rows) <= span:
        for weight, row in zip(second.weights, second.rows, strict=True):
            spread = scipy.signal.fftconvolve(row, covariances)[None]
            near += (
                weight
                * first.weights
                @ scipy.signal.fftconvolve(spread, first.rows[:, ::-1], axes=1) ** 2
            )
    elif span > MAX_BLOCK:
        raise ValueError(
            f"the batch size plus twice the process's memory is {span}, "
            f"past the limit of {MAX_BLOCK} for this family"
        )
    else:
        block = (first.rows.T * first.weights) @ first.rows
        spread = scipy.signal.fftconvolve(second.rows, covariances[None], axes=1)
        other = (spread.T * second.weights) @ spread
        for lag in range(min(width, span)):
            share = scipy.signal.fftconvolve(np.diagonal(other, lag), np.diagonal(block, lag)[::-1])
            near[lag : lag + len(share)] += share * (2 if lag else 1)
    # How many pairs of starts lie at each distance.
    distance = np.arange(len(near)) - zero
    counts = np.zeros(len(distance))
    one, two = first.starts, second.starts
    period = np.lcm(one.step, two.step)
    for start in one[: period // one.step]:
        low, high = np.maximum(start, two[0] + distance), np.minimum(one[-1], two[-1] + distance)
        aligned = (start - distance - two[0]) % two.step == 0
        counts += aligned * np.maximum((high - start) // period + (start - low) // period + 1, 0)
    return float(counts @ near)


@lru_cache(maxsize=4096)
def _trace(first: Placed, second: Placed, process: Process) -> float:
    n = max(first.n, second.n)
    covariances, pair = _two_sided(process, n), (first.definition, second.definition)
    windows = first.n == second.n and not any(definition.stride for definition in pair)
    if windows and (any(map(is_unbounded, pair)) or n * len(covariances) < first.m * second.m):
        return toeplitz.trace(first, second, process)
    squares = first.squares(), second.squares()
    total = sum(_batch_pairs(s, t, covariances) for s in squares[0] for t in squares[1])
    vectors, smoothed = [], []
    for k, term in enumerate((first, second)):
        if term.definition.centred:
            vectors.append(np.stack(_centring(term, squares[k], n)))
            spread = scipy.signal.oaconvolve(vectors[-1], covariances[None], axes=1)
            smoothed.append(spread[:, len(covariances) // 2 :][:, :n])
            total += 2 * _bilinear(squares[1 - k], *smoothed[-1])
    if len(vectors) == 2:
        (pp, pe), (ep, ee) = vectors[0] @ smoothed[1].T
        total += 2 * (pp * ee + pe * ep)
    return total


def gaussian_covariance(first: list[Placed], second: list[Placed], process: Process) -> float:
    """Cov(V₁, V₂) for the Gaussian process with this autocovariance."""
    _check_size(first + second)

    def trace(*pair: Placed) -> float:
        one, two = sorted((t._replace(coefficient=sp.S.One) for t in pair), key=lambda t: t.m)
        return float(pair[0].coefficient * pair[1].coefficient) * _trace(one, two, process)

    return 2 * sum(trace(s, t) for s in first for t in second)


def diagonal(placed: list[Placed], n: int) -> _Array:
    """The Q_ii."""
    total = np.zeros(n)
    for term in placed:
        for weights, rows, starts in (squares := term.squares()):
            spread = scipy.signal.oaconvolve(_comb(starts), weights @ rows**2)
            total[: len(spread)] += spread
        if term.definition.centred:
            total += 2 * _centring(term, squares, n)[0]
    return total


def covariance(first: list[Placed], second: list[Placed], process: Process) -> sp.Expr:
    if isinstance(process, MarkovChain):
        exact = _exact(first + second, process, EXACT_SIZE)
        return on_chain.covariance(first, second, process, exact)
    if not process.gaussian:
        raise ValueError(
            "the exact variance is known for Markov chains and Gaussian processes only; "
            f"on {process!r}, variance() gives the limit, and cross_check a simulated value"
        )
    if _exact(first + second, process, EXACT_SIZE):
        return dense.covariance(first, second, process, exact=True)
    return sp.Float(gaussian_covariance(first, second, process))


def mean(placed: list[Placed], process: Process) -> float:
    """E[V] = tr(QΣ), in floating point."""
    _check_size(placed)
    total = 0.0
    for term in placed:
        if term.definition.stride is None:
            total += float(term.coefficient) * toeplitz.mean(term, process)
            continue
        covariances, squares = _two_sided(process, term.n), term.squares()
        memory = len(covariances) // 2
        for weights, rows, starts in squares:
            near = covariances[max(memory - rows.shape[1], 0) : memory + rows.shape[1] + 1]
            spread = scipy.signal.fftconvolve(rows, near[None], axes=1)[:, len(near) // 2 :]
            total += len(starts) * weights @ (rows * spread[:, : rows.shape[1]]).sum(axis=1)
        if term.definition.centred:
            p, used = _centring(term, squares, term.n)
            total += 2 * p @ scipy.signal.oaconvolve(used, covariances)[memory : memory + term.n]
    return float(total)


def expectation(placed: list[Placed], process: Process) -> sp.Expr:
    if _exact(placed, process, dense.MAX_EXACT_SIZE) or process.free_symbols:
        return dense.expectation(placed, process, exact=True)
    return sp.Float(mean(placed, process))
