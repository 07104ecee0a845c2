"""How to know a report or a plot that tavc wrote, in any release, from a user's own file."""

import re
import warnings
import zlib
from contextlib import suppress
from pathlib import Path

_REPORT = re.compile(
    rb"(# Verification report\s+"  # Markdown
    rb"|<!doctype html>.*?<body>\s*<h1>Verification report</h1>\s*<p>)"  # HTML
    rb"Written by tavc check\.",
    re.DOTALL,
)
_PAGES = [(11, 4.4, 150), *((12, 3.2 * rows, 130) for rows in range(1, 9))]
"""Width and height in inches, and dots per inch: of `design compare`, and then of `estimate`.

A released plot carries no mark, so its size has to tell. A size that was released stays here.
"""
_DRAWINGS = (
    b"%PDF-1.4\n%\xac\xdc \xab\xba\n",
    b'<?xml version="1.0" encoding="utf-8" standalone="no"?>',
    b"%!PS-Adobe-3.0",
)
"""How Matplotlib opens a PDF, SVG or PostScript file."""
_GZIP = b"\x1f\x8b"


def _opening(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def is_report(path: Path) -> bool:
    return bool(_REPORT.match(_opening(path, 1 << 16)))


def is_plot(path: Path) -> bool:
    """Whether this is an image with exactly the size of one of tavc's plots."""
    content = _opening(path, 1 << 24)
    if content.startswith(_GZIP):
        with suppress(zlib.error):
            content = zlib.decompressobj(wbits=31).decompress(content, 1 << 16)
    if content.startswith(_DRAWINGS):
        return _is_our_drawing(content)
    return _is_our_bitmap(path)


def _is_our_drawing(content: bytes) -> bool:
    """A paper that includes a plot has its size and its maker too, but not at the top."""
    maker = content if content.startswith(b"%PDF") else content[:1024]
    boxes = (f"0 0 {72 * width:g} {72 * height:g}".encode() for width, height, _ in _PAGES)
    return b"Matplotlib" in maker and any(box in content for box in boxes)


def _is_our_bitmap(path: Path) -> bool:
    from PIL import Image

    sizes = [(round(width * dpi), round(height * dpi)) for width, height, dpi in _PAGES]
    unreadable = (OSError, ValueError, Image.DecompressionBombError)
    with suppress(*unreadable), warnings.catch_warnings(action="ignore"), Image.open(path) as image:
        # Only a PNG names its maker, and one that was edited since names another or none.
        untouched = image.format != "PNG" or "Matplotlib" in image.info.get("Software", "")
        return untouched and image.size in sizes
    return False
