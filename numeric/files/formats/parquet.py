"""Parquet files, and folders of their parts, through PyArrow."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from numeric.files.arrays import side_by_side
from numeric.files.packed import check_size
from numeric.files.request import Request
from numeric.files.source import EXTRA, peek
from numeric.files.table import Table

_UNNAMED_INDEX = re.compile(r"__index_level_(\d+)__|__null_dask_index__")


def recognises(stream: IO[bytes]) -> bool:
    return peek(stream, 5) == b"PAR1\x15"  # The fifth byte tells it from a column called PAR1.


def _array(column: Any) -> NDArray:
    """A missing number becomes NaN, and a missing label the empty one."""
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_decimal(column.type) or pa.types.is_boolean(column.type):
        column = column.cast(pa.float64())
    if column.type in (pa.string(), pa.large_string(), pa.string_view()):
        coded = column.cast(pa.large_string()).fill_null("").combine_chunks().dictionary_encode()
        return np.array(coded.dictionary.to_pylist(), dtype=str)[coded.indices.to_numpy()]
    return column.to_numpy()


def _unpacked_size(metadata: Any) -> int:
    """A repeated value takes next to no room in the file, even before compression."""
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    return sum(max(x.total_byte_size, 8 * x.num_rows * x.num_columns) for x in groups)


def _load(parts: Sequence[IO[bytes] | Path], limit: float) -> Any:
    """The rows of the parts, one below another."""
    try:
        import pyarrow as pa
        from pyarrow.parquet import ParquetFile, read_metadata
    except ImportError:
        raise ValueError(f"reading Parquet needs pyarrow; {EXTRA}") from None
    try:
        check_size(sum(_unpacked_size(read_metadata(part)) for part in parts), limit)
        tables = [ParquetFile(part).read(use_threads=False) for part in parts]
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"this Parquet file is damaged or cut short ({error})") from None
    if any(not table.schema.equals(tables[0].schema) for table in tables):
        raise ValueError(
            "the Parquet files in this folder have different columns; give one of them"
        )
    return pa.concat_tables(tables)


def _read(parts: Sequence[IO[bytes] | Path], request: Request, notes: list[str]) -> Table:
    table = _load(parts, request.max_unpacked)
    if not table.num_rows:
        raise ValueError("there are no rows of data")
    request.pick([""], [])
    names = table.column_names
    levels = {j: x[1] or 0 for j, name in enumerate(names) if (x := _UNNAMED_INDEX.fullmatch(name))}
    # A column called index orders the rows, but that of a folder may start again in each part.
    for j, level in levels.items():
        names[j] = "index" if len(levels) == len(parts) == 1 else f"level_{level}"
    columns = [_array(column) for column in table.columns]
    return side_by_side(names, columns, request, notes, indices=levels)


def read(stream: IO[bytes], request: Request) -> Table:
    return _read([stream], request, [])


def read_folder(request: Request) -> Table:
    """The one table that Dask writes as part.0.parquet, part.1.parquet and so on."""
    found = (re.fullmatch(r"part\.(\d+)\.parquet", x.name) for x in Path(request.path).iterdir())
    parts = {int(name[1]): Path(request.path, name[0]) for name in found if name}
    if not parts:
        raise IsADirectoryError("this is a folder; give the files in it")
    if absent := set(range(len(parts))) - parts.keys():
        raise ValueError(f"part.{min(absent)}.parquet is missing from this folder")
    notes = [f"read the {len(parts)} parts in the folder as one table"] * (len(parts) > 1)
    return _read([parts[k] for k in sorted(parts)], request, notes)
