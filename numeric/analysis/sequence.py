"""σ² from the initial convex sequence of the autocovariances (Geyer 1992), which needs no model."""

import math

import numpy as np

from numeric.routines.blocks import Floats, in_order


@in_order
def initial_sequence(R: Floats, n: int) -> tuple[float, int, float]:
    """σ², the lags that it sums, and the largest |R_h| soon after them in standard errors.

    The sums R_2k + R_(2k+1) are taken while they are positive, and replaced by their greatest
    convex minorant that never rises.
    """
    sums, count = np.zeros(len(R) // 2 + 1), 0
    for k in range(len(R) // 2):
        pair = R[2 * k] + R[2 * k + 1]
        if pair <= 0:
            break
        sums[k], count = (min(pair, sums[k - 1]) if k else pair), k + 1
    corners, top = np.empty(count + 1, np.int64), 0
    for i in range(count + 1):
        while top > 1:
            before, last = corners[top - 2], corners[top - 1]
            if (sums[last] - sums[before]) * (i - last) < (sums[i] - sums[last]) * (last - before):
                break
            top -= 1
        corners[top] = i
        top += 1
    sigma2, squares, beyond = sums[0] - R[0], R[0] * R[0], 0.0
    for j in range(1, top):
        sigma2 += (sums[corners[j]] + sums[corners[j - 1]]) * (corners[j] - corners[j - 1])
    for h in range(1, 2 * count):
        squares += 2 * R[h] * R[h]
    for h in range(max(2 * count, 1), min(len(R), 6 * count + 30)):
        beyond = max(beyond, abs(R[h]))
    return sigma2, 2 * count, beyond / math.sqrt(squares / n)
