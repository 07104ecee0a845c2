"""A run of observations, drawn as they are needed and held once."""

import mmap
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import suppress
from datetime import timedelta
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from numeric.series import count

CHUNK = 1 << 16  # the most that is asked of draw(k) at once
PAIRS = 8  # so many items of two values each, from the start, are rows and not chunks


class OutOfData(ValueError):
    """The data ended, or `max_n` was reached, short of `needed` observations."""

    def __init__(self, needed: int, available: int, reason: str) -> None:
        super().__init__(needed, available, reason)
        self.needed, self.available, self.reason = needed, available, reason

    def __str__(self) -> str:
        return f"{self.needed:,} observations are needed, but {self.reason}"


class SourceError(ValueError):
    """The source raised, or gave something other than finite numbers.

    `partial` is the incomplete result of the procedure that was running, if there was one.

    Examples:
        >>> import tavc
        >>> try:
        ...     tavc.sequest(lambda k: [float("nan")] * k, 0.5)
        ... except tavc.SourceError as error:
        ...     print(error.partial.complete)
        False
    """

    partial: Any = None


@cache
def default_max_n() -> int:
    """3·10⁸ observations (2.4 GB), or as many as fill a quarter of the memory if that is less."""
    memory = [32 * 300_000_000]
    with suppress(AttributeError, OSError, ValueError):
        memory.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            memory.append(int(Path("/sys/fs/cgroup", limit).read_text()))
    return min(size for size in memory if size > 0) // 32


def _reserve(n: int) -> NDArray[np.float64]:
    """Address space for n values. Pages take memory only once written, so growth never copies."""
    if sys.platform == "win32":
        return np.empty(n)
    pages = mmap.mmap(-1, 8 * n, flags=mmap.MAP_PRIVATE)
    if sys.platform == "linux":
        with suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, np.float64)


