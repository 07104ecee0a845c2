"""The coverage of a mean's 95% interval on several runs, after a warm-up, and on skewed data.

Name any of pooled, warmup, skewed and hard to run those parts alone.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from processes import QUEUES, lindley
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import tavc

RUNS, SEED = 1000, 50_000
Generator = np.random.Generator


def ar1(g: Generator, n: int, phi: float = 0.5) -> np.ndarray:
    """Stationary, with variance 1."""
    return lfilter([(1 - phi**2) ** 0.5], [1, -phi], g.normal(size=n), zi=[phi * g.normal()])[0]


def mm1(g: Generator, n: int, first: float | None = None) -> np.ndarray:
    """Waits at ρ = 0.9, whose mean is 9. Without a first wait, they are stationary."""
    first = g.exponential(10) * (g.random() < 0.9) if first is None else first
    return lindley(g.exponential(size=n) - g.exponential(1 / 0.9, n), float(first))


def row(name: str, runs: Callable, truth: float, count: int = RUNS, **options) -> float:
    """`runs(generator)` gives one series, or a list of them."""
    found = []
    for seed in range(SEED, SEED + count):
        data = runs(np.random.default_rng(seed))
        x = tavc.estimate(**{"chains" if isinstance(data, list) else "y": data}, **options)
        low, high = x.interval
        found.append((low <= truth <= high, (high - low) / 2, x.mean - truth))
    covered, width, bias = np.mean(found, axis=0)
    print(f"| {name} | {covered:.1%} | {width:.4g} | {bias:+.2g} |", flush=True)
    return covered


def several(k: int, one: Callable) -> Callable:
    return lambda g: [one(g) for _ in range(k)]


def pooled() -> None:
    row("5 × 1000, shifted", several(5, lambda g: ar1(g, 1000) + g.normal(0, 0.07)), 0)
    row("10 × 20, AR(1) at 0.9", several(10, partial(ar1, n=20, phi=0.9)), 0)
    row("30 × 200, M/M/1", several(30, partial(mm1, n=200)), 9)
    row("4 × 1000, AR(1)", several(4, partial(ar1, n=1000)), 0)
    row("100 × 5, AR(1) at 0.9", several(100, partial(ar1, n=5, phi=0.9)), 0)
    row("20 × 2 to 200, AR(1) at 0.9", several(20, lambda g: ar1(g, g.integers(2, 201), 0.9)), 0)


def warmup() -> None:
    auto, i = partial(row, warmup="auto"), np.arange(5000)
    auto("M/M/1 from empty, 10,000", partial(mm1, n=10_000, first=0), 9)
    auto("M/M/1 from 100, 10,000", partial(mm1, n=10_000, first=100), 9)
    for name, transient in {
        "no transient": 0 * i,
        "exp(−i/300)": np.exp(-i / 300),
        "5·exp(−i/500)·sin(i/300)": 5 * np.exp(-i / 500) * np.sin(i / 300),
        "8·exp(−i/450)·cos(i/60)": 8 * np.exp(-i / 450) * np.cos(i / 60),
    }.items():
        auto(f"AR(1), {name}", lambda g, extra=transient: ar1(g, 5000) + extra, 0)
    auto("20 × 5000, M/M/1 from empty", several(20, partial(mm1, n=5000, first=0)), 9)
    auto("100 × 5000, M/M/1 from empty", several(100, partial(mm1, n=5000, first=0)), 9, 300)


def skewed() -> None:
    for n in (5000, 20_000, 50_000):
        row(f"M/M/1, {n:,}", partial(mm1, n=n), 9)
    for n in (200, 1000):
        row(f"AR(1) at 0.9, {n:,}", partial(ar1, n=n, phi=0.9), 0)


def hard() -> None:
    covered = [
        row(f"{name}, {n:,}", partial(case.sample, n), case.mean)
        for name, case in QUEUES.items()
        for n in (3000, 20_000)
    ]
    print(f"| mean; worst | {np.mean(covered):.1%}; {min(covered):.1%} | | |")


if __name__ == "__main__":
    print("| case | coverage | mean half-width | bias |\n|---|---|---|---|")
    with threadpool_limits(1):
        for part in (pooled, warmup, skewed, hard):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part()
