"""One thing that a paper says."""

from collections.abc import Callable
from dataclasses import dataclass, field

from numeric.display import printable
from paper_checks.verdicts.outcome import Outcome, Word


class Kind(Word):
    RESULT = "result"
    DEFINITION = "definition"
    """It shows only that tavc follows the paper's recipe."""
    ASSUMPTION = "assumption"


class Severity(Word):
    SUBSTANTIVE = "substantive"
    """Someone who used the formula as printed would get a wrong answer."""
    SLIP = "slip"


@printable
@dataclass(frozen=True)
class Claim:
    """One thing that a paper says, how to check it, and the verdict that it is known to have."""

    paper: str
    ref: str
    title: str
    check: Callable[[], Outcome]
    known: str
    note: str
    place: str = ""
    """The file and line that state it."""
    kind: Kind = Kind.RESULT
    severity: Severity = Severity.SUBSTANTIVE
    """How much it matters if the verdict is erratum."""
    misread: str = field(default="", kw_only=True)
    """The one character whose misreading would explain an erratum."""
    repeats: str = field(default="", kw_only=True)
    """The `name` of the claim that this one says again."""

    @property
    def name(self) -> str:
        return f"{self.paper} {self.ref}"
