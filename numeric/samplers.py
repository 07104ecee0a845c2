"""Draws from stationary processes, each from a stationary start."""

from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray


@lru_cache(maxsize=32)
def _filter(ar: tuple[float, ...], ma: tuple[float, ...]) -> tuple[NDArray, NDArray, NDArray]:
    """The filter's coefficients, and a square root of its state's stationary covariance."""
    order = max(len(ar), len(ma), 1)
    poles, zeros = (np.pad(np.array(c, float), (0, order - len(c))) for c in (ar, ma))
    step = np.eye(order, k=1)
    step[:, 0] = poles
    spread, axes = np.linalg.eigh(
        scipy.linalg.solve_discrete_lyapunov(step, np.outer(*[poles + zeros] * 2))
    )
    return np.r_[1, zeros], np.r_[1, -poles], axes * np.sqrt(np.maximum(spread, 0))


def arma(
    ar: tuple[float, ...], ma: tuple[float, ...], n: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    top, bottom, root = _filter(ar, ma)
    state = root @ rng.standard_normal(len(root))
    return scipy.signal.lfilter(top, bottom, rng.standard_normal(n), zi=state)[0]


def mm1(rho: float, n: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """By Lindley's recursion, as a random walk less its running minimum."""
    first = rng.exponential(1 / (1 - rho)) * (rng.random() < rho)
    walk = np.cumsum(np.r_[first, rng.exponential(1, n - 1) - rng.exponential(1 / rho, n - 1)])
    return walk - np.minimum(np.minimum.accumulate(walk), 0)


def circulant_root(autocovariances: NDArray[np.float64], n: int) -> NDArray[np.float64]:
    """The root spectrum of a circulant matrix that has the n × n covariance in its corner."""
    half = scipy.fft.next_fast_len(max(n, len(autocovariances)) + 1)
    padded = np.pad(autocovariances, (0, half + 1 - len(autocovariances)))
    spectrum = np.fft.hfft(padded)[: half + 1]
    if spectrum.min() < -1e-9 * spectrum.max():
        raise ValueError(
            "this autocovariance cannot be sampled: its spectrum is negative in places"
        )
    return np.sqrt(np.maximum(spectrum, 0))


def gaussian(root: NDArray[np.float64], n: int, rng: np.random.Generator) -> NDArray[np.float64]:
    return np.fft.irfft(root * np.fft.rfft(rng.standard_normal(2 * len(root) - 2)))[:n]
