"""Series from files as people save them: delimited text, .xvg, .npy and .xlsx, gzipped or not."""

from numeric.files.read import read_table
from numeric.files.table import Table

__all__ = ["Table", "read_table"]
