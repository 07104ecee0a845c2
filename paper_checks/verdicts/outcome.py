"""A verdict with its evidence."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, Self

import sympy as sp

from derivations.algebra.rational import vanishes
from derivations.conditions import Sentence
from numeric.display import printable
from paper_checks.verdicts.page import Badge, Block, Facts, Heading, Table, as_markdown
from paper_checks.verdicts.phrases import joined, parts, plainly
from paper_checks.verdicts.remarks import FailingCase


class Word(StrEnum):
    """One of a few words, which prints as that word and is equal to it."""

    __repr__ = str.__repr__

    @classmethod
    def named(cls, word: str, what: str) -> Self:
        if word not in tuple(cls):
            raise ValueError(f"{what} is one of {', '.join(cls)}; got {word!r}")
        return cls(word)


class Verdict(Word):
    """From best to worst. A table has the worst verdict of its cells."""

    CONFIRMED = "confirmed"
    SUPPORTED = "supported"
    CONDITIONAL = "conditional"
    UNRESOLVED = "unresolved"
    ERRATUM = "erratum"


VERDICTS = tuple(Verdict)
FINDINGS = (Verdict.CONDITIONAL, Verdict.UNRESOLVED, Verdict.ERRATUM)
NO_VERDICT = "no verdict"
NOT_RUN = "not run"
SIDES = {"printed": "As printed", "derived": "Derived by tavc"}


class InternalError(RuntimeError):
    """The derivation and a second route disagree. That is a fault in tavc, and no verdict.

    Examples:
        >>> import tavc
        >>> try:
        ...     verdict = tavc.verify("nbm", variance="2σ⁴/(b - 1)").verdict
        ... except tavc.InternalError:
        ...     verdict = None
    """


def disagreement(where: str, derived: Any, route: str, measured: Any) -> InternalError:
    return InternalError(
        f"tavc has an internal error, and gives no verdict: {where}, its derivation gives "
        f"{float(derived):.12g}, but {route} gives {float(measured):.12g}"
    )


@printable
@dataclass(frozen=True)
class Outcome:
    """A verdict with its evidence.

    Parameters:
        verdict: A word such as "confirmed" or "erratum".
        printed, derived: The two sides, as formulas, numbers or text.
        difference: Printed less derived.
        condition: When the claim holds, if not always.
        witness: A case that tells the two sides apart.
        note: A remark for the report.
        cells: For a table, a label and an outcome for each cell.
        second_route: How the derived side was confirmed without the derivation.

    Examples:
        >>> import tavc
        >>> tavc.Outcome("erratum", printed=3, derived=2).label
        'erratum'
    """

    verdict: str
    printed: Any = None
    derived: Any = None
    difference: Any = None
    condition: str = ""
    witness: str = ""
    note: str = ""
    cells: tuple[tuple[str, "Outcome"], ...] = ()
    second_route: str = ""
    """Where and how a route that does not use the derivation agreed with the derived side."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "verdict", Verdict.named(self.verdict, "a verdict"))

    def has(self, kind: type[Sentence]) -> bool:
        """Whether its conditions or notes include one of this class.

        :meta private:
        """
        return any(parts(kind, (self.condition, self.note)))

    def noted(self, note: str) -> Self:
        """With one more note.

        :meta private:
        """
        return replace(self, note=joined(" ", self.note, note))

    @property
    def label(self) -> str:
        """The verdict as it is shown."""
        if self.cells and all(cell.label == NOT_RUN for _, cell in self.cells):
            return NOT_RUN
        return self.verdict or NO_VERDICT

    def sides(self) -> dict[str, Any]:
        """Printed and derived. A conditional does not show one formula twice.

        :meta private:
        """
        sides = {"printed": self.printed, "derived": self.derived}
        if self.verdict == Verdict.CONDITIONAL and self._sides_are_equal():
            del sides["derived"]
        return {name: x for name, x in sides.items() if x is not None and x != ""}

    def _sides_are_equal(self) -> bool:
        if isinstance(self.printed, sp.Expr) and isinstance(self.derived, sp.Expr):
            return vanishes(self.printed - self.derived)
        return bool(self.printed == self.derived)

    def grounds(self, note: str = "") -> list[tuple[str, Any]]:
        """The evidence for a reader who has not heard of tavc, each part with its label.

        :meta private:
        """
        witness: list[tuple[str, Any]] = [("Evidence", self.witness)]
        for case in parts(FailingCase, self.witness):
            witness = [
                ("It fails for", case.at),
                ("There it gives", case.printed),
                ("The true value is", case.derived),
                ("Evidence", case.witness),
            ]
        condition = "Holds only if" if self.verdict == Verdict.CONDITIONAL else "Assuming"
        pairs = [(condition, self.condition), *witness, ("Checked", self.agreement)]
        pairs.append(("Note", joined(" ", self.note, note)))
        return [(label, plainly(x)) for label, x in pairs if x != ""]

    def blocks(self, note: str = "") -> Iterator[Block]:
        """The sides and the evidence. Of a table, the cells that are findings.

        :meta private:
        """
        if pairs := [*((SIDES[k], x) for k, x in self.sides().items()), *self.grounds(note)]:
            yield Facts(pairs)
        if found := [(label, cell) for label, cell in self.cells if cell.verdict in FINDINGS]:
            yield cell_table(found)

    @property
    def agreement(self) -> str:
        """What a report says about the second route of a confirmed claim."""
        return self.second_route if self.verdict == Verdict.CONFIRMED else ""

    def _repr_markdown_(self) -> str:
        return as_markdown([Heading(4, [Badge(self.label)]), *self.blocks()])


@dataclass(frozen=True)
class Withheld(Outcome):
    """What stands in for an outcome after an internal error. Its verdict is None."""

    verdict: Any = None

    def __post_init__(self) -> None:
        pass


@dataclass(frozen=True)
class NotRun(Outcome):
    """A table's cell that only `tavc check --full` simulates."""

    verdict: str = Verdict.UNRESOLVED
    note: str = "Not simulated; `tavc check --full` runs it."

    @property
    def label(self) -> str:
        return NOT_RUN


def cell_table(cells: Sequence[tuple[str, Outcome]]) -> Table:
    """A row for each cell, with a column of evidence if any cell has some."""
    header = ["cell", "verdict", "printed", "derived"]
    rows = [[label, Badge(cell.label), cell.printed, cell.derived] for label, cell in cells]
    evidence = [plainly(cell.witness or cell.agreement) for _, cell in cells]
    if not any(evidence):
        return Table(header, rows)
    return Table([*header, "evidence"], [[*row, x] for row, x in zip(rows, evidence, strict=True)])


def tabulated(cells: Iterable[tuple[str, Outcome]], note: str = "") -> Outcome:
    """The outcome of a table, from a label and an outcome for each cell."""
    found = tuple(cells)
    if not found:
        raise ValueError("a table needs at least one cell")
    worst = max((cell.verdict for _, cell in found), key=VERDICTS.index)
    return Outcome(worst, note=note, cells=found)
