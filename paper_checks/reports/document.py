"""Results as a document: a summary for each paper, the findings, and then every claim."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from paper_checks import run
from paper_checks.claims import Paper
from paper_checks.judge.outcome import FINDINGS, VERDICTS, Outcome
from paper_checks.reports import report
from paper_checks.reports.page import Block, Folded, Heading, Table, Verdict, as_html, as_markdown
from paper_checks.run import Result

TITLE = "Verification report"
MEANINGS = {
    "confirmed": "Equal to the derived result: exactly, or to the stated order or digits.",
    "supported": "Not provable here, and consistent with simulation within a stated error.",
    "conditional": "True only under a narrower condition than the paper states.",
    "unresolved": "Neither shown nor refuted.",
    "erratum": "Wrong as printed, with a numeric witness from a second route.",
}


def _cells(cells: Sequence[tuple[str, Outcome]]) -> Table:
    rows = [[label, Verdict(x.verdict), x.printed, x.derived, x.witness] for label, x in cells]
    width = 5 if any(x.witness for _, x in cells) else 4
    return Table(
        ["cell", "verdict", "printed", "derived", "witness"][:width], [r[:width] for r in rows]
    )


def outcome_blocks(outcome: Outcome, note: str = "") -> Iterator[Block]:
    """Printed beside derived, and then the evidence. Of a table, the cells that are findings."""
    parts = report.evidence(outcome)
    formulas = {name: parts.pop(name) for name in ("printed", "derived") if name in parts}
    parts.pop("difference", None)
    if formulas:
        yield Table(list(formulas), [list(formulas.values())])
    if found := [(label, cell) for label, cell in outcome.cells if cell.verdict in FINDINGS]:
        yield _cells(found)
    yield from (f"{name.capitalize()}: {text}" for name, text in parts.items() if name != "note")
    if notes := " ".join(filter(None, (outcome.note, note))):
        yield notes


def result_blocks(result: Result) -> Iterator[Block]:
    verdict = Verdict(result.outcome.verdict)
    yield Heading(4, [f"{result.claim.ref}, {report.summary(result)}:", verdict])
    yield from outcome_blocks(result.outcome, result.claim.note)


def finding_blocks(paper: Paper, results: Sequence[Result]) -> Iterator[Block]:
    if found := [result for result in results if report.is_finding(result)]:
        yield Heading(3, [f"Findings in {paper.key}"])
        for result in found:
            yield from result_blocks(result)


def claim_blocks(paper: Paper, results: Sequence[Result]) -> Iterator[Block]:
    yield Heading(3, [f"{paper.key}: {paper.title}".rstrip(": ")])
    rows = []
    for result in results:
        claim, outcome = result.claim, result.outcome
        about: list[Any] = [(Verdict(outcome.verdict), f"{claim.ref}, {report.summary(result)}")]
        about += [f"if {outcome.condition}"] * bool(outcome.condition)
        about += [outcome.witness] * (outcome.verdict == "supported" and bool(outcome.witness))
        rows.append([about + [outcome.note] * bool(outcome.note), outcome.printed, outcome.derived])
    yield Table(["claim", "printed", "derived"], rows)
    for result in results:
        if result.outcome.cells and not result.skipped:
            yield Folded(f"{result.claim.ref}, cell by cell", _cells(result.outcome.cells))


@dataclass(frozen=True, repr=False)
class Report:
    """The results for some papers. `report["(4)"]` is one claim's, by its label."""

    papers: tuple[tuple[Paper, tuple[Result, ...]], ...]
    only_findings: bool = False

    @property
    def results(self) -> tuple[Result, ...]:
        return tuple(result for _, results in self.papers for result in results)

    @property
    def findings(self) -> "Report":
        """The claims that are neither confirmed nor supported."""
        found = ((paper, tuple(filter(report.is_finding, own))) for paper, own in self.papers)
        return replace(self, papers=tuple(found), only_findings=True)

    def __getitem__(self, ref: str) -> Result:
        found = [result for result in self.results if result.claim.ref == ref]
        if len(found) != 1:
            raise KeyError(f"{len(found)} claims have the label {ref!r}; see .results")
        return found[0]

    def _summary(self) -> Table:
        rows: list[list[Any]] = []
        for paper, results in self.papers:
            counts = Counter(result.outcome.verdict for result in results)
            name = [paper.key, *filter(None, [paper.title])]
            rows.append([name, len(results), *(counts[verdict] for verdict in VERDICTS)])
        return Table(["paper", "claims", *VERDICTS], rows)

    def _findings(self) -> list[Block]:
        return [block for pair in self.papers for block in finding_blocks(*pair)] or ["None."]

    def _blocks(self) -> Iterator[Block]:
        yield Heading(1, [TITLE])
        yield "Written by tavc check. Printed formulas keep their meaning, but not their layout."
        yield self._summary()
        yield from report.remarks(self.results)
        yield Table(["verdict", "meaning"], [[Verdict(v), MEANINGS[v]] for v in VERDICTS])
        yield Heading(2, ["Findings"])
        yield from self._findings()
        yield Heading(2, ["Every claim"])
        for pair in self.papers:
            yield from claim_blocks(*pair)

    def html(self) -> str:
        """One page that needs no network."""
        return as_html(TITLE, self._blocks())

    def markdown(self) -> str:
        return as_markdown(self._blocks())

    def __repr__(self) -> str:
        if self.only_findings:
            return "\n\n".join(map(repr, self.results)) or "No findings."
        return "\n".join(
            f"{paper.key}: {report.tally(result.outcome.verdict for result in results)}"
            for paper, results in self.papers
        )

    def _repr_markdown_(self) -> str:
        return as_markdown(self._findings() if self.only_findings else [self._summary()])


def check(*papers: str | Paper, full: bool = False, results: str | None = None) -> Report:
    """Check papers, given by key, as a `Paper` or as a FILE.py; by default the four built in.

    `full` simulates the tables whole, and resumes from the folder `results`.

    >>> check("mse2011")["(4)"].outcome.verdict
    'erratum'
    """
    loaded = run.load_all(papers, full=full, results=results)
    return Report(tuple((paper, tuple(run.run(paper, file))) for paper, file in loaded))
