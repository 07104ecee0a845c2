"""A manuscript as a paper whose claims are its equations."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from itertools import groupby
from operator import or_
from pathlib import Path
from typing import Any, NamedTuple

from paper_checks.claims import Claim, Paper
from paper_checks.judge.outcome import InternalError, Outcome, Withheld
from paper_checks.manuscript import wording
from paper_checks.manuscript.atoms import Atom, Atoms, read_atoms, written
from paper_checks.manuscript.chains import Link, is_claim, links, pieces
from paper_checks.manuscript.declarations import Declarations, Reader, from_comment, from_options
from paper_checks.manuscript.macros import Expander
from paper_checks.manuscript.names import (
    Subject,
    Unreadable,
    mentions,
    moments,
    subject,
    undeclared,
)
from paper_checks.manuscript.notation import Pairs, clash
from paper_checks.manuscript.passages import Passage, passages
from paper_checks.manuscript.referee import referee
from paper_checks.manuscript.tokens import PARAGRAPH, Place, Token, spelled

_NEARBY = 3000  # characters of text on either side that may bear on an equation
_LONGEST = 1000  # symbols in a chain, a fraction counting as one
_ENVIRONMENT = (r"\begin{", r"\end{")
_QUANTITIES = {"E": "expectation", "Bias": "bias", "MSE": "MSE"}
_MOMENT = re.compile(r"(E|[Vv]ar|[Bb]ias|MSE)\W")
_CLAIM = re.compile(_MOMENT.pattern + r"[^\n]{0,300}(=|\\approx|\\to|\\sim)")


@dataclass(frozen=True)
class Equation(Claim):
    """A claim that was found in a manuscript, at this file and line."""

    file: str = ""
    line: int = 0
    source: str = ""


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


class _Read(NamedTuple):
    """A passage with the declarations that hold there, and its text in tavc's notation."""

    passage: Passage
    declarations: Declarations
    atoms: Atoms
    text: str
    error: str = ""


def _outside_formulas(tokens: list[Token], declarations: Declarations) -> Atoms:
    """Prose as mathematics, so that a claim in an environment that is not known is noticed."""
    atoms: list[Atom] = []
    for is_edge, run in groupby(tokens, lambda x: x.text.startswith((PARAGRAPH, *_ENVIRONMENT))):
        if not is_edge and _CLAIM.search(spelled(stretch := list(run))):
            with suppress(ValueError):
                atoms += [*declarations.read(stretch), Atom(",")]
    return tuple(atoms)


def _in_order(found: list[Passage], options: Declarations, read: Reader) -> Iterator[_Read]:
    """A declaration holds from the start, until another of the same symbol replaces it."""
    comments = [from_comment(x.tokens[0], read) for x in found if x.kind == "declaration"]
    current = reduce(or_, comments[::-1], Declarations()) | options
    upcoming = iter(comments)
    for passage in found:
        if passage.kind == "declaration":
            current = current | next(upcoming) | options
            continue
        atoms, text, error = Atoms(), spelled(passage.tokens), ""
        if passage.kind == "prose":
            atoms = _outside_formulas(passage.tokens, current) if _CLAIM.search(text) else ()
        else:
            try:
                atoms = current.read(passage.tokens)
            except ValueError as cause:
                error = str(cause) if _MOMENT.search(text) else ""
            closing = "." if atoms and atoms[-1].head == "." else ""
            text = f" {wording.in_words(pieces(atoms))}{closing} "
        yield _Read(passage, current, atoms, text, error)


def _title(about: Subject) -> str:
    taken = {_QUANTITIES.get(operator.head, "variance") for operator, _ in moments(about.left)}
    return f"{' and '.join(sorted(taken))} of {about.estimator!r}"


