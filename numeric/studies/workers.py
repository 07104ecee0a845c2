"""Where replications run: here, on this machine's cores, on an executor or on a Dask cluster."""

import sys
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from typing import Any

import loky

from numeric.studies.local_pool import LocalPool
from numeric.studies.replication import Job, Portable, Record, replicate

TASK_SECONDS = 0.2
"""Long enough to hide the cost of sending a task, and short enough to lose to a kill."""


@contextmanager
def _dask(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            'a Dask cluster needs the extra "dask": run pip install ".[dask]" in a clone of tavc'
        ) from None
    try:
        client = Client(address, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"no Dask scheduler answers at {address!r} ({error}); "
            "an address looks like tcp://127.0.0.1:8786"
        ) from None
    with client:
        yield client


@contextmanager
def pool(job: Job, workers: int | None, executor: Any, tasks: int) -> Iterator[tuple[Any, int]]:
    """An executor, or None for this process, and how many tasks it can run at once."""
    if isinstance(executor, str):
        with _dask(executor) as client, pool(job, None, client, tasks) as found:
            yield found
    elif hasattr(executor, "get_executor"):
        _ = job.pickled  # Refuses what cannot be sent, before any task is.
        # A cluster may have no workers yet, and grows only if it sees tasks waiting.
        yield executor.get_executor(pure=False), sum(executor.nthreads().values()) or 32
    elif executor is not None:
        yield executor, getattr(executor, "_max_workers", None) or 128
    elif (size := min(workers or loky.cpu_count(), tasks)) <= 1:
        yield None, 1
    else:
        _ = job.pickled
        own = LocalPool(size)
        try:
            yield own, size
        finally:
            own.shutdown(kill_workers=True)


def _deaths() -> tuple[type[Exception], ...]:
    """What executors raise for a worker that died. Dask's is in play only once it is loaded."""
    dask = sys.modules.get("distributed")
    return (BrokenExecutor, dask.KilledWorker) if dask else (BrokenExecutor,)


def records(
    job: Job, indices: Sequence[int], executor: Any, slots: int
) -> Generator[list[Record], None, None]:
    """The records of these replications, a few at a time, in the order in which they finish."""
    pending: set[Future] = set()
    sent, size = 0, 1
    try:
        while sent < len(indices) or pending:
            finished: list[tuple[list[Record], float]] = []
            while sent < len(indices) and len(pending) < 2 * slots and not finished:
                # Tasks shrink towards the end, so that the workers finish together.
                share_of_rest = (len(indices) - sent) // slots // 4
                task = indices[sent : sent + max(1, min(size, share_of_rest))]
                sent += len(task)
                if executor is None:
                    finished.append(replicate(job, task))
                else:
                    pending.add(executor.submit(Portable(replicate), job, task))
            done, pending = wait(pending, return_when=FIRST_COMPLETED)
            finished += [future.result() for future in done]
            for found, seconds in finished:
                size = max(1, int(len(found) * min(4, TASK_SECONDS / max(seconds, 1e-9))))
                yield found
    except _deaths() as error:
        # The cause, if there is one, is the text of the worker's traceback.
        last_line = str(error.__cause__ or "").strip("\n'\"").splitlines()[-1:]
        raise ChildProcessError(
            "a worker died or could not load the procedure; if memory ran out, use fewer workers. "
            f"A study with a results file resumes from it. "
            f"The executor said: {' '.join([str(error), *last_line])}"
        ) from error
    finally:
        if not isinstance(executor, loky.ProcessPoolExecutor):  # Its shutdown does this.
            for future in pending:
                future.cancel()
