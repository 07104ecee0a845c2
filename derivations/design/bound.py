"""The least worst-case MSE that any lag window can have on a set of processes.

Let f be a process's spectrum with f(0) = 1, W the window's, and ⟨·⟩ the mean over frequencies.
For a long Gaussian run, MSE/σ⁴ = (⟨W·f⟩ − 1)² + 2⟨W²f²⟩/n. No window's worst case is below the
least mean of these errors under weights λ on the processes, and that least mean has a closed form.
The problem is convex, so the best λ closes the gap.
"""

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import NDArray

from derivations.processes.process import Process

ASSUMPTION = (
    "The bound is the least worst MSE/σ⁴ of any lag window, by the large-n formulas for Gaussian "
    "processes."
)


def _spectra(processes: Sequence[Process], n: int) -> NDArray:
    """Each f at the midpoints of equal cells of [0, π]."""
    lags = [process.autocovariances(n) / float(process.sigma2) for process in processes]
    cells = scipy.fft.next_fast_len(max(2048, 2 * max(map(len, lags))))
    return np.array([scipy.fft.dct(values, 3, cells) for values in lags])


def _errors(weights: NDArray, spectra: NDArray, n: int) -> NDArray:
    """Each process's MSE/σ⁴ under the window of least weighted mean error.

    Setting the derivative in W to zero gives W = (n/2)·Σ λ·(1 − ⟨W·f⟩)·f / Σ λ·f².
    """
    cells, root = spectra.shape[1], np.sqrt(weights)
    scaled = root[:, None] * spectra
    pulls = scaled * (n / 2) / np.maximum((scaled**2).sum(axis=0), np.finfo(float).tiny * n)
    window = np.linalg.solve(np.eye(len(root)) + scaled @ pulls.T / cells, root) @ pulls
    seen = spectra * window
    return (seen.mean(axis=1) - 1) ** 2 + 2 * (seen**2).mean(axis=1) / n


def lag_window_bound(processes: Sequence[Process], n: int) -> float:
    """The value of the dual problem. It is a lower bound wherever the search for λ stops."""
    spectra = _spectra(processes, n)

    def negative_log(logits: NDArray) -> tuple[float, NDArray]:
        weights = scipy.special.softmax(logits)
        errors = _errors(weights, spectra, n)
        mean = weights @ errors
        return -np.log(mean), weights * (1 - errors / mean)

    found = scipy.optimize.minimize(
        negative_log,
        np.zeros(len(processes)),
        jac=True,
        method="SLSQP",
        bounds=[(-20, 20)] * len(processes),
        options={"ftol": 1e-13, "maxiter": 300},
    )
    return float(np.exp(-found.fun))
