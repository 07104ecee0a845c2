"""A verdict with its evidence."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

VERDICTS = ("confirmed", "supported", "conditional", "unresolved", "erratum")
"""From best to worst. A table has the worst verdict of its cells."""
FINDINGS = VERDICTS[2:]


class InternalError(RuntimeError):
    """The derivation and a second route disagree. That is a fault in tavc, and no verdict."""


def disagreement(where: str, derived: Any, route: str, measured: Any) -> InternalError:
    return InternalError(
        f"tavc has an internal error, and gives no verdict: {where}, its derivation gives "
        f"{float(derived):.12g}, but {route} gives {float(measured):.12g}"
    )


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
        if self.verdict not in VERDICTS:
            raise ValueError(f"a verdict is one of {', '.join(VERDICTS)}; got {self.verdict!r}")

    def _repr_markdown_(self) -> str:
        from paper_checks.reports import document, page

        heading = page.Heading(4, [page.Verdict(self.verdict)])
        return page.as_markdown([heading, *document.outcome_blocks(self)])


def tabulated(cells: Iterable[tuple[str, Outcome]], note: str = "") -> Outcome:
    """The outcome of a table, from a label and an outcome for each cell."""
    found = tuple(cells)
    if not found:
        raise ValueError("a table needs at least one cell")
    worst = max((cell.verdict for _, cell in found), key=VERDICTS.index)
    return Outcome(worst, note=note, cells=found)
