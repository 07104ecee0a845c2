"""Independent runs of one series, pooled."""

from collections.abc import Mapping

import numpy as np
import scipy

from numeric.analysis.doubts import ALARM
from numeric.analysis.run import Run


def pool(runs: Mapping[str, Run]) -> Run:
    """Each run counts by its length. If their means disagree, that spread gives σ² instead."""
    names, fields = list(runs), np.array([run[:6] for run in runs.values()], float)
    n, means, variances, sigma2s, freedoms, skews = fields.T
    share, count, longest = n / n.sum(), len(n), runs[names[n.argmax()]]
    mean = means[0] + share @ (means - means[0])
    warnings = [f"{name}: {text}" for name, run in runs.items() for text in run.warnings]
    if len(warnings) > 6:
        warnings[5:] = [f"{len(warnings) - 5} more warnings are in the separate chains' results"]
    sigma2, label = share @ sigma2s, longest.method.partition(", led")[0] + f", {count} chains"
    parts = share * sigma2s / sigma2 if sigma2 else share
    freedom, skew = 1 / (parts**2 @ (1 / freedoms)), parts**1.5 @ skews  # Satterthwaite's rule

    least = max(1e-4 * variances.max(), 1e-2 * np.median(variances))
    stuck = [name for name, v in zip(names, variances, strict=True) if v < least]
    if stuck:
        warnings.insert(0, f"{' and '.join(stuck)} may be stuck, varying far less than another")
    seen: dict[tuple, str] = {}
    for name, run in runs.items():
        if run.sigma2 and (first := seen.setdefault(run[:6], name)) != name:
            text = f"{name} is a copy of {first}, so the error bar is too small; check the seeds"
            warnings.insert(0, text)
            break
    between = n @ (means - mean) ** 2 / (count - 1)
    if between > sigma2 * scipy.special.fdtri(count - 1, freedom, 1 - ALARM):
        furthest = int(np.argmax((means - mean) ** 2 * n / (1 - share)))
        others = np.average(np.delete(means, furthest), weights=np.delete(n, furthest))
        warnings.insert(
            0,
            f"the chains disagree: {names[furthest]} has mean {means[furthest]:.6g} against "
            f"{others:.6g} for the rest, so the error bar comes from the spread between them",
        )
        sigma2, freedom, skew, label = between, count - 1, 0.0, f"spread between {count} chains"
    variance = share @ (variances + (means - mean) ** 2)
    size, total = longest.batch_size, int(n.sum())
    return Run(total, mean, variance, sigma2, freedom, skew, label, size, tuple(warnings))
