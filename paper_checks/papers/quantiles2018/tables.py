"""The claims in Tables 1 and 2, and what the text says of them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

from paper_checks.claims import Paper
from paper_checks.judge.outcome import Outcome
from paper_checks.papers.quantiles2018 import simulation
from paper_checks.papers.quantiles2018.printed import COLUMNS, REPLICATIONS, ROWS, Row, row
from paper_checks.run import NOT_SIMULATED

Cells = Iterator[tuple[str, Outcome]]
SHARE = (
    *(row(1, 0.3), row(1, 0.95, "Sequem"), row(1, 0.5, precision=0.02)),
    *(row(2, 0.3), row(2, 0.95, "Sequem"), row(2, 0.05, precision=0.02)),
)
"""From each table, the cheapest row of Sequest, of Sequem, and with a precision requirement."""
SHARE_REPLICATIONS = 100
KNOWN_SHARE = {1: "supported", 2: "unresolved"}
_TOLERANCE = (
    "A cell is supported within three standard errors of both studies. m and n may instead be "
    "within 15% (Sequest) or 35% (Sequem), and |error|, H and precision within half of that."
)


def _rows(table: int) -> list[Row]:
    return [each for each in ROWS if each.table == table]


def _simulated(rows: Sequence[Row], records: Callable[[Row], Any]) -> Cells:
    for each in rows:
        for name, outcome in simulation.judge_row(each, records(each)):
            yield f"{each.label}: {name}", outcome


def _skipped(rows: Sequence[Row]) -> Cells:
    for each in rows:
        for name in COLUMNS:
            outcome = Outcome("unresolved", each.text(name), note=NOT_SIMULATED)
            yield f"{each.label}: {name}", outcome


def add_share(paper: Paper) -> None:
    records = partial(
        simulation.simulate, replications=SHARE_REPLICATIONS, workers=1, progress=False
    )
    for table in (1, 2):
        run = [each for each in _rows(table) if each in SHARE]
        rest = [each for each in _rows(table) if each not in SHARE]
        paper.table(
            f"Table {table}",
            f"a seeded share: {len(run)} rows, at {SHARE_REPLICATIONS} replications",
            partial(_simulated, run, records),
            known=KNOWN_SHARE[table],
            note=_TOLERANCE,
        )
        paper.table(
            f"Table {table} rest",
            f"the other {len(rest)} rows, not simulated without --full",
            partial(_skipped, rest),
            known="unresolved",
            note=f"`tavc check --full` runs every row at {REPLICATIONS} replications.",
        )


def add_whole(paper: Paper, results: str | None) -> None:
    everything = cache(partial(simulation.simulate_all, results))
    for table in (1, 2):
        paper.table(
            f"Table {table}",
            f"every row, at {REPLICATIONS} replications",
            partial(_simulated, _rows(table), lambda each: everything()[each]),
            known="unresolved",  # a few cells of each differ; see docs/tables.md
            note=_TOLERANCE,
        )


def _consistent(table: int) -> Cells:
    """Each row against the definitions of its own columns, allowing for rounding."""
    for each in _rows(table):
        estimate, half = each.value("estimate"), each.value("H")
        low, high = (100 * (half + d) / (estimate - d) + d for d in (-5e-4, 5e-4))
        verdict = "confirmed" if low <= each.value("precision %") <= high else "unresolved"
        yield (
            f"{each.label}: 100·H/estimate",
            Outcome(verdict, each.text("precision %"), f"{low:.3f} to {high:.3f}"),
        )
        least = round(32 * each.group * (each.value("m") - 0.5))
        verdict = "confirmed" if each.value("n") >= least else "unresolved"
        yield (
            f"{each.label}: n = w + 32·c·m",
            Outcome(verdict, each.text("n"), f"at least {least:,}"),
        )


def _coverage(table: int, orders: Sequence[float], procedure: str = "Sequest") -> list[float]:
    return [row(table, p, procedure).value("coverage %") for p in orders]


def add_arithmetic(paper: Paper) -> None:
    paper.table("Table 1 columns", "each row agrees with itself", partial(_consistent, 1))
    paper.table(
        "Table 2 columns",
        "each row agrees with itself",
        partial(_consistent, 2),
        known="unresolved",
        note="Each of these rows has a wrong figure, but the row alone does not say which.",
    )
    errors = [row(1, p).value("|error|") for p in (0.3, 0.5, 0.7, 0.9, 0.95)]
    extreme = (0.95, 0.99, 0.995)
    paper.fact(
        "§4.1 figures",
        "the errors and coverages in the text are those of Table 1",
        lambda: (
            (min(errors), max(errors)) == (0.041, 0.183)
            and _coverage(1, extreme) == [94.7, 87.6, 81.1]
        ),
    )
    paper.fact(
        "§4.2 figures",
        "in Table 2, Sequem needs less data and covers more often for p ≥ 0.95",
        lambda: all(
            row(2, p, "Sequem").value("n") < row(2, p).value("n")
            and _coverage(2, [p], "Sequem") > _coverage(2, [p])
            for p in extreme
        ),
    )
