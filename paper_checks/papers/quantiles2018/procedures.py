"""§1 to §3: each printed definition, written out literally and held against our routines."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from importlib import import_module
from itertools import pairwise, product
from typing import Any

import numpy as np
import scipy
import sympy as sp

from derivations.processes.mm1 import MM1
from paper_checks.judge.comparison import judge_simulated
from paper_checks.judge.measured import Measured
from paper_checks.judge.paper import Paper
from paper_checks.verdicts.outcome import Outcome

ORDERS = ("0.01", "0.07", "0.3", "0.5", "0.77", "0.99")


def _sequential_module(module: str) -> Any:
    """Loaded on first use, because these modules bring in the compiler."""
    return import_module(f"numeric.sequential.{module}")


def _close(first: Any, second: Any) -> bool:
    return bool(np.allclose(first, second, rtol=1e-10, atol=0))


@cache
def _data(n: int = 400) -> np.ndarray:
    return np.random.default_rng(1).exponential(size=n)


def _modified_quantile(values: np.ndarray, order: Any) -> float:
    """(2), (3) and (4). X[k] is the k-th order statistic."""
    X, m, p = np.r_[np.nan, np.sort(values)], len(values), Fraction(order)
    k = math.ceil(m * p + Fraction(1, 2))
    if k == 1 or k > m:
        return X[min(k, m)]
    delta = k - (m * p + Fraction(1, 2))
    return float(delta) * X[k - 1] + float(1 - delta) * X[k]


def _sections(y: np.ndarray, order: Any, b: int) -> tuple[np.ndarray, float, float]:
    """The batch quantiles, the whole-sample quantile, and the variance (5)."""
    batch = np.array([_modified_quantile(part, order) for part in y.reshape(b, -1)])
    return batch, (whole := _modified_quantile(y, order)), float(np.mean((batch - whole) ** 2))


def _fixed_sample(order: str, y: np.ndarray | None = None) -> Any:
    y = _data() if y is None else y
    return _sequential_module("fixed_sample").fixed_sample_quantile(y, float(order), batches=10)


def _conventional() -> bool:
    """With c = 1, Heidelberger and Lewis's estimate is the mean of the estimators (1)."""
    ours = _sequential_module("fixed_sample").heidelberger_lewis(_data(), 0.63, groups=10).estimate
    return _close(ours, np.sort(_data().reshape(10, 40))[:, math.ceil(40 * 0.63) - 1].mean())


def _batch_estimators(y: np.ndarray) -> bool:
    hazen = _sequential_module("batch_quantiles").hazen
    return all(_close(hazen(y, Fraction(p), 10), _sections(y, p, 10)[0]) for p in ORDERS)


def _plain_interval() -> bool:
    _, whole, variance = _sections(_data(), "0.3", 10)
    half = scipy.stats.t.ppf(0.975, 9) * math.sqrt(variance / 10)
    return _close(_fixed_sample("0.3").interval, (whole - half, whole + half))


def _covers(interval: Callable[[np.ndarray], Any], truth: float) -> Outcome:
    rng, runs = np.random.default_rng(2), 500
    ends = np.array([interval(rng.exponential(size=20_000)).interval for _ in range(runs)])
    share = np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1]))
    outcome = judge_simulated("0.95", float(share), math.sqrt(0.95 * 0.05 / runs))
    witness = f"{runs} nominal 95% intervals have coverage {outcome.derived}"
    return Outcome(outcome.verdict, witness=witness)


@cache
def _run(name: str = "sequest", p: float = 0.9, **precision: float) -> tuple[Any, np.ndarray]:
    """A run on the M/M/1 queue, and its data after the warm-up."""
    result = getattr(_sequential_module("quantiles"), name)(MM1(0.8).stream(rng=4), p, **precision)
    return result, MM1(0.8).stream(rng=4)(result.n)[result.warmup :]


def _steps(step: int, statistic: str, *run: Any, **precision: float) -> list[Any]:
    trace = _run(*run, **precision)[0].trace
    return [each for each in trace if (each.step, each.statistic) == (step, statistic)]


def _randomness(step: int, b: int, factor: float, first: int = 128, run: tuple = ()) -> bool:
    tests = _steps(step, "von Neumann", *run)
    sizes = [0.25 * 0.6**k + 0.001 * (1 - 0.6**k) for k in range(len(tests))]
    limits = scipy.stats.norm.isf(np.divide(sizes, 2)) * math.sqrt((b - 2) / (b * b - 1))
    return (
        (tests[0].batch_size, tests[0].batches) == (first, b)
        and _close([test.limit for test in tests], limits)
        and all(
            new.batch_size == math.ceil(old.batch_size * factor) for old, new in pairwise(tests)
        )
    )


