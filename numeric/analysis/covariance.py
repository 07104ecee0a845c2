"""The long-run covariance of several series, from the σ² of their sums and differences."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from numeric.analysis import autoregression
from numeric.progress import tracked
from numeric.routines.blocks import Floats

_LONGEST = 1 << 16
"""A longer run is taken through so many batch means."""
_COLLINEAR = 1e-7
"""A column is a combination of others if it has no more than this share of its spread left."""
_ROUNDED = 0.1
"""So it is up to this share, if what is left is within twice what rounding explains."""


class Joint(NamedTuple):
    """`independent` are the columns that are not combinations of earlier ones. Over those,
    `gain` is (|C₀|/|C|)^(1/p), for the correlations C₀ of a row and the long-run ones C."""

    correlation: Floats
    independent: list[int]
    gain: float


def rounding(y: NDArray) -> float:
    """The root mean square error of values cut to a number of places or digits, or to float32."""
    x = np.abs(np.asarray(y[:: len(y) // 1000 + 1], float))
    if not len(x := x[x > 1e-200]):
        return 0.0
    steps = [0.0]
    for unit in (np.ones(len(x)), 10 ** np.floor(np.log10(x))):
        tried = (unit / 10.0**digits for digits in range(12))
        fits = (q for q in tried if (np.abs(x - q * np.round(x / q)) <= 1e-15 * x).all())
        steps.append(scipy.linalg.norm(next(fits, 0 * x)))
    if x.max() < 1e38 and (x == x.astype(np.float32)).all():
        steps.append(scipy.linalg.norm(x) * 2.0**-23)
    return max(steps) / math.sqrt(12 * len(x))


def _whitened(runs: Sequence[Floats], errors: Floats) -> tuple[list[Floats], Floats]:
    """Uncorrelated series of variance 1, by Gram–Schmidt, and the columns in terms of them.

    `errors` has each column's `rounding`, and `noises` follows those into each series.
    """
    whole = np.hstack(runs)
    basis = np.empty_like(whole)
    size, loadings = 0, np.zeros((len(whole), len(whole)))
    noises = np.zeros_like(loadings)
    for j, column in enumerate(tracked(whole, "decorrelating columns")):
        rest = column.copy()
        for _ in range(2):  # the second pass removes what rounding left
            parts = basis[:size] @ rest / len(rest)
            rest, loadings[j, :size] = rest - parts @ basis[:size], loadings[j, :size] + parts
        noise = -loadings[j, :size] @ noises[:size]
        noise[j] = errors[j]
        least = np.clip(2 * np.linalg.norm(noise), *column.std() * np.array([_COLLINEAR, _ROUNDED]))
        if (spread := rest.std()) > least:
            noises[size] = noise / spread
            basis[size], loadings[j, size] = rest / spread, spread
            size += 1
    ends = np.cumsum([run.shape[1] for run in runs])
    return np.split(basis[:size], ends[:-1], axis=1), loadings[:, :size]


def _sigma2(x: Floats) -> float:
    return autoregression.fit(x).sigma2 if np.ptp(x) > 1e-12 else 0.0


def _spectra(run: Floats) -> NDArray:
    """With room for the longest delay, and of an even length."""
    return np.fft.rfft(run, 2 * scipy.fft.next_fast_len(run.shape[-1] * 21 // 40 + 1, real=True))


def _delay(first: NDArray, second: NDArray, n: int) -> int:
    """From two spectra, how far the first series clearly lags the second; else 0."""
    products, reach = np.abs(np.fft.irfft(first * second.conj())), n // 20
    sizes = np.r_[products[len(products) - reach :], products[: reach + 1]]
    noise = 1.5 * np.median(products[: n // 8 + 1])  # a standard deviation
    return int(sizes.argmax()) - reach if sizes.max() > max(5 * noise, 2 * sizes[reach]) else 0


def aligned_sum(run: Floats) -> Floats:
    """The rows' sum, with clear delays between them taken out. That changes neither its mean nor
    its σ², and shows the fit a correlation that would be beyond its reach."""
    total = run[0]
    for row in run[1:]:
        total = total + np.roll(row, _delay(_spectra(total), _spectra(row), len(row)))
    return total


def _covariance(run: Floats) -> Floats:
    """That of one run, which need not be positive semidefinite."""
    k = math.ceil(run.shape[1] / _LONGEST)
    run = run[:, : run.shape[1] // k * k].reshape(len(run), -1, k).mean(axis=2) * math.sqrt(k)
    roots = np.sqrt([_sigma2(x) for x in tracked(run, "variances")])
    run = run / np.where(roots > 0, roots, np.inf)[:, None]
    spectra, correlation = _spectra(run), np.eye(len(run))
    varying = np.flatnonzero(roots)
    for i, j in tracked(combinations(varying, 2), "covariances", math.comb(len(varying), 2)):
        x, y = run[i], np.roll(run[j], _delay(spectra[i], spectra[j], run.shape[1]))
        both, apart = _sigma2(x + y), _sigma2(x - y)
        correlation[i, j] = correlation[j, i] = (both - apart) / (both + apart)
    return correlation * np.outer(roots, roots)


def _scaled(matrix: Floats) -> tuple[Floats, Floats]:
    """The matrix with 1 on its diagonal, and the roots of what was there."""
    roots = np.sqrt(matrix.diagonal())
    safe = np.where(roots > 0, roots, 1)
    return matrix / np.outer(safe, safe), roots


def joint(runs: Sequence[Floats], errors: Floats, replications: bool) -> Joint:
    """Each run has a centred series in each row. Replications have no lags to allow for."""
    whitened, loadings = _whitened(runs, errors)
    if not loadings.size:
        return Joint(np.eye(len(loadings)), [], 1.0)
    lengths = [run.shape[1] for run in runs]
    matrices = [
        np.eye(len(run)) if replications else _covariance(run) for run in tracked(whitened, "runs")
    ]
    matrix, roots = _scaled(np.average(matrices, axis=0, weights=lengths))
    values, vectors = np.linalg.eigh(matrix)
    # An eigenvalue below 0 shows how large the noise is, and so nothing smaller is believed.
    values = values.clip(min=max(-values[0], 1 / sum(lengths)))
    matrix = _scaled(vectors * values @ vectors.T)[0] * np.outer(roots, roots)
    correlation, spreads = _scaled(loadings @ matrix @ loadings.T)
    np.fill_diagonal(correlation, 1)
    independent = (loadings != 0).argmax(axis=0)
    ratios = spreads[independent] ** 2 / (loadings[independent] ** 2).sum(axis=1)
    gain = math.exp(np.log(ratios).mean() - np.linalg.slogdet(matrix)[1] / len(matrix))
    return Joint((correlation + correlation.T) / 2, independent.tolist(), gain)
