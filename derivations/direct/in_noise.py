"""The diagonal of M = AᵀQA, where Y = Aε is a linear process, without the n × n matrix.

V = εᵀMε, so independent ε with the fourth cumulant k₄ add k₄·Σ M_ii² to the Gaussian variance. A
column of A is the response ψ to one innovation, which may come before the run starts.
"""

import numpy as np
import scipy

from derivations.definitions.lag_window import is_lag_window, is_unbounded
from derivations.definitions.terms import Placed
from derivations.direct import toeplitz
from derivations.direct.shortened import Shortened, Vector, shorten, shorten_batches
from derivations.direct.traces import at_each_start, centring

_CELLS = 2**22
"""How many filtered entries are held at once."""


def _shortened(placed: list[Placed], memory: int) -> Shortened:
    n = max(term.n for term in placed)
    windows = [term for term in placed if is_lag_window(term.definition)]
    reach = max((n if is_unbounded(t.definition) else t.m for t in windows), default=0)
    margin = memory + reach + n - min(term.n for term in placed)
    squares = [part for term in placed if term not in windows for part in term.squares()]
    return shorten_batches(n, squares, margin) if squares else shorten(n, margin, n - margin)


def _filtered(vector: Vector, response: Vector) -> Vector:
    """Aᵀ·vector, from the earliest innovation that reaches it; or that of each row."""
    backwards = np.broadcast_to(response[::-1], (1,) * (vector.ndim - 1) + response.shape)
    return scipy.signal.fftconvolve(vector, backwards, axes=-1)


def _of_squares(term: Placed, response: Vector, run: Shortened) -> Vector:
    squares = list(map(run.moved, term.squares()))
    total = np.zeros(len(run.counts) + len(response) - 1)
    for weights, rows, starts in squares:
        step = max(_CELLS // (rows.shape[1] + len(response)), 1)
        blocks = (slice(k, k + step) for k in range(0, len(rows), step))
        one = np.sum([weights[k] @ _filtered(rows[k], response) ** 2 for k in blocks], axis=0)
        total += at_each_start(one, starts, len(total))
    if term.definition.centred:
        p, e = centring(term, squares, run)
        total += 2 * _filtered(p, response) * _filtered(e, response)
    return total


def _of_window(term: Placed, response: Vector, run: Shortened) -> Vector:
    """Going back one innovation, a lag of its response enters the run and another leaves."""
    n, memory = term.n - run.cut, len(response)
    k = toeplitz.lags(term._replace(n=n))
    both = np.r_[k[0], 2 * k[1:memory]]
    enters = response * scipy.signal.convolve(response, both)[:memory]
    leaves = response * scipy.signal.convolve(response[::-1], both)[:memory][::-1]
    changes = np.pad(enters, (0, n - 1)) - np.pad(leaves, (n, 0))[:-1]
    p = toeplitz.centring(k, Shortened(run.cut, run.counts[:n]))
    total = np.cumsum(changes)[::-1] + 2 * _filtered(p, response) * _filtered(np.ones(n), response)
    return np.pad(total, (0, len(run.counts) - n)) * float(term.coefficient) / term.n


def diagonal_product(first: list[Placed], second: list[Placed], response: Vector) -> float:
    """Σ_i (M₁)_ii·(M₂)_ii"""
    run = _shortened(first + second, len(response))
    diagonals = {
        term: (_of_window if is_lag_window(term.definition) else _of_squares)(term, response, run)
        for term in {*first, *second}
    }
    one, two = (np.sum([diagonals[term] for term in form], axis=0) for form in (first, second))
    return Shortened(run.cut, np.r_[np.ones(len(response) - 1), run.counts]).dot(one, two)
