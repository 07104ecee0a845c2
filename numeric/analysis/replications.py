"""Rows that are independent replications, and so need no model of their correlation."""

import math
from bisect import bisect_left

import numpy as np
import scipy

from numeric.analysis.gather import Column, Series
from numeric.analysis.inputs import TooShort
from numeric.analysis.kinds import Doubt, Kind, doubt
from numeric.analysis.run import Run
from numeric.analysis.weights import linearised
from numeric.routines.blocks import Floats
from numeric.series import finite_result, require_finite

LEVEL = 0.001
FEW_ROWS, SMALL_SHARE = 50, 0.1
"""Weights are too uneven if Kish's count, (Σw)²/Σw², is under both so many rows and this share."""


def _neighbours_are_alike(y: Floats) -> bool:
    """A test of the correlation at lag 1, on ranks so that its level holds for skewed rows."""
    _, place, counts = np.unique(y, return_inverse=True, return_counts=True)
    x = (counts.cumsum() - counts / 2)[place] - len(y) / 2
    products = x[1:] * x[:-1]  # Scaled by their own size, two rare events in a row prove nothing.
    return bool(products.sum() > -scipy.special.ndtri(LEVEL) * np.linalg.norm(products))


def _doubts(y: Floats, weights: Floats | None) -> tuple[Doubt, ...]:
    shares = np.ones(len(y)) if weights is None else weights / weights.max()
    worth = shares.sum() ** 2 / (shares @ shares)
    found = {
        Kind.DEPENDENT: _neighbours_are_alike(y),
        Kind.HEAVY: worth < min(FEW_ROWS, SMALL_SHARE * np.count_nonzero(shares)),
    }
    return tuple(doubt(kind) for kind, holds in found.items() if holds)


def student(column: Column) -> Run:
    """The rows of all the runs as one sample, whose σ² is its variance."""
    runs = [run.after(run.warmup) for run in column.runs.values()]
    for run in column.runs.values():
        require_finite(run.values, run.label, start=run.warmup)
    y, name = np.concatenate([run.values for run in runs], dtype=float), runs[0].name
    given = [run.weights for run in runs if run.weights is not None]
    weights = np.concatenate(given) if given else None
    if (counted := len(y) if weights is None else np.count_nonzero(weights)) < 2:
        raise TooShort(f"at least 2 replications are needed, but {name} has {counted}")
    n, z = len(y), linearised(y, weights, column.period)
    total = n if weights is None else float(weights.sum())
    with np.errstate(over="ignore", invalid="ignore"):
        mean, spread = z[0] + (z - z[0]).mean(), finite_result((z - z[0]).var(ddof=1), z, name)
    squares = (linearised(y, None, column.period) - mean) ** 2
    variance = np.average(squares, weights=weights) * n / (n - 1) if spread else 0.0
    return Run(
        n=n,
        mean=mean,
        variance=variance,
        sigma2=spread * total / n,
        freedom=n - 1,
        skew=0.0,
        method="Student's t, for independent replications",
        batch_size=1,
        warnings=_doubts(y, weights) if spread else (doubt(Kind.CONSTANT),),
        weight=total,
    )


def replications_needed(ratio: float, tail: float) -> int:
    """The least n with t·ratio ≤ √n, where t has n − 1 degrees of freedom."""

    def enough(n: int) -> bool:
        return bool(-scipy.special.stdtrit(n - 1.0, tail) * ratio <= math.sqrt(n))

    least = max(math.ceil((scipy.special.ndtri(tail) * ratio) ** 2), 2)  # that for a known σ
    return least + bisect_left(range(least, least + 100), True, key=enough)


def looks_independent(run: Series) -> bool:
    """Whether the rows vary, and their correlation at lag 1 is within two standard errors of 0."""
    y = np.asarray(run.values, float)
    if len(y) < 2 or not np.isfinite(y).all() or not np.ptp(y):
        return False
    x = (y - y.mean()) / np.ptp(y)
    return bool(abs(x[1:] @ x[:-1] / (x @ x) + 1 / len(x)) < 2 / math.sqrt(len(x)))