class _Review:
    def __init__(self, draft: Manuscript, read: list[_Read]) -> None:
        self.draft, self.read = draft, read
        self.refs: Counter[str] = Counter()
        self.convention = wording.other_convention("".join(x.text for x in read))
        renamed = {symbol[0].head for symbol in read[-1].declarations.notation}
        if self.convention.startswith(r"\gamma") and r"\gamma" in renamed:
            self.convention = ""

    def ref(self, place: Place) -> str:
        """The label or the line. Later statements under it are numbered from 2."""
        ref = place.label or (f"line {place.line}" if place.file == self.draft.key else str(place))
        self.refs[ref] += 1
        return ref if self.refs[ref] == 1 else f"{ref} part {self.refs[ref]}"

    def skip(self, place: Place, source: str, reason: str) -> None:
        entry = Skipped(self.draft.key, self.ref(place), place.file, place.line, source, reason)
        self.draft.skipped.append(entry)

    def passage(self, index: int) -> None:
        passage, declarations, atoms, _, error = self.read[index]
        declared = declarations.estimators
        if error:
            self.skip(passage.tokens[0].place, spelled(passage.tokens)[:200], error)
        parts = pieces(atoms)
        for part in parts:
            if len(part) > _LONGEST and _CLAIM.search(source := written(part)):
                self.skip(part[0].place, source[:200], f"it has over {_LONGEST} symbols")
        claims = [k for k, x in enumerate(parts) if len(x) <= _LONGEST and is_claim(x, declared)]
        for at, end in zip(claims, [*claims[1:], len(parts)], strict=False):
            chain, after = parts[at], parts[at + 1 : end]
            if passage.kind != "maths":
                if mentions(chain, declared):
                    reason = "it is not inside a formula that is opened and closed"
                    start = next((x for x, _ in moments(chain)), chain[0])
                    self.skip(start.place, written(chain)[-200:], reason)
                continue
            self.draft.undeclared.update(set(undeclared(chain, declared)))
            words = self.words(index, parts, at, claims)
            doubt = self.doubt(passage, declarations)
            *earlier, last = links(chain, declared)
            for link in earlier:
                self.link(link, declarations, words, None, doubt)
            limit = wording.growing(f"{wording.in_words(after)} ; {last.limit}")
            self.link(last._replace(limit=limit), declarations, words, after, doubt)

    def doubt(self, passage: Passage, declared: Declarations) -> str:
        """Why the formula's symbols may not mean what tavc takes them for."""
        if symbol := clash(read_atoms(passage.tokens), declared.notation):
            return f"it has both {symbol} and a symbol that stands for it; give {symbol} a meaning"
        if self.convention:
            return f"the text has '{self.convention}'; give its notation, as in b = m, m = b"
        return ""

    def words(self, index: int, parts: list[Atoms], at: int, claims: list[int]) -> wording.Wording:
        """The text around one claim, without the other claims of its formula."""
        own = [(k, x) for k, x in enumerate(parts) if k not in claims]
        before = "".join(x.text for x in self.read[max(index - 100, 0) : index])[-_NEARBY:]
        after = "".join(x.text for x in self.read[index + 1 : index + 20])[:_NEARBY]
        closing = "." if self.read[index].text.endswith(". ") else ""
        return wording.Wording(
            f"{before} {wording.in_words([x for k, x in own if k < at])}",
            f"{wording.in_words([x for k, x in own if k > at])}{closing} {after}",
        )

    def link(
        self,
        link: Link,
        declared: Declarations,
        words: wording.Wording,
        after: list[Atoms] | None,
        doubt: str,
    ) -> None:
        """Judge a link or skip it. `after` is what follows the last link of a chain."""
        outcome: Outcome
        try:
            if not link.relation:
                raise Unreadable("its brackets are unbalanced")
            about = subject(link.left, declared.estimators)
            if stray := wording.stray_factor(after or []):
                raise Unreadable(f"it is not clear whether {stray} belongs to it")
            outcome = referee(link, about, words, declared.process, last=after is not None)
            if outcome.verdict == "erratum" and doubt:
                raise Unreadable(f"it does not hold with tavc's m, b, σ² and γ's, but {doubt}")
        except InternalError as error:
            outcome = Withheld(note=str(error))
        except Exception as error:  # One equation must not cost the verdicts on the others.
            is_refusal = isinstance(error, ValueError)
            reason = str(error) if is_refusal else f"tavc failed on it with {error!r:.200}"
            self.skip(link.place, link.source, reason)
            return
        file, line, _ = link.place
        names = self.draft.key, self.ref(link.place), _title(about)
        found = Equation(
            *names,
            lambda: outcome,
            "",
            "",
            str(link.place),
            file=file,
            line=line,
            source=link.source,
        )
        self.draft.claims.append(found)


def review(file: str, let: Pairs = None, notation: Pairs = None, process: Any = None) -> Manuscript:
    """Find the manuscript's equations about moments, and judge or skip each."""
    path = Path(file)
    if not path.is_file():
        raise ValueError(f"there is no file {file!r}")
    expander = Expander(path)
    found = passages(expander.manuscript())

    def symbol(text: str) -> Atoms:
        return read_atoms(expander.text(text))

    read = list(_in_order(found, from_options(let, notation, process, symbol), symbol))
    draft = Manuscript(path.name, declares=bool(read[-1].declarations.names))
    reviewer = _Review(draft, read)
    for place, reason in expander.unread:
        reviewer.skip(place, "", reason)
    for index, one in enumerate(read):
        if one.atoms or one.error:
            reviewer.passage(index)
    last = read[-1].declarations
    for name, declared in zip(last.names, last.estimators, strict=True):
        if not any(mentions(x.atoms, [declared]) for x in read):
            draft.unused.append(written(name))
    return draft
