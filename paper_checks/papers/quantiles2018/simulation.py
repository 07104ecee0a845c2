"""The experiments behind Tables 1 and 2, and what counts as agreeing with a cell.

A cell agrees if it is within three standard errors of ours, counting the paper's own sampling
error and its rounding. The paper leaves out details of the procedures, so m and n may instead be
within 15% for Sequest and 35% for Sequem, and the columns that go as 1/√n within half of that.
Errors and coverage are taken about the printed x_p, as the paper's were.
"""

import math
import sys
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from paper_checks.judge.outcome import Outcome
from paper_checks.papers.quantiles2018.printed import COLUMNS, PROCESSES, REPLICATIONS, ROWS, Row

if TYPE_CHECKING:
    from numeric.studies import Record

REACH = 3
SIZES = {"Sequest": 0.15, "Sequem": 0.35}
_SHARE_OF_SIZES = {"m": 1, "n": 1, "|error|": 0.5, "H": 0.5, "precision %": 0.5}


def results_file(folder: str | Path, row: Row) -> Path:
    precision = "-2pct" * bool(row.precision)
    return Path(
        folder, f"quantiles2018-{row.table}-{row.procedure.lower()}-{row.p}{precision}.jsonl"
    )


def simulate(row: Row, replications: int, **options: Any) -> Sequence["Record"]:
    from numeric.sequential.quantiles import sequem, sequest
    from numeric.studies import study

    procedure = sequem if row.procedure == "Sequem" else sequest
    return study(
        partial(procedure, p=row.p, rel_precision=row.precision),
        PROCESSES[row.table],
        replications,
        rng=ROWS.index(row),
        start="empty",
        name=f"quantiles2018 Table {row.table}, {row.label}",
        **options,
    ).records


def simulate_all(folder: str | None) -> dict[Row, Sequence["Record"]]:
    """Every row at the paper's size, the cheapest first, with progress on standard error."""
    if folder is not None:
        Path(folder).mkdir(parents=True, exist_ok=True)
    found: dict[Row, Sequence[Record]] = {}
    began, total = time.monotonic(), sum(row.value("n") for row in ROWS)
    for row in sorted(ROWS, key=lambda row: row.value("n")):
        print(
            f"Table {row.table}, {row.label}: row {len(found) + 1} of {len(ROWS)}, "
            f"{sum(done.value('n') for done in found) / total:.1%} of the work done "
            f"after {time.monotonic() - began:.0f} s",
            file=sys.stderr,
            flush=True,
        )
        file = None if folder is None else results_file(folder, row)
        found[row] = simulate(row, REPLICATIONS, results=file)
    return found


def columns(records: Sequence["Record"], quantile: float) -> dict[str, np.ndarray]:
    """For each column, values whose mean and standard error are the cell's."""
    fields = [(r.estimate, r.low, r.high, r.batch_size, r.n) for r in records if r.complete]
    estimate, low, high, m, n = np.array(fields, float).T
    half, centre = (high - low) / 2, estimate.mean()
    ratio = (half - half.mean() * (estimate / centre - 1)) / centre  # of means, linearised
    covered = (low <= quantile) & (quantile <= high)
    values = estimate, abs(estimate - quantile), half, 100 * ratio, 100.0 * covered, m, n
    return dict(zip(COLUMNS, values, strict=True))


def judge_row(row: Row, records: Sequence["Record"]) -> Iterator[tuple[str, Outcome]]:
    count = sum(record.complete for record in records)
    note = f"{len(records) - count} replications did not finish." * (count < len(records))
    if count < 2:
        yield from ((name, Outcome("unresolved", row.text(name), note=note)) for name in COLUMNS)
        return
    for name, values in columns(records, float(row.quantile)).items():
        printed, ours, spread = row.value(name), values.mean(), values.std(ddof=1)
        places, error = len(row.text(name).partition(".")[2]), spread / math.sqrt(count)
        if name == "coverage %":
            pooled = (printed * REPLICATIONS + ours * count) / (REPLICATIONS + count)
            spread = math.sqrt(pooled * (100 - pooled))
        allowed = max(
            REACH * spread * math.sqrt(1 / count + 1 / REPLICATIONS) + 10.0**-places / 2,
            SIZES[row.procedure] * _SHARE_OF_SIZES.get(name, 0) * printed,
        )
        verdict = "supported" if abs(ours - printed) <= allowed and not note else "unresolved"
        places += places == 3
        derived = f"{ours:,.{places}f} ± {error:,.{places}f}"
        yield name, Outcome(verdict, row.text(name), derived, note=note)
