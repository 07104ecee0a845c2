"""The batch size of least simulated MSE, on any process that can be sampled."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.analysis.at_size import nearest_size
from derivations.analysis.optimum import Optimum
from derivations.conditions import NeedsProcess
from derivations.definitions.terms import Terms, place, unit, whole
from derivations.processes.process import Process
from numeric import long_runs
from numeric.display import Contents, Records, Tabular
from numeric.progress import tracked

_MOST_RUNS, _FEWEST_RUNS, _OBSERVATIONS = 4000, 200, 2**26
"""By default there are as many runs as make this many observations, within these bounds."""
_Array = NDArray[np.float64]
_Routine = Callable[[int, int], Callable[[_Array], float]]
"""Gives the estimator on data, for an n and an m."""


@dataclass(frozen=True, repr=False)
class SimulatedOptimum(Tabular, Optimum):
    """An optimum whose MSE has a `standard_error`.

    `near` has the least and greatest m tried whose MSE is within two standard errors of the best.
    `rows` has a dict for each m tried: m, bias, variance, mse, standard_error, excess (over the
    least MSE) and excess_error, which is the smaller for the runs being the same at each size.
    """

    standard_error: float = math.nan
    near: tuple[int, int] = (0, 0)
    replications: int = 0
    rows: tuple[dict[str, Any], ...] = ()

    def _records(self) -> Records:
        return list(self.rows)

    def _table(self) -> Contents:
        title = (
            f"m* = {self.m}, b* = {self.b:.6g}, MSE* = {self.mse:.4g} with standard error "
            f"{self.standard_error:.2g} ({self.method})"
        )
        header = ["m", "bias", "variance", "MSE", "std. error", "over the least", "std. error"]
        rows = [[m, *(float(f"{x:.4g}") for x in xs)] for m, *xs in map(dict.values, self.rows)]
        return title, header, rows, list(self.notes)


class _Runs:
    """The errors V − σ² at each size tried, all on the same runs."""

    def __init__(self, routine: _Routine, process: Process, n: int, count: int, rng: Any) -> None:
        self._routine, self._process, self._n, self._count = routine, process, n, count
        self._seed, other = np.random.default_rng(rng).integers(2**63, size=(2, 4))
        self.truth, self.truth_error = _truth(process, np.random.default_rng(other))
        self.errors: dict[int, _Array] = {}

    def add(self, sizes: Iterable[int]) -> None:
        if not (new := sorted(set(sizes) - set(self.errors))):
            return
        routines = [self._routine(self._n, size) for size in new]
        values, rng = np.empty((len(new), self._count)), np.random.default_rng(self._seed)
        for k in tracked(range(self._count), f"simulating {len(new)} batch sizes"):
            y = self._process.sample(self._n, rng=rng)
            values[:, k] = [run(y) for run in routines]
        self.errors.update(zip(new, values - self.truth, strict=True))

    def mse(self, size: int) -> float:
        return float(np.mean(self.errors[size] ** 2))

    @property
    def best(self) -> int:
        return min(sorted(self.errors), key=self.mse)

    def hopeful(self) -> Iterator[tuple[int, int]]:
        """Neighbours between which a size could win, if bias and variance are monotone there."""
        least = self.mse(self.best)
        for ends in pairwise(sorted(self.errors)):
            one, other = (self.errors[size].mean() for size in ends)
            squared_bias = 0 if one * other < 0 else min(one**2, other**2)
            variance = min(self.errors[size].var() for size in ends)
            if self.best in ends or squared_bias + variance < least:
                yield ends

    def _standard_error(self, errors: _Array, others: Any = 0.0) -> float:
        """That of the MSE less another, with what an error in σ² itself would add."""
        spread = np.std(errors**2 - others**2, ddof=1) / math.sqrt(self._count)
        return math.hypot(spread, 2 * np.mean(errors - others) * self.truth_error)

    def row(self, size: int) -> dict[str, Any]:
        errors, best = self.errors[size], self.best
        return {
            "m": size,
            "bias": float(errors.mean()),
            "variance": float(errors.var()),
            "mse": self.mse(size),
            "standard_error": self._standard_error(errors),
            "excess": self.mse(size) - self.mse(best),
            "excess_error": self._standard_error(errors, self.errors[best]),
        }


def _truth(process: Process, rng: np.random.Generator) -> tuple[float, float]:
    """σ² and its standard error, which is 0 unless it has to be simulated too."""
    if process.derivable:
        return float(process.sigma2), 0.0
    return long_runs.sigma2(lambda n: process.sample(n, rng=rng) - float(process.mean))


def _usable(terms: Terms, n: int, wanted: Iterable[float]) -> Iterator[int]:
    for size in (nearest_size(terms, x) for x in wanted):
        try:
            place(terms, n, size)
        except ValueError:
            continue
        if size <= n // 2:
            yield size


def _notes(runs: _Runs, near: tuple[int, int]) -> Iterator[str]:
    low, high = near
    if low < high:
        yield f"Sizes from {low} to {high} come within two standard errors of the least MSE."
    if runs.truth_error:
        yield (
            f"This process has no known σ². Long runs of their own put it at {runs.truth:.5g} with "
            f"standard error {runs.truth_error:.2g}, which the other standard errors allow for."
        )


def simulated_optimum(
    terms: Terms,
    routine: _Routine,
    process: Process | None,
    length: sp.Expr,
    replications: Any,
    rng: Any,
) -> SimulatedOptimum:
    """Sizes double up to n/2, and then the gaps that could hold a better one are cut finer."""
    if process is None or not length.is_number:
        reason = 'over="simulated" is a search'
        raise NeedsProcess(reason, "give a process such as mm1(0.8), and a number for n")
    n, step = whole(length, "n"), unit(terms)
    if replications is None:
        replications = min(max(_OBSERVATIONS // n, _FEWEST_RUNS), _MOST_RUNS)
    if (count := whole(replications, "replications")) < 20:
        raise ValueError(f"replications must be at least 20, got {count}")
    process._require_numbers()
    doubling = [step << k for k in range(n.bit_length())]
    if not (sizes := list(_usable(terms, n, [*doubling, n // 2 // step * step]))):
        raise ValueError(f"n = {n} is too short for two batches of a size that can be run")
    runs = _Runs(routine, process, n, count, rng)
    runs.add(sizes)
    between = (x for ends in runs.hopeful() for x in np.geomspace(*ends, 4))
    runs.add(_usable(terms, n, between))
    beside = (math.sqrt(math.prod(ends)) for ends in runs.hopeful() if runs.best in ends)
    runs.add(_usable(terms, n, beside))
    best, rows = runs.row(runs.best), tuple(map(runs.row, sorted(runs.errors)))
    close = [row["m"] for row in rows if row["excess"] <= 2 * row["excess_error"]]
    near = (close[0], close[-1])
    return SimulatedOptimum(
        m=best["m"],
        b=n / best["m"],
        mse=best["mse"],
        method=f"simulated MSE, on the same {count} runs at each size",
        notes=tuple(_notes(runs, near)),
        standard_error=best["standard_error"],
        near=near,
        replications=count,
        rows=rows,
    )
