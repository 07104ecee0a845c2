"""What a study found: averages over the replications, each with its standard error."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from numeric.display import Contents, Records, Tabular
from numeric.studies.replication import Record


class Statistic(NamedTuple):
    """An average over some replications. With only one there is no standard error."""

    value: float
    standard_error: float | None
    replications: int


LABELS = {
    "estimate": "estimate",
    "bias": "bias",
    "mae": "mean absolute error",
    "mse": "MSE",
    "coverage": "coverage",
    "half_width": "half-width",
    "relative_half_width": "relative half-width",
    "n": "sample size",
    "batch_size": "batch size",
    "warmup": "warm-up",
    "risk": "risk",
}


@dataclass(frozen=True, repr=False)
class Study(Tabular):
    """The result of `study`. A statistic is None if no replication gave what it needs."""

    name: str | None
    seed: int
    truth: float | None
    interval_truth: float | None
    records: tuple[Record, ...]
    estimate: Statistic | None = None
    bias: Statistic | None = None
    mae: Statistic | None = None
    mse: Statistic | None = None
    coverage: Statistic | None = None
    half_width: Statistic | None = None
    relative_half_width: Statistic | None = None
    n: Statistic | None = None
    batch_size: Statistic | None = None
    warmup: Statistic | None = None
    risk: Statistic | None = None

    @property
    def replications(self) -> int:
        """How many replications it holds."""
        return len(self.records)

    @property
    def failed(self) -> int:
        """How many replications raised an error, or gave something other than finite numbers."""
        return sum(record.error is not None for record in self.records)

    @property
    def incomplete(self) -> int:
        """How many replications returned a result that was marked as not complete."""
        return sum(not record.complete for record in self.records) - self.failed

    @property
    def notes(self) -> list[str]:
        """What a reader of the table must be told."""
        notes, of_all = [], f"of {self.replications} replications"
        if self.incomplete:
            notes.append(
                f"{self.incomplete} {of_all} were incomplete; each counts in every row "
                "for which it gave a value."
            )
        if failures := [record for record in self.records if record.error is not None]:
            notes.append(
                f"{self.failed} {of_all} failed and are in no row, which may bias the rest. "
                f"The first was number {failures[0].index}: {failures[0].error}"
            )
        warned = Counter(message for record in self.records for message in record.warnings)
        notes += [f"{times} {of_all} warned: {message}" for message, times in warned.most_common(3)]
        if len(warned) > 3:
            notes.append(f"The records hold {len(warned) - 3} other warnings.")
        if self.interval_truth is not None:
            notes.append(
                f"The interval is for another quantity, whose truth is {self.interval_truth:.6g}."
            )
        elif self.truth is None:
            notes.append("Bias, MSE and coverage need truth=.")
        return notes

    def _records(self) -> Records:
        return [{"": key, **found._asdict()} for key in LABELS if (found := getattr(self, key))]

    def _table(self) -> Contents:
        title = f"{self.name or 'Study'}: {self.replications} replications, seed {self.seed}"
        if self.truth is not None:
            title += f", truth {self.truth:.6g}"
        rows = [[label, *found] for key, label in LABELS.items() if (found := getattr(self, key))]
        return title, ["", "mean", "standard error", "replications"], rows, self.notes


def _average(values: Iterable[float]) -> Statistic | None:
    x = np.fromiter(values, float)
    if not len(x):
        return None
    if not np.isfinite(x).all():
        return Statistic(math.inf, None, len(x))
    # Dividing by a power of two is exact, and keeps the squares in range.
    scale = math.ldexp(0.5, math.frexp(np.abs(x).max())[1])
    x /= scale
    error = float(x.std(ddof=1)) / math.sqrt(len(x)) * scale if len(x) > 1 else None
    return Statistic(float(x.mean()) * scale, error, len(x))


_Values = dict[str, Iterable[float]]


def _of_intervals(
    records: tuple[Record, ...], truth: float | None, interval_truth: float | None
) -> _Values:
    intervals = [
        (r.low, r.high, r.estimate) for r in records if r.low is not None and r.high is not None
    ]
    values: _Values = {"half_width": (high / 2 - low / 2 for low, high, _ in intervals)}
    if interval_truth is None:
        values["relative_half_width"] = (
            (high / 2 - low / 2) / abs(x) for low, high, x in intervals if x
        )
    if (target := truth if interval_truth is None else interval_truth) is not None:
        values["coverage"] = (low <= target <= high for low, high, _ in intervals)
    return values


def _of_errors(
    records: tuple[Record, ...], truth: float, costs: tuple[float, float] | None
) -> _Values:
    errors = [(r.estimate - truth, r.n) for r in records if r.estimate is not None]
    values: _Values = {
        "bias": (error for error, _ in errors),
        "mae": (abs(error) for error, _ in errors),
        "mse": (error * error for error, _ in errors),
    }
    if costs:
        A, c = costs
        values["risk"] = (A * e * e + c * n for e, n in errors if n is not None)
    return values


def statistics(
    records: tuple[Record, ...],
    truth: float | None,
    interval_truth: float | None,
    costs: tuple[float, float] | None,
) -> dict[str, Statistic | None]:
    values: _Values = {
        key: [x for record in records if (x := getattr(record, key)) is not None]
        for key in ("estimate", "n", "batch_size", "warmup")
    }
    values |= _of_intervals(records, truth, interval_truth)
    if truth is not None:
        values |= _of_errors(records, truth, costs)
    return {key: _average(found) for key, found in values.items()}
