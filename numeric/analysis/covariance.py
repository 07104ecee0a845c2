"""The long-run covariance of several series, from the σ² of their sums and differences."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

from numeric.analysis import autoregression
from numeric.routines.blocks import Floats

_LONGEST = 1 << 16
"""A longer run is taken through so many batch means."""
_COLLINEAR = 1e-7
"""A column is a combination of others if it has no more than this share of its spread left."""


class Joint(NamedTuple):
    """The long-run correlations, and the geometric mean of variance over σ² in every direction."""

    correlation: Floats
    efficiency: float


def _whitened(runs: Sequence[Floats]) -> tuple[list[Floats], Floats]:
    """Uncorrelated series of variance 1, by Gram–Schmidt, and the columns in terms of them."""
    whole = np.hstack(runs)
    basis = np.empty_like(whole)
    size, loadings = 0, np.zeros((len(whole), len(whole)))
    for j, column in enumerate(whole):
        rest = column.copy()
        for _ in range(2):  # the second pass removes what rounding left
            parts = basis[:size] @ rest / len(rest)
            rest, loadings[j, :size] = rest - parts @ basis[:size], loadings[j, :size] + parts
        if (spread := rest.std()) > _COLLINEAR * column.std():
            basis[size], loadings[j, size] = rest / spread, spread
            size += 1
    ends = np.cumsum([run.shape[1] for run in runs])
    return np.split(basis[:size], ends[:-1], axis=1), loadings[:, :size]


def _sigma2(x: Floats) -> float:
    return autoregression.fit(x).sigma2 if np.ptp(x) > 1e-12 else 0.0


def _aligned(x: Floats, y: Floats, products: Floats, noise: float) -> tuple[Floats, Floats]:
    """The series with a clear delay between them taken out, which leaves their covariance be."""
    reach = len(x) // 20
    sizes = np.abs(np.r_[products[len(products) - reach :], products[: reach + 1]])
    lag = int(sizes.argmax()) - reach
    if sizes.max() < max(5 * noise, 2 * sizes[reach]):
        return x, y
    return (x[lag:], y[: len(y) - lag]) if lag > 0 else (x[: len(x) + lag], y[-lag:])


def _covariance(run: Floats) -> Floats:
    """That of one run, which need not be positive semidefinite."""
    k = math.ceil(run.shape[1] / _LONGEST)
    run = run[:, : run.shape[1] // k * k].reshape(len(run), -1, k).mean(axis=2) * math.sqrt(k)
    roots = np.sqrt([_sigma2(x) for x in run])
    run = run / np.where(roots > 0, roots, np.inf)[:, None]
    size = scipy.fft.next_fast_len(run.shape[1] * 21 // 20 + 1, real=True)
    spectra, correlation = np.fft.rfft(run, size), np.eye(len(run))
    for i, j in combinations(np.flatnonzero(roots), 2):
        products = np.fft.irfft(spectra[i] * spectra[j].conj(), size)
        x, y = _aligned(
            run[i], run[j], products, 1.5 * np.median(np.abs(products[: size // 8 + 1]))
        )
        both, apart = _sigma2(x + y), _sigma2(x - y)
        correlation[i, j] = correlation[j, i] = (both - apart) / (both + apart)
    return correlation * np.outer(roots, roots)


def _scaled(matrix: Floats) -> tuple[Floats, Floats]:
    """The matrix with 1 on its diagonal, and the roots of what was there."""
    roots = np.sqrt(matrix.diagonal())
    safe = np.where(roots > 0, roots, 1)
    return matrix / np.outer(safe, safe), roots


def joint(runs: Sequence[Floats]) -> Joint:
    """Each run has a centred series in each row."""
    whitened, loadings = _whitened(runs)
    if not loadings.size:
        return Joint(np.eye(len(loadings)), 1.0)
    lengths = [run.shape[1] for run in runs]
    matrix, roots = _scaled(np.average([*map(_covariance, whitened)], axis=0, weights=lengths))
    values, vectors = np.linalg.eigh(matrix)
    # An eigenvalue below 0 shows how large the noise is, and so nothing smaller is believed.
    values = values.clip(min=max(-values[0], 1 / sum(lengths)))
    matrix = _scaled(vectors * values @ vectors.T)[0] * np.outer(roots, roots)
    correlation = _scaled(loadings @ matrix @ loadings.T)[0]
    np.fill_diagonal(correlation, 1)
    efficiency = math.exp(-np.linalg.slogdet(matrix)[1] / len(matrix))
    return Joint((correlation + correlation.T) / 2, efficiency)
