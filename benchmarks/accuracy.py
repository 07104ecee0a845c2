"""The error and coverage of `tavc.estimate` beside five peers, on processes with a known σ².

The general set was used in choosing the step to the initial sequence; the queues and samplers were
not used at all. An argument sets the number of series in a cell. The peers come with
`pip install ".[benchmarks]"` and run with their defaults; the two from R are written out here.
"""

import sys
import warnings

import numpy as np
import scipy
from arch.covariance.kernel import Bartlett
from arviz_stats.base import array_stats
from processes import GENERAL, QUEUES, Case
from threadpoolctl import threadpool_limits

import tavc

with warnings.catch_warnings(action="ignore"):
    from pyblock import blocking

LENGTHS = (3000, 30_000)
REPLICATIONS = int(sys.argv[1]) if sys.argv[1:] else 1000
SETS = {
    "queues and samplers": {name: x for name, x in QUEUES.items() if np.isfinite(x.sigma2)},
    "general": GENERAL,
}


def autocovariances(y: np.ndarray) -> np.ndarray:
    return scipy.signal.fftconvolve(y - y.mean(), y[::-1] - y.mean())[len(y) - 1 :] / len(y)


def by_autoregression(y: np.ndarray) -> float:
    """As R's coda::spectrum0.ar: Yule–Walker, with the order by AIC up to 10·log₁₀ n."""
    R, n = autocovariances(y), len(y)
    fits = [(n * np.log(R[0]), R[0] * n / (n - 1))]
    for order in range(1, int(10 * np.log10(n)) + 1):
        a = scipy.linalg.solve_toeplitz(R[:order], R[1 : order + 1])
        rest = R[0] - a @ R[1 : order + 1]
        fits.append((n * np.log(rest) + 2 * order, rest * n / (n - order - 1) / (1 - a.sum()) ** 2))
    return min(fits)[1]


def by_initial_sequence(y: np.ndarray) -> float:
    """As the convex estimate of R's mcmc::initseq (Geyer 1992)."""
    R = autocovariances(y)
    pairs = np.append(R[: len(R) // 2 * 2].reshape(-1, 2).sum(axis=1), 0)
    falling = np.minimum.accumulate(pairs[: np.argmax(pairs <= 0) + 1].clip(min=0))
    steps = scipy.optimize.isotonic_regression(np.diff(falling)).x
    return 2 * (falling[0] * len(falling) + steps.cumsum().sum()) - R[0]


def by_pyblock(y: np.ndarray) -> float:
    levels = blocking.reblock(y)
    (best,) = blocking.find_optimal_block(len(y), levels)
    return len(y) * float(levels[-1 if np.isnan(best) else best].std_err) ** 2


PEERS = {
    "AR spectrum": by_autoregression,
    "initial sequence": by_initial_sequence,
    "ArviZ": lambda y: len(y) * float(array_stats.mcse(y[None], method="mean")) ** 2,
    "arch": lambda y: float(Bartlett(y).cov.long_run[0, 0]),
    "pyblock": by_pyblock,
}


def cell(process: Case, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean square of log(estimate/σ²) and the coverage, for tavc and then each peer."""
    found = []
    for seed in range(REPLICATIONS):
        ours = tavc.estimate(y := process.sample(n, seed))
        miss = n * (ours.mean - process.mean) ** 2
        found.append(
            [(ours.sigma2, ours.interval[0] <= process.mean <= ours.interval[1])]
            + [(v, miss <= 1.96**2 * v) for v in (peer(y) for peer in PEERS.values())]
        )
    values, covered = np.transpose(found, (2, 1, 0))
    errors = np.log(np.maximum(values / process.sigma2, 0.01)) ** 2
    return errors.mean(axis=1), covered.mean(axis=1)


def summary(name: str, cells: list) -> None:
    ratios, covered = np.transpose(cells, (1, 0, 2))
    scores = zip(np.exp(np.log(ratios).mean(axis=0)), covered.mean(axis=0), strict=True)
    print(f"| {name} | |", " | ".join(f"{x:.2f}, {c:.1%}" for x, c in scores), "|", flush=True)


def main() -> None:
    print(f"| process | n | tavc | {' | '.join(PEERS)} |\n" + "|---" * (len(PEERS) + 3) + "|")
    whole = []
    for title, cases in SETS.items():
        cells = []
        for name, process in cases.items():
            for n in LENGTHS:
                errors, covered = cell(process, n)
                cells.append((errors / errors[1:].min(), covered))
                shown = (f"{x:.2f}, {c:.0%}" for x, c in zip(*cells[-1], strict=True))
                print(f"| {name} | {n:,} | {' | '.join(shown)} |", flush=True)
        summary(f"**{title}**", cells)
        whole += cells
    summary("**all**", whole)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
