"""Sequest and Sequem: sequential intervals for a steady-state quantile.

Steps and equations are numbered as in Alexopoulos, Goldsman, Mokashi and Wilson (2018).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from numbers import Real
from typing import Any

from numeric.sequential import batch_quantiles as bq
from numeric.sequential.fixed_sample import atom_message, batch_count, doubts, tie_warning
from numeric.sequential.result import NearZero, NoInterval, QuantileResult, Step, Trace
from numeric.sequential.selection import Floats
from numeric.sequential.source import OutOfData, Source, SourceError

FINAL_BATCHES = 32
FLAT_RUN = 2**20  # how long to wait for batch quantiles that differ
TREND_RUN = 2**22  # how long to follow a steady trend, unless max_n is given
NONEXTREME, EXTREME = Fraction("0.95"), Fraction("0.995")


def sequest(
    data: Any,
    p: float,
    *,
    confidence: float = 0.95,
    rel_precision: float | None = None,
    abs_precision: float | None = None,
    max_n: int | None = None,
) -> QuantileResult:
    """The steady-state p-quantile by batching and sectioning.

    Parameters:
        data: An array, an iterable of values or chunks, or a function `draw(k)` that returns the
            next k observations.
        p: The probability, from 0.05 to 0.95.
        confidence: The level of the interval.
        rel_precision: Go on until the half-width is at most this times the estimate.
        abs_precision: Go on until the half-width is at most this.
        max_n: The most observations to read.

    Returns:
        A `QuantileResult`. If the data or `max_n` end first, it is not `complete`, and says how
        many observations are `needed`.

    Examples:
        >>> import numpy as np
        >>> import tavc
        >>> result = tavc.sequest(np.random.default_rng(1).random, 0.9, abs_precision=0.001)
        >>> round(result.estimate, 2), result.half_width <= 0.001
        (0.9, True)
    """
    order = bq.probability(p, "p")
    plan = _Plan(
        name="Sequest",
        form=bq.Transformation(1, order),
        first_size=128,
        test_batches=128,
        skew_batches=128,
        skew_limit=0.65 * math.exp(-0.5 * (float(order) - 0.5) ** 2),
        skew_passes=40,
    )
    run = _Run(plan, data, order, confidence, rel_precision, abs_precision, max_n)
    if max(order, 1 - order) > NONEXTREME:
        run.warnings.append(
            f"p = {p} is outside Sequest's range, 0.05 to 0.95, so the interval may cover "
            "less often than it should; use sequem"
        )
    return run.finish()


def sequem(
    data: Any,
    p: float,
    *,
    confidence: float = 0.95,
    rel_precision: float | None = None,
    abs_precision: float | None = None,
    max_n: int | None = None,
) -> QuantileResult:
    """An extreme steady-state quantile.

    It is the p^c-quantile of the maximum of c = ⌊ln 0.9/ln p⌋ distant observations, or the mirror
    image of that in the lower tail.

    Parameters:
        data: An array, an iterable of values or chunks, or a function `draw(k)` that returns the
            next k observations.
        p: The probability, with 0.95 < max(p, 1 − p) ≤ 0.995.
        confidence: The level of the interval.
        rel_precision: Go on until the half-width is at most this times the estimate.
        abs_precision: Go on until the half-width is at most this.
        max_n: The most observations to read.

    Returns:
        A `QuantileResult`, as for `sequest`.

    Examples:
        >>> import numpy as np
        >>> import tavc
        >>> round(tavc.sequem(np.random.default_rng(1).random, 0.99).estimate, 2)
        0.99
    """
    order = bq.probability(p, "p")
    form = bq.Transformation.towards(order, Fraction("0.9"))
    if form.c < 2:
        raise ValueError(
            f"p = {p} gives Sequem c = {form.c}, and it needs at least 2: "
            "take p ≥ 0.9487 or p ≤ 0.0513, or use sequest"
        )
    plan = _Plan(
        name="Sequem",
        form=form,
        first_size=256,
        test_batches=min(64 * form.c, 256),
        skew_batches=64,
        skew_limit=0.6,
        skew_passes=50,
        skew_run=30 * 10**8,
    )
    run = _Run(plan, data, order, confidence, rel_precision, abs_precision, max_n)
    if not NONEXTREME < max(order, 1 - order) <= EXTREME:
        run.warnings.append(f"p = {p} is outside Sequem's range, 0.95 < max(p, 1 − p) ≤ 0.995")
    return run.finish()


def quantile(
    data: Any,
    p: float,
    *,
    confidence: float = 0.95,
    rel_precision: float | None = None,
    abs_precision: float | None = None,
    max_n: int | None = None,
) -> QuantileResult:
    """The steady-state p-quantile: by `sequest` for 0.05 ≤ p ≤ 0.95, and otherwise by `sequem`.

    Parameters:
        data: An array, an iterable of values or chunks, or a function `draw(k)` that returns the
            next k observations.
        p: The probability, from 0.005 to 0.995.
        confidence: The level of the interval.
        rel_precision: Go on until the half-width is at most this times the estimate.
        abs_precision: Go on until the half-width is at most this.
        max_n: The most observations to read.

    Returns:
        A `QuantileResult`, as for `sequest`.

    Examples:
        >>> import numpy as np
        >>> import tavc
        >>> draw = np.random.default_rng(1).random
        >>> round(tavc.quantile(draw, 0.9, abs_precision=0.002).estimate, 2)
        0.9
    """
    order = bq.probability(p, "p")
    return (sequest if max(order, 1 - order) <= NONEXTREME else sequem)(
        data,
        p,
        confidence=confidence,
        rel_precision=rel_precision,
        abs_precision=abs_precision,
        max_n=max_n,
    )


@dataclass(frozen=True)
class _Plan:
    """Stage S₀: all that differs between the two procedures."""

    name: str
    form: bq.Transformation
    first_size: int
    test_batches: int  # in step [2]
    skew_batches: int  # this and the rest belong to step [3]
    skew_limit: float
    skew_passes: int
    skew_run: float = math.inf


def _times_root2(m: int) -> int:
    """⌈m·√2⌉."""
    return math.isqrt(2 * m * m) + 1


def _times_fourth_root2(m: int) -> int:
    """⌈m·2^(1/4)⌉."""
    return math.isqrt(math.isqrt(2 * m**4)) + 1


def _grown(m: int, least: str, ratio: float, most: int) -> int:
    """⌈m·mid{least, ratio², most/m}⌉."""
    return min(max(math.ceil(m * Fraction(least)), math.ceil(m * min(ratio, 2) ** 2)), most)


def _precision(value: Any, name: str, below: float) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a positive number or None, got {value!r:.60}")
    if value == math.inf:
        return None
    if not 0 < float(value) < below:
        wanted = "between 0 and 1 (0.02 for 2%)" if below == 1 else "positive"
        raise ValueError(f"{name} must be {wanted}, got {value}")
    return float(value)


class _Run:
    """One run of either procedure."""

    def __init__(
        self,
        plan: _Plan,
        data: Any,
        p: Fraction,
        confidence: float,
        relative: float | None,
        absolute: float | None,
        max_n: int | None,
    ) -> None:
        self.plan, self.p = plan, p
        self.confidence = float(bq.probability(confidence, "confidence"))
        self.relative = _precision(relative, "rel_precision", 1)
        self.absolute = _precision(absolute, "abs_precision", math.inf)
        if self.relative and self.absolute:
            raise ValueError("give rel_precision or abs_precision, not both")
        self.source = Source(data, max_n)
        self.follows_any_trend = max_n is not None or self.source.available > 0
        self.step, self.n, self.warmup = 1, 0, 0
        self.why_all_equal: str | None = None  # of the latest batch quantiles
        self.failed_tests = 0  # of randomness, in this step
        self.trace: list[Step] = []
        self.warnings: list[str] = []

    def finish(self) -> QuantileResult:
        try:
            return self.steps()
        except OutOfData as end:
            if not self.why_all_equal:
                return self.provisional(f"step [{self.step}] cannot go on: {end}", end.needed)
            error = NoInterval(self.why_all_equal)
            error.partial = self.stopped(self.why_all_equal)
            raise error from None
        except NoInterval as error:
            error.partial = error.partial or self.stopped(str(error))
            raise
        except SourceError as error:
            error.partial = self.provisional(str(error), None)
            raise

    def steps(self) -> QuantileResult:
        plan = self.plan
        self.warmup = self.uncorrelated_size(64, lambda m: 2 * m)
        self.step = 2
        m = self.uncorrelated_size(plan.test_batches, _times_root2)
        self.warmup += m
        self.step = 3
        m = self.unskewed_size(m if plan.form.c == 1 else plan.first_size)
        m *= plan.skew_batches // FINAL_BATCHES
        self.step = 4
        self.record(m, FINAL_BATCHES, "rebatch")
        return self.precise_interval(m)

    def take(self, n: int) -> Floats:
        """The n observations after the warm-up."""
        y = self.source.first(self.warmup + n)
        self.n = max(self.n, len(y))
        return y[self.warmup :]

    def record(self, m: int, b: int, statistic: str, *outcome: Any) -> None:
        self.trace.append(Step(self.step, self.n, m, b, statistic, *outcome))

    def uncorrelated_size(self, b: int, grow: Callable[[int], int]) -> int:
        """Steps [1] and [2]: a batch size at which the batch quantiles vary, and look random."""
        m, self.failed_tests, varied = self.plan.first_size, 0, self.step == 2
        while True:
            y = self.take(b * m)
            x = bq.hazen(y, self.p, b)
            self.why_all_equal = None
            if not varied or x.min() == x.max():
                spread = bq.root_mean_square(x - x.mean()) * math.sqrt(b / (b - 1))
                limit = max(1e-10, 1e-5 * abs(float(x.mean())))
                # The limits depend on the units, so values that are mostly distinct also pass.
                varied = spread > limit or 2 * len(set(x.tolist())) > b
                self.record(m, b, "standard deviation", spread, limit, varied)
            if varied:
                c, share = bq.von_neumann(x), 0.6**self.failed_tests
                limit = bq.von_neumann_limit(b, 0.25 * share + 0.001 * (1 - share))
                self.record(m, b, "von Neumann", c, limit, abs(c) <= limit)
                if abs(c) <= limit:
                    return m
                is_long_trend = c > 0.99 and len(y) >= TREND_RUN
                if is_long_trend and not self.follows_any_trend:
                    raise NoInterval(
                        f"data: the batch quantiles still follow a trend after {self.n:,} "
                        "observations and never pass the randomness test, so there may be no "
                        "steady state. If the warm-up is really that long, give max_n"
                    )
                self.failed_tests += 1
            else:
                self.why_all_equal = atom_message(y, x, self.p)
                if len(y) >= FLAT_RUN:
                    raise NoInterval(self.why_all_equal)
            m = grow(m)

    def group_quantiles(self, b: int, m: int) -> tuple[Floats, Floats]:
        """The warmed-up data, and the quantile estimators of its b batches or groups."""
        y = self.take(b * self.plan.form.c * m)
        x = self.plan.form.quantiles(y, b)
        if bq.on_atom(y, x, self.p):
            raise NoInterval(atom_message(y, x, self.p))
        return y, x

    def unskewed_size(self, m: int) -> int:
        """Step [3]: a batch size at which the estimators are not too skewed."""
        plan, b, limit = self.plan, self.plan.skew_batches, self.plan.skew_limit
        for passes in count(1):
            skew = bq.skewness(self.group_quantiles(b, m)[1])
            self.record(m, b, "skewness", skew, limit, abs(skew) < limit)
            if abs(skew) < limit:
                break
            larger = _grown(m, "1.05", abs(skew) / limit, _times_fourth_root2(m))
            if passes == plan.skew_passes or self.warmup + b * plan.form.c * larger > plan.skew_run:
                self.warnings.append(
                    f"step [3] reached its limit with the skewness at {skew:.2f}, beyond "
                    f"{limit:.2f}, so the interval may cover less often than it should"
                )
                break
            m = larger
        return m

    def precise_interval(self, m: int) -> QuantileResult:
        """Steps [5] to [7]: lengthen the run until the adjusted interval is narrow enough."""
        b = FINAL_BATCHES
        while True:
            y, x = self.group_quantiles(b, m)
            centre = float(self.plan.form.quantiles(y)[0])
            half = bq.adjusted_half_width(x, centre, self.confidence)
            a, beta = bq.adjustments(x)
            target = self.relative * abs(centre) if self.relative else self.absolute
            self.step = 5
            self.record(m, b, "correlation adjustment", a)
            self.record(m, b, "skewness adjustment", beta)
            self.step = 6
            self.record(m, b, "estimate", centre)
            self.step = 7
            self.record(m, b, "half-width", half, target, target is None or half <= target)
            if target is None or half <= target:
                return self.result(centre, half, m, b, self.plan.form.c, *tie_warning(x))
            if self.relative and abs(centre) <= half:
                # Even a quantile at the far end of the interval would need a run this long.
                least = len(y) * (half / (abs(centre) + half)) ** 2
                exceeds_max_n = least > self.source.max_n * self.relative**2
                if target == 0 or exceeds_max_n:
                    why = NearZero(
                        f"rel_precision={self.relative} is out of reach: the estimate, "
                        f"{centre:.3g} ± {half:.3g}, cannot be told from zero"
                    )
                    error = NoInterval(str(why))
                    error.partial = self.result(
                        centre, half, m, b, self.plan.form.c, why, complete=False
                    )
                    raise error
            m = _grown(m, "1.02", half / target if target else 2, 2 * m)

    def provisional(self, why: str, needed: int | None) -> QuantileResult:
        """The best that the observations in hand give, marked as incomplete."""
        try:
            y = self.source.first(self.source.available)
        except SourceError as error:
            error.partial = self.provisional(str(error), None)
            raise
        self.n, notes = len(y), [why]
        form = self.plan.form if self.step == 7 else bq.Transformation(1, self.p)
        b = FINAL_BATCHES if self.step == 7 else batch_count(len(y) - self.warmup, self.p)
        m = (len(y) - self.warmup) // (b * form.c)
        if m < 2:
            return self.result(None, None, 0, 0, 1, why, complete=False, needed=needed)
        self.warmup = len(y) - b * form.c * m
        y = y[self.warmup :]
        x, centre, half = form.quantiles(y, b), float(form.quantiles(y)[0]), None
        if bq.on_atom(y, x, self.p):
            notes.append(atom_message(y, x, self.p))
        elif self.step == 7:
            half = bq.adjusted_half_width(x, centre, self.confidence)
            notes.append("the interval is that of step [6], without the test of its precision")
            if self.relative and abs(centre) <= half:
                notes.append(NearZero("the estimate cannot be told from zero"))
            notes += tie_warning(x)
        else:
            half = bq.plain_half_width(x, centre, self.confidence)
            notes.append("the interval is the fixed-sample one, and may cover too seldom")
            notes += doubts(x, m, self.p)
        if self.step < 3 and self.failed_tests > 2:
            notes.append(
                f"the randomness test failed at all {self.failed_tests} batch sizes: "
                "the series may have a trend, and no steady state"
            )
        return self.result(centre, half, m, b, form.c, *notes, complete=False, needed=needed)

    def stopped(self, why: str) -> QuantileResult:
        return self.result(None, None, 0, 0, 1, why, complete=False)

    def result(
        self,
        centre: float | None,
        half: float | None,
        m: int,
        b: int,
        c: int,
        *notes: str,
        complete: bool = True,
        needed: int | None = None,
    ) -> QuantileResult:
        return QuantileResult(
            *(self.plan.name, float(self.p), self.confidence, centre, half),
            *(self.n, self.warmup, m, b, c),
            complete=complete,
            needed=needed,
            warnings=(*notes, *self.warnings, *self.source.warnings),
            trace=Trace(self.trace),
        )
