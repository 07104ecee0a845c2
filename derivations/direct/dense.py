"""The literal definition: the dense matrix Q with V = YᵀQY, and moments as traces."""

import numpy as np
import scipy
import sympy as sp
from flint import fmpq_mat
from numpy.typing import NDArray

from derivations.algebra.rational import tidy, to_fmpq, to_rational
from derivations.definitions.definition import numbers
from derivations.definitions.terms import Placed
from derivations.processes.linear import ARMA
from derivations.processes.process import Process

MAX_SIZE = 8192
MAX_EXACT_SIZE = 256


def _product(left: NDArray, right: NDArray) -> NDArray:
    """In FLINT if the entries are fractions, which is far quicker than in SymPy."""
    if left.dtype != object or not all(x.is_Rational for a in (left, right) for x in a.flat):
        return left @ right
    one, other = (fmpq_mat(len(a), a.shape[1], [to_fmpq(x) for x in a.flat]) for a in (left, right))
    return np.array([[to_rational(x) for x in row] for row in (one * other).tolist()], object)


def form(weights: NDArray, rows: NDArray) -> NDArray:
    """The matrix of Σ_k weights[k]·(rows[k] · y)²."""
    return _product(rows.T * weights, rows)


def matrix(placed: list[Placed], n: int, exact: bool = False) -> NDArray:
    if n > (most := MAX_EXACT_SIZE if exact else MAX_SIZE):
        kind = "an exact" if exact else "a dense"
        raise ValueError(f"n = {n} is past the limit of {most} for {kind} n × n matrix")
    zero = numbers([0], exact)[0]
    total = np.full((n, n), zero)
    for term in placed:
        part = np.full((term.n, term.n), zero)
        for weights, rows, starts in term.squares(exact):
            block, width = form(weights, rows), rows.shape[1]
            for start in starts:
                part[start : start + width, start : start + width] += block
        if term.definition.centred:
            part -= part.sum(axis=0) / term.n
            part -= part.sum(axis=1, keepdims=True) / term.n
        total[: term.n, : term.n] += part
    return total


def covariance_matrix(
    process: Process, n: int, exact: bool = False, shifted: bool = False
) -> NDArray:
    """Σ; if `shifted`, perhaps less a constant, which Q does not see."""
    if exact:
        return scipy.linalg.toeplitz(np.array([process.autocovariance(h) for h in range(n)]))
    values = process.contrast_covariances(n) if shifted else process.autocovariances(n)
    return scipy.linalg.toeplitz(np.pad(values, (0, n - len(values))))


def expectation(placed: list[Placed], process: Process, exact: bool) -> sp.Expr:
    """tr(QΣ)"""
    n = max(term.n for term in placed)
    products = matrix(placed, n, exact) * covariance_matrix(process, n, exact, True)
    return tidy(sp.Add(*products.flat)) if exact else sp.Float(products.sum())


def covariance(first: list[Placed], second: list[Placed], process: Process, exact: bool) -> sp.Expr:
    """2·tr(Q₁ΣQ₂Σ)"""
    n = max(term.n for term in first + second)
    sigma, forms = covariance_matrix(process, n, exact, True), [matrix(first, n, exact)]
    forms += [matrix(second, n, exact)] if second != first else []
    if exact and all(x.is_Rational for q in (sigma, *forms) for x in q.flat):
        middle, *ends = (fmpq_mat(n, n, [to_fmpq(x) for x in q.flat]) for q in (sigma, *forms))
        product = ends[0] * middle * ends[-1] * middle
        return 2 * sum(to_rational(product[i, i]) for i in range(n))
    products = [q.astype(float) @ sigma.astype(float) for q in forms]
    return sp.Float(2 * np.sum(products[0] * products[-1].T))


def cumulant_term(placed: list[Placed], process: Process) -> float:
    """k₄·Σ M_ii², with Y = Aε and M = AᵀQA; 0 unless the process has such a k₄."""
    if not (isinstance(process, ARMA) and process.noise):
        return 0.0
    n = max(term.n for term in placed)
    form = matrix(placed, n)
    columns = np.lib.stride_tricks.sliding_window_view(np.pad(process.response(), n - 1), n)
    blocks = np.array_split(columns, len(columns) // 1024 + 1)
    return float(process.noise.k4) * sum(np.sum(np.sum(a @ form * a, 1) ** 2) for a in blocks)
