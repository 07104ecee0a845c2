"""Parquet files, through PyArrow."""

from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from numeric.files.arrays import side_by_side
from numeric.files.packed import check_size
from numeric.files.request import Request
from numeric.files.source import EXTRA, peek
from numeric.files.table import Table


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


def read(stream: IO[bytes], request: Request) -> Table:
    try:
        import pyarrow as pa
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise ValueError(f"reading Parquet needs pyarrow; {EXTRA}") from None
    try:
        file = ParquetFile(stream)
        check_size(_unpacked_size(file.metadata), request.max_unpacked)
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"this Parquet file is damaged or cut short ({error})") from None
    if not table.num_rows:
        raise ValueError("there are no rows of data")
    request.pick([""], [])
    # pandas stores an index that has no name under this one.
    names = ["index" if name == "__index_level_0__" else name for name in table.column_names]
    return side_by_side(names, [_array(column) for column in table.columns], request)
