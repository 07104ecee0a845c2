"""Independent runs of one series, pooled."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy

from numeric.analysis import skew
from numeric.analysis.doubts import ALARM, too_short
from numeric.analysis.kinds import Doubt, Kind, doubt, listed
from numeric.analysis.run import LEAST, Run
from numeric.routines.blocks import Floats


class _Spread(NamedTuple):
    """One estimate of σ², its degrees of freedom, and the skewness of the mean that it shows."""

    sigma2: float
    freedom: float
    skew: float


def _within(share: Floats, runs: list[Run]) -> _Spread:
    sigma2s, freedoms, skews = np.array([(x.sigma2, x.freedom, x.skew) for x in runs], float).T
    sigma2 = share @ sigma2s
    parts = share * sigma2s / sigma2 if sigma2 else share
    return _Spread(sigma2, 1 / (parts**2 @ (1 / freedoms)), parts**1.5 @ skews)


def _between(share: Floats, gaps: Floats, weight: float) -> _Spread:
    """From the gaps of the runs' means, without taking their variances to fall as 1/length.

    Each squared gap is corrected for the run's own part in the mean (Bell and McCaffrey 2002).
    For k equal runs this is the sample variance of their means, with k − 1 degrees of freedom.
    """
    odds = share**2 / np.maximum(1 - share, 1e-15)
    pairs = 2 * odds[1:] @ odds.cumsum()[:-1]
    freedom = max(1 / (share @ share + pairs), 1)
    return _Spread(weight * float(odds @ gaps**2), freedom, skew.of_terms(share * gaps))


def _larger(within: _Spread, between: _Spread) -> _Spread:
    """What the spread between runs adds to σ² has its few degrees of freedom (Satterthwaite)."""
    if between.sigma2 <= within.sigma2:
        return within
    old = within.sigma2 / between.sigma2
    freedom = 1 / (old**2 / within.freedom + (1 - old) ** 2 / between.freedom)
    return _Spread(between.sigma2, freedom, old * within.skew + (1 - old) * between.skew)


def _own_warnings(runs: Mapping[str, Run]) -> list[Doubt]:
    """What is wrong with single chains. Their length is judged only when they are pooled."""
    if not any(run.variance for run in runs.values()):
        return list(dict.fromkeys(text for run in runs.values() for text in run.warnings))
    kinds: dict[Kind, dict[str, Doubt]] = {}
    for name, run in runs.items():
        for text in run.warnings:
            if text.kind is not Kind.SHORT:
                kinds.setdefault(text.kind, {}).setdefault(name, text)
    warnings = []
    for kind, texts in kinds.items():
        first, *others = texts
        likewise = f" (and likewise {listed(others)})" if others else ""
        warnings.append(doubt(kind, f"{first}: {texts[first]}{likewise}"))
    return warnings


def _odd_runs(runs: Mapping[str, Run]) -> list[Doubt]:
    """Those that are copies, or hardly move."""
    warnings = []
    seen: dict[tuple, str] = {}
    for name, run in runs.items():
        if run.sigma2 and (first := seen.setdefault(run[:6], name)) != name:
            text = f"{name} is a copy of {first}, so the error bar is too small; check the seeds"
            warnings.append(doubt(Kind.COPY, text))
            break
    variances = [run.variance for run in runs.values()] or [0]
    least = max(1e-4 * max(variances), 1e-2 * np.median(variances))
    if stuck := [name for name, run in runs.items() if run.variance < least]:
        text = f"{' and '.join(stuck)} may be stuck, varying far less than another"
        warnings.append(doubt(Kind.STUCK, text))
    return warnings


def _disagreement(runs: Mapping[str, Run]) -> list[Doubt]:
    """An F test of the runs' means against their own σ²."""
    if len(runs) < 2:
        return []
    n, means = np.array([(run.weight, run.mean) for run in runs.values()], float).T
    share, count = n / n.sum(), len(n)
    gaps, within = _gaps(share, means), _within(share, list(runs.values()))
    limit = within.sigma2 * scipy.special.fdtri(count - 1, within.freedom, 1 - ALARM)
    if n @ gaps**2 / (count - 1) <= limit:
        return []
    furthest = int(np.argmax(gaps**2 * n / (1 - share)))
    others = np.average(np.delete(means, furthest), weights=np.delete(n, furthest))
    text = (
        f"the chains disagree: {list(runs)[furthest]} has mean {means[furthest]:.6g} against "
        f"{others:.6g} for the rest, so the error bar comes from the spread between them"
    )
    return [doubt(Kind.DISAGREE, text)]


def _gaps(share: Floats, means: Floats) -> Floats:
    return means - means[0] - share @ (means - means[0])


def pool(runs: Mapping[str, Run]) -> Run:
    """Each run counts by its weight. σ² is the larger of what is seen within and between them."""
    each = list(runs.values())
    n, means, variances = np.array([(x.weight, x.mean, x.variance) for x in each], float).T
    share, longest = n / n.sum(), each[n.argmax()]
    gaps = _gaps(share, means)
    within, between = _within(share, each), _between(share, gaps, n.sum())
    found, label = _larger(within, between), f"{longest.method}, {len(n)} chains"
    variance = share @ (variances + gaps**2)
    fitted = {name: run for name, run in runs.items() if run.n >= LEAST}
    disagreement = _disagreement(fitted)
    if disagreement:  # The odd run may be a short one, which has little part in `between`.
        found = between._replace(sigma2=max(between.sigma2, n @ gaps**2 / (len(n) - 1)))
    if disagreement or (not fitted and between.sigma2 > within.sigma2):
        label = f"spread between {len(n)} chains"
    warnings = [*disagreement, *_odd_runs(fitted), *_own_warnings(fitted if variance else runs)]
    if within.sigma2:
        warnings += too_short(n.sum() * (share @ variances) / within.sigma2, within.freedom)
    total, mean, size = sum(run.n for run in each), means[0] - gaps[0], longest.batch_size
    return Run(total, mean, variance, *found, label, size, tuple(warnings), n.sum())
