"""Running a study."""

import math
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from contextvars import Context
from functools import cache, partial
from operator import attrgetter
from typing import Any

import numpy as np

from numeric.progress import shown, task
from numeric.series import count
from numeric.specs import resolved
from numeric.studies.fingerprint import fingerprint
from numeric.studies.fingerprint_v1 import fingerprint_v1
from numeric.studies.replication import MEASURES, Job, Record, replicate
from numeric.studies.results_file import METHODS, ResultsFile
from numeric.studies.summary import Study, statistics
from numeric.studies.workers import pool, records

_SPREAD_RERUNS = 12


class UnfinishedWarning(UserWarning):
    """Some replications failed or were incomplete."""


def study(
    procedure: Callable[[Any], Any],
    process: Any,
    replications: int = 1000,
    *,
    truth: float | None = None,
    interval_truth: float | None = None,
    A: float | None = None,
    c: float | None = None,
    rng: Any = 0,
    start: Any = None,
    workers: int | None = None,
    executor: Any = None,
    results: str | os.PathLike | None = None,
    name: str | None = None,
    progress: bool | None = None,
) -> Study:
    """Bias, MSE, coverage, sample size and risk of a procedure, each with its standard error.

    Replication i is `procedure(process.stream(rng=g, start=start))`, or `procedure(process(g))`,
    where the generator g depends only on the seed `rng` and on i.

    Parameters:
        procedure: A function that returns a number, or a result with `.estimate` and any of
            `.interval`, `.half_width`, `.n`, `.complete`, `.batch_size` and `.warmup`.
        process: A process, or a function of a generator.
        replications: How many to run.
        truth: The value that is being estimated.
        interval_truth: What the interval should cover, if it is for something else.
        A, c: The costs in the risk, which is the mean of A·(estimate − truth)² + c·n.
        rng: The seed.
        start: "stationary", or for a queue "empty".
        workers: The number of processes, by default one a core.
        executor: In their place, a `concurrent.futures` executor, a Dask client or a Dask
            scheduler's address.
        results: A file to save to and resume from. It knows the study by its code and settings.
        name: If given, the file knows the study by this instead.
        progress: Whether to show progress. By default it shows in a terminal or a notebook.

    Returns:
        A `Study`.

    Examples:
        >>> import tavc
        >>> def mean(draw):
        ...     return draw(25).mean()
        >>> found = tavc.study(mean, lambda g: g.standard_normal, truth=0, workers=1)
        >>> abs(found.mse.value - 1 / 25) < 3 * found.mse.standard_error
        True
    """
    replications = count(replications, "replications")
    workers = None if workers is None else count(workers, "workers")
    truth, interval_truth = _real(truth, "truth"), _real(interval_truth, "interval_truth")
    costs = _costs(_real(A, "A"), _real(c, "c"), truth)
    job = Job(procedure, resolved(process, "process"), _seed(rng), start)
    _check(job, workers, executor, results, name)
    with ExitStack() as stack:
        file = None
        if results is not None:
            identity = cache(partial(_identity, job, name))
            file = stack.enter_context(closing(ResultsFile(results, identity)))
        stored = file.records if file else {}
        found = {i: record for i, record in stored.items() if i < replications}
        todo = [i for i in range(replications) if i not in found]
        stack.enter_context(_saying_what_is_saved(file, replications))
        stack.enter_context(shown(progress))
        bar = stack.enter_context(task("replications", replications, len(found)))
        executor_and_slots = stack.enter_context(pool(job, workers, executor, len(todo)))
        if file and stored:
            # A digest cannot see every change, and one of version 1 misses class attributes.
            thorough = file.version == 1 and name is None
            indices = _to_rerun(list(stored.values()), thorough)
            reruns = stack.enter_context(closing(records(job, indices, *executor_and_slots)))
            _check_reruns(file, job, reruns, extending=bool(todo))
        for batch in stack.enter_context(closing(records(job, todo, *executor_and_slots))):
            if file:
                file.append(batch)
            found.update((record.index, record) for record in batch)
            bar.done += len(batch)
            if costs and any(record.complete and record.n is None for record in batch):
                raise ValueError("A and c need a procedure whose result has .n, its sample size")
    if progress:  # A log has no bar to show.
        print(f"replications {bar.done}/{replications}", file=sys.stderr)
    by_index = tuple(found[i] for i in range(replications))
    averages = statistics(by_index, truth, interval_truth, costs)
    result = Study(name, job.seed, truth, interval_truth, by_index, **averages)
    if result.failed == replications:
        raise ValueError(f"every replication failed, the first with {by_index[0].error}")
    if result.failed or result.incomplete:
        warnings.warn(
            f"of {replications} replications, {result.failed} failed "
            f"and {result.incomplete} were incomplete",
            UnfinishedWarning,
            stacklevel=2,
        )
    return result


def _real(value: Any, name: str) -> float | None:
    if value is None:
        return None
    try:
        if isinstance(value, bool) or not hasattr(value, "__float__") or np.ndim(value):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a real number, got {value!r:.60}") from None
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {value}")
    return number