def _warmup(*run: Any) -> bool:
    sizes = (_steps(step, "von Neumann", *run)[-1].batch_size for step in (1, 2))
    return _run(*run)[0].warmup == sum(sizes)


def _grows_as_printed(steps: list[Any], least: Fraction, most: float) -> bool:
    return len(steps) > 1 and all(
        new.batch_size
        == math.ceil(old.batch_size * sorted([least, (old.value / old.limit) ** 2, most])[1])
        for old, new in pairwise(steps)
    )


def _rebatched(factor: int, *run: Any) -> bool:
    old, new = _steps(3, "skewness", *run)[-1], _steps(4, "rebatch", *run)[0]
    return (new.batch_size, new.batches * factor) == (old.batch_size * factor, old.batches)


def _G(zeta: np.ndarray, beta: float) -> np.ndarray:
    return (np.cbrt(1 + 6 * beta * (zeta - beta)) - 1) / (2 * beta)


def _adjusted(batch: np.ndarray, variance: float) -> tuple[float, float, list[float]]:
    """A, β, and the two products of which (8) takes the larger."""
    b, centred = len(batch), batch - batch.mean()
    phi = centred[1:] @ centred[:-1] / (centred @ centred)
    A, beta = max((1 + phi) / (1 - phi), 1), scipy.stats.skew(batch, bias=False) / (6 * b**0.5)
    t = scipy.stats.t.ppf([0.975, 0.025], b - 1)
    return A, beta, list((_G(t, beta) if abs(beta) > 1e-3 else t) * math.sqrt(A * variance / b))


def _adjustments() -> bool:
    """On smoothed data too, so that A is not only its floor of 1."""
    cases = _data()[:32], np.convolve(_data(), np.ones(4), "valid")[:32]
    ours = _sequential_module("batch_quantiles").adjustments
    return all(_close(ours(batch), _adjusted(batch, 1)[:2]) for batch in cases)


def _skewness_adjustment() -> bool:
    """On batch quantiles skewed to the left, where (8) as printed and our routine agree."""
    batch = -_data()[:32]
    ours = _sequential_module("batch_quantiles").adjusted_half_width(batch, batch.mean(), 0.95)
    return _close(ours, max(_adjusted(batch, batch.var())[2]))


def _mildly_skewed() -> np.ndarray:
    """32 batch quantiles, skewed to the right by less than step [3] allows at any p."""
    ranks = scipy.stats.rankdata(_data()[:32])
    return np.exp(0.18 * scipy.stats.norm.ppf((ranks - 0.5) / 32))


def _half_width() -> Outcome:
    """The same batch quantiles, skewed to the left and then mirrored to the right.

    G rises, so (8) always takes G(t). The sum G(t) + G(−t) has the sign of −β, because two cube
    roots of numbers that add up to less than 2 add up to less than 2 themselves.
    """
    found, skewed = [], _mildly_skewed()
    for batch in (-skewed, skewed):
        ends = _adjusted(batch, batch.var())[2]
        ours = _sequential_module("batch_quantiles").adjusted_half_width(batch, batch.mean(), 0.95)
        found.append((max(ends), ours, max(map(abs, ends))))
    (left, ours_left, _), (right, ours, absolute) = found
    if not (_close(left, ours_left) and _close(ours, absolute) and _close(ours, left)):
        return Outcome("unresolved", f"{left:.4f}, {right:.4f}", f"{ours_left:.4f}, {ours:.4f}")
    if _close(right, ours):
        return Outcome("supported")
    return Outcome(
        "erratum",
        "max{G(t_(1−α/2,b−1)), G(t_(α/2,b−1))}",
        "max{|G(t_(1−α/2,b−1))|, |G(t_(α/2,b−1))|}",
        witness=f"at a skewness of {scipy.stats.skew(skewed, bias=False):.2f}, which step [3] "
        f"allows, it gives H = {right:.4f}, which is {1 - right / left:.0%} less than the "
        f"{left:.4f} for the same data with their signs changed; with absolute values both give "
        "the latter",
    )


