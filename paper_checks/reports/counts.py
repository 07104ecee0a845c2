"""A report's summary, in which a result counts once however often it is printed."""

from collections import Counter
from collections.abc import Sequence

from paper_checks.judge.paper import Paper
from paper_checks.reports.result import Result, tally
from paper_checks.verdicts.claim import Kind, Severity
from paper_checks.verdicts.outcome import NOT_RUN, VERDICTS, Verdict
from paper_checks.verdicts.page import Link, Table, anchor

_COLUMNS = (
    *("confirmed results", "definitions", "assumptions", *VERDICTS[1:-1], NOT_RUN),
    *("substantive errata", "slips", "repeats"),
)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def distinct(results: Sequence[Result]) -> list[Result]:
    """All but the repeats. One whose original is absent, or has another verdict, counts."""
    labels = {result.claim.name: result.label for result in results}
    return [result for result in results if labels.get(result.claim.repeats) != result.label]


def verdicts(results: Sequence[Result]) -> str:
    labels = [result.label for result in results if result.kind == Kind.RESULT]
    return f"{counted(len(labels), 'result')} ({tally(labels)})" if labels else "0 results"


def headline(results: Sequence[Result]) -> str:
    once = distinct(results)
    kinds, severities = Counter(x.kind for x in once), Counter(x.severity for x in once)
    others = f" and {counted(kinds[Kind.DEFINITION], 'definition')}"
    if kinds[Kind.ASSUMPTION]:
        others = f", {counted(kinds[Kind.ASSUMPTION], 'assumption')}{others}"
    errata = (
        f"{counted(severities[Severity.SUBSTANTIVE], 'substantive error')} and "
        f"{counted(severities[Severity.SLIP], 'slip')}"
    )
    if misread := sum(bool(result.misread) for result in once):
        errata += f", of which one misread character would explain {misread}"
    repeats = len(results) - len(once)
    again = f" Not counted again: {counted(repeats, 'repeat')}." if repeats else ""
    return f"{verdicts(once)}{others}. {errata}.{again}"


def _column(result: Result) -> str:
    if result.severity:
        return "substantive errata" if result.severity == Severity.SUBSTANTIVE else "slips"
    if result.kind != Kind.RESULT and result.label in (Verdict.CONFIRMED, Verdict.SUPPORTED):
        return f"{result.kind}s"
    return "confirmed results" if result.label == Verdict.CONFIRMED else result.label


def table(papers: Sequence[tuple[Paper, Sequence[Result]]], *, linked: bool = False) -> Table:
    """A row for each paper, with each claim in one column."""
    once = set(map(id, distinct([result for _, results in papers for result in results])))
    rows = []
    for paper, results in papers:
        counts = Counter(_column(x) if id(x) in once else "repeats" for x in results)
        title = [text for text in (paper.key, paper.title) if text]
        name = Link(paper.key, anchor("claims", paper.key)) if linked else title
        rows.append([name, len(results), *(counts[column] for column in _COLUMNS)])
    return Table(["paper", "claims", *_COLUMNS], rows)
