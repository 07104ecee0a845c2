"""The claims in Tables 1 and 2, and what the text says of them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from paper_checks.judge.paper import Paper
from paper_checks.papers.quantiles2018 import simulation
from paper_checks.papers.quantiles2018.printed import COLUMNS, REPLICATIONS, ROWS, Row, row
from paper_checks.verdicts.outcome import NotRun, Outcome

Cells = Iterator[tuple[str, Outcome]]
SHARE = (
    *(row(1, 0.3), row(1, 0.95, "Sequem"), row(1, 0.5, precision=0.02)),
    *(row(2, 0.3), row(2, 0.95, "Sequem"), row(2, 0.05, precision=0.02)),
)
"""From each table, the cheapest row of Sequest, of Sequem, and with a precision requirement."""
SHARE_REPLICATIONS = 100
EXTREME = (0.95, 0.99, 0.995)
TOO_SHORT, LIKELY_SIZE = row(2, 0.995), 9_878_453
"""The row whose sample size has a claim of its own, and that size with 878 for its 787."""
KNOWN_SHARE = {1: "supported", 2: "unresolved"}
_TOLERANCE = (
    f"A cell is supported if it is within {simulation.REACH} standard errors, counting both "
    "studies. The paper leaves out details of the procedures, so the cause may lie with us."
)
DIFFERING = {1: 17, 2: 22}
"""How many cells of each table differ at the paper's size, as docs/results/tables.md lists them."""


def _rows(table: int) -> list[Row]:
    return [each for each in ROWS if each.table == table]


def _judged(records: Mapping[Row, Sequence[Any]]) -> Cells:
    for each in sorted(records, key=ROWS.index):
        for name, outcome in simulation.judge_row(each, records[each]):
            yield f"{each.label}: {name}", outcome


def _simulated_share(rows: Sequence[Row]) -> Cells:
    simulate = partial(simulation.simulate, workers=1, progress=False)
    return _judged({each: simulate(each, SHARE_REPLICATIONS) for each in rows})


def _simulated_table(table: int, results: str | None) -> Cells:
    return _judged(simulation.simulate_whole(_rows(table), results))


def _skipped(rows: Sequence[Row]) -> Cells:
    for each in rows:
        for name in COLUMNS:
            yield f"{each.label}: {name}", NotRun(printed=each.text(name))


def add_share(paper: Paper) -> None:
    for table in (1, 2):
        run = [each for each in _rows(table) if each in SHARE]
        rest = [each for each in _rows(table) if each not in SHARE]
        paper.table(
            f"Table {table}",
            f"a seeded share: {len(run)} rows, at {SHARE_REPLICATIONS} replications",
            partial(_simulated_share, run),
            known=KNOWN_SHARE[table],
            note=f"{_TOLERANCE} At {REPLICATIONS} replications, {DIFFERING[table]} of this "
            f"table's {len(_rows(table)) * len(COLUMNS)} cells differ; see docs/results/tables.md.",
        )
        paper.table(
            f"Table {table} rest",
            f"the other {len(rest)} rows, not simulated without --full",
            partial(_skipped, rest),
            known="unresolved",
            note=f"`tavc check --full` runs every row at {REPLICATIONS} replications.",
        )


def add_whole(paper: Paper, results: str | None) -> None:
    for table in (1, 2):
        paper.table(
            f"Table {table}",
            f"every row, at {REPLICATIONS} replications",
            partial(_simulated_table, table, results),
            known="unresolved",
            note=_TOLERANCE,
        )


def _least_size(each: Row, batches: float = 32) -> int:
    """The n̄ of a row with no warm-up, allowing for the rounding of m̄."""
    return round(batches * each.group * (each.value("m") - 0.5))


def _consistent(table: int) -> Cells:
    """Each row against the definitions of its own columns, allowing for rounding."""
    for each in _rows(table):
        estimate, half = each.value("estimate"), each.value("H")
        low, high = (100 * (half + d) / (estimate - d) + d for d in (-5e-4, 5e-4))
        verdict = "supported" if low <= each.value("precision %") <= high else "unresolved"
        yield (
            f"{each.label}: 100·H/estimate",
            Outcome(verdict, each.text("precision %"), f"{low:.3f} to {high:.3f}"),
        )
        if each == TOO_SHORT:
            continue
        least = _least_size(each)
        verdict = "supported" if each.value("n") >= least else "unresolved"
        yield (
            f"{each.label}: n = w + 32·c·m",
            Outcome(verdict, each.text("n"), f"at least {least:,}"),
        )


def _sample_size(paper: Paper, each: Row) -> Outcome:
    """Every run has n = w + 32m, so the averages do. The other rows give the 32 a second time."""
    others = [x for x in _rows(each.table) if x.procedure == "Sequest" and x != each]
    size, batches = int(each.value("n")), min(x.value("n") / x.value("m") for x in others)
    least = _least_size(each)
    outcome = paper.judge_statement(True, size >= least, lambda: size >= _least_size(each, batches))
    if outcome.verdict == "confirmed":
        return Outcome("supported", each.text("n"), f"at least {least:,}")
    warmups = [x.value("n") - 32 * x.value("m") for x in others]
    low, high, used = min(warmups), max(warmups), 32 * each.value("m")
    return Outcome(
        "erratum",
        each.text("n"),
        f"at least {least:,}",
        witness=f"with m̄ = {each.text('m')}, the warm-up n̄ − 32·m̄ would be {size - used:,.0f}; in "
        f"Sequest's other {len(others)} rows it is from {low:,.0f} to {high:,.0f}",
        note=f"{LIKELY_SIZE:,} would fit, with a warm-up of {LIKELY_SIZE - used:,.0f} ± "
        f"{used - least:.0f} from the rounding of m̄.",
    )


def _quoted_figures() -> Outcome:
    errors = [row(1, p).value("|error|") for p in (0.3, 0.5, 0.7, 0.9, 0.95)]
    in_text = [0.041, 0.183, 94.7, 87.6, 81.1]
    in_table = [min(errors), max(errors), *(row(1, p).value("coverage %") for p in EXTREME)]
    printed, derived = (", ".join(map(str, figures)) for figures in (in_text, in_table))
    return Outcome("supported" if in_text == in_table else "unresolved", printed, derived)


def _sequem_outperforms() -> Outcome:
    pairs = [(row(2, p, "Sequem"), row(2, p)) for p in EXTREME]
    holds = all(
        sequem.value("n") < sequest.value("n")
        and sequem.value("coverage %") > sequest.value("coverage %")
        for sequem, sequest in pairs
    )
    return Outcome("supported" if holds else "unresolved")


def add_arithmetic(paper: Paper) -> None:
    """Simulated figures held against one another. That can support them, but not confirm them."""
    title = "each row agrees with itself"
    paper.table("Table 1 columns", title, partial(_consistent, 1), known="supported")
    paper.table(
        "Table 2 columns",
        title,
        partial(_consistent, 2),
        known="unresolved",
        note="A row alone does not say which of its figures is off.",
    )
    paper.claim(
        "Table 2 n̄",
        "Sequest's mean sample size at p = 0.995, with no precision requirement",
        partial(_sample_size, paper, TOO_SHORT),
        known="erratum",
        severity="slip",
    )
    paper.claim(
        "§4.1 figures",
        "the errors and coverages in the text are those of Table 1",
        _quoted_figures,
        known="supported",
    )
    paper.claim(
        "§4.2 figures",
        "in Table 2, Sequem needs less data and covers more often for p ≥ 0.95",
        _sequem_outperforms,
        known="supported",
    )
