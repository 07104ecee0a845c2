"""Results as a document: a summary for each paper, the findings, and then every claim."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from numeric.display import cell, printable
from paper_checks.judge.paper import Paper
from paper_checks.manuscript.draft import Equation, Manuscript, Skipped
from paper_checks.papers import PAPERS
from paper_checks.reports import counts, manuscripts
from paper_checks.reports.counts import counted
from paper_checks.reports.result import Result, tally
from paper_checks.verdicts.claim import Severity
from paper_checks.verdicts.outcome import VERDICTS, Verdict, cell_table
from paper_checks.verdicts.page import (
    Badge,
    Block,
    Folded,
    Heading,
    Source,
    Table,
    as_html,
    as_markdown,
)

TITLE = "Verification report"
MEANINGS = {
    Verdict.CONFIRMED: "Equal to the derived result (exactly, or to the stated order or digits), "
    "with which a second route agrees if the claim has one.",
    Verdict.SUPPORTED: "Not provable here, and consistent with numeric examples "
    "or with simulation.",
    Verdict.CONDITIONAL: "True only under a narrower condition than the paper states.",
    Verdict.UNRESOLVED: "Neither shown nor refuted.",
    Verdict.ERRATUM: "Wrong as printed, with a numeric witness from a second route.",
}
LEGEND = (
    "A claim marked [definition] shows only that tavc follows the paper's recipe, and an "
    "[assumption] is what the paper takes as given; the others are results. One that [repeats] "
    "another, with the same verdict, is not counted again. An erratum is [substantive] if someone "
    "who used the formula as printed would get a wrong answer, and a [slip] if it is notation, an "
    "index, or a step whose conclusion stands. It is marked [one character] if misreading a "
    "single letter, sign, bar or bracket would explain it."
)


def _finding_blocks(paper: Paper, results: Sequence[Result]) -> Iterator[Block]:
    if found := [result for result in results if result.is_finding]:
        yield Heading(3, [f"Findings in {paper.key}"])
        for result in found:
            yield from result.blocks()


def _claim_row(result: Result) -> list[Any]:
    outcome = result.outcome
    lines: list[Any] = [(Badge(result.label), result.heading())]
    if outcome.condition:
        lines.append(f"if {outcome.condition}")
    if outcome.verdict == Verdict.SUPPORTED:
        lines.append(outcome.witness)
    lines.append(outcome.note)
    if compared := getattr(outcome, "compared", ""):
        lines.append(f"Compared: {compared}")
    if not result.is_finding:  # a finding's note stands under "Findings"
        lines.append(result.claim.note)
    lines.append(outcome.agreement)
    return [[line for line in lines if line], outcome.printed, outcome.derived]


def _claim_blocks(paper: Paper, results: Sequence[Result]) -> Iterator[Block]:
    yield Heading(3, [paper.heading])
    yield Table(["claim", "printed", "derived"], [_claim_row(result) for result in results])
    for result in results:
        if result.outcome.cells and not result.skipped:
            yield Folded(f"{result.claim.ref}, cell by cell", cell_table(result.outcome.cells))


@printable
@dataclass(frozen=True, repr=False)
class Report:
    """The results for some papers. `report["(4)"]` is one claim's, by its label."""

    papers: tuple[tuple[Paper, tuple[Result, ...]], ...]
    only_findings: bool = False

    @property
    def results(self) -> tuple[Result, ...]:
        return tuple(result for _, results in self.papers for result in results)

    @property
    def manuscripts(self) -> list[Manuscript]:
        return [paper for paper, _ in self.papers if isinstance(paper, Manuscript)]

    @property
    def skipped(self) -> tuple[Skipped, ...]:
        """The equations of manuscripts that look like claims and have no verdict."""
        return tuple(entry for draft in self.manuscripts for entry in draft.skipped)

    def json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"claims": [result.json() for result in self.results]}
        if self.manuscripts:
            fields["skipped"] = [entry._asdict() for entry in self.skipped]
            fields["undeclared"] = [x for draft in self.manuscripts for x in draft.undeclared]
        return fields

    @property
    def findings(self) -> "Report":
        """The claims that are neither confirmed nor supported."""
        found = ((paper, tuple(x for x in own if x.is_finding)) for paper, own in self.papers)
        return replace(self, papers=tuple(found), only_findings=True)

    def __getitem__(self, ref: str) -> Result:
        found = [result for result in self.results if result.claim.ref == ref]
        if len(found) != 1:
            raise KeyError(f"{len(found)} claims have the label {ref!r}; see .results")
        return found[0]

    def remarks(self) -> Iterator[str]:
        """What a reader of these results must be told once."""
        if skipped := sum(result.skipped for result in self.results):
            yield (
                f"Only a small seeded share of the simulations was run. {skipped} table cells were "
                "not run; tavc check --full runs them."
            )
        if any(x.severity and x.claim.paper in PAPERS for x in self.results):
            yield (
                "The papers were read by machine, so a wrong symbol may be the fault of the "
                "reading and not of the authors. Compare with the published page before you cite "
                "an erratum."
            )
        if any(x.severity and isinstance(x.claim, Equation) for x in self.results):
            yield (
                "Equations are read and shown in tavc's notation: m is the batch size, b = n/m, "
                "σ² = lim n·Var(Ȳ), and γ₁ = 2·Σ h·R(h) over h ≥ 1. If the manuscript means "
                "something else, an erratum may be no more than a missing line of notation."
            )
        if failed := sum(result.internal_error for result in self.results):
            yield (
                f"tavc has an internal error in {counted(failed, 'claim')}: its derivation and "
                "its second route disagree. That says nothing about the paper."
            )

    def headline(self) -> str:
        """Results, definitions, substantive errors and slips, each counted once."""
        if len(self.manuscripts) == len(self.papers):
            text = f"{counts.verdicts(self.results)}."
        else:
            text = counts.headline(self.results)
        return f"{text} {len(self.skipped)} skipped." if self.skipped else text

    def substantive(self) -> list[str]:
        """A line for each erratum that would give its user a wrong answer."""
        return [
            cell(f"{x.claim.name}, {x.claim.title}{' [one character]' if x.misread else ''}")
            for x in counts.distinct(self.results)
            if x.severity == Severity.SUBSTANTIVE
        ]

    def _summary(self) -> Table:
        return counts.table(self.papers)

    def _findings(self) -> list[Block]:
        return [block for pair in self.papers for block in _finding_blocks(*pair)] or ["None."]

    def _unchecked(self) -> list[Block]:
        return [block for draft in self.manuscripts for block in manuscripts.blocks(draft)]

    def _blocks(self) -> Iterator[Block]:
        yield Heading(1, [TITLE])
        yield "Written by tavc check. Printed formulas keep their meaning, but not their layout."
        yield self._summary()
        yield self.headline()
        yield from self.remarks()
        yield Table(["verdict", "meaning"], [[Badge(v), MEANINGS[v]] for v in VERDICTS])
        yield LEGEND
        yield Heading(2, ["Findings"])
        yield from self._findings()
        yield from self._unchecked()
        yield Heading(2, ["Every claim"])
        for pair in self.papers:
            yield from _claim_blocks(*pair)

    def html(self) -> str:
        """One page that needs no network."""
        return as_html(TITLE, self._blocks())

    def markdown(self) -> str:
        return as_markdown(self._blocks())

    def __repr__(self) -> str:
        if self.only_findings:
            return "\n\n".join(map(repr, self.results)) or "No findings."
        lines = []
        for paper, results in self.papers:
            labels = tally(result.label for result in results)
            lines.append(f"{paper.key}: {labels or 'nothing checked'}")
            if isinstance(paper, Manuscript):
                lines += [*manuscripts.skipped_lines(paper), *manuscripts.advice(paper)]
        return "\n".join(lines)

    def _repr_markdown_(self) -> str:
        if self.only_findings:
            return as_markdown(self._findings())
        if len(self.manuscripts) < len(self.papers):
            return as_markdown([self._summary(), *self._unchecked()])
        rows = [[Source(x.claim.ref), Badge(x.label), Source(x.title)] for x in self.results]
        return as_markdown([Table(["equation", "verdict", "about"], rows), *self._unchecked()])
