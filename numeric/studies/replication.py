"""One replication: its random numbers, its run and its record."""

import math
import operator
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import import_module
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from numeric.display import printable

MEASURES = ("estimate", "low", "high", "n", "batch_size", "warmup")


@printable
@dataclass(frozen=True)
class Record:
    """What replication `index` gave. A failed one has an `error` and no numbers."""

    index: int
    estimate: float | None = None
    low: float | None = None
    high: float | None = None
    n: float | None = None
    batch_size: float | None = None
    warmup: float | None = None
    complete: bool = True
    error: str | None = None
    warnings: tuple[str, ...] = ()


def _record(index: int, result: Any) -> Record:
    complete = bool(getattr(result, "complete", True))

    def number(value: Any, name: str, needed: bool = False) -> float | None:
        may_be_missing = not (needed and complete)
        if value is None and may_be_missing:
            return None
        if not hasattr(value, "__float__") or np.ndim(value):
            raise TypeError(
                "procedure must return a number, or a result whose .estimate is one; "
                f"its {name} was {value!r:.60}"
            )
        if math.isfinite(value):
            return int(value) if isinstance(value, int | np.integer) else float(value)
        if complete:
            raise ValueError(f"the {name} is {value}")
        return None

    name = "mean" if hasattr(result, "standard_error") else "estimate"  # as from tavc.estimate
    estimate = number(getattr(result, "estimate", getattr(result, name, result)), name, needed=True)
    low = high = None
    if (interval := getattr(result, "interval", None)) is not None:
        low, high = (number(end, "end of the interval") for end in interval)
    elif estimate is not None:
        half = number(getattr(result, "half_width", None), "half-width")
        low, high = (None, None) if half is None else (estimate - half, estimate + half)
    if low is None or high is None:
        low = high = None
    elif low > high:
        raise ValueError(f"the interval ({low}, {high}) ends before it starts")
    n, batch_size, warmup = (
        number(getattr(result, name, None), name) for name in ("n", "batch_size", "warmup")
    )
    given = getattr(result, "warnings", ())
    notes = tuple(map(str, given)) if isinstance(given, list | tuple) else ()
    return Record(index, estimate, low, high, n, batch_size, warmup, complete, warnings=notes)


class _Conditions:
    """The same conditions in every worker: warnings go to the record, and BLAS has one thread,
    since its rounding depends on how many it has.

    Both settings are global, so the first thread in makes them and the last out undoes them.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()
        self._warnings_by_thread: dict[int, list[str]] = {}

    @contextmanager
    def held(self) -> Iterator[list[str]]:
        with self._lock:
            if not self._users:
                self._undo.enter_context(threadpool_limits(1, "blas"))
                self._undo.enter_context(warnings.catch_warnings())
                for category in (UserWarning, RuntimeWarning):
                    warnings.simplefilter("always", category)
                self._show, warnings.showwarning = warnings.showwarning, self._collect
            self._users += 1
        try:
            yield self._warnings_by_thread.setdefault(threading.get_ident(), [])
        finally:
            with self._lock:
                self._warnings_by_thread.pop(threading.get_ident(), None)
                self._users -= 1
                if not self._users:
                    self._undo.close()

    def _collect(self, message: Any, *details: Any, **more: Any) -> None:
        if (collected := self._warnings_by_thread.get(threading.get_ident())) is None:
            self._show(message, *details, **more)
        elif len(collected) < 10 and str(message) not in collected:
            collected.append(str(message))


_conditions = _Conditions()


@dataclass(frozen=True)
class Job:
    """All that a worker needs. It travels by cloudpickle, whatever the executor uses."""

    procedure: Callable[[Any], Any]
    process: Any
    seed: int
    start: Any

    def draw(self, index: int) -> Any:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(index,)))
        if not hasattr(self.process, "stream"):
            return self.process(rng)
        return self.process.stream(rng=rng, **({} if self.start is None else {"start": self.start}))

    @cached_property
    def pickled(self) -> bytes:
        try:
            return cloudpickle.dumps((self.procedure, self.process, self.seed, self.start))
        except Exception as error:
            raise TypeError(
                f"procedure and process cannot be sent to other processes ({error}); "
                "create that object inside the function, or pass workers=1"
            ) from error

    def __reduce__(self) -> tuple:
        return _unpickle, (self.pickled,)


def _unpickle(pickled: bytes) -> Job:
    return Job(*cloudpickle.loads(pickled))


class _ImportsTavc:
    def __reduce__(self) -> tuple:
        return import_module, ("tavc",)


class Portable(partial):
    """A function for a worker, which imports tavc before it unpickles the function.

    That import finds this package, or names the user's file that hides it.
    """

    def __reduce__(self) -> tuple:
        return operator.getitem, ((_ImportsTavc(), self.func), 1)


def replicate(job: Job, indices: Sequence[int]) -> tuple[list[Record], float]:
    """The records of these replications, and the seconds that they took."""
    records = []
    with _conditions.held() as collected:
        began = time.perf_counter()
        for index in indices:
            try:
                record = _record(index, job.procedure(job.draw(index)))
            except Exception as error:
                record = Record(index, complete=False, error=f"{type(error).__name__}: {error}")
            if collected:
                record = replace(
                    record, warnings=tuple(dict.fromkeys([*record.warnings, *collected]))
                )
            records.append(record)
            collected.clear()
        return records, time.perf_counter() - began
