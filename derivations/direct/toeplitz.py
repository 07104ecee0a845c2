"""Moments of lag windows at given sizes, in time that does not depend on how far a kernel reaches.

A lag window is Q = (K + p·eᵀ + e·pᵀ)/n, where K_ij = k(|i − j|/m), e is all ones, and p is what
centring adds. KΣ is constant along its diagonals, but for the process's memory at each edge.
"""

from collections.abc import Iterator

import numpy as np
import scipy
from numpy.typing import NDArray

from derivations.definitions.kernel import Kernel
from derivations.definitions.lag_window import is_unbounded
from derivations.definitions.terms import Placed
from derivations.direct.shortened import Shortened, shorten, two_sided
from derivations.processes.process import Process

MAX_WORK = 2**31
"""The limit on n times the process's memory."""
_Array = NDArray[np.float64]


def lags(term: Placed) -> _Array:
    """K's first column."""
    kernel = term.definition.profile
    assert isinstance(kernel, Kernel)
    values = kernel.lags(term.m, term.n)
    return np.pad(values, (0, term.n - len(values)))


def _times(column: _Array, vector: _Array) -> _Array:
    """The symmetric Toeplitz matrix with this first column, times a vector."""
    used = np.trim_zeros(column, "b")
    spread = scipy.signal.oaconvolve(vector, np.concatenate([used[:0:-1], used]))
    return spread[len(used) - 1 :][: len(vector)]


def centring(k: _Array, run: Shortened) -> _Array:
    running, n = np.cumsum(k), len(k) + run.cut
    rows = running + running[::-1] - k[0]
    return (run.counts @ rows / (2 * n) - rows) / n


def _laid(terms: list[Placed], process: Process) -> tuple[Shortened, list[_Array], _Array, int]:
    """The shortened run, the first columns of each K and of Σ on it, and the process's memory."""
    n, both = terms[0].n, two_sided(process, terms[0].n)
    memory = len(both) // 2
    margin = 2 * (memory + max(n if is_unbounded(term.definition) else term.m for term in terms))
    run = shorten(n, margin + 1, n - margin - 1)
    kernels = [lags(term._replace(n=n - run.cut)) for term in terms]
    return run, kernels, np.pad(both[memory:], (0, n - run.cut - memory - 1)), memory


def mean(term: Placed, process: Process) -> float:
    """tr(QΣ), without the term's coefficient."""
    (run, (k,), r, _), n = _laid([term], process), term.n
    direct = 2 * (n - np.arange(len(k))) @ (k * r) - n * k[0] * r[0]
    return float(direct + 2 * run.dot(centring(k, run), _times(r, np.ones(len(k))))) / n


def _columns(left: _Array, right: _Array, count: int) -> Iterator[_Array]:
    """The first columns of a product of two Toeplitz matrices, each from the one before."""
    column, row, backward = _times(left, right), _times(right, left), left[:0:-1].copy()
    for j in range(count):
        yield column
        if j + 1 < count:
            step = column[:-1] + right[j + 1] * left[1:]
            column = np.append(row[j + 1], step - right[-1 - j] * backward)


def _uncentred(first: _Array, second: _Array, r: _Array, memory: int, cut: int) -> float:
    """tr(K₁ΣK₂Σ), on a run that was `cut` longer. The far edge mirrors the near one."""
    n = len(r)
    edge = min(memory, n // 2)
    inner, total = slice(edge, n - edge), 0.0
    products = ((first, r), (r, second), (r, first), (second, r))
    walks = zip(*(_columns(*pair, edge + 1) for pair in products), strict=True)
    for j, (column, other_row, row, other_column) in enumerate(walks):
        if j < edge:
            total += 2 * float(column @ other_row + row[inner] @ other_column[inner])
        elif size := n - 2 * edge:
            diagonals = column[inner] * other_row[inner]
            lengths = size + cut - np.arange(size)
            total += float(2 * lengths @ diagonals - lengths[0] * diagonals[0])
    return total


def trace(first: Placed, second: Placed, process: Process) -> float:
    """tr(Q₁ΣQ₂Σ) for two lag windows on the same observations, without their coefficients."""
    (run, kernels, r, memory), n = _laid([first, second], process), first.n
    if len(r) * min(memory, n // 2) > MAX_WORK:
        raise ValueError(
            f"n = {n} times the process's memory of {memory} is past the limit of {MAX_WORK} "
            "for this family"
        )
    dot, ones = run.dot, np.ones(len(r))
    (p, q), spread = (centring(k, run) for k in kernels), _times(r, ones)
    smooth_p, smooth_q = _times(r, p), _times(r, q)
    total = _uncentred(kernels[0], kernels[1], r, memory, run.cut)
    total += 2 * dot(smooth_p, _times(kernels[1], spread))
    total += 2 * dot(smooth_q, _times(kernels[0], spread))
    total += 2 * (dot(p, smooth_q) * dot(ones, spread) + dot(p, spread) * dot(q, spread))
    return total / n**2


def projected(term: Placed, basis: _Array) -> _Array:
    """K/n on the columns of `basis`, in each run of as many places as it has rows."""
    k, (width, order) = lags(term), basis.shape
    cells = term.n // width
    shares = scipy.signal.fftconvolve(basis[:, :, None], basis[::-1, None, :], axes=0)
    distance = np.arange(1 - cells, cells)[:, None] * width + np.arange(1 - width, width)
    blocks = np.tensordot(k[abs(distance)], shares, 1)
    laid = blocks[np.subtract.outer(np.arange(cells), np.arange(cells)) + cells - 1]
    return laid.transpose(0, 2, 1, 3).reshape(cells * order, -1) * float(term.coefficient) / term.n
