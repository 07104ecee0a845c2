"""A claim's result, and how it reads in a terminal, in a document and in JSON."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from numeric.display import cell, printable
from paper_checks.manuscript.draft import Equation
from paper_checks.verdicts.claim import Claim, Kind
from paper_checks.verdicts.outcome import (
    FINDINGS,
    NO_VERDICT,
    NOT_RUN,
    SIDES,
    VERDICTS,
    Outcome,
    Verdict,
    cell_table,
)
from paper_checks.verdicts.page import (
    Badge,
    Block,
    Facts,
    Heading,
    Maths,
    Pasteable,
    Source,
    as_markdown,
)
from paper_checks.verdicts.phrases import plainly
from paper_checks.verdicts.printing import evidence, outcome_json, shown, wrapped
from paper_checks.verdicts.typeset import readable

_HOLDING = (Verdict.CONFIRMED, Verdict.SUPPORTED, Verdict.CONDITIONAL)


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
    def _told(self) -> Outcome:
        """The outcome as it is shown to people."""
        return getattr(self.claim, "lettered", None) or self.outcome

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
        wanted = (self.claim.known,) if self.claim.known else _HOLDING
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

    @property
    def printed(self) -> Any:
        """The whole equation if it is a manuscript's, and otherwise its right side."""
        source = self.claim.source if isinstance(self.claim, Equation) else ""
        return Maths(source) if source else self.outcome.printed

    @property
    def correction(self) -> str:
        """A manuscript's erratum as it would be right, in LaTeX."""
        return self.claim.correction if isinstance(self.claim, Equation) and self.severity else ""

    @property
    def _is_whole(self) -> bool:
        return isinstance(self.printed, Maths)

    def _facts(self) -> Iterator[tuple[str, Any]]:
        sides = self._told.sides()
        if self._is_whole:
            sides = {"printed": self.printed} | {k: x for k, x in sides.items() if k != "printed"}
        if self.correction:
            yield SIDES["printed"], self.printed
            yield "Should be", Maths(self.correction)
            yield "To paste", Pasteable(self.correction)
        else:
            labels = SIDES | ({"derived": "Derived right side"} if self._is_whole else {})
            yield from ((labels[name], side) for name, side in sides.items())
        yield from self.outcome.grounds(self.claim.note)
        if self.misread:
            yield "Misread?", f"One character would explain it: {self.misread}."
        if compared := getattr(self.outcome, "compared", ""):
            yield "Compared", plainly(compared)

    def blocks(self, anchor: str = "") -> Iterator[Block]:
        yield Heading(4, [self.heading(":"), Badge(self.label)], anchor)
        if facts := list(self._facts()):
            yield Facts(facts)
        if found := [pair for pair in self.outcome.cells if pair[1].verdict in FINDINGS]:
            yield cell_table(found)

    def json(self) -> dict[str, Any]:
        claim, fields = self.claim, outcome_json(self.outcome)
        fields["note"] = " ".join(filter(None, (fields["note"], claim.note))) or None
        if isinstance(claim, Equation):
            fields |= {"file": claim.file, "line": claim.line, "source": claim.source}
            fields["correction"] = self.correction or None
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

    def _evidence(self) -> dict[str, Any]:
        parts = evidence(self._told)
        if self.outcome.verdict != Verdict.CONDITIONAL:
            parts = {"assuming" if name == "holds if" else name: x for name, x in parts.items()}
        if not self._is_whole:
            return parts
        whole, shown_whole = {"equation": readable(self.printed)}, {"printed"}
        if self.correction:
            whole |= {"should be": readable(self.correction), "to paste": self.correction}
            shown_whole |= {"derived", "difference"}
        return whole | {name: x for name, x in parts.items() if name not in shown_whole}

    def _lines(self) -> Iterator[str]:
        claim, outcome = self.claim, self.outcome
        verdict = f"{self.label} ({self.severity})" if self.severity else self.label
        about = " ".join([self.title, *self._marks()])
        yield cell(f"{claim.name}, {about}: {verdict}")
        if compared := getattr(outcome, "compared", ""):
            yield wrapped("compared", compared)
        yield from (wrapped(name, shown(plainly(x))) for name, x in self._evidence().items())
        if outcome.verdict == Verdict.CONFIRMED and outcome.second_route:
            yield wrapped("checked", cell(plainly(outcome.second_route)))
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
    parts = {name: shown(plainly(value)) for name, value in evidence(outcome).items()}
    if set(parts) <= {"printed", "derived"}:
        yield f"  {label}: " + ", ".join(f"{name} {text}" for name, text in parts.items())
    else:
        yield f"  {label}: {outcome.verdict}"
        yield from (wrapped(name, text, 4) for name, text in parts.items())
