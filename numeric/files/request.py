"""What the user asked of a file, and the choice among its tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from numeric.files.table import Columns


@dataclass(frozen=True)
class Request:
    """The arguments of `read_table`, checked."""

    path: str
    columns: Columns
    keep: Columns
    table: int | None
    index: str | None
    skip: int
    delimiter: str | None
    decimal: str | None
    header: bool | None
    max_unpacked: float
    gaps: bool = False

    def pick(self, tables: Sequence[str], notes: list[str], default: int | None = None) -> int:
        """The position of the table to read, given where each one is. By default, the last."""
        count = len(tables)
        if self.table is not None:
            if self.table > count:
                allowed = "1, as the file has one table" if count == 1 else f"from 1 to {count}"
                raise ValueError(f"--table must be {allowed}; got {self.table}")
            return self.table - 1
        k = count - 1 if default is None else default
        if count > 1:
            notes.append(f"read table {k + 1} of {count} ({tables[k]}); --table chooses another")
        return k
