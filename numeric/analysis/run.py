"""One run: its mean, σ² and skewness, and the reasons to doubt them."""

import math
from contextvars import ContextVar
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from numeric.analysis import autoregression, skew
from numeric.analysis.autoregression import Fit
from numeric.analysis.doubts import ENOUGH_FREEDOM, doubts, too_short
from numeric.analysis.kinds import Doubt, Kind, doubt
from numeric.routines.blocks import Floats, floats, moments, rough_mean, totals
from numeric.routines.windows import Windows
from numeric.series import TINY, finite_result

LEAST = 10
"""The fewest observations that a model is fitted to."""
KEPT = 1 << 18
"""A longer run is fitted through its batch means: this many, or n^(3/4) if that is more."""
was_used = ContextVar("was_used", default=False)
"""Tells a study that a result rests on this method, which earlier releases had in other forms."""


class Method(Protocol):
    """A chosen estimator, with what its derived moments say."""

    def __call__(self, y: NDArray, m: int) -> float: ...

    def batch_size(self, impulse: Floats, n: int) -> int: ...

    def freedom(self, n: int, m: int) -> float: ...


class Run(NamedTuple):
    """`skew` is the skewness of the mean, and `variance` is R₀.

    `weight` is the run's total time or weight, or else n, and σ² is per unit of that. `model`
    is what the `method` found in this run alone, as words to follow its name.
    """

    n: int
    mean: float
    variance: float
    sigma2: float
    freedom: float
    skew: float
    method: str
    batch_size: int
    warnings: tuple[Doubt, ...]
    weight: float
    model: str = ""

    @property
    def ess(self) -> float:
        return self.weight * self.variance / self.sigma2 if self.sigma2 else float(self.n)


def _condensed(y: NDArray, k: int, shift: float) -> tuple[Floats, float, float]:
    """The means of k in a row, less the shift, and the `moments` of all of y, in one pass."""
    if k == 1:
        total, squares = moments(x := floats(y), shift)
        return x - shift, total, squares
    x, done = np.empty(len(y) // k), 0
    rest, squares = totals(y[len(x) * k :], shift)
    total = rest
    for block, means in Windows(np.full(k, 1 / k), k, 0)(y, shift):
        x[done : done + len(means)], done = means, done + len(means)
        first, second = moments(block, shift)
        total, squares = total + first, squares + second
    # The last few observations count in the mean, so the last batch takes their deviations too.
    x[-1] += (rest - len(y) % k * (total - rest) / (len(x) * k)) / k
    return x, total, squares


def _impulse(y: NDArray, x: Floats, found: Fit, shift: float) -> Floats:
    """The pilot model for single observations. Batch means show only a long memory."""
    if (k := len(y) // len(x)) > 1 and found.sigma2 < 8 * x.var():
        first = np.asarray(y[:KEPT], float) - shift
        if np.ptp(first):
            return autoregression.fit(first).impulse_response(KEPT)
    return found.impulse_response(len(x)).repeat(k) / k


def analyse(y: NDArray, name: str, method: Method | None, m: int | None) -> Run:
    was_used.set(True)
    n, shift = len(y), rough_mean(y)
    k = math.ceil(n / max(KEPT, n**0.75))
    x, total, squares = _condensed(y, k, shift)
    finite_result(squares * n * 1e3, y, name)  # with room for σ² to be far above R₀
    mean, variance = shift + total / n, (squares - total * (total / n)) / max(n - 1, 1)
    if finite_result(variance, y, name) < TINY:
        warning = doubt(Kind.CONSTANT)
        return Run(n, mean, 0.0, 0.0, max(n - 1, 1), 0.0, "constant", 1, (warning,), n)
    if n < LEAST:  # Such a run is one of several, and their spread will show its correlation.
        warning = doubt(Kind.SHORT)
        return Run(n, mean, variance, variance, n - 1, 0.0, "sample variance", 1, (warning,), n)
    if k > 1 and np.ptp(x) < 1e-14 * math.sqrt(variance):
        text = f"every {k} observations in a row have the same mean, so σ² is 0"
        return Run(
            n, mean, variance, 0.0, n - 1, 0.0, "periodic", k, (doubt(Kind.REPEATS, text),), n
        )

    found = autoregression.fit(x)
    sigma2, freedom = k * found.sigma2, max(min(found.freedom, len(x) - 1), 1)
    warnings = doubts(x, found, n) + too_short(n * variance / sigma2, freedom)
    order = len(found.partials)
    leader = f"ARMA({order}, 1)" if found.theta else f"AR({order})"
    label, model = "model average", f", led by {leader}" + f", on means of {k}" * (k > 1)
    size = max(round(n / (freedom + 1)), 1)
    if method is not None:
        chosen = m or method.batch_size(_impulse(y, x, found, shift), n)
        if (own := method(y, chosen)) > 0:
            if own < sigma2 * min(0.75, math.exp(-3 * math.sqrt(found.log_variance))):
                warnings.append(
                    doubt(
                        Kind.LOW,
                        f"{method} at m = {chosen} gives only {own / sigma2:.0%} of the automatic "
                        "estimate of σ², so the error bar may be too small",
                    )
                )
            if (left := method.freedom(n, chosen)) < ENOUGH_FREEDOM <= freedom:
                warnings.append(
                    doubt(
                        Kind.SHORT,
                        f"the run is too short for {method} at m = {chosen}: σ² has only about "
                        f"{left:.2g} degrees of freedom, so the error bar is unreliable",
                    )
                )
            sigma2, freedom, label, model, size = own, left, str(method), "", chosen
        else:
            warnings.append(
                doubt(
                    Kind.NEGATIVE,
                    f"{method} at m = {chosen} gives σ² = {own:.6g}, which is not positive, so the "
                    "automatic estimate stands in for it",
                )
            )
    lean = skew.of_run(x, found.sigma2)
    return Run(n, mean, variance, sigma2, freedom, lean, label, size, tuple(warnings), n, model)
