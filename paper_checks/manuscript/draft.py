"""A manuscript as a paper whose claims are its equations."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from itertools import groupby, takewhile
from operator import or_
from pathlib import Path
from typing import Any, NamedTuple

from paper_checks.claims import Claim, Paper
from paper_checks.judge.outcome import InternalError, Outcome, Withheld
from paper_checks.manuscript import wording
from paper_checks.manuscript.atoms import WORDS, Atom, Atoms, read_atoms, written
from paper_checks.manuscript.chains import Link, is_claim, links, pieces
from paper_checks.manuscript.declarations import Declarations, Reader, from_comment, from_options
from paper_checks.manuscript.loose_ends import Piece, attached, side_condition, unread_claim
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
_SPACING = re.compile(r"~|\\[ ,;:!]|\\q?quad")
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


def _pieces(index: int, one: _Read) -> Iterator[Piece]:
    """A passage's share of the running text, in which prose is words."""
    if one.passage.kind == "maths":
        for part in pieces(one.atoms):
            is_short = len(part) <= _LONGEST
            yield Piece(part, index, is_short and is_claim(part, one.declarations.estimators))
        words = "." if one.text.endswith(". ") else ""
    else:
        words = _SPACING.sub(" ", one.text)
    if words.strip(" \n") or PARAGRAPH in words:
        yield Piece((Atom(WORDS, words=words),), index)


class _Review:
    def __init__(self, draft: Manuscript, read: list[_Read]) -> None:
        self.draft, self.read = draft, read
        self.text = [x for index, one in enumerate(read) for x in _pieces(index, one)]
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

    def passage(self, index: int, span: list[int]) -> None:
        """Judge or list all that a passage claims. `span` has the numbers of its pieces."""
        passage, declarations, atoms, _, error = self.read[index]
        if error:
            self.skip(passage.tokens[0].place, spelled(passage.tokens)[:200], error)
        if passage.kind == "maths":
            for at in span:
                self.piece(at, span)
            return
        for part in pieces(atoms):
            declared = declarations.estimators
            if len(part) > _LONGEST or (is_claim(part, declared) and mentions(part, declared)):
                start = next((x for x, _ in moments(part)), part[0])
                reason = "it is not inside a formula that is opened and closed"
                self.skip(start.place, written(part)[-200:], reason)

    def piece(self, at: int, span: list[int]) -> None:
        chain, index, is_equation = self.text[at]
        passage, declarations, *_ = self.read[index]
        declared = declarations.estimators
        if not is_equation:
            if len(chain) <= _LONGEST:
                reason = unread_claim(self.text, at, declared)
            else:
                reason = f"it has over {_LONGEST} symbols" if _CLAIM.search(written(chain)) else ""
            if reason:
                self.skip(chain[0].place, written(chain)[:200], reason)
            return
        self.draft.undeclared.update(set(undeclared(chain, declared)))
        found = links(chain, declared)
        after = takewhile(lambda x: not x.is_claim, self.text[at + 1 : span[-1] + 1])
        closing = wording.in_words([x.atoms for x in after])
        found[-1] = found[-1]._replace(limit=wording.growing(f"{closing} ; {found[-1].limit}"))
        if stray := attached(self.text, at):
            unclear = f"it is not clear whether '{stray}' belongs to it"
            found = [x._replace(unclear=x.unclear or unclear) for x in found]
        words, doubt = self.words(at, span), self.doubt(passage, declarations)
        if condition := side_condition(self.text, at):
            doubt = doubt or f"it may be meant only for {condition}"
        for link in found:
            self.link(link, declarations, words, doubt, last=link is found[-1])

    def doubt(self, passage: Passage, declared: Declarations) -> str:
        """Why the formula's symbols may not mean what tavc takes them for."""
        if symbol := clash(read_atoms(passage.tokens), declared.notation):
            return f"it has both {symbol} and a symbol that stands for it; give {symbol} a meaning"
        if self.convention:
            return f"the text has '{self.convention}'; give its notation, as in b = m, m = b"
        return ""

    def words(self, at: int, span: list[int]) -> wording.Wording:
        """The text around one claim, without the other claims of its formula."""
        index = self.text[at].passage
        own = [(k, self.text[k].atoms) for k in span if not self.text[k].is_claim]
        before = "".join(x.text for x in self.read[max(index - 100, 0) : index])[-_NEARBY:]
        after = "".join(x.text for x in self.read[index + 1 : index + 20])[:_NEARBY]
        return wording.Wording(
            f"{before} {wording.in_words([x for k, x in own if k < at])}",
            f"{wording.in_words([x for k, x in own if k > at])} {after}",
        )

    def link(
        self,
        link: Link,
        declared: Declarations,
        words: wording.Wording,
        doubt: str,
        *,
        last: bool,
    ) -> None:
        """Judge a link or skip it. `doubt` is why it may not be an erratum if it fails."""
        outcome: Outcome
        try:
            if link.unclear:
                raise Unreadable(link.unclear)
            about = subject(link.left, declared.estimators)
            outcome = referee(link, about, words, declared.process, last=last)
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
    spans: list[list[int]] = [[] for _ in read]
    for at, piece in enumerate(reviewer.text):
        spans[piece.passage].append(at)
    for index, span in enumerate(spans):
        reviewer.passage(index, span)
    last = read[-1].declarations
    for name, declared in zip(last.names, last.estimators, strict=True):
        if not any(mentions(x.atoms, [declared]) for x in read):
            draft.unused.append(written(name))
    return draft
