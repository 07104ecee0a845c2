"""The combination of batch sizes with the least worst-case error over a set of processes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations import symbols
from derivations.definitions.terms import place, whole
from derivations.estimators.estimator import Estimator
from derivations.estimators.families import OBM
from derivations.moments import finite
from derivations.processes.process import Process, check_process
from numeric.display import Tabular

MAX_SIZES = 6
MAX_PROCESSES = 100
_WORTH_A_TERM = 0.002
"""Another batch size is added only if it lowers the worst MSE by this share."""


@dataclass(frozen=True, repr=False)
class Design(Tabular):
    """An estimator, its batch size, its worst MSE/σ⁴, and its MSE/σ⁴ on each process."""

    estimator: Estimator
    m: int
    mse: float
    n: int
    processes: tuple[Process, ...]
    errors: tuple[float, ...]
    notes: tuple[str, ...]

    def _table(self) -> tuple[str, list[str], list[list[Any]], list[str]]:
        title = f"{self.estimator} at m = {self.m}, for n = {self.n}"
        rows = [[repr(p), error] for p, error in zip(self.processes, self.errors, strict=True)]
        return title, ["process", "MSE/σ⁴"], [*rows, ["worst", self.mse]], list(self.notes)


def _mse_matrix(sizes: Sequence[int], process: Process, n: int, length: int) -> NDArray:
    """M with MSE/σ⁴ = cᵀMc at run length n, scaled from a run of the given length."""
    terms, sigma2 = OBM().terms, float(process.sigma2)
    bias = np.array([finite.mean(place(terms, n, size), process) for size in sizes]) - sigma2
    placed, matrix = [place(terms, length, size) for size in sizes], np.outer(bias, bias)
    for i, j in zip(*np.triu_indices(len(sizes)), strict=True):
        matrix[i, j] += finite.gaussian_covariance(placed[i], placed[j], process) * length / n
        matrix[j, i] = matrix[i, j]
    return matrix / sigma2**2


def _minimax(matrices: NDArray) -> tuple[float, NDArray]:
    """The least max_p cᵀM_p·c over c that add up to 1, which is a convex problem."""
    size = matrices.shape[1]
    # In coordinates that make the mean matrix the identity, nearby sizes are no longer alike.
    eigenvalues, eigenvectors = np.linalg.eigh(matrices.mean(axis=0))
    basis = eigenvectors / np.sqrt(np.maximum(eigenvalues, 1e-14 * eigenvalues[-1]))
    sum_row = basis.sum(axis=0)
    basis, sum_row = basis / np.linalg.norm(sum_row), sum_row / np.linalg.norm(sum_row)
    forms = basis.T @ matrices @ basis
    forms /= (forms @ sum_row @ sum_row).max()
    found = scipy.optimize.minimize(
        lambda x: x[-1],
        np.r_[sum_row, 1],
        jac=lambda x: np.eye(size + 1)[-1],
        method="SLSQP",
        tol=1e-10,
        constraints=[
            {
                "type": "eq",
                "fun": lambda x: sum_row @ x[:-1] - 1,
                "jac": lambda x: np.r_[sum_row, 0],
            },
            {
                "type": "ineq",
                "fun": lambda x: x[-1] - forms @ x[:-1] @ x[:-1],
                "jac": lambda x: np.c_[-2 * forms @ x[:-1], np.ones(len(forms))],
            },
        ],
    )
    c = basis @ found.x[:-1] / (sum_row @ found.x[:-1])
    return float((matrices @ c @ c).max()), c


def _best_subset(matrices: NDArray) -> list[int]:
    """Add the candidate that helps most, then swap while that helps, until little is gained."""

    def worst(chosen: list[int]) -> float:
        return _minimax(matrices[:, chosen][:, :, chosen])[0]

    def extended(kept: list[int]) -> list[int]:
        others = (k for k in range(matrices.shape[1]) if k not in kept)
        return min((sorted([*kept, k]) for k in others), key=worst)

    best = extended([])
    while len(best) < min(MAX_SIZES, matrices.shape[1]):
        trial, previous = extended(best), np.inf
        while worst(trial) < previous * (1 - 1e-6):
            previous = worst(trial)
            trial = min((extended([k for k in trial if k != out]) for out in trial), key=worst)
        if worst(trial) > worst(best) * (1 - _WORTH_A_TERM):
            break
        best = trial
    return best


def design_for(processes: Iterable[Process] | Process, n: int) -> Design:
    """The combination of OBM at up to six sizes with the least worst MSE/σ⁴ on these processes.

    The moments are exact. The coefficients add up to 1, so the estimator stays consistent on any
    other process. Sizes are chosen from 1, 2, 3, 4, 6, 8, 12, … by a greedy search with swaps.

    >>> from derivations.processes.linear import AR1
    >>> sum(design_for([AR1(0), AR1(0.5)], 1000).estimator.coefficients)
    1
    """
    listed = tuple(
        map(check_process, processes if isinstance(processes, Iterable) else [processes])
    )
    if not 1 <= len(listed) <= MAX_PROCESSES:
        raise ValueError(f"design_for takes 1 to {MAX_PROCESSES} processes, got {len(listed)}")
    if (n := whole(n, "n")) < 4:
        raise ValueError(f"n must be at least 4, got {n}")
    # No size far beyond plain OBM's best is of use. Absolute values keep γ₁ from cancelling.
    scaled_autocovariances = [
        process.autocovariances(n) / float(process.sigma2) for process in listed
    ]
    gamma_bound = max(
        2 * np.abs(values) @ np.arange(len(values)) for values in scaled_autocovariances
    )
    best_for_obm = OBM().optimum(n=n).m.subs({symbols.gamma(1): gamma_bound, symbols.sigma2: 1})
    largest = min(n // 2, max(8, 2 * float(best_for_obm)))
    sizes = sorted(s for k in range(n.bit_length()) for s in (2**k, 3 * 2**k) if s <= largest)
    # Past the end effects, variance is proportional to 1/n, so a shorter run serves the search.
    search_length = min(n, 32 * sizes[-1])
    sizes = [
        sizes[k]
        for k in _best_subset(np.array([_mse_matrix(sizes, p, n, search_length) for p in listed]))
    ]
    matrices = np.array([_mse_matrix(sizes, process, n, n) for process in listed])
    least, c = _minimax(matrices)
    for places in range(3, 16):
        shares = [sp.Rational(round(x * 10**places), 10**places) for x in c[:-1]]
        shares.append(1 - sp.Add(*shares))
        errors = matrices @ np.array(shares, float) @ np.array(shares, float)
        if errors.max() <= least * (1 + 1e-4):
            break
    parts = (
        OBM().at(sp.Rational(size, sizes[-1])) * share
        for size, share in zip(sizes, shares, strict=True)
        if share
    )
    estimator = Estimator(term for part in reversed(list(parts)) for term in part.terms)
    notes = [
        f"For {process!r}, the variance is that of a Gaussian process with its autocovariance."
        for process in listed
        if not process.gaussian
    ]
    return Design(
        estimator,
        sizes[-1],
        float(errors.max()),
        n,
        listed,
        tuple(map(float, errors)),
        tuple(notes),
    )
