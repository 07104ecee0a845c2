"""A claim's result, and how it reads in a terminal, in a document and in JSON."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from numeric.display import cell, printable
from paper_checks.manuscript.draft import Equation
from paper_checks.verdicts.claim import Claim, Kind
from paper_checks.verdicts.outcome import FINDINGS, NO_VERDICT, NOT_RUN, VERDICTS, Outcome, Verdict
from paper_checks.verdicts.page import Badge, Block, Heading, Source, as_markdown
from paper_checks.verdicts.printing import evidence, outcome_json, shown, wrapped


def tally(verdicts: Iterable[str | None]) -> str:
    counts = Counter(verdict or NO_VERDICT for verdict in verdicts)
    labels = (*VERDICTS, NOT_RUN, NO_VERDICT)
    return ", ".join(f"{counts[name]} {name}" for name in labels if counts[name])


@printable
@dataclass(frozen=True, repr=False)
class Result:
    """A claim and its outcome. After an internal error of tavc, the outcome's verdict is None."""

    claim: Claim
    outcome: Outcome
    error: str = ""
    """Why the claim could not be run, and where."""

    @property
    def kind(self) -> str:
        return self.claim.kind

    @property
    def title(self) -> str:
        """What the claim is about, and its line if it has one that its label does not give."""
        claim = self.claim
        if not isinstance(claim, Equation) or f"line {claim.line}" in claim.ref:
            return claim.title
        where = f"line {claim.line}" if claim.file == claim.paper else claim.place
        return f"{claim.title} ({where})"

    @property
    def severity(self) -> str | None:
        """An erratum's; other claims have none."""
        return self.claim.severity if self.outcome.verdict == Verdict.ERRATUM else None

    @property
    def misread(self) -> str | None:
        """The one character whose misreading would explain an erratum."""
        return self.claim.misread if self.severity and self.claim.misread else None

    @property
    def internal_error(self) -> bool:
        return self.outcome.verdict is None

    @property
    def as_known(self) -> bool:
        """Whether the verdict is the known one. A manuscript's equation need only hold."""
        wanted = (
            (self.claim.known,) if self.claim.known else (Verdict.CONFIRMED, Verdict.CONDITIONAL)
        )
        return not self.error and self.outcome.verdict in wanted

    @property
    def skipped(self) -> int:
        """How many of its cells were not simulated."""
        return sum(part.label == NOT_RUN for _, part in self.outcome.cells)

    @property
    def is_finding(self) -> bool:
        return not self.skipped and (self.outcome.verdict in FINDINGS or not self.as_known)

    @property
    def label(self) -> str:
        """The verdict as it is shown."""
        return self.outcome.label

    def _marks(self) -> Iterator[str]:
        """Why a summary does not count it as a result of its own."""
        if self.kind != Kind.RESULT:
            yield f"[{self.kind}]"
        if self.claim.repeats:
            yield f"[repeats {self.claim.repeats.removeprefix(self.claim.paper + ' ')}]"

    def summary(self) -> str:
        """What the claim is about, with a count of its cells, and its kind or severity."""
        parts = [self.title]
        if self.outcome.cells:
            parts.append(f"({tally(part.label for _, part in self.outcome.cells)})")
        parts += self._marks()
        if self.severity:
            parts.append(f"[{self.severity}]")
        if self.misread:
            parts.append("[one character]")
        if self.internal_error:
            parts.append("[internal error of tavc]")
        elif self.error:
            parts.append("[could not be run]")
        elif self.claim.known and not self.as_known:
            parts.append(f"[known to be {self.claim.known}]")
        return cell(" ".join(parts))

    def heading(self, end: str = "") -> str:
        text = f"{self.claim.ref}, {self.summary()}{end}"
        return Source(text) if isinstance(self.claim, Equation) else text

    def blocks(self) -> Iterator[Block]:
        yield Heading(4, [self.heading(":"), Badge(self.label)])
        yield from self.outcome.blocks(self.claim.note)
        if self.misread:
            yield f"One misread character would explain it: {self.misread}."
        if compared := getattr(self.outcome, "compared", ""):
            yield f"Compared: {compared}"

    def json(self) -> dict[str, Any]:
        claim, fields = self.claim, outcome_json(self.outcome)
        fields["note"] = " ".join(filter(None, (fields["note"], claim.note))) or None
        if isinstance(claim, Equation):
            fields |= {"file": claim.file, "line": claim.line, "source": claim.source}
            fields["compared"] = getattr(self.outcome, "compared", None)
        return {
            "paper": claim.paper,
            "ref": claim.ref,
            "title": claim.title,
            "known": claim.known or None,
            "kind": self.kind,
            "severity": self.severity,
            "misread": self.misread,
            "repeats": claim.repeats or None,
            **fields,
            "error": self.error or None,
        }

    def _lines(self) -> Iterator[str]:
        claim, outcome = self.claim, self.outcome
        verdict = f"{self.label} ({self.severity})" if self.severity else self.label
        about = " ".join([self.title, *self._marks()])
        yield cell(f"{claim.name}, {about}: {verdict}")
        if compared := getattr(outcome, "compared", ""):
            yield wrapped("compared", compared)
        yield from (wrapped(name, shown(value)) for name, value in evidence(outcome).items())
        if outcome.verdict == Verdict.CONFIRMED and outcome.second_route:
            yield wrapped("checked", cell(outcome.second_route))
        for label, part in outcome.cells:
            if part.verdict in FINDINGS:
                yield from _cell_lines(cell(label), part)
        if claim.note:
            yield wrapped("note", cell(claim.note))
        if self.misread:
            yield wrapped("misread?", cell(f"One character would explain it: {self.misread}."))

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_markdown_(self) -> str:
        return as_markdown(self.blocks())


def _cell_lines(label: str, outcome: Outcome) -> Iterator[str]:
    parts = {name: shown(value) for name, value in evidence(outcome).items()}
    if set(parts) <= {"printed", "derived"}:
        yield f"  {label}: " + ", ".join(f"{name} {text}" for name, text in parts.items())
    else:
        yield f"  {label}: {outcome.verdict}"
        yield from (wrapped(name, text, 4) for name, text in parts.items())
