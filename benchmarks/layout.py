"""The coverage of a time average, and how often `tavc.estimate` warns of sound runs."""

import sys
from collections.abc import Iterable

import numpy as np

import tavc


def queue(rho: float, customers: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The number in an M/M/1 system that starts empty, at each event up to the last arrival."""
    arrivals = np.cumsum(rng.exponential(1 / rho, customers))
    work = np.cumsum(services := rng.exponential(1, customers))
    departures = work + np.maximum.accumulate(arrivals - work + services)
    times = np.r_[arrivals, departures[departures < arrivals[-1]]]
    order = np.argsort(times)
    return np.cumsum(np.where(order < customers, 1, -1)), times[order]


def coverage(runs: int = 1000) -> None:
    print("| ρ | customers | coverage | mean σ² over the true σ² |\n|---|---|---|---|")
    for rho, customers in ((0.5, 2000), (0.5, 20_000), (0.8, 20_000)):
        rng = np.random.default_rng(1)
        found = [
            tavc.estimate(y, times=t) for y, t in (queue(rho, customers, rng) for _ in range(runs))
        ]
        covered = np.mean([x.interval[0] <= rho / (1 - rho) <= x.interval[1] for x in found])
        ratio = np.mean([x.sigma2 for x in found]) / (2 * rho * (1 + rho) / (1 - rho) ** 4)
        print(f"| {rho} | {customers:,} | {covered:.1%} | {ratio:.2f} |", flush=True)


def _rate(name: str, results: Iterable, text: str = "") -> None:
    warned = [any(text in warning for warning in x.warnings) for x in results]
    print(f"| {name} | {np.mean(warned):.1%} of {len(warned)} |", flush=True)


def alarms(runs: int = 500) -> None:
    print("| case | warned |\n|---|---|")
    rng, rows = np.random.default_rng(2), np.arange(2000)
    chains = rng.normal(size=(4 * runs, 4, 100))
    _rate("four normal chains of 100, any warning", (tavc.estimate(chains=x) for x in chains))
    logs = (
        {"time": np.cumsum(rng.exponential(size=2000)), "y": y}
        for y in rng.exponential(size=(runs, 2000))
    )
    _rate("latencies at uneven times", (tavc.estimate(x)["y"] for x in logs), "over time")
    logs = (dict(zip(("y", "time"), queue(0.5, 1000, rng), strict=True)) for _ in range(runs // 5))
    _rate(
        "a queue logged at events (should warn)", (tavc.estimate(x)["y"] for x in logs), "over time"
    )
    layouts = [labels.astype(str) for labels in (rows % 2, rows // 1000, rows // 200, rows // 50)]
    for process in (tavc.AR1(0), tavc.AR1(0.9), tavc.AR1(0.99), tavc.MM1(0.8)):
        tables = ({"y": process.sample(2000, rng=k), "g": layouts[k % 4]} for k in range(runs))
        _rate(f"labels on {process!r}", map(tavc.estimate, tables), "--by")
    pairs = np.array([tavc.AR1(0.5).sample(1000, rng=k) for k in range(2 * runs // 5)])
    pairs = pairs.reshape(-1, 2, 1000) + np.array([[0], [0.5]])
    tables = (
        {"y": (y if k % 2 else y.T).ravel(), "g": layouts[k % 2]} for k, y in enumerate(pairs)
    )
    _rate("two series 0.5 apart (should warn)", map(tavc.estimate, tables), "--by")


if __name__ == "__main__":
    for part in (coverage, alarms):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
