"""What the sequential procedures return."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from numeric.display import Contents, Records, Tabular, cell, printable, record, resolved


@printable
class Step(NamedTuple):
    """One pass through a step: the statistic that it computed, and the limit that applied."""

    step: int
    n: int
    batch_size: int
    batches: int
    statistic: str
    value: float | None = None
    limit: float | None = None
    passed: bool | None = None


class Trace(Tabular, tuple[Step, ...]):
    """The steps of a run in order: a tuple that prints as a table, as its slices do."""

    def __getitem__(self, key: Any) -> Any:
        found = super().__getitem__(key)
        return Trace(found) if isinstance(key, slice) else found

    def _records(self) -> Records:
        return [step._asdict() for step in self]

    def _table(self) -> Contents:
        verdicts = {True: "yes", False: "no", None: ""}
        rows = [[*step[:-1], verdicts[step.passed]] for step in self]
        return "", [name.replace("_", " ") for name in Step._fields], rows, []


class Symmetric(Tabular):
    """A result whose interval is its estimate ± its half-width."""

    estimate: float | None
    half_width: float | None

    @property
    def interval(self) -> tuple[float, float] | None:
        """The estimate less and plus the half-width, or None if there is none."""
        if self.estimate is None or self.half_width is None:
            return None
        return self.estimate - self.half_width, self.estimate + self.half_width

    def _records(self) -> Records:
        return [record(self)]


@dataclass(frozen=True, repr=False)
class QuantileResult(Symmetric):
    """An estimate of the p-quantile, with its confidence interval.

    `n` counts every observation that was read, the warm-up included. Each of the `batches` holds
    `c`·`batch_size` observations, where `c` is 1 without the maximum transformation. Unless the
    result is `complete`, the estimate and interval are provisional or None, and `needed` is the
    length of run that the next step asks for (None if more data would not help).
    """

    procedure: str
    p: float
    confidence: float
    estimate: float | None
    half_width: float | None
    n: int
    warmup: int
    batch_size: int
    batches: int
    c: int = 1
    complete: bool = True
    needed: int | None = None
    warnings: tuple[str, ...] = ()
    trace: tuple[Step, ...] = Trace()

    def _table(self) -> Contents:
        mark = "" if self.complete else "provisional "
        rows: list[list[object]] = [[f"{mark}estimate", cell(self.estimate)]]
        if self.interval:
            rows[0][1], low, high = resolved(self.interval, self.estimate or 0.0, *self.interval)
            name = f"{mark}{100 * self.confidence:.10g}% interval"
            rows += [[name, f"{low} to {high}"]]
            rows += [["half-width", self.half_width]]
        rows += [["observations", f"{self.n:,}"], ["warm-up", f"{self.warmup:,}"]]
        if self.batches:
            size = f"{self.c:,} × {self.batch_size:,}" if self.c > 1 else f"{self.batch_size:,}"
            rows += [["batches", f"{self.batches} of {size}"]]
        title = f"{self.procedure}: {self.p}-quantile"
        if not self.complete:
            title += ", INCOMPLETE"
        return title, [], rows, [f"Warning: {text}" for text in self.warnings]


class NearZero(str):
    """The warning that a relative precision is out of reach, which advises an absolute one."""

    cause: str

    def __new__(cls, cause: str, option: str = "abs_precision") -> Self:
        warning = super().__new__(cls, f"{cause}; use {option}")
        warning.cause = cause
        return warning

    def __getnewargs__(self) -> tuple[str]:
        return (self.cause,)


class NoInterval(ValueError):
    """No interval can be had from this series. `partial` is what was known on stopping.

    Examples:
        >>> import tavc
        >>> try:
        ...     tavc.sequest(lambda k: [1.0] * k, 0.5)
        ... except tavc.NoInterval as error:
        ...     print(error.partial.complete)
        False
    """

    partial: QuantileResult | None = None
