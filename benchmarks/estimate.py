"""`tavc.estimate` beside pyblock, ArviZ and arch: speed, memory, accuracy and coverage.

The peers come with `pip install ".[benchmarks]"`, and run with their defaults.
"""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import derive
import numpy as np
from arch.covariance.kernel import Bartlett
from arviz_stats.base import array_stats
from routines import memory, ratio, seconds
from threadpoolctl import threadpool_limits

import tavc

with warnings.catch_warnings(action="ignore"):
    from pyblock import blocking


def by_pyblock(y: np.ndarray) -> float:
    levels = blocking.reblock(y)
    (best,) = blocking.find_optimal_block(len(y), levels)
    return len(y) * float(levels[-1 if np.isnan(best) else best].std_err) ** 2


PEERS = {
    "pyblock": by_pyblock,
    "ArviZ": lambda y: len(y) * float(array_stats.mcse(y[None], method="mean")) ** 2,
    "arch": lambda y: float(Bartlett(y).cov.long_run[0, 0]),
}
PROCESSES = {
    "independent": tavc.AR1(0),
    "AR(1), φ = 0.8": tavc.AR1(0.8),
    "AR(1), φ = 0.98": tavc.AR1(0.98),
    "AR(1), φ = −0.7": tavc.AR1(-0.7),
    "ARMA(2, 2)": tavc.ARMA([0.5, -0.6], [-0.9, 0.5]),
    "MA(2)": tavc.ARMA(ma=[-0.5, 0.6]),
    "moving sum of 20": tavc.ARMA(ma=[1] * 19),
    "seasonal, lag 12": tavc.ARMA([0] * 11 + [0.7]),
    "noise and two time scales": tavc.Autocovariance("0.1^h + 0.25*0.8^h + 0.01*0.995^h"),
    "M/M/1, ρ = 0.5": tavc.MM1(0.5),
    "M/M/1, ρ = 0.9": tavc.MM1(0.9),
}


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


def accuracy(n: int = 16384, replications: int = 400) -> None:
    print(f"\nn = {n}, {replications} runs: root mean square of log(estimate/σ²), and coverage")
    print(f"| process | tavc | {' | '.join(PEERS)} |\n" + "|---" * (len(PEERS) + 2) + "|")
    for name, process in PROCESSES.items():
        mean, sigma2, found = float(process.mean), float(process.sigma2), []
        for seed in range(replications):
            ours = tavc.estimate(y := process.sample(n, rng=seed))
            theirs = [peer(y) for peer in PEERS.values()]
            found.append(
                [(ours.sigma2, ours.interval[0] <= mean <= ours.interval[1])]
                + [(v, n * (ours.mean - mean) ** 2 <= 1.96**2 * v) for v in theirs]
            )
        values, covered = np.transpose(found, (2, 1, 0))
        errors = np.sqrt(np.mean(np.log(np.maximum(values / sigma2, 0.01)) ** 2, axis=1))
        cells = (f"{e:.3f}, {c:.0%}" for e, c in zip(errors, covered.mean(axis=1), strict=True))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in (speed, accuracy):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part()
