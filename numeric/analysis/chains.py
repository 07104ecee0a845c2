"""Independent runs of one series, pooled."""

from collections.abc import Mapping

import numpy as np
import scipy

from numeric.analysis.doubts import ALARM, too_short
from numeric.analysis.kinds import Doubt, Kind, doubt, listed
from numeric.analysis.run import Run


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


def pool(runs: Mapping[str, Run]) -> Run:
    """Each run counts by its weight. If their means disagree, that spread gives σ² instead."""
    names, fields = list(runs), np.array([(run.weight, *run[1:6]) for run in runs.values()], float)
    n, means, variances, sigma2s, freedoms, skews = fields.T
    share, count, longest = n / n.sum(), len(n), runs[names[n.argmax()]]
    mean = means[0] + share @ (means - means[0])
    warnings = _own_warnings(runs)
    sigma2, label = share @ sigma2s, f"{longest.method}, {count} chains"
    parts = share * sigma2s / sigma2 if sigma2 else share
    freedom, skew = 1 / (parts**2 @ (1 / freedoms)), parts**1.5 @ skews  # Satterthwaite's rule
    if sigma2:
        warnings += too_short(n.sum() * (share @ variances) / sigma2, freedom)

    least = max(1e-4 * variances.max(), 1e-2 * np.median(variances))
    stuck = [name for name, v in zip(names, variances, strict=True) if v < least]
    if stuck:
        text = f"{' and '.join(stuck)} may be stuck, varying far less than another"
        warnings.insert(0, doubt(Kind.STUCK, text))
    seen: dict[tuple, str] = {}
    for name, run in runs.items():
        if run.sigma2 and (first := seen.setdefault(run[:6], name)) != name:
            text = f"{name} is a copy of {first}, so the error bar is too small; check the seeds"
            warnings.insert(0, doubt(Kind.COPY, text))
            break
    between = n @ (means - mean) ** 2 / (count - 1)
    if between > sigma2 * scipy.special.fdtri(count - 1, freedom, 1 - ALARM):
        furthest = int(np.argmax((means - mean) ** 2 * n / (1 - share)))
        others = np.average(np.delete(means, furthest), weights=np.delete(n, furthest))
        text = (
            f"the chains disagree: {names[furthest]} has mean {means[furthest]:.6g} against "
            f"{others:.6g} for the rest, so the error bar comes from the spread between them"
        )
        warnings.insert(0, doubt(Kind.DISAGREE, text))
        sigma2, freedom, skew, label = between, count - 1, 0.0, f"spread between {count} chains"
    variance = share @ (variances + (means - mean) ** 2)
    size, total = longest.batch_size, sum(run.n for run in runs.values())
    return Run(total, mean, variance, sigma2, freedom, skew, label, size, tuple(warnings), n.sum())
