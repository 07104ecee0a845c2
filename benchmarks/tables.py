"""Our Tables 1 and 2 beside the paper's, from a results folder that may still be filling.

Run it as `python benchmarks/tables.py FOLDER`.
"""

import json
import sys
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from numeric.studies import Record
from paper_checks.papers.quantiles2018.printed import COLUMNS, PROCESSES, ROWS
from paper_checks.papers.quantiles2018.simulation import columns, judge_row, results_file


def _stored(file: Path) -> list[Record]:
    """Read without the lock that a running study holds. The last line may be half written."""
    lines = file.read_text(encoding="utf-8").split("\n")[1:-1] if file.exists() else []
    return list({r.index: r for r in (Record(**json.loads(line)) for line in lines)}.values())


def _line(*cells: object) -> str:
    return "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"


def tables(folder: str) -> Iterator[str]:
    yield "Each cell is ours ± its standard error, then the paper's in brackets. Bold cells differ."
    yield "The last column is our coverage of the exact quantile; the others use the printed one."
    for (table, precision), rows in groupby(ROWS, lambda row: (row.table, row.precision)):
        demand = "relative precision 2%" if precision else "no precision requirement"
        yield f"\n## Table {table}, {demand}\n"
        yield _line("p", "procedure", "replications", *COLUMNS, "exact coverage %")
        yield "|---" * (len(COLUMNS) + 4) + "|"
        for row in rows:
            records = _stored(results_file(folder, row))
            if sum(record.complete for record in records) < 2:
                cells = [f"not run ({text})" for text in row.figures] + [""]
            else:
                cells = [
                    ("{} ({})" if cell.verdict == "supported" else "**{} ({})**").format(
                        cell.derived, cell.printed
                    )
                    for _, cell in judge_row(row, records)
                ]
                exact = columns(records, PROCESSES[table].quantile(row.p))
                cells.append(f"{exact['coverage %'].mean():.1f}")
            yield _line(row.p, row.procedure, len(records), *cells)


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_dir():
        print("give the folder of `tavc check --full --results FOLDER`", file=sys.stderr)
        sys.exit(2)
    print("\n".join(tables(sys.argv[1])))