def _maxima(y: np.ndarray, groups: int, c: int) -> np.ndarray:
    """Figure 1, or with one group Figure 2, entry by entry."""
    m = len(y) // (groups * c)
    rows = [[y[(g * c + j) * m : (g * c + j + 1) * m] for g in range(groups)] for j in range(c)]
    return np.block(rows).max(axis=0)


def _final_interval(c: int, *run: Any) -> bool:
    result, y = _run(*run)
    y, order = y[: 32 * c * result.batch_size], Fraction(str(result.p)) ** c
    batch, whole = (
        _sections(_maxima(y, 32, c), order, 32)[0],
        _modified_quantile(_maxima(y, 1, c), order),
    )
    half = max(map(abs, _adjusted(batch, np.mean((batch - whole) ** 2))[2]))
    return _close(result.interval, (whole - half, whole + half))


def _stops_at_the_precision() -> bool:
    relative, absolute = (
        _steps(7, "half-width", **{key: value})
        for key, value in (("rel_precision", 0.01), ("abs_precision", 0.1))
    )
    return (
        _close(relative[-1].limit, 0.01 * _run(rel_precision=0.01)[0].estimate)
        and absolute[-1].limit == 0.1
        and all(
            (step.value <= step.limit) == (step is steps[-1])
            for steps in (relative, absolute)
            for step in steps
        )
    )


def _least_with_order() -> bool:
    queue = MM1(0.8)  # whose waits have an atom of 0.2 at zero
    return all(
        queue.cdf(queue.quantile(p) + 1e-9) >= p > queue.cdf(queue.quantile(p) - 1e-9)
        for p in map(float, ORDERS)
    )


def add_sequest(paper: Paper) -> None:
    fact = partial(paper.fact, kind="definition")
    fact("§1", "x_p is the least x with F(x) ≥ p", _least_with_order)
    fact("(1)", "the conventional estimator", _conventional)
    fact("(2)", "the batch quantile estimator", lambda: _batch_estimators(_data()))
    fact("(3)", "its weight, at a batch size of 7", lambda: _batch_estimators(_data(70)))
    fact(
        "(4)",
        "the sectioning estimator",
        lambda: all(
            _close(_fixed_sample(p).estimate, _modified_quantile(_data(), p)) for p in ORDERS
        ),
    )
    fact(
        "(5)",
        "variance of the batch quantiles",
        lambda: all(
            _close(
                10 * (_fixed_sample(p).half_width / scipy.stats.t.ppf(0.975, 9)) ** 2,
                _sections(_data(), p, 10)[2],
            )
            for p in ORDERS
        ),
    )
    fact("(6)", "the sectioning interval", _plain_interval)
    paper.claim(
        "(6) coverage",
        "its coverage, on independent data",
        partial(_covers, partial(_fixed_sample, "0.5"), math.log(2)),
        known="supported",
    )
    fact("§2 [1]", "batch sizes and test sizes of step [1]", partial(_randomness, 1, 64, 2))
    fact("§2 [2]", "batch sizes and test sizes of step [2]", partial(_randomness, 2, 128, 2**0.5))
    fact("§2 w", "the warm-up is the sum of the two batch sizes", _warmup)
    fact(
        "§2 B*",
        "the limit on skewness",
        lambda: _close(_steps(3, "skewness")[0].limit, 0.65 * math.exp(-0.5 * abs(0.9 - 0.5) ** 2)),
    )
    fact(
        "(7)",
        "growth of the batch size in step [3]",
        lambda: _grows_as_printed(_steps(3, "skewness"), Fraction("1.05"), 2**0.25),
        note="τ_skw stands for 2^(1/2) in step [2] and for 2^(1/4) here.",
    )
    fact("§2 [4]", "a quarter of the batches, four times as long", partial(_rebatched, 4))
    fact("§2 A", "the adjustments A and β", _adjustments)
    fact("§2 G", "the skewness-adjustment function", _skewness_adjustment)
    paper.claim(
        "(8)",
        "the adjusted half-length",
        _half_width,
        known="erratum",
        severity="slip",
        misread="lost absolute-value bars",
        note="G rises, so without the bars the maximum is always its first entry. That is the "
        "shorter arm of the adjusted interval if β > ε_s.",
    )
    fact("(9)", "the adjusted interval", partial(_final_interval, 1))
    fact("§2 H*", "the precision requirement", _stops_at_the_precision)
    fact(
        "§2 [7]",
        "growth of the batch size in step [7]",
        lambda: _grows_as_printed(_steps(7, "half-width", rel_precision=0.01), Fraction("1.02"), 2),
    )


