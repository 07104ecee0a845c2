"""A verdict with its evidence."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, Self

from derivations.conditions import Sentence
from numeric.display import printable
from paper_checks.verdicts.page import Badge, Block, Heading, Table, as_markdown
from paper_checks.verdicts.phrases import joined, parts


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


class InternalError(RuntimeError):
    """The derivation and a second route disagree. That is a fault in tavc, and no verdict."""


def disagreement(where: str, derived: Any, route: str, measured: Any) -> InternalError:
    return InternalError(
        f"tavc has an internal error, and gives no verdict: {where}, its derivation gives "
        f"{float(derived):.12g}, but {route} gives {float(measured):.12g}"
    )


@printable
@dataclass(frozen=True)
class Outcome:
    """A verdict with its evidence. `printed` and `derived` are formulas, numbers or text."""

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
        """Whether its conditions or notes include one of this class."""
        return any(parts(kind, (self.condition, self.note)))

    def noted(self, note: str) -> Self:
        """With one more note."""
        return replace(self, note=joined(" ", self.note, note))

    @property
    def label(self) -> str:
        """The verdict as it is shown."""
        if self.cells and all(cell.label == NOT_RUN for _, cell in self.cells):
            return NOT_RUN
        return self.verdict or NO_VERDICT

    def blocks(self, note: str = "") -> Iterator[Block]:
        """Printed beside derived, then the evidence. Of a table, the cells that are findings."""
        sides = {"printed": self.printed, "derived": self.derived}
        if sides := {name: x for name, x in sides.items() if x is not None and x != ""}:
            yield Table(list(sides), [list(sides.values())])
        if found := [(label, cell) for label, cell in self.cells if cell.verdict in FINDINGS]:
            yield cell_table(found)
        if self.condition:
            yield f"Holds if: {self.condition}"
        if self.witness:
            yield f"Witness: {self.witness}"
        if self.agreement:
            yield self.agreement
        if notes := " ".join(filter(None, (self.note, note))):
            yield notes

    @property
    def agreement(self) -> str:
        """What a report says about the second route of a confirmed claim."""
        if self.verdict == Verdict.CONFIRMED and self.second_route:
            return f"Second route: {self.second_route}"
        return ""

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
    evidence = [cell.witness or cell.agreement for _, cell in cells]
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
