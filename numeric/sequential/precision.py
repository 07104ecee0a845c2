"""Stopping at a target half-width, with the interval of `estimate` at geometric lengths."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numeric.analysis.gather import Column, Series
from numeric.analysis.kinds import Kind
from numeric.analysis.mean import Options, mean_of
from numeric.analysis.quantile import quantile_of
from numeric.analysis.result import Estimate, symmetric_half_width
from numeric.analysis.warmup import mser
from numeric.sequential.source import OutOfData, Source

FIRST_LOOK = 1024
LEAST_ESS = 400
"""A run that is worth fewer independent observations may be a lucky, quiet stretch."""
LEAST_EXCURSIONS = 50
"""The same, for the visits to a quantile's tail."""
LONGEST_CONSTANT = 1 << 20
"""A series that has not moved by then is given up on."""
_LEAST_GROWTH, _MOST_GROWTH = 1.05, 2


class Look(NamedTuple):
    """The last result, and if the rule did not stop, why not and the next length it would try."""

    result: Estimate | None
    n: int
    reason: str = ""
    needed: int | None = None


def half_width(result: Estimate) -> float:
    """A rule tends to stop when σ² comes out low, so the width gains 1/√ν of itself."""
    return symmetric_half_width(result) * (1 + result.degrees_of_freedom**-0.5)


def _warmup(y: NDArray[np.float64]) -> int:
    """MSER's cut, if the start lies outside all that follows the cut.

    Otherwise MSER is apt to cut a queue's first large excursion, and so to bias the mean down.
    """
    if not (cut := mser(y)):
        return 0
    size = max(cut // 8, 1)
    start, rest = y[:size].mean(), y[cut:]
    means = rest[: len(rest) // size * size].reshape(-1, size).mean(axis=1)
    return 0 if means.min() <= start <= means.max() else cut


@dataclass(frozen=True)
class Target:
    p: float | None
    confidence: float
    absolute: float
    relative: float | None

    def analyse(self, y: NDArray[np.float64]) -> Estimate:
        column = Column(None, {"": Series(y, None, "data[{}]", 0, None, {})}, None, None, False)
        options = Options(None, None, _warmup(y), self.confidence, None, None, self.p)
        return (mean_of if self.p is None else quantile_of)(column, options)

    def at(self, level: float) -> float:
        return min(self.absolute, math.inf if self.relative is None else self.relative * abs(level))

    def shortfall(self, result: Estimate) -> float:
        """How many times as long as this the run should be."""
        width, target = half_width(result), self.at(result.estimate)
        visits = result.ess * min(self.p, 1 - self.p) if self.p and width else math.inf
        precision = min(width / max(target, 1e-300), 1e100) ** 2
        unsettled = any(text.kind in (Kind.DRIFT, Kind.SHORT) for text in result.warnings)
        return max(
            precision, LEAST_ESS / result.ess, LEAST_EXCURSIONS / visits, 2 if unsettled else 0
        )

    def reported(self, result: Estimate) -> float:
        """The half-width, which gains up to 2/√ν more of itself if the target leaves room.

        A run that only just became long enough was picked for its low σ² most of all.
        """
        width = half_width(result)
        wider = width * (1 + 2 * result.degrees_of_freedom**-0.5)
        return max(width, min(wider, self.at(result.estimate)))

    def is_out_of_reach(self, result: Estimate, most: int) -> bool:
        """Whether the estimate is so near zero that not even `most` observations would do."""
        if self.relative is None or result.ess < LEAST_ESS:
            return False
        width, level = half_width(result), abs(result.estimate)
        hopeful = self.at(level + 2 * width)
        return level < width and width * math.sqrt(result.n / most) / 2 > hopeful


def stop_at(source: Source, target: Target) -> Look:
    n = FIRST_LOOK
    while True:
        try:
            y = source.first(n)
        except OutOfData as short:
            y = source.first(min(n, source.available))
            result = target.analyse(y) if len(y) >= 20 else None
            if result and len(y) >= FIRST_LOOK and result.sigma2 and target.shortfall(result) <= 1:
                return Look(result, len(y))
            return Look(result, len(y), short.reason, n)
        result = target.analyse(y)
        if any(text.kind in (Kind.CONSTANT, Kind.REPEATS) for text in result.warnings):
            if n >= LONGEST_CONSTANT:
                return Look(result, n, "a half-width of 0 says nothing about precision")
            n *= _MOST_GROWTH
        elif (shortfall := target.shortfall(result)) <= 1:
            return Look(result, n)
        elif target.is_out_of_reach(result, source.max_n):
            return Look(
                result, n, "the estimate is too near zero for rel_precision; use abs_precision"
            )
        else:
            # Aiming a little short costs a look, and saves overshooting on a σ² that is too high.
            n = math.ceil(n * min(max(0.9 * shortfall, _LEAST_GROWTH), _MOST_GROWTH))
