"""A quantile's interval, from that of the share of the data that lies below its estimate."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import scipy
from numpy.typing import NDArray

from numeric.analysis.gather import Column, Series
from numeric.analysis.kinds import Doubt, Kind, doubt
from numeric.analysis.mean import Options, mean_of, needed_length, warmups_of
from numeric.analysis.misreading import misreadings
from numeric.analysis.result import Estimate, symmetric_half_width
from numeric.routines.blocks import Floats
from numeric.series import require_finite

ENOUGH_EXCURSIONS = 10
"""The independent visits to the tail that an interval needs, if it is to cover as it says."""
_OF_THE_RUN = (Kind.DRIFT, Kind.SLOW, Kind.DISAGREE, Kind.LOW, Kind.NEGATIVE, Kind.SHORT)
"""The warnings on the indicator series that hold for the quantile too, but for their figures."""


class _Law:
    """The distribution of the values of all runs together."""

    def __init__(self, runs: Sequence[Series]) -> None:
        self.values = np.concatenate([run.values for run in runs], dtype=float)
        weights = [run.weights for run in runs if run.weights is not None]
        self.weights: Floats | None = np.concatenate(weights) if weights else None
        if self.weights is not None:
            counted = np.flatnonzero(self.weights)
            order = counted[np.argsort(self.values[counted])]
            self.values, self.weights = self.values[order], self.weights[order]

    def quantiles(self, shares: Sequence[float]) -> Floats:
        """For each share, the least value that has so much at or below it."""
        wanted = np.clip(shares, 0, 1) * (1 - 1e-14)  # 0.07 of 100 is a little over 7
        if self.weights is not None:
            totals = self.weights.cumsum()
            return self.values[np.searchsorted(totals, wanted * totals[-1])]
        ranks = np.maximum(np.ceil(wanted * len(self.values)).astype(int) - 1, 0)
        self.values.partition(ranks)
        return self.values[ranks]

    def share(self, chosen: NDArray[np.bool_]) -> float:
        return float(np.average(chosen, weights=self.weights))


def _indicator(column: Column, level: float, strict: bool, options: Options) -> Estimate:
    """The share of the runs that is below the level, or at it too unless `strict`."""
    compare = np.less if strict else np.less_equal
    runs = {
        key: run._replace(values=compare(run.values, level).view(np.int8), times=None, labels={})
        for key, run in column.runs.items()
    }
    plain = replace(options, warmup=0, rel_precision=None, abs_precision=None)
    return mean_of(column._replace(runs=runs), plain)


def _margin(share: Estimate, p: float) -> float:
    """How far from p the sample's distribution may be at the true quantile.

    It is the same on both sides: the share is skewed one way, and its error bar grows the other.
    """
    if not 0 < share.mean < 1:
        return 0.0
    # At an atom the share is not p, and so its variance is not the one that is wanted.
    return symmetric_half_width(share) * math.sqrt(p * (1 - p) / (share.mean * (1 - share.mean)))


def _excursions(column: Column, level: float, median: float, p: float) -> int:
    """How often the runs reach the level, coming from the median or its far side."""
    count, side = 0, 1.0 if p > 0.5 else -1.0
    for run in column.runs.values():
        values = side * run.values
        beyond = values > side * level if level == median else values >= side * level
        visited = beyond[beyond | (values <= side * median)]
        count += int(np.count_nonzero(visited[1:] > visited[:-1]) + visited[:1].sum())
    return count


def _has_copies(column: Column) -> bool:
    runs = (run.values for run in column.runs.values())
    return any(np.array_equal(one, other) for one, other in combinations(runs, 2))


def _thin_tail(visits: float, is_open: bool) -> Doubt:
    effect = "the interval may be too short on that side"
    if is_open:
        effect = "the data give no bound on that side, and the interval just ends where they do"
    text = f"the tail holds only about {visits:.2g} independent excursions, so {effect}"
    return doubt(Kind.TAIL, f"{text}; run for longer")


def _without_warmup(column: Column, options: Options) -> tuple[Column, dict[str, int]]:
    cuts = warmups_of(column, options)
    for key, run in column.runs.items():
        require_finite(run.values, run.label, start=cuts[key])
    runs = {key: run.after(cuts[key])._replace(warmup=0) for key, run in column.runs.items()}
    return column._replace(runs=runs), cuts


def _shares_at(
    estimate: float, extremes: tuple[float, float], column: Column, law: _Law, options: Options
) -> tuple[Estimate, Estimate]:
    """The share that is below the estimate, and the share that is not above it.

    The interval's lower end turns on the first, and its upper end on the second. They differ at
    an atom.
    """
    least, most = extremes
    above = _indicator(column, estimate, estimate == most, options)
    if least < estimate < most and np.count_nonzero(law.values == estimate) > 1:
        return _indicator(column, estimate, True, options), above
    return above, above


def _inherited(share: Estimate, column: Column) -> list[Doubt]:
    """The warnings on the share that hold for the quantile."""
    kinds = dict.fromkeys(text.kind for text in share.warnings)
    copies = [doubt(Kind.COPY)] if Kind.COPY in kinds and _has_copies(column) else []
    return copies + [doubt(kind) for kind in kinds if kind in _OF_THE_RUN]


def _with_tail(
    warnings: list[Doubt], visits: float, shares: tuple[float, float], is_point: bool
) -> list[Doubt]:
    """Add the warning of an atom or of a thin tail. `shares` are those at the interval's ends."""
    if is_point and visits >= ENOUGH_EXCURSIONS:
        return [*warnings, doubt(Kind.ATOM)]
    is_open = min(shares) <= 0 or max(shares) >= 1
    if is_open or visits < ENOUGH_EXCURSIONS:
        return [_thin_tail(visits, is_open), *warnings]
    return warnings


