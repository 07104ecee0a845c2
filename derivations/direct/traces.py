"""tr(QΣ) and tr(Q₁ΣQ₂Σ) for sums of squares, without the n × n matrix.

By stationarity two batches contribute an amount that depends only on their distance. Centring adds
p·eᵀ + e·pᵀ to Q, where e is 1 on the observations used. Those vectors lie on a shortened run.
"""

from collections.abc import Sequence
from itertools import product
from typing import Literal

import numpy as np
import scipy

from derivations.definitions.definition import Squares
from derivations.definitions.terms import Placed
from derivations.direct.shortened import Shortened, Vector, shorten_batches, two_sided
from derivations.processes.process import Process

MAX_BLOCK = 8192
"""The limit on m plus twice the process's memory, where a batch has more than a few squares."""
_DIRECT_WORK = 2**20
"""Up to this many products, a convolution is quicker without FFTs."""


def _convolve(left: Vector, right: Vector, mode: Literal["full", "valid"] = "full") -> Vector:
    direct = len(left) * len(right) <= _DIRECT_WORK
    return np.convolve(left, right, mode) if direct else scipy.signal.oaconvolve(left, right, mode)


def _convolve_rows(rows: Vector, vector: Vector) -> Vector:
    """Each row's convolution with the vector."""
    if len(vector) == 1:
        return rows * vector
    length = rows.shape[1] + len(vector) - 1
    size = scipy.fft.next_fast_len(length, real=True)
    return scipy.fft.irfft(scipy.fft.rfft(rows, size) * scipy.fft.rfft(vector, size), size)[
        :, :length
    ]


def _comb(starts: range) -> Vector:
    marks = np.zeros(starts[-1] + 1)
    marks[starts.start :: starts.step] = 1
    return marks


def at_each_start(values: Vector, starts: range, n: int) -> Vector:
    """The sum of copies of a batch's values, on n places."""
    spread = _convolve(_comb(starts), values)
    return np.pad(spread, (0, n - len(spread)))


def centring(term: Placed, squares: list[Squares], run: Shortened) -> tuple[Vector, Vector]:
    """p and e, from the squares as they lie on the shortened run."""
    n = len(run.counts)
    sums = np.zeros(n)
    for weights, rows, starts in squares:
        sums += at_each_start((weights * rows.sum(axis=1)) @ rows, starts, n)
    used = (np.arange(n) < term.n - run.cut).astype(float)
    return (used * run.dot(sums, used) / (2 * term.n) - sums) / term.n, used


def _times(squares: list[Squares], vector: Vector) -> Vector:
    """Q·vector, before centring."""
    total = np.zeros(len(vector))
    for weights, rows, starts in squares:
        width = rows.shape[1]
        if len(starts) < len(rows):
            for start in starts:
                batch = slice(start, start + width)
                total[batch] += (weights * (rows @ vector[batch])) @ rows
            continue
        comb = _comb(starts)
        for weight, row in zip(weights, rows, strict=True):
            sums = _convolve(vector, row[::-1], "valid")[: len(comb)]
            total[: len(comb) + width - 1] += weight * _convolve(sums * comb, row)
    return total


def _lone_pair(first: Squares, second: Squares, covariances: Vector) -> float:
    """tr(Q₁ΣQ₂Σ) for two sums of squares with one start each, where their places meet."""
    memory = len(covariances) // 2
    shift = first.starts[0] - second.starts[0] + memory
    low, high = max(-shift, 0), min(first.rows.shape[1], second.rows.shape[1] + 2 * memory - shift)
    if low >= high:
        return 0.0
    spread = _convolve_rows(second.rows, covariances)
    products = first.rows[:, low:high] @ spread[:, low + shift : high + shift].T
    return float(first.weights @ products**2 @ second.weights)


def _batch_pairs(first: Squares, second: Squares, covariances: Vector) -> float:
    """tr(Q₁ΣQ₂Σ) for two sums of squares."""
    if len(first.starts) == len(second.starts) == 1:
        return _lone_pair(first, second, covariances)
    # near[i] is the share of two batches whose starts differ by s₁ − s₂ = i − zero.
    memory, width = len(covariances) // 2, first.rows.shape[1]
    zero, span = memory + width - 1, second.rows.shape[1] + 2 * memory
    near = np.zeros(span + width - 1)
    if len(first.rows) * len(second.rows) <= 2 * span:
        sides = [
            (first.weights, first.rows[:, ::-1]),
            (second.weights, _convolve_rows(second.rows, covariances)),
        ]
        few, (weights, rows) = sorted(sides, key=lambda side: len(side[0]))
        for weight, row in zip(*few, strict=True):
            near += weight * weights @ _convolve_rows(rows, row) ** 2
    elif span > MAX_BLOCK:
        raise ValueError(
            f"the batch size plus twice the process's memory is {span}, "
            f"past the limit of {MAX_BLOCK} for this family"
        )
    else:
        block = (first.rows.T * first.weights) @ first.rows
        spread = _convolve_rows(second.rows, covariances)
        other = (spread.T * second.weights) @ spread
        for lag in range(min(width, span)):
            share = _convolve(np.diagonal(other, lag), np.diagonal(block, lag)[::-1])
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


class Traces:
    """Some terms on one process. Each vector is multiplied by Σ once, for all the pairs."""

    def __init__(self, terms: Sequence[Placed], process: Process) -> None:
        n = max(term.n for term in terms)
        self._terms, self._squares = terms, [term.squares() for term in terms]
        self._lags = two_sided(process, n)
        self._memory = len(self._lags) // 2
        self._run = shorten_batches(n, [x for own in self._squares for x in own], self._memory)
        self._moved = [list(map(self._run.moved, own)) for own in self._squares]
        self._centring = {
            k: centring(term, self._moved[k], self._run)
            for k, term in enumerate(terms)
            if term.definition.centred
        }
        self._smooth = {k: list(map(self._smoothed, pair)) for k, pair in self._centring.items()}

    def _smoothed(self, vector: Vector) -> Vector:
        """Σ·vector"""
        return _convolve(vector, self._lags)[self._memory :][: len(vector)]

    def single(self, k: int) -> float:
        """tr(QΣ) for the k-th term."""
        total = 0.0
        for weights, rows, starts in self._squares[k]:
            width = rows.shape[1]
            near = self._lags[max(self._memory - width, 0) : self._memory + width + 1]
            spread = _convolve_rows(rows, near)[:, len(near) // 2 :]
            total += len(starts) * weights @ (rows * spread[:, :width]).sum(axis=1)
        if k in self._centring:
            total += 2 * self._run.dot(self._centring[k][0], self._smooth[k][1])
        return float(total)

    def pair(self, i: int, j: int) -> float:
        """tr(Q_i·Σ·Q_j·Σ)"""
        i, j = sorted((i, j), key=lambda k: self._terms[k].m)
        parts, dot = product(self._squares[i], self._squares[j]), self._run.dot
        total = sum(_batch_pairs(first, second, self._lags) for first, second in parts)
        for one, other in ((i, j), (j, i)):
            if one in self._centring:
                smooth_p, smooth_e = self._smooth[one]
                total += 2 * dot(smooth_p, _times(self._moved[other], smooth_e))
        if i in self._centring and j in self._centring:
            (p, e), (smooth_p, smooth_e) = self._centring[i], self._smooth[j]
            total += 2 * (dot(p, smooth_p) * dot(e, smooth_e) + dot(p, smooth_e) * dot(e, smooth_p))
        return total
