"""§3 and §4: the stopping rule and its optimality, on AR(1) with φ = 0.9."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from derivations.processes.linear import AR1
from numeric.sequential.stopping import risk_efficient
from paper_checks.judge.paper import Paper
from paper_checks.papers.risk2020.batches import GROWING_BATCHES
from paper_checks.papers.risk2020.optimum import exact_risks
from paper_checks.verdicts.outcome import InternalError, Outcome

PROCESS, BETA = AR1(0.9), 0.2
COSTS = {1e4: 1000, 1e6: 400, 1e8: 200}
"""Values of A/c, and the runs at each that the risk needs. T varies less, and takes a fifth."""


class Efficiency(NamedTuple):
    """Means and standard errors of T/n*, its square, and the risk over the optimal risk."""

    length: tuple[float, float]
    square: tuple[float, float]
    risk: tuple[float, float]


def efficiency(cost: float, runs: int, batch_size: int | None = None) -> Efficiency:
    """The squared error at n*, whose mean is known, serves as a control variate for the risk."""
    risks = exact_risks(0.9, cost, int(10 * cost**0.5))
    best, rng, found = 1 + int(np.argmin(risks)), np.random.default_rng(2020), []
    for _ in range(runs):
        y = PROCESS.sample(len(risks), rng=rng)
        stop = risk_efficient(y, cost, 1, batch_size=batch_size)
        excess = cost * (y[: stop.n].mean() ** 2 - y[:best].mean() ** 2) + stop.n - best
        found.append([stop.n / best, (stop.n / best) ** 2, 1 + excess / risks.min()])
    errors = np.std(found, axis=0, ddof=1) / runs**0.5
    return Efficiency(*zip(np.mean(found, axis=0).tolist(), errors.tolist(), strict=True))


def _sigma(y: np.ndarray, n: int) -> float:
    """σ̂_n from (5) and (6), with m = 8 and the factor m restored."""
    means = y[: n - n % 8].reshape(-1, 8).mean(axis=1)
    return float(np.sqrt(8 * np.var(means)))


def _threshold(y: np.ndarray, n: int) -> float:
    """The right-hand side of (4), at A/c = 10⁴."""
    return 100 * (_sigma(y, n) + n**-BETA)


def _paths() -> list[tuple[np.ndarray, int]]:
    samples = (PROCESS.sample(1000, rng=seed) for seed in range(4))
    return [(y, risk_efficient(y, 1e4, 1, batch_size=8).n) for y in samples]


def _is_rule_4() -> bool:
    return all(
        stop == next(n for n in range(16, 1000) if n >= _threshold(y, n)) for y, stop in _paths()
    )


def _bounds() -> Outcome:
    """T − 1 fails rule (4), so it is T − 1 that is below the printed upper bound."""
    found = [(100 * _sigma(y, stop), stop, _threshold(y, stop - 1)) for y, stop in _paths()]
    if not all(lower <= stop < 1 + upper for lower, stop, upper in found):
        raise InternalError(f"risk_efficient did not stop where rule (4) does: {found}")
    beyond = [(stop, upper) for _, stop, upper in found if stop > upper]
    if not beyond:
        return Outcome("supported")
    lower, upper = "√(A/c)·σ̂_T", "√(A/c)·(σ̂_(T−1) + (T − 1)^−β)"
    witness = "on a path of ar1(0.9) at A/c = 10⁴, T = {} and the printed upper bound is {:.2f}"
    return Outcome(
        "erratum",
        f"{lower} ≤ T ≤ {upper}",
        f"{lower} ≤ T < 1 + {upper}",
        witness=witness.format(*beyond[0]),
    )


def _finite_and_monotone() -> Outcome:
    samples = (PROCESS.sample(20000, rng=seed) for seed in range(20))
    stops = [[risk_efficient(y, cost, 1) for cost in np.geomspace(10, 1e6, 11)] for y in samples]
    lengths = np.array([[stop.n if stop.complete else np.nan for stop in row] for row in stops])
    holds = (np.diff(lengths) >= 0).all() and (lengths[:, -1] >= 1e6 ** (0.5 / (1 + BETA))).all()
    witness = "on 20 paths, T is finite and never falls as A/c goes from 10 to 10⁶"
    return Outcome("supported" if holds else "unresolved", witness=witness)


def _tends_to_one(found: list[tuple[float, float]], within: float) -> Outcome:
    """The gap to 1 must shrink overall, and never grow by more than sampling error allows."""
    gaps = [(abs(mean - 1), error) for mean, error in found]
    shrinks = gaps[-1][0] <= min(within, gaps[0][0])
    steady = all(
        gap <= earlier_gap + 2 * np.hypot(error, earlier_error)
        for (earlier_gap, earlier_error), (gap, error) in pairwise(gaps)
    )
    listed = ", ".join(f"{mean:.3f} ± {error:.3f}" for mean, error in found)
    witness = f"on {PROCESS!r} with the default batches: {listed} at A/c = 10⁴, 10⁶, 10⁸"
    return Outcome("supported" if shrinks and steady else "unresolved", witness=witness)


def _moments() -> Iterator[tuple[str, Outcome]]:
    found = [efficiency(cost, runs // 5) for cost, runs in COSTS.items()]
    yield "E[T/n*]", _tends_to_one([each.length for each in found], 0.05)
    yield "E[(T/n*)²]", _tends_to_one([each.square for each in found], 0.1)


def _risk_ratio() -> Outcome:
    """A run of x·n* has about (x + 1/x)/2 of the least risk, and batches of one leave x < 1."""
    growing = _tends_to_one([efficiency(cost, runs).risk for cost, runs in COSTS.items()], 0.05)
    fixed = efficiency(1e8, 200, 1)
    (share, _), (risk, error) = fixed.length, fixed.risk
    expected = (share + 1 / share) / 2
    if abs(risk - expected) > 4 * error:
        raise InternalError(f"T/n* = {share} gives {expected} of the least risk, but runs {risk}")
    if growing.verdict != "supported" or risk - 1 <= 3 * error:
        return growing
    final = float(PROCESS.sigma2) ** -0.5
    return Outcome(
        "conditional",
        condition=GROWING_BATCHES,
        witness=f"m_n = 1 on {PROCESS!r} at A/c = 10⁸ gives {risk:.2f} ± {error:.2f} times the "
        f"least risk; its T/n* implies {expected:.2f}, on the way to {(final + 1 / final) / 2:.2f}",
        note=f"With growing batches the ratio does approach 1, {growing.witness}.",
    )


def _needs_growing_batches() -> Outcome:
    mean, error = efficiency(1e8, 30, 1).length
    if abs(mean - 1) < 0.05:
        return Outcome("supported")
    return Outcome(
        "conditional",
        condition=GROWING_BATCHES,
        witness=f"m_n = 1 satisfies (8), and on {PROCESS!r} at A/c = 10⁸ gives T/n* = "
        f"{mean:.3f} ± {error:.3f}, on its way to √(γ(0)/σ²) = {float(PROCESS.sigma2) ** -0.5:.3f}",
    )


def add_claims(paper: Paper) -> None:
    paper.fact(
        "(4)",
        "definition of the stopping rule",
        _is_rule_4,
        kind="definition",
        note="The sentence before it has σ̂² where (4) rightly has σ̂.",
    )
    paper.claim(
        "(8)",
        "this condition on m_n is enough for Theorem 3",
        _needs_growing_batches,
        known="conditional",
    )
    paper.claim(
        "§4 Theorem 3.1, 3.2",
        "T is finite, and grows as c falls",
        _finite_and_monotone,
        known="supported",
    )
    paper.table("§4 Theorem 3.3, 3.4", "T/n* and its moments → 1", _moments, known="supported")
    paper.claim(
        "§4 upper bound",
        "the bounds on T in the proof of Theorem 3",
        _bounds,
        known="erratum",
        severity="slip",
        note="It is T − 1 that fails rule (4), once there are batches enough to apply it. The "
        "added 1 vanishes beside n*, so the proof's conclusion stands.",
    )
    paper.claim(
        "§4 Theorem 4", "the risk over the optimal risk → 1", _risk_ratio, known="conditional"
    )
