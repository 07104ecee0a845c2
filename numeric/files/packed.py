"""Compressed files, and the limit on what one may unpack to."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from numeric.progress import task

MAX_UNPACKED = 8.0  # GB
_MB = 10**6
_KEPT = 32 * _MB
"""Content up to this size stays in memory, and is not unpacked again for each pass."""
_ARCHIVES: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def check_size(size: int, limit: float) -> None:
    """Refuse content of `size` bytes if that is over `limit` GB."""
    if size > limit * 1e9:
        raise ValueError(
            f"it unpacks to more than {limit:g} GB; "
            "to read it, raise the limit with --max-unpacked (max_unpacked= in Python)"
        )


def check_zip(stream: IO[bytes], limit: float) -> None:
    """A zip archive lists its members' sizes, and none is ever read past its listed size."""
    size = 0
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(stream) as archive:  # Its reader says so.
        size = sum(member.file_size for member in archive.infolist())
    stream.seek(0)
    check_size(size, limit)


def unpacker(start: bytes) -> Callable[[IO[bytes]], Any] | None:
    """What opens a file that starts with these bytes, if it is compressed."""
    return next((opener for magic, opener in _ARCHIVES.items() if re.match(magic, start)), None)


def measured(content: IO[bytes], limit: float) -> IO[bytes]:
    """The content, once it is known to be within the limit. Till then little of it is held."""
    kept, size = io.BytesIO(), 0
    with task("unpacking megabytes") as unpacking:
        while block := content.read(_MB):
            size, unpacking.done = size + len(block), unpacking.done + 1
            check_size(size, limit)
            if size <= _KEPT:
                kept.write(block)
    whole = kept if size <= _KEPT else content
    whole.seek(0)
    return whole