def _each_run(column: Column, cuts: dict[str, int], options: Options) -> tuple[Estimate, ...]:
    """Each run's own result, if there are several."""
    if len(column.runs) == 1:
        return ()
    alone = options.alone()
    return tuple(
        quantile_of(column._replace(name=key, runs={key: run}), replace(alone, warmup=cuts[key]))
        for key, run in column.runs.items()
    )


def quantile_of(column: Column, options: Options) -> Estimate:
    """One column's p-quantile, from all its runs."""
    assert options.p is not None
    p, tail = float(options.p), (1 - float(options.confidence)) / 2
    if column.period:
        raise ValueError(f"{column.name} is periodic, and a circle has no quantiles")
    kept, cuts = _without_warmup(column, options)
    law = _Law(list(kept.runs.values()))
    estimate, least, median, most = law.quantiles([p, 0, 0.5, 1])
    below, above = _shares_at(estimate, (least, most), kept, law, options)
    shares = p - _margin(below, p), p + _margin(above, p)
    low, high = law.quantiles(shares)
    share = above if p > 0.5 else below
    visits = share.ess * min(p, 1 - p)
    if low < high:
        visits = min(visits, _excursions(kept, estimate, median, p))
    warnings = [doubt(Kind.CONSTANT)]
    if least < most:
        warnings = _with_tail(_inherited(share, kept), visits, shares, is_point=low == high)
    error = (high - low) / 2 / -scipy.special.stdtrit(share.degrees_of_freedom, tail)
    needed = None
    if target := options.target(estimate, (low, high)):
        ratio = min(error * math.sqrt(share.n) / target, 1e100)
        needed = needed_length(ratio, share.degrees_of_freedom / share.n, tail)
        needed = max(needed, math.ceil(ENOUGH_EXCURSIONS * share.n / (visits or 1)))
    elif options.rel_precision is not None:
        warnings.append(doubt(Kind.ZERO_QUANTILE))
    mean = float(np.average(law.values, weights=law.weights))
    chains = _each_run(column, cuts, options)
    if least < most:
        spread = math.sqrt(law.values.var() / share.ess) * -scipy.special.ndtri(tail)
        warnings = [*misreadings(kept, list(kept.runs.values()), mean, spread), *warnings]
    return replace(
        share,
        p=p,
        estimate=float(estimate),
        mean=mean,
        interval=(float(low), float(high)),
        standard_error=float(error),
        sigma2=float(error**2 * (share.total_weight or share.n)),
        warmup=sum(cuts.values()),
        needed=needed,
        warnings=tuple(warnings),
        chains=chains,
    )
