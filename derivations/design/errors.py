"""The exact mean squared error of every combination of several estimators, as matrices."""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement, islice

import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations.definitions.definition import Squares
from derivations.definitions.lag_window import is_unbounded
from derivations.definitions.terms import Placed, place
from derivations.estimators.estimator import Estimator
from derivations.moments import finite
from derivations.processes.process import Process


def place_together(parts: Sequence[Estimator], n: int, m: int) -> list[list[Placed]]:
    """Each part on the observations that it uses in a combination of them all."""
    placed = iter(place(tuple(term for part in parts for term in part.terms), n, m))
    return [list(islice(placed, len(part.terms))) for part in parts]


def can_run(estimator: Estimator, n: int, m: int) -> bool:
    try:
        finite._check_size(place(estimator.terms, n, m))
    except ValueError:
        return False
    return True


def gaussian_notes(processes: Iterable[Process]) -> list[str]:
    return [
        f"For {process!r}, the variance is that of a Gaussian process with its autocovariance."
        for process in processes
        if not process.gaussian
    ]


def _distinct(parts: Sequence[list[Placed]]) -> tuple[list[Placed], NDArray]:
    """The different terms, and the coefficient of each in each part."""
    bare = {term: term._replace(coefficient=sp.S.One) for part in parts for term in part}
    terms = list(dict.fromkeys(bare.values()))
    owner = np.zeros((len(parts), len(terms)))
    for row, part in zip(owner, parts, strict=True):
        for term in part:
            row[terms.index(bare[term])] += float(term.coefficient)
    return terms, owner


def _times(squares: list[Squares], vector: NDArray) -> NDArray:
    """Q·vector, before centring."""
    product = np.zeros(len(vector))
    for weights, rows, starts in squares:
        width = rows.shape[1]
        if len(starts) < len(rows):
            for start in starts:
                batch = slice(start, start + width)
                product[batch] += (weights * (rows @ vector[batch])) @ rows
            continue
        comb = finite._comb(starts)
        for weight, row in zip(weights, rows, strict=True):
            sums = scipy.signal.oaconvolve(vector, row[::-1], "valid")[: len(comb)]
            product[: len(comb) + width - 1] += weight * scipy.signal.oaconvolve(sums * comb, row)
    return product


def _pair_by_pair(terms: list[Placed], process: Process) -> NDArray:
    matrix = np.zeros((len(terms), len(terms)))
    for i, j in combinations_with_replacement(range(len(terms)), 2):
        matrix[i, j] = matrix[j, i] = finite.gaussian_covariance([terms[i]], [terms[j]], process)
    return matrix / float(process.sigma2) ** 2


def covariances(parts: Sequence[list[Placed]], processes: Sequence[Process]) -> NDArray:
    """Cov/σ⁴ of the parts, on the Gaussian process with each of these autocovariances.

    Centring adds p·eᵀ + e·pᵀ to a term's Q. Those vectors are as long as the run, so each is
    multiplied by Σ once for all the pairs that it is in.
    """
    terms, owner = _distinct(parts)
    if any(is_unbounded(term.definition) for term in terms):  # Their rows are as long as the run.
        return np.array([owner @ _pair_by_pair(terms, process) @ owner.T for process in processes])
    finite._check_size(terms)
    n, squares = max(term.n for term in terms), [term.squares() for term in terms]
    centring = {
        k: finite._centring(term, squares[k], n)
        for k, term in enumerate(terms)
        if term.definition.centred
    }
    used = {terms[k].n: e for k, (_, e) in centring.items()}
    matrices = []
    for process in processes:
        lags, sigma2 = finite._two_sided(process, n), float(process.sigma2)

        def smoothed(vector: NDArray, lags: NDArray = lags) -> NDArray:
            return scipy.signal.oaconvolve(vector, lags)[len(lags) // 2 :][:n]

        traces = np.zeros((len(terms), len(terms)))
        for pair in combinations_with_replacement(range(len(terms)), 2):
            i, j = sorted(pair, key=lambda k: terms[k].m)
            traces[i, j] = traces[j, i] = sum(
                finite._batch_pairs(s, t, lags) for s in squares[i] for t in squares[j]
            )
        smooth_p = {k: smoothed(p) for k, (p, _) in centring.items()}
        smooth_e = {length: smoothed(e) for length, e in used.items()}
        for j in range(len(terms)):
            pulled = {length: _times(squares[j], e) for length, e in smooth_e.items()}
            for i in centring:
                shared = 2 * _dot(smooth_p[i], pulled[terms[i].n])
                if j in centring:  # half of what the two corrections give together
                    p, e = centring[j]
                    shared += _dot(p, smooth_p[i]) * _dot(e, smooth_e[terms[i].n])
                    shared += _dot(p, smooth_e[terms[i].n]) * _dot(e, smooth_p[i])
                traces[i, j] += shared
                traces[j, i] += shared
        matrices.append(2 * owner @ traces @ owner.T / sigma2**2)
    return np.array(matrices)


def _dot(left: NDArray, right: NDArray) -> float:
    """Without BLAS, whose threads cost more than they save on one long product."""
    return float(np.einsum("i,i", left, right))


def biases(parts: Sequence[list[Placed]], processes: Sequence[Process]) -> NDArray:
    """Bias/σ², with a row for each process."""
    terms, owner = _distinct(parts)
    means = [[finite.mean([term], p) / float(p.sigma2) for term in terms] for p in processes]
    return np.array(means) @ owner.T - 1


def squared(bias: NDArray) -> NDArray:
    return bias[:, :, None] * bias[:, None, :]


def error_matrices(parts: Sequence[list[Placed]], processes: Sequence[Process]) -> NDArray:
    """For each process, M with MSE/σ⁴ = cᵀMc for coefficients c that add up to 1."""
    return squared(biases(parts, processes)) + covariances(parts, processes)
