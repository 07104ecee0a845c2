"""Results as a document: contents, what is wrong, what was skipped and read, and every claim."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from numeric.display import cell, printable
from paper_checks.judge.paper import Paper
from paper_checks.manuscript.draft import Equation, Manuscript, Meaning, Skipped
from paper_checks.papers import PAPERS
from paper_checks.reports import counts, manuscripts
from paper_checks.reports.counts import counted
from paper_checks.reports.result import Result, tally
from paper_checks.verdicts.claim import Severity
from paper_checks.verdicts.outcome import VERDICTS, Verdict, cell_table
from paper_checks.verdicts.page import (
    Alert,
    Badge,
    Block,
    Facts,
    Folded,
    Heading,
    Items,
    Link,
    Source,
    Table,
    anchor,
    as_html,
    as_markdown,
)
from paper_checks.verdicts.phrases import plainly

TITLE = "Verification report"
OPENING = (
    "Written by tavc check. It derives each claim again from the definitions, and tests its own "
    "algebra by computing the same quantity numerically in another way."
)
MEANINGS = {
    Verdict.CONFIRMED: "Equal to what tavc derives: exactly, or to the stated order or digits.",
    Verdict.SUPPORTED: "Not proved here, and consistent with numerical examples or simulation.",
    Verdict.CONDITIONAL: "True only under a narrower condition than the text states.",
    Verdict.UNRESOLVED: "Neither shown nor refuted.",
    Verdict.ERRATUM: "Wrong as printed. A numerical example, computed without tavc's algebra, "
    "shows it.",
}
NOTATION = (
    "Where a text has no letters of its own for them, a run of n observations is cut into b "
    "batches of m, σ² is the sum of the autocovariances over all lags, and V is the estimator. In "
    "the examples, ar1(φ) is the autoregression of variance 1 with lag-one correlation φ, and "
    "mm1(ρ) is the waiting time in an M/M/1 queue with traffic ρ."
)
LEGEND = (
    "A claim marked [definition] shows only that tavc follows the paper's recipe, and an "
    "[assumption] is what the paper takes as given; the others are results. One that [repeats] "
    "another, with the same verdict, is not counted again. An erratum is [substantive] if someone "
    "who used the formula as printed would get a wrong answer, and a [slip] if it is notation, an "
    "index, or a step whose conclusion stands. It is marked [one character] if misreading a "
    "single letter, sign, bar or bracket would explain it."
)


def _anchor(paper: Paper, result: Result) -> str:
    place = next((k for k, x in enumerate(paper.claims, 1) if x is result.claim), 0)
    return anchor(paper.key, place)


def _gravity(result: Result) -> tuple[int, bool]:
    """Errata come first, and slips last among them."""
    rank = VERDICTS.index(result.label) if result.label in VERDICTS else len(VERDICTS)
    return -rank, result.severity == Severity.SLIP


def _finding_blocks(paper: Paper, results: Sequence[Result]) -> Iterator[Block]:
    if found := [result for result in results if result.is_finding]:
        yield Heading(3, [Source(f"Findings in {paper.key}")])
        for result in sorted(found, key=_gravity):
            yield from result.blocks(_anchor(paper, result))


def _claim_row(paper: Paper, result: Result) -> list[Any]:
    outcome = getattr(result.claim, "lettered", None) or result.outcome
    if result.is_finding:
        lines: list[Any] = [(Badge(result.label), Link(result.heading(), _anchor(paper, result)))]
    else:
        grounds = outcome.grounds(result.claim.note)
        if compared := getattr(outcome, "compared", ""):
            grounds.append(("Compared", plainly(compared)))
        lines = [(Badge(result.label), result.heading()), *((f"{k}:", x) for k, x in grounds)]
    return [lines, result.printed, outcome.sides().get("derived")]


def _claim_blocks(paper: Paper, results: Sequence[Result]) -> Iterator[Block]:
    yield Heading(3, [Source(paper.heading)], anchor("claims", paper.key))
    rows = [_claim_row(paper, result) for result in results]
    yield Table(["claim", "printed", "derived"], rows) if rows else "None."
    for result in results:
        if result.outcome.cells and not result.skipped:
            yield Folded(f"{result.claim.ref}, cell by cell", cell_table(result.outcome.cells))


def _contents(blocks: Sequence[Block]) -> Items:
    sections = (x for x in blocks if isinstance(x, Heading) and x.level == 2)
    return Items([Link(x.parts[0], x.anchor) for x in sections])


@printable
@dataclass(frozen=True, repr=False)
class Report:
    """The results for some papers. `report["(4)"]` is one claim's, by its label."""

    papers: tuple[tuple[Paper, tuple[Result, ...]], ...]
    only_findings: bool = False

    @property
    def results(self) -> tuple[Result, ...]:
        """The result of every claim, in order."""
        return tuple(result for _, results in self.papers for result in results)

    @property
    def manuscripts(self) -> list[Manuscript]:
        """:meta private:"""
        return [paper for paper, _ in self.papers if isinstance(paper, Manuscript)]

    @property
    def skipped(self) -> tuple[Skipped, ...]:
        """The equations of manuscripts that look like claims and have no verdict."""
        return tuple(entry for draft in self.manuscripts for entry in draft.skipped)

    @property
    def read_as(self) -> tuple[Meaning, ...]:
        """What each symbol of the manuscripts was taken to mean."""
        return tuple(entry for draft in self.manuscripts for entry in draft.read_as)

    @property
    def conflicts(self) -> list[str]:
        """A line for each declaration that disagrees with the printed definition."""
        return [line for draft in self.manuscripts for line in manuscripts.conflicts(draft)]

    def json(self) -> dict[str, Any]:
        """The report as plain data.

        Returns:
            A dict, as `tavc check --json` prints it.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.formula("(1)", "variance", "2σ⁴/b", lambda: tavc.Variance("nbm"))
            >>> data = tavc.check(draft).json()
        """
        fields: dict[str, Any] = {"claims": [result.json() for result in self.results]}
        if self.manuscripts:
            fields["skipped"] = [entry._asdict() for entry in self.skipped]
            fields["read_as"] = [entry._asdict() for entry in self.read_as]
            fields["conflicts"] = [x for draft in self.manuscripts for x in draft.conflicts]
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
        """What a reader of these results must be told once.

        :meta private:
        """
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
                "An erratum rests on how the manuscript's symbols were read. If one of them means "
                "something else, say so with a line of notation, and check again."
            )
        if failed := sum(result.internal_error for result in self.results):
            yield (
                f"tavc has an internal error in {counted(failed, 'claim')}: its algebra and "
                "its numerical check disagree. That says nothing about the paper."
            )

    def headline(self) -> str:
        """Results, definitions, substantive errors and slips, each counted once.

        Returns:
            The counts, as sentences.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.formula("(1)", "variance", "2σ⁴/b", lambda: tavc.Variance("nbm"))
            >>> "1 erratum" in tavc.check(draft).headline()
            True
        """
        if len(self.manuscripts) == len(self.papers):
            text = f"{counts.verdicts(self.results)}."
        else:
            text = counts.headline(self.results)
        return f"{text} {len(self.skipped)} skipped." if self.skipped else text

    def substantive(self) -> list[str]:
        """A line for each erratum that would give its user a wrong answer.

        :meta private:
        """
        return [
            cell(f"{x.claim.name}, {x.claim.title}{' [one character]' if x.misread else ''}")
            for x in counts.distinct(self.results)
            if x.severity == Severity.SUBSTANTIVE
        ]

    def _findings(self) -> list[Block]:
        return [block for pair in self.papers for block in _finding_blocks(*pair)] or ["None."]

    def _index(self) -> Iterator[Block]:
        """A line for each finding, the gravest first."""
        found = [(paper, x) for paper, results in self.papers for x in results if x.is_finding]
        lines = [
            (Badge(x.label), *[Source(paper.key)][: len(self.papers) - 1], Link(x.heading(), name))
            for paper, x in sorted(found, key=lambda pair: _gravity(pair[1]))
            for name in [_anchor(paper, x)]
        ]
        if lines[1:]:
            yield Items(lines)

    def _unchecked(self) -> list[Block]:
        parts = (manuscripts.unchecked_blocks, manuscripts.reading_blocks)
        return [block for part in parts for draft in self.manuscripts for block in part(draft)]

    def _sections(self) -> Iterator[Block]:
        yield Heading(2, ["Findings"], "findings")
        yield from self._index()
        yield from self._findings()
        yield from self._unchecked()
        yield Heading(2, ["Every claim"], "every-claim")
        if len(self.manuscripts) < len(self.papers):
            yield counts.table(self.papers, linked=True)
        for pair in self.papers:
            yield from _claim_blocks(*pair)
        yield Heading(2, ["What the verdicts mean"], "verdicts")
        yield Facts([(verdict.capitalize(), MEANINGS[verdict]) for verdict in VERDICTS])
        yield LEGEND
        yield NOTATION

    def _blocks(self) -> Iterator[Block]:
        sections = list(self._sections())
        yield Heading(1, [TITLE])
        yield OPENING
        yield from map(Alert, self.conflicts)
        yield Source(f"{', '.join(paper.key for paper, _ in self.papers)}: {self.headline()}")
        yield from self.remarks()
        yield _contents(sections)
        yield from sections

    def html(self) -> str:
        """The report as a web page.

        Returns:
            HTML that needs no network.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.formula("(1)", "variance", "2σ⁴/b", lambda: tavc.Variance("nbm"))
            >>> "erratum" in tavc.check(draft).html()
            True
        """
        return as_html(TITLE, self._blocks())

    def markdown(self) -> str:
        """The report as a document.

        Returns:
            Markdown, with its formulas in LaTeX.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.formula("(1)", "variance", "2σ⁴/b", lambda: tavc.Variance("nbm"))
            >>> "erratum" in tavc.check(draft).markdown()
            True
        """
        return as_markdown(self._blocks())

    def __repr__(self) -> str:
        if self.only_findings:
            return "\n\n".join(map(repr, self.results)) or "No findings."
        lines = self.conflicts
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
            return as_markdown([counts.table(self.papers), *self._unchecked()])
        rows = [[Source(x.claim.ref), Badge(x.label), x.printed] for x in self.results]
        table = Table(["equation", "verdict", "as printed"], rows)
        return as_markdown([*map(Alert, self.conflicts), table, *self._unchecked()])
