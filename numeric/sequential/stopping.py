"""Risk-efficient stopping (Pasupathy and Yeh 2020), and the way in to stopping at a precision."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from numeric.display import Contents
from numeric.sequential import precision
from numeric.sequential.result import Symmetric
from numeric.sequential.source import OutOfData, Source
from numeric.series import positive

_BLOCK = 2**18
_FAR = 2**24
"""A batch size that is the same at this n and at its square does not grow."""


@dataclass(frozen=True, repr=False)
class Stopped(Symmetric):
    """Where a stopping rule stopped.

    If it is not `complete`, `needed` is the least n at which the rule could stop, or None if more
    data would not help. `n` counts every observation, and `warmup` those that a stop at a
    precision left out.
    """

    estimate: float | None
    n: int
    sigma2: float | None
    half_width: float | None
    batch_size: int
    risk: float | None
    complete: bool
    needed: int | None
    warnings: tuple[str, ...]
    warmup: int | None = None

    def _table(self) -> Contents:
        rows: list[list[object]] = [
            ["estimate", self.estimate],
            ["half-width", self.half_width],
            ["observations", self.n],
            ["σ²", self.sigma2],
            ["batch size", self.batch_size],
        ]
        if self.warmup:
            rows.insert(3, ["warm-up", self.warmup])
        if self.risk is not None:
            rows.append(["estimated risk", self.risk])
        return "Stopped" if self.complete else "INCOMPLETE", [], rows, list(self.warnings)


class _Batches:
    """The count, mean and sum of squares of the complete batches' means or quantiles."""

    def __init__(self, m: int, step: int, p: float | None) -> None:
        self.m, self.step, self.p = m, step, p
        self.count, self.mean, self.squares = 0, 0.0, 0.0

    def within(self, n: int) -> int:
        return max((n - self.m) // self.step + 1, 0)

    def end(self, count: int) -> int:
        return self.m + (count - 1) * self.step

    def update(self, y: NDArray[np.float64]) -> None:
        while (new := self.within(len(y)) - self.count) > 0:
            new = min(new, max(_BLOCK // (self.step if self.p is None else self.m), 1))
            part = y[self.count * self.step : self.end(self.count + new)] - y[0]
            if self.p is None:
                sums = np.concatenate([[0], np.cumsum(part)])
                values = (sums[self.m :: self.step] - sums[: -self.m : self.step]) / self.m
            else:
                values = _quantile(sliding_window_view(part, self.m)[:: self.step], self.p)
            gap, total = values.mean() - self.mean, self.count + new
            self.squares += values.var() * new + gap**2 * self.count * new / total
            self.count, self.mean = total, self.mean + gap * new / total

    def sigma2(self, y: NDArray[np.float64]) -> float:
        """Equation (6), with the factor m that makes it estimate σ²."""
        off = (
            0 if self.p is None else _quantile(y[: self.end(self.count)], self.p) - y[0] - self.mean
        )
        return float(self.m * (self.squares / self.count + off**2))


def _quantile(values: NDArray[np.float64], p: float) -> Any:
    return np.quantile(values, p, axis=-1, method="hazen")


def _power_of_two(n: int) -> int:
    return 1 << (n.bit_length() - 1) // 2


def _sizes(batch_size: Any) -> Callable[[int], int]:
    if batch_size is None:
        return _power_of_two
    if callable(batch_size):
        return lambda n: max(int(batch_size(n)), 1)
    if isinstance(batch_size, Integral) and int(batch_size) >= 1:
        return lambda n: int(batch_size)
    exponent = positive(batch_size, "batch_size, as an exponent of n,", 1)
    return lambda n: int(n**exponent * (1 + 1e-12))


def risk_efficient(
    data: Any,
    A: float | None = None,
    c: float | None = None,
    *,
    beta: float = 0.2,
    p: float | None = None,
    overlap: float = 0,
    batch_size: Any = None,
    confidence: float = 0.95,
    abs_precision: float | None = None,
    rel_precision: float | None = None,
    max_n: int | None = None,
) -> Stopped:
    """Estimate a steady-state mean, stopping where the risk A·E[(Ȳ − μ)²] + c·E[n] is least.

    It stops at the first n ≥ √(A/c)·(σ̂ + n^−β), where σ̂² comes from the complete batches so far.
    With a precision in place of A and c, it stops once the interval of `estimate` is that short and
    the run is long enough to trust it. `beta`, `overlap` and `batch_size` then do nothing.

    Parameters:
        data: An array, an iterable of values or chunks, or a function `draw(k)` that returns the
            next k observations.
        A: The cost of a unit of squared error.
        c: The cost of an observation.
        beta: β, which keeps the rule from stopping early.
        p: If given, this quantile takes the place of the mean.
        overlap: The share of a batch that the next one repeats, from 0 to 1.
        batch_size: A function of n that never falls, an exponent a for ⌊n^a⌋, or a fixed size. The
            default is the largest power of two up to √n, which keeps the work for each observation
            constant.
        confidence: The level of the interval.
        abs_precision: Go on until the half-width is at most this.
        rel_precision: Go on until the half-width is at most this times the estimate.
        max_n: The most observations to read.

    Returns:
        A `Stopped`, with the estimate and the n at which the rule stopped.

    Examples:
        >>> import numpy as np
        >>> import tavc
        >>> rng = np.random.default_rng(1)
        >>> 9000 < tavc.risk_efficient(rng.standard_normal, A=1e8, c=1).n < 13000
        True
    """
    by_risk = abs_precision is None and rel_precision is None
    if by_risk == (A is None) or by_risk == (c is None):
        raise ValueError("give either both A and c, or abs_precision or rel_precision")
    beta, confidence = positive(beta, "beta"), positive(confidence, "confidence", 1)
    p = None if p is None else positive(p, "p", 1)
    if not (isinstance(overlap, Real) and 0 <= float(overlap) <= 1):
        raise ValueError(f"overlap must be from 0 (none) to 1 (full), got {overlap!r}")
    size_at = _sizes(batch_size)
    if by_risk:
        costs = positive(A, "A"), positive(c, "c")
        return _by_risk(Source(data, max_n), *costs, beta, p, overlap, size_at, confidence)
    absolute = math.inf if abs_precision is None else positive(abs_precision, "abs_precision")
    relative = None if rel_precision is None else positive(rel_precision, "rel_precision")
    changed = {"beta": beta != 0.2, "overlap": overlap != 0, "batch_size": batch_size is not None}
    ignored = [name for name, is_changed in changed.items() if is_changed]
    return _at_precision(
        Source(data, max_n), precision.Target(p, confidence, absolute, relative), ignored
    )


def _at_precision(source: Source, target: precision.Target, ignored: list[str]) -> Stopped:
    found, n, reason, needed = precision.stop_at(source, target)
    warnings = [f"Note that {text}." for text in found.warnings] if found else []
    if reason:
        more = f" The rule needs at least {needed:,} observations." if needed else ""
        if needed and found and (likely := n * target.shortfall(found)) > needed and likely < 1e18:
            more += f" By the present estimate it will stop at about {math.ceil(likely):,}."
        warnings.append(f"Stopped early, because {reason}.{more}")
    if ignored:
        warnings.append(f"A stop at a precision makes no use of {' or '.join(ignored)}.")
    notes = (*warnings, *source.warnings)
    if found is None:
        centre = _centre(source.first(n), target.p) if n else None
        return Stopped(centre, n, None, None, 1, None, False, needed, notes)
    width, size = target.reported(found), found.batch_size
    return Stopped(
        found.estimate, n, found.sigma2, width, size, None, not reason, needed, notes, found.warmup
    )


def _centre(y: NDArray[np.float64], p: float | None) -> float:
    return float(y.mean() if p is None else _quantile(y, p))


def _by_risk(
    source: Source,
    A: float,
    c: float,
    beta: float,
    p: float | None,
    overlap: float,
    size_at: Callable[[int], int],
    confidence: float,
) -> Stopped:
    """Rule (4) of the paper."""
    cost, warnings = math.sqrt(A) / math.sqrt(c), []
    if beta >= 0.25:
        warnings.append("The rule is proven risk-efficient only for beta < 1/4.")

    def met(n: int, sigma2: float) -> bool:
        return n >= cost * (math.sqrt(sigma2) + n**-beta)

    def first(holds: Callable[[int], bool], low: int, high: int) -> int:
        """The first n in [low, high) at which a monotone condition holds, or else high."""
        return low + bisect_left(range(low, high), True, key=holds)

    def next_look(n: int, sigma2: float | None) -> int:
        """The first n that could stop. A sum of squares never falls, which bounds σ̂ below."""
        end = first(lambda k: size_at(k) != batches.m, n + 1, 2 * n + 2)
        if sigma2 is None:
            return min(end, batches.end(2))
        if (soon := first(lambda k: met(k, sigma2), n + 1, end)) < batches.end(batches.count + 1):
            return soon
        floor, later = batches.m * batches.squares, min(batches.end(batches.count + 1), end)
        return first(lambda k: met(k, floor / batches.within(k)), later, end)

    batches, n, needed, reason = _Batches(0, 1, p), 2, None, ""
    while True:
        try:
            y = source.first(n)
        except OutOfData as short:
            needed, reason, y = n, short.reason, source.first(min(n, source.available))
        if (m := size_at(max(len(y), 1))) != batches.m:
            if m < batches.m:
                raise ValueError(f"batch_size must never fall, but went from {batches.m} to {m}")
            batches = _Batches(m, max(round(m * (1 - overlap)), 1), p)
        batches.update(y)
        sigma2 = batches.sigma2(y) if batches.count > 1 else None
        if needed or (sigma2 is not None and met(n, sigma2)):
            break
        n = next_look(n, sigma2)

    width = risk = None
    if sigma2 is not None:
        # Without overlap this is the usual t interval; overlap only adds degrees of freedom.
        freedom = max(len(y) // batches.m - 1, 1)
        quantile = float(scipy.special.stdtrit(freedom, (1 + confidence) / 2))
        width = quantile * math.sqrt(sigma2 / len(y) * (1 + 1 / freedom))
        risk = A * sigma2 / len(y) + c * len(y)
    if size_at(_FAR) == size_at(_FAR**2):
        warnings.append(
            "The batch size does not grow with n, so on correlated data σ² keeps its bias: the "
            "rule is inconsistent, and stops at the wrong length."
        )
    if sigma2 == 0:
        cause = "the series is constant" if p is None else "the quantile sits on an atom"
        warnings.append(f"Every batch gives the same value, so σ² is estimated as 0: {cause}.")
    if reason:
        more = f" The rule needs at least {needed:,} observations." if needed else ""
        if needed and sigma2 is not None:
            likely = max(math.ceil(cost * (sigma2**0.5 + len(y) ** -beta)), needed)
            more += f" By the present estimate it will stop at about {likely:,}."
        warnings.append(f"Stopped early, because {reason}.{more}")
    warnings += source.warnings
    estimate = _centre(y, p) if len(y) else None
    return Stopped(
        estimate, len(y), sigma2, width, batches.m, risk, not reason, needed, tuple(warnings)
    )
