"""`tavc.estimate` beside its peers: speed and memory.

The peers come with `pip install ".[benchmarks]"`, and run with their defaults.
"""

import tempfile
from functools import partial
from pathlib import Path

import derive
import numpy as np
from accuracy import PEERS
from arviz_stats.base import array_stats
from routines import memory, ratio, seconds
from threadpoolctl import threadpool_limits

import tavc


def speed() -> None:
    y = tavc.AR1(0.9).sample(10**7, rng=1)
    print("n = 1e7, as multiples of numpy.sum (target 12), and extra memory over the input's size")
    methods = {"tavc": tavc.estimate, "tavc, warmup=auto": partial(tavc.estimate, warmup="auto")}
    for name, method in (methods | PEERS).items():
        print(f"{ratio(partial(method, y), y):8.1f} {memory(partial(method, y), y):6.2f}  {name}")
    runs = [partial(tavc.estimate, data) for data in (np.tile(y, 10), y)]
    growth = np.divide(*(min(seconds(run) for _ in range(3)) for run in runs))
    print(f"time at n = 1e8 over time at n = 1e7: {growth:.1f}")
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(file := Path(folder, "small.csv"), y[:2000])
        took = min(derive.seconds("-m", "tavc", "estimate", str(file)) for _ in range(4))
    base = min(derive.seconds("-c", "import numpy") for _ in range(4))
    print(f"tavc estimate, 2000 rows: {took:.2f} s (target 1.5), {took / base:.1f} × import numpy")


def many_columns() -> None:
    y = np.column_stack([tavc.AR1(0.7).sample(1000, rng=seed) for seed in range(2000)])
    runs = partial(tavc.estimate, y), partial(array_stats.mcse, y[None], 0, 1, "mean")
    ours, theirs = np.min([[seconds(run) for run in runs] for _ in range(5)], axis=0)
    print(f"2000 columns of 1000 rows: {ours / theirs:.2f} × ArviZ's mcse (target 2)")


if __name__ == "__main__":
    with threadpool_limits(1):
        many_columns()
        speed()
