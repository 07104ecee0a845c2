"""The exact variance of a quadratic form V = YᵀQY on a finite Markov chain.

After t observations, V has a part A that is complete, and a part 2·Σ_{j>t} L_j·Y_j that waits for
later ones, with L_j = Σ_{i≤t} Q_ij·Y_i. A forward recursion carries the first and second moments of
A and L on each state. It takes about n³·states² steps, and uses no cumulant.
"""

from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.algebra.rational import to_fmpq, to_rational
from derivations.definitions.terms import Placed
from derivations.direct import dense
from derivations.processes.markov import MarkovChain

MAX_WORK = 2**29
"""The limit on n³·states, which allows n = 512 on 4 states."""
MAX_EXACT_WORK = 2**20
"""Up to this n³·states², the variance on a rational chain is a fraction."""


def _variance(Q: NDArray, P: NDArray, law: NDArray, y: NDArray) -> Any:
    """Each array holds E[·; X_t = x], with the state x on its last axis."""
    n, states = len(Q), len(P)
    A, AA = np.zeros((2, states), P.dtype)
    L, AL = np.zeros((2, n, states), P.dtype)
    LL = np.zeros((n, n, states), P.dtype)
    for t in range(n):
        A, AA, L, AL = A @ P, AA @ P, L @ P, AL @ P
        LL = (LL.reshape(-1, states) @ P).reshape(LL.shape)
        # A gains square + 2·y·L_t, and each later L_j gains gain_j.
        square, gain = Q[t, t] * y * y, Q[t, t + 1 :, None] * y
        added = square * law + 2 * y * L[0]
        added_squared = square * (added + 2 * y * L[0]) + 4 * y * y * LL[0, 0]
        A, AA = A + added, AA + 2 * (square * A + 2 * y * AL[0]) + added_squared
        AL = AL[1:] + square * L[1:] + 2 * y * LL[0, 1:] + gain * A
        before, L = L[1:], L[1:] + gain * law
        LL = LL[1:, 1:] + gain[:, None] * before + L[:, None] * gain
    return AA.sum() - A.sum() ** 2


def is_feasible(chain: MarkovChain, n: int) -> bool:
    states = len(chain.P)
    return n**3 * states * max(1, states // 64) <= MAX_WORK


def covariance(
    first: list[Placed], second: list[Placed], chain: MarkovChain, exact: bool
) -> sp.Expr:
    """Cov(V₁, V₂); a fraction if `exact` allows it and the problem is small."""
    n, states = max(term.n for term in first + second), len(chain.P)
    if not is_feasible(chain, n):
        raise ValueError(
            f"n = {n} is too long for the exact variance on a chain of {states} states; "
            "chain.substitute(estimator.variance(order=1)) gives it through 1/m"
        )
    exact = exact and n**3 * states**2 <= MAX_EXACT_WORK
    arrays = [dense.matrix(form, n, exact) for form in (first, second)]
    exact = exact and all(x.is_Rational for Q in arrays for x in Q.flat)
    arrays += [chain.P, chain.stationary, chain.deviations]  # Q does not see the mean.
    one, two, *model = (
        np.frompyfunc(to_fmpq, 1, 1)(array) if exact else array.astype(float) for array in arrays
    )
    if first == second:
        found = _variance(one, *model)
    else:
        found = (_variance(one + two, *model) - _variance(one - two, *model)) / 4
    return to_rational(found) if exact else sp.Float(found)
