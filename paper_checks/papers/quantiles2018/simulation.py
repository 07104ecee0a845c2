"""The experiments behind Tables 1 and 2, and what counts as agreeing with a cell.

A cell agrees if it is within three standard errors of ours, counting the paper's own sampling
error and its rounding. The paper gives no standard errors, so its replications are taken to vary as
ours do. Errors and coverage are taken about the printed x_p, as the paper's were.
"""

import math
import sys
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from paper_checks.papers.quantiles2018.printed import COLUMNS, PROCESSES, REPLICATIONS, ROWS, Row
from paper_checks.verdicts.outcome import Outcome

if TYPE_CHECKING:
    from numeric.studies import Record

REACH = 3


def results_file(folder: str | Path, row: Row) -> Path:
    precision = "-2pct" if row.precision else ""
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


def simulate_whole(rows: Sequence[Row], folder: str | None) -> dict[Row, Sequence["Record"]]:
    """The rows at the paper's size, the cheapest first, with progress on standard error."""
    if folder is not None:
        Path(folder).mkdir(parents=True, exist_ok=True)
    found: dict[Row, Sequence[Record]] = {}
    began, total = time.monotonic(), sum(row.value("n") for row in rows)
    for row in sorted(rows, key=lambda row: row.value("n")):
        print(
            f"Table {row.table}, {row.label}: row {len(found) + 1} of {len(rows)}, "
            f"{sum(done.value('n') for done in found) / total:.1%} of the table done "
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


def _places(text: str) -> int:
    return len(text.partition(".")[2])


def agrees(row: Row, column: str, ours: float, error: float, count: int) -> bool:
    """Whether a cell is within Monte Carlo error of our mean ± error over `count` replications."""
    printed, spread = row.value(column), error * math.sqrt(count)
    if column == "coverage %":  # our own spread is 0 if no interval missed
        pooled = (printed * REPLICATIONS + ours * count) / (REPLICATIONS + count)
        spread = math.sqrt(pooled * (100 - pooled))
    rounding = 10.0 ** -_places(row.text(column)) / 2
    sampling = REACH * spread * math.sqrt(1 / count + 1 / REPLICATIONS)
    return bool(abs(ours - printed) <= sampling + rounding)


def judge_row(row: Row, records: Sequence["Record"]) -> Iterator[tuple[str, Outcome]]:
    count = sum(record.complete for record in records)
    unfinished = len(records) - count
    note = f"{unfinished} replications did not finish." if unfinished else ""
    if count < 2:
        yield from ((name, Outcome("unresolved", row.text(name), note=note)) for name in COLUMNS)
        return
    for name, values in columns(records, float(row.quantile)).items():
        ours, error = values.mean(), values.std(ddof=1) / math.sqrt(count)
        supported = not unfinished and agrees(row, name, ours, error, count)
        places = _places(row.text(name))
        if places == 3:  # many of these columns' standard errors are below 0.001
            places = 4
        derived = f"{ours:,.{places}f} ± {error:,.{places}f}"
        verdict = "supported" if supported else "unresolved"
        yield name, Outcome(verdict, row.text(name), derived, note=note)
