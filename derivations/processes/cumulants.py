"""κ for a function f of a Markov chain, on any state space."""

import math
from collections.abc import Callable
from typing import Any


def fourth_cumulant(f: Any, mean: Callable[[Any], Any], accumulated: Callable[[Any], Any]) -> Any:
    """The fourth derivative at 0 of log λ(θ), where P·e^(θf)·r = λ·r and r has the mean 1.

    Functions of the state are arrays or polynomials, and f has the mean 0. `mean(g)` is the
    stationary mean of g, and `accumulated(g)` is Σ_{h≥0} P^h·(g − mean(g)). The series of λ and r
    come from matching powers of θ.
    """
    root: list[Any] = [1]
    vector = [f**0]
    for k in range(1, 5):
        tilted = sum(f**j * vector[k - j] / math.factorial(j) for j in range(1, k + 1))
        root.append(mean(tilted))
        known = sum(vector[k - j] * root[j] for j in range(1, k + 1))
        # (I − P)·r_k = P·tilted − known, and accumulating P·g leaves out the term at h = 0.
        vector.append(accumulated(tilted - known) - (tilted - root[k]))
    return 24 * root[4] - 12 * root[2] ** 2  # λ has no linear term.
