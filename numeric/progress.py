"""Progress of slow work, on standard error.

Code that may be slow reports its steps through `tracked` or `task`. Nothing is displayed except
inside `shown`, which every command and study enters, and only once the work has gone on a while.
"""

import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import timedelta
from typing import TYPE_CHECKING, Any, TextIO, TypeVar

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live

PATIENCE = 1.5  # seconds without output before progress appears
TICK = 0.2  # seconds between redraws
T = TypeVar("T")
_lock = threading.RLock()
"""Held to draw and to write. A fork waits for it, so that no child inherits it in use."""
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire,
        after_in_parent=_lock.release,
        after_in_child=_lock._at_fork_reinit,  # type: ignore[attr-defined]
    )


@dataclass(eq=False)
class Task:
    """Work under way. Add to `done` as it goes; `total` is None if it is not known."""

    description: str
    total: int | None = None
    done: int = 0
    _began: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        self._resumed_at = self.done

    def age(self) -> float:
        return time.monotonic() - self._began

    def cells(self) -> "list[RenderableType]":
        """Its name, a bar, the count, and the time spent and left."""
        from rich.progress_bar import ProgressBar
        from rich.text import Text

        count, clock = f"{self.done:,}" if self.done else "", f"{timedelta(0, int(self.age()))}"
        if self.total:
            count = f"{self.done:,}/{self.total:,}"
            if self._resumed_at < self.done < self.total:
                left = self.age() * (self.total - self.done) / (self.done - self._resumed_at)
                clock += f", about {timedelta(0, round(left))} left"
        bar = ProgressBar(self.total, self.done, width=20)
        return [Text(self.description), bar, Text(count), Text(clock)]


class _Display:
    """A line for each task. A thread draws them, so that they appear even within one long step."""

    def __init__(self, stream: TextIO) -> None:
        self.tasks: list[Task] = []
        self._stream = stream
        self._live: Live | None = None
        self.muted, self._ended, self._process = False, threading.Event(), os.getpid()
        self._last_output, self._within_line = time.monotonic(), False
        threading.Thread(target=self._tick, daemon=True).start()

    def _tick(self) -> None:
        while not self._ended.wait(TICK):
            if time.monotonic() - self._last_output >= PATIENCE:
                with _lock, suppress(OSError):
                    if not (self._ended.is_set() or self._within_line or self.muted):
                        self._draw()

    def _draw(self) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.table import Table

        lines = Table.grid(padding=(0, 1))
        for slow in [x for x in self.tasks.copy() if x.age() >= PATIENCE / 2 and x.total != 1]:
            lines.add_row(*slow.cells())
        if self._live is None:
            self._live = Live(
                console=Console(file=self._stream),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
            self._live.console.show_cursor()  # A killed command could not restore it.
        self._live.update(lines, refresh=True)

    @contextmanager
    def erased(self, text: str) -> Iterator[None]:
        """Make way for this text, and stay away until the output has paused."""
        with _lock:
            if self._live is not None and os.getpid() == self._process:
                self._live.stop()
            self._live, self._last_output = None, time.monotonic()
            self._within_line = not text.endswith("\n")
            yield

    def end(self) -> None:
        self._ended.set()
        with suppress(OSError), self.erased(""):
            pass


class _Sharing:
    """A stream that goes to the same screen as the display."""

    def __init__(self, stream: TextIO, display: _Display) -> None:
        self._stream, self._display = stream, display

    def write(self, text: str) -> int:
        if not text or not isinstance(text, str):
            return self._stream.write(text)
        with self._display.erased(text):
            return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


_display: ContextVar[_Display | None] = ContextVar("display", default=None)


def _in_notebook() -> bool:
    if "IPython" not in sys.modules:
        return False
    from rich.console import Console

    return Console().is_jupyter


@contextmanager
def shown(wanted: bool | None = None) -> Iterator[None]:
    """Display the tasks of the work inside: by default, only in a terminal or a notebook."""
    if outer := _display.get():
        before, outer.muted = outer.muted, outer.muted or wanted is False
        try:
            yield
        finally:
            outer.muted = before
        return
    if wanted is None:
        wanted = (sys.stderr is not None and sys.stderr.isatty()) or _in_notebook()
    if not wanted:
        yield
        return
    with ExitStack() as stack:
        display = _Display(sys.stderr)
        stack.callback(display.end)
        stack.callback(_display.reset, _display.set(display))
        stack.enter_context(redirect_stderr(_Sharing(sys.stderr, display)))
        if sys.stdout:  # Even a pipe may lead to the screen.
            stack.enter_context(redirect_stdout(_Sharing(sys.stdout, display)))
        yield


@contextmanager
def task(description: str, total: int | None = None, done: int = 0) -> Iterator[Task]:
    """Report work that is not a plain loop, such as the calls that an optimiser makes.

    >>> with task("searching") as search:
    ...     search.done += 1
    """
    display, begun = _display.get(), Task(description, total, done)
    tasks = display.tasks if display else []
    tasks.append(begun)
    try:
        yield begun
    finally:
        tasks.remove(begun)


def tracked(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """The items, each reported as a step. There are `total`, which is by default their length.

    >>> [m * m for m in tracked(range(3), "searching sizes")]
    [0, 1, 4]
    """
    with task(description, len(items) if isinstance(items, Sized) else total) as loop:
        for item in items:
            yield item
            loop.done += 1
