"""V and Ȳ on a Gaussian process, in the same independent normal variables.

The eigenvalues of QΣ cost n³. Most forms have a low rank, or look the same backwards in time and
so fall into an even and an odd half, and then smaller matrices serve.
"""

import math

import numpy as np
from numpy.typing import NDArray

from derivations.definitions.lag_window import is_lag_window
from derivations.definitions.terms import Placed, Terms, place
from derivations.direct import dense
from derivations.processes.process import Process

MAX_LENGTH = 4096
_SMALL = 256
"""Up to this n, the whole matrix is quick."""
_Array = NDArray[np.float64]
_Block = tuple[_Array, _Array, _Array]
"""Q, Σ and the vector of ones, in one basis."""


def check_length(n: int, what: str) -> None:
    if n > MAX_LENGTH:
        raise ValueError(f"n = {n} is past the limit of {MAX_LENGTH} for {what}")


def _span(placed: list[Placed], n: int) -> _Array | None:
    """An orthonormal basis of all that V and Ȳ see of the data, if that is little."""
    if any(is_lag_window(term.definition) for term in placed):
        return None
    squares = [part for term in placed for part in term.squares()]
    if sum(len(part.rows) * len(part.starts) for part in squares) > n // 3:
        return None
    columns = [np.arange(n) < used for used in {n, *(term.n for term in placed)}]
    for _, rows, starts in squares:
        columns += [np.pad(x, (k, n - k - len(x))) for x in rows for k in starts]
    return np.linalg.qr(np.array(columns, float).T)[0]


def _half(matrix: _Array, sign: int) -> _Array:
    """A matrix that is the same backwards, on the even vectors or on the odd ones."""
    size = (len(matrix) + (sign > 0)) // 2
    half = matrix[:size, :size] + sign * matrix[:size, ::-1][:, :size]
    if 2 * size > len(matrix):  # the middle observation is its own mirror image
        half[-1] /= math.sqrt(2)
        half[:, -1] /= math.sqrt(2)
    return half


def _blocks(placed: list[Placed], process: Process, n: int) -> list[_Block]:
    form, sigma = dense.matrix(placed, n), dense.covariance_matrix(process, n)
    if n <= _SMALL:
        return [(form, sigma, np.ones(n))]
    if (basis := _span(placed, n)) is not None:
        return [(basis.T @ form @ basis, basis.T @ sigma @ basis, basis.sum(axis=0))]
    if np.abs(form - form[::-1, ::-1]).max() > 1e-13 * np.abs(form).max():
        return [(form, sigma, np.ones(n))]
    ones = {1: np.r_[np.full(n // 2, math.sqrt(2)), np.ones(n % 2)], -1: np.zeros(n // 2)}
    return [(_half(form, sign), _half(sigma, sign), ones[sign]) for sign in ones]


def _diagonalised(block: _Block, process: Process, n: int) -> tuple[_Array, _Array]:
    form, sigma, ones = block
    try:
        root = np.linalg.cholesky(sigma)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(sigma)
        if values[0] < -1e-10 * values[-1]:
            raise ValueError(f"{process!r} is not an autocovariance on {n} observations") from None
        root = vectors * np.sqrt(values.clip(min=0))
    if not ones.any():
        return np.linalg.eigvalsh(root.T @ form @ root), ones
    values, vectors = np.linalg.eigh(root.T @ form @ root)
    return values, ones @ root @ vectors / math.sqrt(n)


def exact(terms: Terms, process: Process, n: int, m: int) -> tuple[_Array, _Array]:
    """λ and u such that V = Σ λ_j·Z_j² and √n·(Ȳ − μ) = Σ u_j·Z_j + u_last·Z, in law."""
    placed = place(terms, n, m)
    advice = "leave out the process and give b alone for the limiting one"
    check_length(n, f"an exact distribution; {advice}")
    blocks = _blocks(placed, process, n)
    values, loadings = np.hstack([_diagonalised(block, process, n) for block in blocks])
    values, loadings = values[order := np.argsort(values)], loadings[order]
    if np.abs(values).max() < 1e-14 * float(process.autocovariance(0)) / n:
        raise ValueError(f"at m = {m} this estimator is zero on all data; use a larger m")
    kept = np.abs(values) > 1e-13 * np.abs(values).max()
    return values[kept], np.append(loadings[kept], np.linalg.norm(loadings[~kept]))
