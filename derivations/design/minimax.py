"""The combination of batch sizes with the least worst-case error over a set of processes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations import symbols
from derivations.algebra.piecewise import NoClosedForm
from derivations.definitions.terms import place, unit, whole
from derivations.design.bound import ASSUMPTION, lag_window_bound
from derivations.design.conditions import bias_terms
from derivations.design.errors import (
    can_run,
    error_matrices,
    gaussian_notes,
    place_together,
)
from derivations.estimators.estimator import MAX_TERMS, Estimator, check_estimator
from derivations.estimators.families import OBM
from derivations.processes.process import Process, check_process
from numeric.display import Tabular
from numeric.progress import tracked

MAX_SIZES = 6
MAX_PROCESSES = 100
_WORTH_A_TERM = 0.002
"""Another batch size is added only if it lowers the worst MSE by this share."""


@dataclass(frozen=True, repr=False)
class Design(Tabular):
    """An estimator, its batch size, its worst MSE/σ⁴, and its MSE/σ⁴ on each process.

    `bound` is the least worst MSE/σ⁴ of any lag window, by the large-n Gaussian formulas.
    """

    estimator: Estimator
    m: int
    mse: float
    n: int
    processes: tuple[Process, ...]
    errors: tuple[float, ...]
    notes: tuple[str, ...]
    bound: float = 0.0

    def _table(self) -> tuple[str, list[str], list[list[Any]], list[str]]:
        title = f"{self.estimator} at m = {self.m}, for n = {self.n}"
        rows = [[repr(p), error] for p, error in zip(self.processes, self.errors, strict=True)]
        rows += [["worst", self.mse], ["bound", self.bound]]
        return title, ["process", "MSE/σ⁴"], rows, [*self.notes, ASSUMPTION]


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


def _best_subset(matrices: NDArray, most: int) -> list[int]:
    """Add the candidate that helps most, then swap while that helps, until little is gained."""

    @cache
    def solved(*chosen: int) -> float:
        return _minimax(matrices[:, chosen][:, :, chosen])[0]

    def worst(chosen: list[int]) -> float:
        return solved(*chosen)

    def extended(kept: list[int]) -> list[int]:
        others = (k for k in range(matrices.shape[1]) if k not in kept)
        return min((sorted([*kept, k]) for k in tracked(others, "choosing sizes")), key=worst)

    best = extended([])
    while len(best) < min(most, matrices.shape[1]):
        trial, previous = extended(best), np.inf
        while worst(trial) < previous * (1 - 1e-6):
            previous = worst(trial)
            trial = min((extended([k for k in trial if k != out]) for out in trial), key=worst)
        if worst(trial) > worst(best) * (1 - _WORTH_A_TERM):
            break
        best = trial
    return best


def _best_sizes(family: Estimator, processes: Sequence[Process], n: int) -> list[int]:
    # No size far beyond plain OBM's best is of use. Absolute values keep γ₁ from cancelling.
    scaled = [process.autocovariances(n) / float(process.sigma2) for process in processes]
    gamma_bound = max(2 * np.abs(values) @ np.arange(len(values)) for values in scaled)
    best_for_obm = OBM().optimum(n=n).m.subs({symbols.gamma(1): gamma_bound, symbols.sigma2: 1})
    ladder = sorted(unit(family.terms) * s for k in range(n.bit_length()) for s in (2**k, 3 * 2**k))
    usable = [size for size in ladder if size <= n // 2 and can_run(family, n, size)]
    if not usable:
        raise ValueError(f"n = {n} is too short for two batches of {family}")
    largest = max(8, 2 * float(best_for_obm), usable[0])
    while True:
        sizes = [size for size in usable if size <= largest]
        matrices = error_matrices([place(family.terms, n, size) for size in sizes], processes)
        alone = np.diagonal(matrices, axis1=1, axis2=2).max(axis=0)
        if sizes == usable or alone.argmin() < len(sizes) - 1:
            most = min(MAX_SIZES, MAX_TERMS // len(family.terms))
            return [sizes[k] for k in _best_subset(matrices, most)]
        largest *= 2  # This family needs larger batches than OBM does.


def _check_consistent(family: Estimator) -> list[str]:
    """Notes on the family's consistency, which the combination inherits."""
    try:
        if bias_terms(family.terms, 0):
            raise ValueError(
                f"the family {family} is not consistent: its bias does not vanish as m and b grow"
            )
    except NoClosedForm:
        return ["The family's bias has no formula, so its consistency was not checked."]
    return []


def _rounded(matrices: NDArray) -> list[sp.Rational]:
    """The best coefficients, to as few decimals as cost nothing."""
    least, c = _minimax(matrices)
    for places in range(3, 16):
        shares = [sp.Rational(round(x * 10**places), 10**places) for x in c[:-1]]
        shares.append(1 - sp.Add(*shares))
        if (matrices @ np.array(shares, float) @ np.array(shares, float)).max() <= least * 1.0001:
            break
    return shares


def design_for(
    processes: Iterable[Process | str] | Process | str,
    n: int,
    *,
    family: Estimator | str | None = None,
) -> Design:
    """The combination of an estimator at up to six sizes with the least worst MSE/σ⁴.

    The moments are exact. The coefficients add up to 1, so the estimator stays consistent on any
    other process. Sizes are chosen from 1, 2, 3, 4, 6, 8, 12, … by a greedy search with swaps.

    Parameters:
        processes: The processes over which the worst is taken, or their specs.
        n: The run length.
        family: The estimator to combine, OBM by default.

    Returns:
        A `Design`.

    Examples:
        >>> import tavc
        >>> sum(tavc.design_for([tavc.AR1(0), tavc.AR1(0.5)], 1000).estimator.coefficients)
        1
    """
    if isinstance(processes, str) or not isinstance(processes, Iterable):
        processes = [processes]
    listed = tuple(map(check_process, processes))
    if not 1 <= len(listed) <= MAX_PROCESSES:
        raise ValueError(f"design_for takes 1 to {MAX_PROCESSES} processes, got {len(listed)}")
    if (n := whole(n, "n")) < 4:
        raise ValueError(f"n must be at least 4, got {n}")
    family = OBM() if family is None else check_estimator(family)
    unit(family.terms)  # refuses free parameters
    notes = _check_consistent(family)
    sizes = _best_sizes(family, listed, n)
    while True:
        parts = [family.at(sp.Rational(size, sizes[-1])) for size in sizes]
        matrices = error_matrices(place_together(parts, n, sizes[-1]), listed)
        if all(shares := _rounded(matrices)):
            break
        sizes = [size for size, share in zip(sizes, shares, strict=True) if share]
    errors = matrices @ np.array(shares, float) @ np.array(shares, float)
    scaled = [part * share for part, share in zip(parts, shares, strict=True)]
    estimator = Estimator(term for part in reversed(scaled) for term in part.terms)
    notes += [note for p in listed for note in gaussian_notes(estimator, p, n, sizes[-1])]
    worst, bound = float(errors.max()), lag_window_bound(listed, n)
    if bound > worst:
        notes.append("The design is below the bound, so n is too short for the large-n formulas.")
    return Design(
        estimator, sizes[-1], worst, n, listed, tuple(map(float, errors)), tuple(notes), bound
    )
