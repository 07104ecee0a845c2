"""The exact mean squared error of every combination of several estimators, as matrices."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, islice

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.analysis.at_size import cumulant_notes
from derivations.definitions.terms import Placed, place
from derivations.direct import finite
from derivations.direct.traces import Traces
from derivations.estimators.estimator import Estimator
from derivations.processes.process import Process
from numeric.progress import tracked


def place_together(parts: Sequence[Estimator], n: int, m: int) -> list[list[Placed]]:
    """Each part on the observations that it uses in a combination of them all."""
    placed = iter(place(tuple(term for part in parts for term in part.terms), n, m))
    return [list(islice(placed, len(part.terms))) for part in parts]


def can_run(estimator: Estimator, n: int, m: int) -> bool:
    try:
        finite.check_size(place(estimator.terms, n, m))
    except ValueError:
        return False
    return True


def gaussian_notes(estimator: Estimator, process: Process, n: int, m: int) -> list[str]:
    """That a Gaussian variance stood in for the process's own, and whether that matters."""
    if process.gaussian:
        return []
    placed = place(estimator.terms, n, m)
    variance = finite.gaussian_covariance(placed, placed, process)
    return [
        f"For {process!r}, the variance is that of a Gaussian process with its autocovariance.",
        *cumulant_notes(estimator.terms, process, n, m, variance),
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


def _pair_by_pair(terms: list[Placed], process: Process) -> NDArray:
    """Lag windows have a route of their own, and other terms share their vectors."""
    windows = any(term.definition.stride is None for term in terms)
    traces = None if windows else Traces(terms, process)
    matrix = np.zeros((len(terms), len(terms)))
    for i, j in combinations_with_replacement(range(len(terms)), 2):
        matrix[i, j] = matrix[j, i] = (
            2 * traces.pair(i, j)
            if traces
            else finite.gaussian_covariance([terms[i]], [terms[j]], process)
        )
    return matrix / float(process.sigma2) ** 2


def covariances(parts: Sequence[list[Placed]], processes: Sequence[Process]) -> NDArray:
    """Cov/σ⁴ of the parts, on the Gaussian process with each of these autocovariances."""
    terms, owner = _distinct(parts)
    finite.check_size(terms)
    steps = tracked(processes, "covariances on each process")
    return np.array([owner @ _pair_by_pair(terms, process) @ owner.T for process in steps])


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
