"""A manuscript as a paper whose claims are its equations."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from paper_checks.judge.paper import Paper
from paper_checks.verdicts.claim import Claim
from paper_checks.verdicts.outcome import Outcome


@dataclass(frozen=True)
class Equation(Claim):
    """A claim that was found in a manuscript, at this file and line."""

    file: str = ""
    line: int = 0
    source: str = ""
    """The whole equation as LaTeX, with its left side."""
    correction: str = ""
    """The same as it would be right, if it is an erratum."""
    lettered: Outcome | None = None
    """The outcome to show, if the one that programs get keeps its formulas in tavc's symbols."""


class Meaning(NamedTuple):
    """What a symbol, given as LaTeX, was taken to stand for, and where the manuscript says so."""

    symbol: str
    meaning: str
    line: int
    file: str = ""


class Skipped(NamedTuple):
    """Something that looks like a claim and has no verdict, with the reason."""

    paper: str
    ref: str
    file: str
    line: int
    source: str
    reason: str


@dataclass
class Manuscript(Paper):
    """`undeclared` counts the symbols that look like estimators, and `unused` are never met."""

    skipped: list[Skipped] = field(default_factory=list)
    undeclared: Counter[str] = field(default_factory=Counter)
    unused: list[str] = field(default_factory=list)
    declares: bool = False
    """Whether it declares or defines an estimator, or has any verdict."""
    read_as: list[Meaning] = field(default_factory=list)
    conflicts: list[str] = field(default_factory=list)
    """Each `let` that disagrees with the printed definition."""