class Source:
    """An array, an iterable of values or chunks, or a function `draw(k)`, read from its start.

    An array of float64, memory-mapped or not, is used in place and has no default `max_n`.

    >>> source = Source(iter([3, [1, 4], 1, 5]))
    >>> source.first(2), source.available
    (array([3., 1.]), 2)
    """

    def __init__(self, data: Any, max_n: int | None = None) -> None:
        self._held = 0  # how many of _values are filled and known to be finite
        self._values: NDArray[np.float64] = np.empty(0)
        self._unchecked: NDArray[Any] = np.empty(0)  # received, and not yet checked or held
        self._queued: list[NDArray[Any]] = []  # a long chunk that comes after _unchecked
        self._draw: Callable[[int], Any] | None = None
        self._items: Iterator[Any] | None = None
        self._why_ended: str | None = None
        self._failure: SourceError | None = None
        self._in_place = False
        self._length = 0
        self._listed: list[Any] | tuple[Any, ...] = ()
        self._pairs = 0  # how many items came, while all were tuples of two
        if hasattr(data, "__array__"):
            self._unchecked = _series(data)
            self._length = len(self._unchecked)
            self._why_ended = f"the data end after {self._length:,}"
            if self._unchecked.dtype == np.float64:
                self._values, self._in_place = self._unchecked, True
        elif callable(data):
            self._draw = data
        elif isinstance(data, str | bytes | Mapping | Set) or not hasattr(data, "__iter__"):
            raise TypeError(
                "data must be an array, an iterable of values or chunks in time order, "
                f"or a function draw(k), got {data!r:.60}"
            )
        else:
            if isinstance(data, list | tuple):
                _refuse_rows(data)
                self._listed = data
            self._items = iter(data)
        if max_n is not None:
            self.max_n = count(max_n, "max_n")
        else:
            self.max_n = sys.maxsize if self._in_place else default_max_n()

    @property
    def available(self) -> int:
        """How many observations can be had without drawing."""
        return min(self._length, self.max_n) or self._held

    @property
    def warnings(self) -> list[str]:
        """Whole chunks of a list that were never reached may have been meant as separate runs."""
        if not self._listed or min(_size(self._listed[0]), _size(self._listed[-1])) < 2:
            return []
        ends = accumulate(map(_size, self._listed[:-1]))
        if not (unread := sum(end >= self._held for end in ends)):
            return []
        return [
            f"the list was read as one run in {len(self._listed):,} chunks, and the last "
            f"{unread:,} went unused; if they are separate runs, give each on its own"
        ]

    def first(self, n: int) -> NDArray[np.float64]:
        """The first n observations, read-only. Only those that are missing are drawn."""
        if n > self._held:
            ends_within_max_n = self._why_ended and self._length <= self.max_n
            if n > self.max_n and not ends_within_max_n:
                raise OutOfData(n, self.available, f"max_n is {self.max_n:,}")
            self._fill(n)
        view = self._values[: count(n, "n", 0)]
        view.flags.writeable = False
        return view

    def _fill(self, n: int) -> None:
        while self._held < n:
            start, k = self._held, min(n - self._held, CHUNK)
            if not len(self._unchecked) and self._queued:
                self._unchecked = self._queued.pop()
            if not len(self._unchecked):
                if self._failure:
                    raise self._failure
                if self._why_ended:
                    raise OutOfData(n, start, self._why_ended)
                self._receive(k)
                continue
            chunk = self._unchecked[:k]
            stop = start + len(chunk)
            if not self._in_place:
                self._make_room(stop)
                self._values[start:stop] = chunk
            finite = np.isfinite(self._values[start:stop])
            good = len(chunk) if finite.all() else int(finite.argmin())
            self._held, self._unchecked = start + good, self._unchecked[good:]
            if self._held < stop:
                self._length = 0
                raise SourceError(
                    f"data[{self._held}] is {chunk[good]}; every observation must be finite"
                )

    def _make_room(self, n: int) -> None:
        if n <= len(self._values):
            return
        try:
            values = _reserve(min(self.max_n, self._length or max(default_max_n(), 4 * n)))
        except (MemoryError, OSError):
            try:
                values = _reserve(n + n // 2)
            except (MemoryError, OSError):
                raise OutOfData(n, self._held, f"memory is full after {self._held:,}") from None
        values[: self._held] = self._values[: self._held]
        self._values = values

    def _receive(self, k: int) -> None:
        """Ask for k more. What arrives before an end or a failure is kept."""
        parts: list[Any] = []
        try:
            if self._draw:
                self._unchecked = self._drawn(self._draw, k)
                return
            for item in self._items or ():
                if isinstance(item, float):
                    parts.append(item)
                else:
                    chunk = _chunk(item, f"the item at observation {self._held + len(parts):,}")
                    only_pairs = 2 * self._pairs == self._held + len(parts)
                    if only_pairs and isinstance(item, tuple) and len(item) == 2:
                        self._pairs += 1
                        if self._pairs == PAIRS:
                            parts.clear()
                            raise SourceError(_not_one_series(item))
                    if len(chunk) >= 64:
                        self._queued.append(chunk)
                        return
                    parts.extend(chunk.tolist())
                if len(parts) >= k:
                    break
            else:
                raise StopIteration
        except StopIteration:
            self._why_ended = f"the data end after {self._held + len(parts):,}"
        except SourceError as error:
            self._failure = error
        except Exception as error:
            who = f"draw({k})" if self._draw else "the iterable"
            self._failure = SourceError(
                f"data: {who} raised {error!r} after {self._held + len(parts):,} observations"
            )
            self._failure.__cause__ = error
        finally:
            if parts:
                self._unchecked = np.array(parts, float)

    def _drawn(self, draw: Callable[[int], Any], k: int) -> NDArray[Any]:
        got = draw(k)
        chunk = _chunk(list(got) if isinstance(got, Iterator) else got, f"the result of draw({k})")
        if len(chunk) > k:
            raise SourceError(
                f"data: draw({k}) returned {len(chunk):,} values; it must return the next {k}"
            )
        if len(chunk) < k:
            self._why_ended = (
                f"draw({k}) returned only {len(chunk):,}, "
                f"so the data end after {self._held + len(chunk):,}"
            )
        return chunk


def _size(item: Any) -> int:
    try:
        return len(item)
    except TypeError:
        return 1


def _not_one_series(row: Any) -> str:
    return (
        f"data must be one series, but its items are rows of {len(row)} such as {row!r:.40}; "
        "pass one column"
    )


def _refuse_rows(items: list[Any] | tuple[Any, ...]) -> None:
    """Pairs such as (time, value), or other short tuples of one length, are a table's rows."""
    if len(items) > 2 and not isinstance(items[0], str):
        width = _size(items[0])
        is_row = width == 2 or (isinstance(items[0], tuple) and 2 < width < min(len(items), 10))
        if is_row and all(_size(item) == width for item in items):
            raise ValueError(_not_one_series(items[0]))


def _reals(data: Any) -> NDArray[Any] | None:
    """An array of real numbers, with NaN for masked ones, or None."""
    with suppress(OverflowError, TypeError, ValueError):
        values = np.asarray(data)
        if values.dtype.kind == "O" and all(isinstance(x, timedelta) for x in values.flat):
            values = values.astype("timedelta64[us]")
        if values.dtype.kind == "m":
            values = values / np.timedelta64(1, "s")
        if values.dtype.kind == "O" and all(hasattr(x, "__float__") for x in values.flat):
            values = values.astype(float)
        if values.dtype.kind in "biuf":
            return np.where(data.mask, np.nan, values) if np.ma.is_masked(data) else values
    return None


def _series(data: Any) -> NDArray[Any]:
    values = _reals(data)
    if values is None:
        raise TypeError(f"data must hold real numbers, got {data!r:.60}")
    if values.ndim == 0 or values.shape[1:] not in ((), (1,)):
        raise ValueError(f"data must be one series, got shape {values.shape}; pass one column")
    return values if values.ndim == 1 else values[:, 0]


def _chunk(data: Any, what: str) -> NDArray[Any]:
    values = _reals(data)
    if values is None or values.shape[1:] not in ((), (1,)):
        raise SourceError(f"data: {what} must be a number or a series of them, got {data!r:.60}")
    return values.reshape(-1)
