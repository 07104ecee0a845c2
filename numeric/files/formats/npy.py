"""NumPy's .npy files, memory-mapped where they are on disk as they stand."""

import io
from typing import IO

import numpy as np
from numpy.typing import NDArray

from numeric.files.arrays import side_by_side
from numeric.files.request import Request
from numeric.files.source import peek
from numeric.files.table import Table, check_shape


def recognises(stream: IO[bytes]) -> bool:
    return peek(stream, 6) == b"\x93NUMPY"


def columns_of(array: NDArray, request: Request) -> tuple[list[str], list[NDArray]]:
    fields = array.dtype.names
    if array.ndim not in ((1,) if fields else (1, 2)) or not array.size:
        raise ValueError(f"the array must be a series or columns of them, got shape {array.shape}")
    if not fields and array.ndim == 2 and not request.columns:
        check_shape(*array.shape)
    parts = [array[f] for f in fields] if fields else list(array.reshape(len(array), -1).T)
    return list(fields or [""] * len(parts)), parts


def read(stream: IO[bytes], request: Request) -> Table:
    mapped = isinstance(stream, io.BufferedReader)
    try:
        array = np.load(
            request.path if mapped else stream,
            mmap_mode="r" if mapped else None,
            allow_pickle=False,
        )
    except Exception as error:
        raise ValueError(f"this .npy file is damaged or holds Python objects ({error})") from None
    request.pick([""], [])
    return side_by_side(*columns_of(array, request), request)
