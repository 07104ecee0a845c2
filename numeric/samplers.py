"""Draws from stationary processes, each from a stationary start."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

Draw = Callable[[int], NDArray[np.float64]]
"""A function that returns the next k observations of one path."""


@lru_cache(maxsize=32)
def _filter(ar: tuple[float, ...], ma: tuple[float, ...]) -> tuple[NDArray, NDArray, NDArray]:
    """The filter's coefficients, and a square root of its state's stationary covariance."""
    order = max(len(ar), len(ma), 1)
    poles, zeros = (np.pad(np.array(c, float), (0, order - len(c))) for c in (ar, ma))
    step = np.eye(order, k=1)
    step[:, 0] = poles
    gain = poles + zeros
    covariance = scipy.linalg.solve_discrete_lyapunov(step, np.outer(gain, gain))
    variances, axes = np.linalg.eigh(covariance)
    return np.r_[1, zeros], np.r_[1, -poles], axes * np.sqrt(np.maximum(variances, 0))


def arma(
    ar: tuple[float, ...],
    ma: tuple[float, ...],
    rng: np.random.Generator,
    scale: float = 1,
    noise: Draw | None = None,
) -> Draw:
    """The start is normal, so a `noise` of variance 1 that is not must first run for a while."""
    top, bottom, root = _filter(ar, ma)
    state, shocks = root @ rng.standard_normal(len(root)), noise or rng.standard_normal

    def draw(k: int) -> NDArray[np.float64]:
        out, state[:] = scipy.signal.lfilter(top, bottom, shocks(k), zi=state)
        out *= scale
        return out

    return draw


def in_blocks(block: Draw, size: int = 256) -> Draw:
    """A path made in blocks of set sizes, so that it does not depend on how it is drawn."""
    unused = np.empty(0)

    def draw(k: int) -> NDArray[np.float64]:
        nonlocal unused, size
        out, filled = np.empty(k), 0
        while filled < k:
            if not len(unused):
                unused, size = block(size), max(size, min(2 * size, 2**16))
            part, unused = unused[: k - filled], unused[k - filled :]
            out[filled : filled + len(part)] = part
            filled += len(part)
        return out

    return draw


def moving_average(root: NDArray[np.float64], rng: np.random.Generator) -> Draw:
    """White noise through the two-sided filter that has this root spectrum."""
    weights = np.fft.fftshift(np.fft.irfft(root))
    noise = rng.standard_normal(len(weights) - 1)

    def block(size: int) -> NDArray[np.float64]:
        nonlocal noise
        noise = np.r_[noise[1 - len(weights) :], rng.standard_normal(size)]
        return scipy.signal.fftconvolve(noise, weights, "valid")

    return in_blocks(block, len(weights))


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
