"""The error and coverage of `tavc.estimate` beside five peers, on processes with a known σ².

None of these processes was used in choosing the method. The peers come with
`pip install ".[benchmarks]"` and run with their defaults; the two from R are written out here.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
from arch.covariance.kernel import Bartlett
from arviz_stats.base import array_stats
from threadpoolctl import threadpool_limits

import tavc

with warnings.catch_warnings(action="ignore"):
    from pyblock import blocking

LENGTHS, REPLICATIONS = (3000, 30_000), 1000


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


class Case(NamedTuple):
    sample: Callable[[int, int], np.ndarray]
    mean: float
    sigma2: float


def case(process) -> Case:
    mean, sigma2 = float(process.mean), float(process.sigma2)
    return Case(lambda n, seed: process.sample(n, rng=seed), mean, sigma2)


def gaussian(rule: Callable[[np.ndarray], np.ndarray]) -> Case:
    """The Gaussian process with this autocovariance, by circulant embedding."""
    R = rule(np.arange(2**15 + 1.0))
    root = np.sqrt(np.fft.rfft(np.r_[R, R[-2:0:-1]]).real.clip(min=0))

    def sample(n: int, seed: int) -> np.ndarray:
        noise = np.random.default_rng(seed).standard_normal(2**16)
        return np.fft.irfft(root * np.fft.rfft(noise))[:n]

    return Case(sample, 0.0, root[0] ** 2)


def chain(size: int, moves: Callable[[int], dict[int, float]], value: Callable) -> Case:
    """A chain that stays put with whatever chance its moves leave."""
    P = np.zeros((size, size))
    for state in range(size):
        for to, chance in moves(state).items():
            P[state, min(max(to, 0), size - 1)] += chance
    P += np.diag(1 - P.sum(axis=1))
    return case(tavc.MarkovChain(P, [float(value(state)) for state in range(size)]))


def volatility(phi: float, spread: float) -> Case:
    """Squared returns whose log variance is an AR(1) process with this standard deviation."""
    base, v = tavc.AR1(phi), spread**2

    def sample(n: int, seed: int) -> np.ndarray:
        noise = np.random.default_rng([1, seed]).standard_normal(n)
        return np.exp(spread * base.sample(n, rng=seed)) * noise**2

    tail = np.expm1(v * phi ** np.arange(1, 5000)).sum()
    return Case(sample, np.exp(v / 2), np.exp(v) * (3 * np.exp(v) - 1 + 2 * tail))


CASES = {
    "R = exp(−√h)": gaussian(lambda h: np.exp(-np.sqrt(h))),
    "R = 1/(1 + h²/16)": gaussian(lambda h: 1 / (1 + h**2 / 16)),
    "R = (1 + h/2)⁻³": gaussian(lambda h: (1 + h / 2) ** -3),
    "R = exp(−h²/100), and noise": gaussian(lambda h: np.exp(-(h**2) / 100) + (h == 0) / 2),
    "a wave and a slow decay": gaussian(lambda h: 0.9**h * np.cos(h / 2) + 0.96**h / 4),
    "AR(1), φ = 0.75": case(tavc.AR1(0.75)),
    "ARMA(2, 2)": case(tavc.ARMA([0.5, -0.6], [-0.9, 0.5])),
    "stochastic volatility": volatility(0.95, 0.7),
    "M/M/4 queue length": chain(
        80, lambda i: {i + 1: 0.42, i - 1: 0.14 * min(i, 4)}, lambda i: max(i - 4, 0)
    ),
    "queue with batch arrivals": chain(120, lambda i: {i + 3: 0.12, i - 1: 0.6}, lambda i: i),
    "machine with repair phases": chain(40, lambda i: {(i + 1) % 40: 0.3}, lambda i: i < 8),
    "(s, S) inventory": chain(
        35, lambda i: {i - k if i >= k else 34: 0.25 for k in (1, 2, 5)}, lambda i: i
    ),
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


def main() -> None:
    print(f"| process | n | tavc | {' | '.join(PEERS)} |\n" + "|---" * (len(PEERS) + 3) + "|")
    ratios, coverages = [], []
    for name, process in CASES.items():
        for n in LENGTHS:
            errors, covered = cell(process, n)
            ratios.append(errors / errors[1:].min())
            coverages.append(covered)
            shown = (f"{x:.2f}, {c:.0%}" for x, c in zip(ratios[-1], covered, strict=True))
            print(f"| {name} | {n:,} | {' | '.join(shown)} |", flush=True)
    scores, covered = np.exp(np.log(ratios).mean(axis=0)), np.mean(coverages, axis=0)
    print(
        "| all | |", " | ".join(f"{x:.2f}, {c:.1%}" for x, c in zip(scores, covered, strict=True))
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