def _costs(A: float | None, c: float | None, truth: float | None) -> tuple[float, float] | None:
    if A is None and c is None:
        return None
    if A is None or c is None or truth is None or A <= 0 or c <= 0:
        raise ValueError(f"risk needs A > 0, c > 0 and truth, got A={A}, c={c} and truth={truth}")
    return A, c


def _seed(rng: Any) -> int:
    if rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    return count(rng, "rng", 0)


def _check(job: Job, workers: int | None, executor: object, results: object, name: object) -> None:
    if not callable(job.procedure):
        raise TypeError(f"procedure must be a function of draw, got {job.procedure!r:.60}")
    if hasattr(job.process, "stream") and not isinstance(job.process, type):
        job.draw(0)  # A bad start, or a process with a symbol in it, is refused at once.
    elif hasattr(job.process, "stream") or not callable(job.process):
        raise TypeError(
            "process must be a process such as tavc.AR1(0.9), or a function that takes a "
            f"generator and returns draw(k), got {job.process!r:.60}"
        )
    elif job.start is not None:
        raise ValueError(f"start={job.start!r} needs a process with .stream, not a function")
    if executor is not None:
        is_address = isinstance(executor, str) and executor.strip()
        if not (is_address or hasattr(executor, "submit")):
            raise TypeError(
                "executor must be a concurrent.futures executor, a Dask client or a Dask "
                f"scheduler's address, got {executor!r:.60}"
            )
        if workers is not None:
            raise ValueError(f"give workers or executor, not both; got workers={workers}")
    if not isinstance(results, str | os.PathLike | None):
        raise TypeError(f"results must be a file's path, got {results!r:.60}")
    if not isinstance(name, str | None):
        raise TypeError(f"name must be text, got {name!r:.60}")


def _identity(job: Job, name: str | None, version: int) -> dict[str, Any]:
    start = None if job.start is None else str(job.start)
    identity = {"name": name, "seed": job.seed, "start": start}
    if name is None:
        digest = fingerprint_v1 if version == 1 else fingerprint
        identity |= {"process": digest(job.process), "procedure": digest(job.procedure)}
    return identity


def _to_rerun(stored: list[Record], thorough: bool) -> list[int]:
    """The cheapest replication; if thorough, also the extreme ones and some spread over the rest.

    A changed cap or threshold shows first at the extremes.
    """
    chosen = [min(stored, key=lambda record: (not record.complete, record.n or 0, record.index))]
    if thorough:
        stored = sorted(stored, key=attrgetter("index"))
        chosen += stored[:: math.ceil(len(stored) / _SPREAD_RERUNS)]
        for measure in map(attrgetter, MEASURES):
            if measured := [record for record in stored if measure(record) is not None]:
                chosen += [min(measured, key=measure), max(measured, key=measure)]
    return list(dict.fromkeys(record.index for record in chosen))


def _check_reruns(
    file: ResultsFile, job: Job, reruns: Iterator[list[Record]], extending: bool
) -> None:
    fresh = (new for batch in reruns for new in batch)
    new = next((x for x in fresh if not _same_result(file.records[x.index], x)), None)
    if new is None and not extending:
        return
    index = new.index if new else min(file.records)
    if file.methods != METHODS and _uses_rebuilt_method(job, index):
        cause = "is from before tavc rebuilt estimate and its stop at a precision"
        if extending:
            raise file.refusal(f"{cause}, so it cannot be extended without mixing two methods")
        warnings.warn(f"{str(file.path)!r} {cause}; these are the stored results", stacklevel=3)
    elif new:
        change = f"replication {index} now gives {new.error or 'another result'}"
        cause = "has the code changed, or does it use random numbers of its own?"
        raise file.refusal(f"belongs to a different study: {change} ({cause})")


def _uses_rebuilt_method(job: Job, index: int) -> bool:
    from numeric.analysis.run import was_used

    context = Context()
    context.run(replicate, job, [index])
    return context.get(was_used, False)


def _same_result(old: Record, new: Record) -> bool:
    """Equal but for rounding, which may differ between machines."""
    pairs = [(getattr(old, key), getattr(new, key)) for key in MEASURES]
    return (old.complete, old.error) == (new.complete, new.error) and all(
        a == b if None in (a, b) else math.isclose(a, b, rel_tol=1e-9) for a, b in pairs
    )


@contextmanager
def _saying_what_is_saved(file: ResultsFile | None, replications: int) -> Iterator[None]:
    """Add that to Ctrl-C, and to a failure of the machine, such as a dead worker or a full disk."""
    try:
        yield
    except (KeyboardInterrupt, OSError) as error:
        if file:
            saved = sum(index < replications for index in file.records)
            error.add_note(
                f"{saved} of {replications} replications are saved in {str(file.path)!r}; "
                "run the same command again to resume"
            )
        elif isinstance(error, KeyboardInterrupt | ChildProcessError):
            error.add_note(
                "nothing was saved; to be able to resume, give --results (results= in Python)"
            )
        raise
