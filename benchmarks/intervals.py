"""The coverage of quantile intervals, and of the stop at a precision, over seeded runs.

Name any of quantiles, stopping and tandem to run those parts alone.
"""

import sys
from functools import partial

import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import tavc

RUNS, SEED = 1000, 20_000


def quantiles(n: int = 200_000) -> None:
    queue, orders = tavc.MM1(0.8), (0.5, 0.9, 0.99, 0.995)
    samples = (queue.sample(n, rng=SEED + run) for run in range(RUNS))
    results = ([tavc.estimate(y, p=p) for p in orders] for y in samples)
    found = np.array([[(x.estimate, *x.interval) for x in each] for each in results])
    print("| p | coverage | half-width over the 95th percentile of the error |\n|---|---|---|")
    for p, (estimate, low, high) in zip(orders, found.transpose(1, 2, 0), strict=True):
        truth = float(queue.quantile(p))
        width = np.mean(high - low) / 2 / np.quantile(abs(estimate - truth), 0.95)
        print(f"| {p} | {np.mean((low <= truth) & (truth <= high)):.1%} | {width:.2f} |")


def row(name: str, procedure, stream, truth: float, runs: int = RUNS) -> None:
    stops = [procedure(stream(rng=SEED + run)) for run in range(runs)]
    covered = np.mean([abs(stop.estimate - truth) <= stop.half_width for stop in stops])
    print(f"| {name} | {covered:.1%} | {np.mean([stop.n for stop in stops]):,.0f} |", flush=True)


def distant(rng: int, phi: float = 0.995, start: float = 100):
    """AR(1) with mean 10 and variance 1, from so many standard deviations away."""
    generator, state = np.random.default_rng(rng), np.array([start])

    def draw(k: int) -> np.ndarray:
        y, state[:] = lfilter([(1 - phi**2) ** 0.5], [1, -phi], generator.normal(size=k), zi=state)
        return y + 10

    return draw


def stopping() -> None:
    queue, stop = tavc.MM1(0.9), partial(tavc.risk_efficient, confidence=0.9)
    print("| process and precision | coverage of 90% | mean n |\n|---|---|---|")
    for share in (0.15, 0.075, 0.0375):
        for start in ("stationary", "empty"):
            name, stream = f"M/M/1, {start}, ±{share:.2%}", partial(queue.stream, start=start)
            row(name, partial(stop, rel_precision=share), stream, float(queue.mean))
    row("AR(1), distant, ±1%", partial(stop, rel_precision=0.01), distant, 10)
    for ideal in (10_000, 100_000):
        procedure = partial(stop, abs_precision=1.6449 / ideal**0.5)
        row(f"independent, ideal n = {ideal:,}", procedure, tavc.AR1(0).stream, 0)


def tandem(runs: int = 200) -> None:
    queue = tavc.Tandem()
    stream = partial(queue.stream, start="empty")
    print("| procedure at ±2% | coverage of 95% | mean n |\n|---|---|---|")
    for p, published in ((0.5, tavc.sequest), (0.95, tavc.sequest), (0.995, tavc.sequem)):
        for procedure in (tavc.risk_efficient, published):
            run = partial(procedure, p=p, rel_precision=0.02)
            row(f"{procedure.__name__}, p = {p}", run, stream, queue.quantile(p), runs)


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in (quantiles, stopping, tandem):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part()