def _transformation(p: str, q: str) -> Any:
    return _sequential_module("batch_quantiles").Transformation.towards(Fraction(p), Fraction(q))


def _law_of_maximum(paper: Paper) -> Outcome:
    """The largest of c uniforms has the beta law with parameters c and 1."""

    def share_of_throws(face_share: float, dice: float) -> float:
        throws = product(range(1, 7), repeat=int(dice))
        return np.mean([max(throw) <= round(6 * face_share) for throw in throws]).item()

    F, c, u = sp.symbols("F c u", positive=True)
    law = sp.integrate(u ** (c - 1), (u, 0, F)) / sp.beta(c, 1).doit()
    at = [{F: "2/3", c: 3}]
    return paper.judge(F**c, Measured(law, "counting throws of c dice", share_of_throws, at))


def _group_size_for_median(paper: Paper) -> Outcome:
    """The c at which p^c = q. The paper writes c ≈, so it is held to the nearest whole number."""

    def root() -> float:
        return scipy.optimize.brentq(lambda c: 0.99**c - 0.5, 1, 1000)

    ratio = math.log(0.5) / math.log(0.99)
    outcome = paper.judge_number("69", ratio, root, "solving p^c = q")
    note = f"ln q/ln p is {ratio:.2f}. Its floor, which the paper writes, is {math.floor(ratio)}."
    return replace(outcome, note=note)


def _layout(groups: int) -> bool:
    form = _sequential_module("batch_quantiles").Transformation(3, Fraction(1, 2))
    return _close(form.columns(_data(27), groups), _maxima(_data(27), groups, 3))


def _minimum_mirrors_maximum() -> bool:
    low, high = _transformation("0.01", "0.9"), _transformation("0.99", "0.9")
    mirrored = _close(low.quantiles(_data()), -high.quantiles(-_data()))
    return mirrored and abs(low.order - Fraction("0.1")) < Fraction("0.01")


def _group_sizes() -> bool:
    return all(
        _transformation(p, "0.9").c == math.floor(math.log(0.9) / math.log(float(p)))
        for p in ("0.95", "0.99", "0.995")
    )


def _third_step(*run: Any) -> bool:
    first = _steps(3, "skewness", *run)[0]
    return _warmup(*run) and (first.batches, first.batch_size, first.limit) == (64, 256, 0.6)


def add_sequem(paper: Paper) -> None:
    fact, run = partial(paper.fact, kind="definition"), ("sequem", 0.99)
    paper.claim("§3 F_Y", "the c.d.f. of the maximum of c", partial(_law_of_maximum, paper))
    paper.claim("§3 c", "c at p = 0.99 and q = 0.5", partial(_group_size_for_median, paper))
    fact("Figure 1", "maxima within each group", partial(_layout, 3))
    paper.claim(
        "§3 GQE",
        "coverage of Heidelberger and Lewis's interval, on independent data",
        partial(
            _covers,
            lambda y: _sequential_module("fixed_sample").heidelberger_lewis(y, 0.9),
            math.log(10),
        ),
        known="supported",
    )
    fact("§3 minimum", "the minimum transformation, with q near 0.1", _minimum_mirrors_maximum)
    fact("Figure 2", "maxima over the whole run", partial(_layout, 1))
    fact("§3 S₀ c", "c = ⌊ln 0.9/ln p⌋", _group_sizes)
    fact("§3 S₀ n", "the first sample size is 16,384", lambda: _run(*run)[0].trace[0].n == 16_384)
    fact("§3 [1]", "step [1] of Sequem", partial(_randomness, 1, 64, 2, 256, run))
    fact(
        "§3 [2]",
        "step [2], on min{cL, 256} batches",
        lambda: (
            _randomness(2, min(10 * 64, 256), 2**0.5, 256, run)
            and _randomness(2, min(2 * 64, 256), 2**0.5, 256, ("sequem", 0.95))
        ),
    )
    fact(
        "§3 [3]",
        "step [3] starts from 64 groups and m = 256, with B* = 0.60",
        partial(_third_step, *run),
    )
    fact("§3 [4]", "half the groups, twice as long", partial(_rebatched, 2, *run))
    fact("§3 [6]", "Sequem's estimate and interval", partial(_final_interval, 10, *run))
