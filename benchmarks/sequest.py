"""Sequest on the tandem queue, sampling included, against the least that NumPy would need.

That is drawing the run's exponentials, three for each customer, and one `numpy.partition` of its
data. Times are CPU times, the best of three, summed over the seeds.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import tavc

TARGET = 2
CASES = [(0.3, None), (0.5, None), (0.9, None), (0.95, None), (0.5, 0.02), (0.9, 0.005)]
SEEDS = range(8)
QUEUE = tavc.Tandem()


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def run(p: float, precision: float | None, seed: int) -> int:
    return tavc.sequest(QUEUE.stream(rng=seed, start="empty"), p, rel_precision=precision).n


def baseline(y: np.ndarray, p: float) -> None:
    np.random.default_rng(0).standard_exponential(3 * len(y))
    np.partition(y, int(p * len(y)))


def main() -> None:
    run(0.5, None, 0)  # Compiles the sampler and the selection, which are then cached on disk.
    ratios = []
    for p, precision in CASES:
        ours = numpy = total = 0.0
        for seed in SEEDS:
            y = QUEUE.stream(rng=seed, start="empty")(run(p, precision, seed))
            ours += seconds(partial(run, p, precision, seed))
            numpy += seconds(partial(baseline, y, p))
            total += len(y)
        ratios.append(ours / numpy)
        print(
            f"p = {p}, rel_precision={precision}: mean n {total / len(SEEDS):,.0f}; "
            f"{1e9 * ours / total:.1f} ns an observation against {1e9 * numpy / total:.1f}; "
            f"ratio {ratios[-1]:.2f}"
        )
    print(f"worst ratio {max(ratios):.2f} (target {TARGET})")
    sys.exit(max(ratios) > TARGET)


if __name__ == "__main__":
    main()
