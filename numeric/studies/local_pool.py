"""Worker processes on this machine, which never outlive their study."""

import ctypes
import multiprocessing.resource_tracker
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from shutil import which
from typing import Any

import loky

_PR_SET_PDEATHSIG = 1
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def follower(parent: int) -> Callable[[], None]:
    """What makes a worker die with its parent, and leave Ctrl-C to the parent.

    Being a closure, it is pickled whole: a worker that cannot import tavc starts, and says why.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    def follow() -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if sys.platform == "linux":  # This works even while compiled code holds the GIL.
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        if os.name == "posix":
            threading.Thread(target=watch, daemon=True).start()

    return follow


def _kill_tree(pid: int) -> None:
    """Kill a process and, where /proc lists them, its descendants."""
    children: list[str] = []
    with suppress(OSError):
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            children += listing.read_text().split()
    with suppress(ProcessLookupError, PermissionError):
        os.kill(pid, signal.SIGKILL)
    for child in children:
        _kill_tree(int(child))


def _kill_workers(processes: dict[int, Any], reason: str = "") -> None:
    while processes:
        _, process = processes.popitem()
        if process.is_alive():
            _kill_tree(process.pid)
        process.join()


class LocalPool(loky.ProcessPoolExecutor):
    def __init__(self, size: int) -> None:
        self._can_kill = os.name != "posix" or which("pgrep") is not None
        follow = follower(os.getpid())
        super().__init__(size, initializer=follow, env=dict.fromkeys(_THREADS, "1"))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        """Workers start here. They inherit a blocked Ctrl-C, until they can ignore it."""
        if os.name != "posix":
            return super().submit(function, *arguments)
        multiprocessing.resource_tracker.ensure_running()  # Starting it would lift the block.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return super().submit(function, *arguments)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _start_executor_manager_thread(self) -> None:
        """loky kills workers through psutil or pgrep, and prints tracebacks if it has neither."""
        super()._start_executor_manager_thread()
        if not self._can_kill:
            self._executor_manager_thread.kill_workers = partial(_kill_workers, self._processes)
