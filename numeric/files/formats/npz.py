"""NumPy's .npz archives. The arrays of one length are the columns of one table."""

import zipfile
from typing import IO

import numpy as np

from numeric.files.arrays import side_by_side
from numeric.files.formats.npy import columns_of
from numeric.files.request import Request
from numeric.files.source import peek
from numeric.files.table import Table
from numeric.progress import tracked


def recognises(stream: IO[bytes]) -> bool:
    """Whether this is a zip archive whose first member is a .npy file."""
    start = peek(stream, 1024)
    name = start[30 : 30 + int.from_bytes(start[26:28], "little")]
    return start.startswith(b"PK\x03\x04") and name.endswith(b".npy")


def read(stream: IO[bytes], request: Request) -> Table:
    try:
        with np.load(stream, allow_pickle=False) as archive:
            arrays = {name: np.asarray(archive[name]) for name in tracked(archive.files, "arrays")}
    except (ValueError, OSError, zipfile.BadZipFile) as error:
        raise ValueError(f"this .npz file is damaged or holds Python objects ({error})") from None
    by_length: dict[int, list[str]] = {}
    for name, array in arrays.items():
        if array.ndim and array.size:
            by_length.setdefault(len(array), []).append(name)
    if not by_length:
        raise ValueError("this .npz file holds only single values")
    tables, notes = list(by_length.values()), list[str]()
    asked = {str(column).casefold().partition("[")[0] for column in request.columns}
    ranks = [
        (any(name.casefold() in asked for name in table), max(arrays[x].size for x in table))
        for table in tables
    ]
    k = request.pick([", ".join(table) for table in tables], notes, ranks.index(max(ranks)))
    names, parts = [], []
    for name in tables[k]:
        try:
            fields, columns = columns_of(arrays[name], request)
        except ValueError as error:
            raise ValueError(f"{name!r}: {error}") from None
        flat = arrays[name].ndim == 1 and not fields[0]
        names += [name] if flat else [f"{name}[{x or j}]" for j, x in enumerate(fields)]
        parts += columns
    return side_by_side(names, parts, request, notes)
