"""The estimators on data, as multiples of `numpy.sum` on the same array, and their memory."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import tavc

F2 = "3t^2 - 3t + 1/2"
TARGETS = {
    "nbm": 2,
    f"area({F2})": 2,
    "obm": 3,
    "jackknife(obm, 1/2)": 5,
    f"area({F2}, overlap=True)": 8,
    "obm(stride=m/2)": None,
    "area(cos(2 pi t), overlap=True)": 20,
    "cvm(6)": None,
    "cvm(6, overlap=True)": 30,
    "cvm(6, overlap=True, folded=True)": None,
    "bartlett": 8,
    "parzen": None,
}


def seconds(run: Callable[[], object]) -> float:
    began = time.perf_counter()
    run()
    return time.perf_counter() - began


def ratio(run: Callable[[], object], y: np.ndarray) -> float:
    """The best of several runs over the best `numpy.sum`, taken in turns."""
    rounds = 15 if seconds(run) < 0.3 else 3
    times = [(seconds(run), seconds(y.sum)) for _ in range(rounds)]
    return float(np.divide(*np.min(times, axis=0)))


def memory(run: Callable[[], object], y: np.ndarray) -> float:
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / y.nbytes


def main() -> None:
    y = tavc.AR1(0.9).sample(10**7, rng=1)
    print(f"numpy.sum at n = 1e7: {1e3 * min(seconds(y.sum) for _ in range(20)):.1f} ms")
    print("  m = 50   20000  target  memory  estimator")
    for spec, target in TARGETS.items():
        runs = [partial(tavc.parse(spec), y, m) for m in (50, 20000)]
        ratios = "".join(f"{ratio(run, y):8.2f}" for run in runs)
        print(f"{ratios}{target or '':>8}{max(memory(run, y) for run in runs):8.3f}  {spec}")
    long = np.resize(y, 10**8)
    print("time at n = 1e8 over time at n = 1e7, with m = 3000:")
    for spec in list(TARGETS)[:5]:
        runs = [partial(tavc.parse(spec), data, 3000) for data in (long, y)]
        print(f"{np.divide(*(min(seconds(run) for _ in range(4)) for run in runs)):8.1f}  {spec}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
