"""σ² of a process that can only be sampled, from long runs about its known mean.

With B(m) the mean square of a batch's sum over m, E[B(m)] = σ² − γ₁/m but for a term that falls as
fast as the autocovariance. So 2·B(2m) − B(m) has next to no bias once B has nearly stopped rising.
"""

import math

import numpy as np

from numeric.progress import tracked
from numeric.samplers import Draw

_RUNS, _LENGTH, _LEVELS = 128, 2**20, 17
_SETTLED = 0.05
"""B has settled where doubling m moves it by under this share: from about m = 10·γ₁/σ² on."""


def sigma2(sample: Draw) -> tuple[float, float]:
    """An estimate and its standard error. Each `sample(n)` is a new run, less the true mean."""
    squares = np.empty((_RUNS, _LEVELS))
    for run in tracked(range(_RUNS), "simulating σ²"):
        sums = sample(_LENGTH)
        for level in range(_LEVELS):
            squares[run, level] = np.einsum("i,i", sums, sums) / _LENGTH
            sums = sums[::2] + sums[1::2]
    rises = np.diff(squares)
    noise = 4 * rises.std(axis=0, ddof=1) / math.sqrt(_RUNS)
    moving = np.abs(rises.mean(axis=0)) > np.maximum(_SETTLED * squares[:, 1:].mean(axis=0), noise)
    level = int(np.flatnonzero(moving).max(initial=-1)) + 1
    if level == _LEVELS - 1 or noise[level] > 4 * _SETTLED * squares[:, level].mean():
        raise ValueError(
            f"this process's σ² is not known, and {_RUNS} runs of {_LENGTH} did not settle it: "
            "its memory is too long, or σ² is infinite"
        )
    values = squares[:, level + 1] + rises[:, level]
    return float(values.mean()), float(values.std(ddof=1)) / math.sqrt(_RUNS)
