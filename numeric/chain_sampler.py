"""A compiled walk on a finite Markov chain.

Each step takes one uniform, so a path does not depend on how it is cut into draws.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numeric.jit import compiler
from numeric.samplers import Draw

Floats = NDArray[np.float64]


class Moves(NamedTuple):
    """The possible moves, row after row. A last row leads from nowhere to the first state."""

    row_starts: NDArray[np.intp]
    targets: NDArray[np.intp]
    cumulative: Floats
    """The chance of this move or an earlier one in its row."""


def moves(P: Floats, first: Floats) -> Moves:
    """The moves of the chain whose first state has the law `first`."""
    rows = np.vstack([P, first])
    sources, targets = np.nonzero(rows)
    row_starts = np.searchsorted(sources, np.arange(len(rows) + 1))
    return Moves(row_starts, targets.copy(), rows.cumsum(axis=1)[sources, targets])


@compiler()
def _walk(
    row_starts: NDArray, targets: NDArray, cumulative: Floats, values: Floats, state: int, u: Floats
) -> int:
    """Replace each uniform by the value of the state that it leads to; return the last state."""
    for i in range(len(u)):
        low, high = row_starts[state], row_starts[state + 1] - 1
        while low < high:
            middle = (low + high) // 2
            if u[i] < cumulative[middle]:
                high = middle
            else:
                low = middle + 1
        state = targets[low]
        u[i] = values[state]
    return state


def walk(table: Moves, values: Floats, rng: np.random.Generator) -> Draw:
    state = len(values)

    def draw(k: int) -> Floats:
        nonlocal state
        out = rng.random(k)
        state = _walk(*table, values, state, out)
        return out

    return draw
