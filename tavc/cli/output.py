"""What the commands share: JSON on standard output, and warnings on standard error."""

import codecs
import io
import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

import click

from numeric.display import cell, spelled

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def _is_utf8(stream: Any) -> bool:
    return codecs.lookup(getattr(stream, "encoding", None) or "utf-8").name == "utf-8"


class _Spelling(io.TextIOBase):
    """A stream that spells out what another cannot encode."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding

    def write(self, text: str) -> int:
        self._stream.write(spelled(text, self.encoding) if isinstance(text, str) else text)
        return len(text)

    def flush(self) -> None:
        self._stream.flush()

    def fileno(self) -> int:
        return self._stream.fileno()

    def isatty(self) -> bool:
        return self._stream.isatty()


def _for_any_text(stream: Any) -> Any:
    if not _is_utf8(stream):
        return _Spelling(stream)
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")  # A file's name may not be Unicode.
    return stream


@contextmanager
def readable_streams() -> Iterator[None]:
    """Standard output and error take any text, whatever their encoding."""
    with redirect_stdout(_for_any_text(sys.stdout)), redirect_stderr(_for_any_text(sys.stderr)):
        try:
            yield
        finally:
            _flush_or_discard()


def print_json(fields: Mapping[str, object]) -> None:
    # JSON is UTF-8. On any other stream, escapes keep it valid and its values exact.
    escaped = not _is_utf8(sys.stdout)
    click.echo(json.dumps(fields, indent=2, ensure_ascii=escaped, allow_nan=False))


def _flush_or_discard() -> None:
    """Send what a stream cannot take nowhere, or Python would fail on it again as it exits."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())


def warn(message: str, label: str = "warning") -> None:
    """A message that has no reader does not stop the work."""
    with suppress(OSError):
        click.echo(f"{label}: " + "\n".join(map(cell, message.split("\n"))), err=True)
