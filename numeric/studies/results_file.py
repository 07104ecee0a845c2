"""The results file: a JSON line that names the study, then one for each replication."""

import json
import math
import os
import sys
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path
from typing import Any

from numeric.studies.replication import MEASURES, Record

FORMAT, VERSION = "tavc-study", 2
"""Version 1 differs only in its digests, which see less. Such a file stays of version 1."""
METHODS = 3
"""The edition of `estimate`'s methods. A header that names none is from before this one."""
_open: "weakref.WeakSet[FileIO]" = weakref.WeakSet()

if sys.platform == "win32":
    import msvcrt

    def _lock(file: FileIO) -> None:
        file.seek(0)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(file: FileIO) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _close_inherited() -> None:
        """A forked worker would otherwise keep the lock after the study has been killed."""
        for file in list(_open):
            file.close()

    os.register_at_fork(after_in_child=_close_inherited)


def _line(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, allow_nan=False).encode() + b"\n"


def _parse(line: bytes) -> Record:
    fields = json.loads(line)
    record = Record(**{**fields, "warnings": tuple(map(str, fields["warnings"]))})
    numbers = [x for name in MEASURES if (x := fields[name]) is not None]
    if not (
        type(record.index) is int
        and record.index >= 0
        and type(fields["complete"]) is bool
        and all(map(math.isfinite, numbers))
        and (record.low is None) == (record.high is None)
        and not (record.complete and record.estimate is None)
    ):
        raise ValueError
    return record


class ResultsFile:
    """A locked file and the records in it. Nothing in it changes before the first `append`.

    `identity(version)` gives the fields by which a file of that version knows the study.
    """

    def __init__(self, path: str | os.PathLike, identity: Callable[[int], dict[str, Any]]) -> None:
        self.path = Path(path)
        if self.path.exists() and not self.path.is_file():
            raise self.refusal("is not a regular file")
        self._identity, self.version, self.methods = identity, VERSION, METHODS
        self._new_header = _line(self._header(VERSION) | {"methods": METHODS})
        with self._naming():
            self._file = FileIO(self.path, "a+")
        self._end, self._synced = 0, time.monotonic()
        self._torn = True  # Part of a line may follow the last whole one, which ends at `_end`.
        self.records: dict[int, Record] = {}
        _open.add(self._file)
        try:
            try:
                _lock(self._file)
            except (BlockingIOError, PermissionError):
                raise self.refusal("is in use by another study") from None
            self._read()
        except BaseException:
            self._file.close()
            raise

    def refusal(self, why: str) -> ValueError:
        return ValueError(
            f"results file {str(self.path)!r} {why}; it was left as it is. Name another file"
        )

    @contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None

    def _header(self, version: int) -> dict[str, Any]:
        return {"format": FORMAT, "version": version, **self._identity(version)}

    def _is_torn_header(self, line: bytes) -> bool:
        if line.endswith(b"\n"):
            return False
        released = (_line(self._header(version)) for version in (1, 2))
        return self._new_header.startswith(line) or any(x.startswith(line) for x in released)

    def _read(self) -> None:
        with open(self._file.fileno(), "rb", closefd=False) as lines:
            lines.seek(0)
            first = lines.readline(1 << 20)
            if self._is_torn_header(first):
                return
            self._check(first)
            self._end = len(first)
            for number, line in enumerate(lines, 2):
                if not line.endswith(b"\n"):  # Torn by a kill: that replication runs again.
                    break
                try:
                    record = _parse(line)
                except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                    raise self.refusal(f"is damaged at line {number}") from None
                if self.records.setdefault(record.index, record) != record:
                    raise self.refusal(f"has two results for replication {record.index}")
                self._end += len(line)

    def _check(self, line: bytes) -> None:
        try:
            header = json.loads(line)
        except (ValueError, RecursionError):
            header = None
        is_ours = isinstance(header, dict) and header.get("format") == FORMAT
        if not (is_ours and line.endswith(b"\n")):
            raise self.refusal("is not the results file of a study")
        self.version, self.methods = header.get("version"), header.get("methods")
        if self.version not in (1, VERSION):
            raise self.refusal(f"has version {self.version!r}, not 1 or {VERSION}")
        for key, wanted in self._header(self.version).items():
            if header.get(key) != wanted:
                how = f"its {key} is {header.get(key)!r}, not {wanted!r}"
                if key in ("procedure", "process"):
                    how = f"the code or the settings of its {key} differ"
                raise self.refusal(f"belongs to a different study: {how}")

    def append(self, records: list[Record]) -> None:
        """Failures are not stored, so a passing one, such as lack of memory, gets another try."""
        with self._naming():
            for record in records:
                if record.error is None:
                    self._write((b"" if self._end else self._new_header) + _line(vars(record)))
                    self.records[record.index] = record
            if time.monotonic() > self._synced + 5:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def _write(self, data: bytes) -> None:
        if self._torn:
            self._file.truncate(self._end)
        self._torn, end = True, self._end + len(data)
        while data:
            data = data[self._file.write(data) :]
        self._torn, self._end = False, end

    def close(self) -> None:
        with self._naming(), self._file:
            os.fsync(self._file.fileno())
