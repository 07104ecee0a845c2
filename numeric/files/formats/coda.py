"""CODA files, from JAGS and BUGS.

A chain file has rows of an iteration and a value, one variable below another. The index file has a
line for each variable: its name, first row and last row. JAGS writes monitors that are pooled over
chains as chain 0, with an index of their own, and monitored means as a table.
"""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import numpy as np

from numeric.files.arrays import each_alone
from numeric.files.formats.document import NUMBER, Document
from numeric.files.source import open_bytes, open_text
from numeric.files.table import Table

_ENTRY = re.compile(r"\s*([A-Za-z\"].*?)\s+(\d+)\s+(\d+)\s*")
_ROWS = re.compile(rf"\s*(?:\d+[ \t]+(?:{NUMBER}|NA)\s*\n\s*){{2}}", re.IGNORECASE)
_MEANS = re.compile(rf"(?:[A-Za-z]\S*[ \t]+(?:{NUMBER}|NA)[ \t]*\n)+", re.IGNORECASE)
_PACKED = r"(?:\.(?:gz|bz2|xz))?"


def _entries(path: str | Path) -> list[tuple[str, int, int]]:
    """Each variable's name and rows, or nothing if the file is not an index."""
    entries = []
    if not Path(path).is_file():
        return []
    try:
        with ExitStack() as stack:
            text = stack.enter_context(open_text(open_bytes(str(path), stack, None), None)[0])
            while line := text.readline(500):
                if line.strip():
                    match = _ENTRY.fullmatch(line) if len(line) < 500 else None
                    if not match or not 0 < int(match[2]) <= int(match[3]):
                        return []
                    entries.append((match[1].strip('"'), int(match[2]) - 1, int(match[3])))
    except (OSError, ValueError, EOFError):
        return []
    starts, stops = (sorted(entry[k] for entry in entries) for k in (1, 2))
    return entries if starts == [0, *stops[:-1]] else []


def split_index(paths: Sequence[str]) -> tuple[list[str], str | None]:
    """The files other than a CODA index, and that index if there is just one."""
    found = [path for path in paths if _entries(path)] if len(paths) > 1 else []
    others = [path for path in paths if path not in found]
    if not others:
        return list(paths), None
    return others, found[0] if len(found) == 1 else None


def _index(document: Document) -> str | None:
    """The index given, or else the one beside the file: xindex.txt for xchain1.txt or x1.txt."""
    if document.request.index is not None:
        return document.request.index
    path = Path(document.request.path)
    name = re.fullmatch(
        rf"(.*?)(?:(?:chain)?\d+\.txt|chain\.txt|\d*\.out){_PACKED}", path.name, re.I
    )
    if not name or not _ROWS.match(document.head):
        return None
    stems = {name[1], path.name.rpartition(".out")[0] or name[1]}
    pooled = "0" * path.name.startswith(f"{name[1]}chain0.")
    beside = (
        path.with_name(stem + end)
        for stem in sorted(stems, reverse=True)
        for end in (f"index{pooled}.txt", "Index.txt", f"index{pooled}.txt.gz", ".ind")
    )
    named = path.name.startswith("CODAchain")
    return next((str(x) for x in beside if _entries(x) or (named and x.is_file())), None)


def _is_index(document: Document) -> bool:
    path = document.request.path
    return bool(re.search(rf"(?:index0?\.txt|\.ind){_PACKED}$", path, re.I) and _entries(path))


def _is_table_of_means(document: Document) -> bool:
    """Any file may be table1.txt, so its stem, a neighbour or an array must point to JAGS."""
    path = Path(document.request.path)
    name = re.fullmatch(rf"(.*)table\d+\.txt{_PACKED}", path.name)
    if not name or not _MEANS.fullmatch(document.head):
        return False
    has_index = path.with_name(f"{name[1]}index.txt").is_file()
    return name[1] == "CODA" or has_index or "[" in document.head


def _is_named_as_chain(document: Document) -> bool:
    name = Path(document.request.path).name
    pattern = rf"CODAchain\d.*|(?:.*chain|coda)\d+\.txt{_PACKED}"
    return bool(re.fullmatch(pattern, name) and _ROWS.match(document.head))


def _has_several_variables(document: Document) -> bool:
    steps = (int(match[1]) for _, match in document.marks(r"[ \t]*(\d+)[ \t]"))
    return any(later <= earlier for earlier, later in pairwise(steps))


def recognises(document: Document) -> bool:
    tests = (_index, _is_index, _is_named_as_chain, _is_table_of_means)
    return any(test(document) for test in tests)


def read(document: Document) -> Table:
    if _is_index(document):
        raise ValueError("this is a CODA index; give the chain files, such as CODAchain1.txt")
    if _is_table_of_means(document):
        raise ValueError(
            "this is JAGS's table of means, with a variable on each line; give the chain files"
        )
    request, index = document.request, _index(document)
    if index is None:
        if _has_several_variables(document):
            raise ValueError(
                "this CODA chain has several variables, as its iterations start again; give its "
                "index file as well, or --no-header if these are runs of one variable"
            )
        return document.plain()
    if not (entries := _entries(index)):
        raise ValueError(
            f"{index} is not a CODA index, with lines such as 'alpha 1 1000' that list a row once"
        )
    request.pick([""], [])
    parts = [document.numbers(i, text.replace("NA", "nan"), 2) for i, text in document.chunks()]
    steps, values = np.concatenate([np.empty((0, 2)), *parts]).T.copy()
    if (listed := max(stop for _, _, stop in entries)) != len(values):
        raise ValueError(f"{index} lists {listed} rows, but this file has {len(values)}")
    for name, start, stop in entries:
        if not (np.diff(steps[start:stop]) > 0).all():
            raise ValueError(f"{index} does not fit: the iterations of {name!r} do not rise")
    names, series = [name for name, _, _ in entries], [values[a:b] for _, a, b in entries]
    notes = () if request.index else (f"took the variables from {Path(index).name}",)
    return each_alone(names, series, request, notes=notes)
