"""Series from files as people and their simulators save them."""

from numeric.files.read import read_table
from numeric.files.table import Table

__all__ = ["Table", "read_table"]
