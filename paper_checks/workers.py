"""Calling a function on every core, with the results in order and formulas as they were built."""

import gc
import io
import multiprocessing
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import loky
import sympy as sp
from threadpoolctl import threadpool_limits

from numeric.studies.local_pool import follower

CAN_FORK = sys.platform == "linux"
"""A forked worker starts with SymPy and the papers loaded, which saves seconds."""


def _unevaluated(operation: type, *arguments: sp.Expr) -> sp.Expr:
    return operation(*arguments, evaluate=False)


class _Pickler(pickle.Pickler):
    """SymPy evaluates what it unpickles, which would turn 2(b + 1) into 2b + 2."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) in (sp.Add, sp.Mul, sp.Pow):
            return _unevaluated, (type(value), *value.args)
        return NotImplemented


def _pickled_call(function: Callable, arguments: tuple) -> bytes:
    _Pickler(stream := io.BytesIO()).dump(function(*arguments))
    return stream.getvalue()


def _start(parent: int) -> None:
    follower(parent)()
    threadpool_limits(1)
    gc.freeze()  # What is loaded by now stays, so the collector need not scan it again.


@contextmanager
def _forked(size: int) -> Iterator[Executor]:
    context, others = multiprocessing.get_context("fork"), set(multiprocessing.active_children())
    with ProcessPoolExecutor(size, context, _start, (os.getpid(),)) as executor:
        # The first task starts the workers. Ctrl-C must not reach one before it can ignore it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            executor.submit(int)
            own = set(multiprocessing.active_children()) - others
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        try:
            yield executor
        finally:
            for worker in own:
                worker.kill()


@contextmanager
def _spawned(size: int) -> Iterator[Executor]:
    executor = loky.ProcessPoolExecutor(size, initializer=_start, initargs=(os.getpid(),))
    try:
        yield executor
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def in_order(function: Callable, tasks: Sequence[tuple]) -> Iterator[Iterator[Any]]:
    """`function(*task)` for each task. Leaving the block stops whatever is still running."""
    size = min(loky.cpu_count(), len(tasks))
    if size <= 1 or multiprocessing.current_process().daemon:  # a daemon may have no children
        yield (function(*task) for task in tasks)
        return
    try:
        with _forked(size) if CAN_FORK else _spawned(size) as executor:
            futures = [executor.submit(_pickled_call, function, task) for task in tasks]
            yield (pickle.loads(future.result()) for future in futures)
    except BrokenExecutor as error:
        raise ChildProcessError(
            "a worker died; if memory ran out, set LOKY_MAX_CPU_COUNT to use fewer cores"
        ) from error
