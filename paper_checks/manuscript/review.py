"""Reading a manuscript, and judging or listing each of its claims."""

from collections import Counter
from functools import cached_property, reduce
from itertools import takewhile
from operator import or_
from pathlib import Path

from derivations.text.notation import Pairs
from derivations.text.tokens import FormulaError, Place
from derivations.text.tree import Node, names
from paper_checks.judge.equation import Growth
from paper_checks.judge.moments import operator_of
from paper_checks.manuscript import tables, wording
from paper_checks.manuscript.chains import Link, links
from paper_checks.manuscript.draft import Equation, Manuscript, Skipped
from paper_checks.manuscript.loose_ends import attached, side_condition, unread_claim
from paper_checks.manuscript.meaning.declarations import Declarations, from_comment, from_options
from paper_checks.manuscript.meaning.glossary import Glossary, Meanings, moments, without_sizes
from paper_checks.manuscript.meaning.named import mention
from paper_checks.manuscript.read_as import conflicts, read_as
from paper_checks.manuscript.readings import Unreadable
from paper_checks.manuscript.referee import Ruling, referee
from paper_checks.manuscript.sentences import Read, rest_of_sentence
from paper_checks.manuscript.text.macros import Expander
from paper_checks.manuscript.text.passages import Passage, passages
from paper_checks.manuscript.text.pieces import pieces
from paper_checks.verdicts.claim import Severity
from paper_checks.verdicts.outcome import InternalError, Verdict, Withheld
from paper_checks.verdicts.typeset import readable

_QUANTITIES = {"E": "expectation", "Bias": "bias", "MSE": "MSE", "Var": "variance"}
_QUANTITIES |= {"Cov": "covariance", "Corr": "correlation"}


def _title(left: Node, glossary: Glossary, estimators: list[str]) -> str:
    if not estimators:
        return f"the value of {readable(str(left))}"
    taken = {_QUANTITIES[operator_of(x)] for x, _ in moments(left)} or {"limit"}
    if optima := [x for x in names(left) if glossary.is_optimum(x)]:
        taken = {"least MSE" if operator_of(x) else "best size" for x in optima}
    return f"{' and '.join(sorted(taken))} of {' and '.join(estimators)}"


def _declarations(
    found: list[Passage], options: Declarations, expander: Expander
) -> list[Declarations]:
    """Those at each passage. One holds from the start, until another of its symbol replaces it."""
    comments = {
        k: from_comment(x.tokens[0], expander.text)
        for k, x in enumerate(found)
        if x.kind == "declaration"
    }
    current, each = reduce(or_, [*comments.values()][::-1], Declarations()) | options, []
    for index in range(len(found)):
        if index in comments:
            current = current | comments[index] | options
        each.append(current)
    return each


class _Review:
    def __init__(self, draft: Manuscript, text: list[Read]) -> None:
        self.draft, self.text = draft, text
        self.refs: Counter[str] = Counter()
        self.whole = wording.whole_numbers(text)
        self.cells = tables.cell_equations(text) | tables.named_in_words(text)
        self.unread_tables = {x.piece.at for x in tables.unread_tables(text, set(self.cells))}

    @cached_property
    def convention(self) -> str:
        return wording.other_convention(self.text)

    def ref(self, place: Place) -> str:
        """The label or the line. Later statements under it are numbered from 2."""
        ref = place.label or (f"line {place.line}" if place.file == self.draft.key else str(place))
        self.refs[ref] += 1
        return ref if self.refs[ref] == 1 else f"{ref} part {self.refs[ref]}"

    def skip(self, place: Place, source: str, reason: str) -> None:
        entry = Skipped(self.draft.key, self.ref(place), place.file, place.line, source, reason)
        self.draft.skipped.append(entry)

    def piece(self, one: Read) -> None:
        """Judge or list all that a piece claims."""
        at, place = one.piece.at, one.piece.place
        if at in self.unread_tables:
            self.skip(place, "", "it is a table whose cells are not formulas under a known heading")
        if at in self.cells:
            self.link(one, links(self.cells[at], one.glossary)[0], Growth(), last=True)
        elif one.piece.is_loose:
            if one.is_claim and one.mentions:
                self.skip(
                    place, str(one)[-200:], "it is not inside a formula that is opened and closed"
                )
        elif one.tree and one.is_claim:
            if not one.glossary.has_variance_of_mean(one.tree):
                unknown = one.glossary.undeclared(one.tree)
                self.draft.undeclared.update({*map(without_sizes, unknown)})
            self.chain(one, links(one.tree, one.glossary))
        elif stated := tables.stated_in_words(self.text, at):
            self.chain(one, links(stated, one.glossary)[:1])
        elif reason := unread_claim(self.text, at):
            self.skip(place, str(one)[:200], reason)

    def chain(self, one: Read, found: list[Link]) -> None:
        at, unclear = one.piece.at, one.piece.doubt
        if stray := attached(self.text, at):
            unclear = unclear or f"it is not clear whether '{stray}' belongs to it"
        after = takewhile(
            lambda x: not x.is_claim and x.piece.passage == one.piece.passage,
            rest_of_sentence(self.text, at, 1),
        )
        closing = wording.growth_in(list(after))
        for link in found:
            last = link is found[-1]
            link = link._replace(unclear=link.unclear or unclear)
            self.link(one, link, closing if last else Growth(), last=last)

    def doubt(self, one: Read) -> str:
        """Why the formula's symbols may not mean what tavc takes them for."""
        if one.tree and (symbol := one.glossary.clash(one.tree)):
            return f"it has both {symbol} and a symbol that stands for it; give {symbol} a meaning"
        if not (one.is_claim or one.piece.at in self.cells):
            return "only words say what it is the value of; write that as its left side"
        if self.convention:
            return f"the text has '{self.convention}'; give its notation, as in b = m, m = b"
        if condition := side_condition(self.text, one.piece.at):
            return f"it may be meant only for {condition}"
        return ""

    def link(self, one: Read, link: Link, closing: Growth, *, last: bool) -> None:
        try:
            ruling = self.ruling(one, link, closing, last)
        except InternalError as error:
            withheld = Withheld(note=str(error))
            ruling = Ruling(withheld, withheld, [], "", is_slip=False)
        except Exception as error:  # One equation must not cost the verdicts on the others.
            self.skip(link.place, link.source, _reason(error))
            return
        self.draft.claims.append(
            Equation(
                self.draft.key,
                self.ref(link.place),
                _title(link.left, one.glossary, ruling.about),
                lambda: ruling.result,
                known="",
                note="",
                place=str(link.place),
                severity=Severity.SLIP if ruling.is_slip else Severity.SUBSTANTIVE,
                file=link.place.file,
                line=link.place.line,
                source=link.source,
                correction=ruling.correction and f"{link.left} {link.sign} {ruling.correction}",
                lettered=ruling.lettered,
            )
        )

    def ruling(self, one: Read, link: Link, closing: Growth, last: bool) -> Ruling:
        if link.unclear:
            raise Unreadable(link.unclear)
        words = wording.Wording(self.text, one.piece.at, self.whole)
        ruling = referee(link, one.glossary, words, closing, last=last)
        if ruling.result.verdict == Verdict.ERRATUM and (doubt := self.doubt(one)):
            raise Unreadable(f"it does not hold as it was read, but {doubt}")
        return ruling


def _reason(error: Exception) -> str:
    if isinstance(error, FormulaError):
        return error.cause
    return str(error) if isinstance(error, ValueError) else f"tavc failed on it with {error!r:.200}"


def review(
    file: str, let: Pairs = None, notation: Pairs = None, process: object = None
) -> Manuscript:
    """Find the manuscript's equations about moments, and judge or skip each."""
    path = Path(file)
    if not path.is_file():
        raise ValueError(f"there is no file {file!r}")
    expander = Expander(path)
    found = passages(expander.manuscript())
    declared = _declarations(found, from_options(expander.text, let, notation, process), expander)
    words = {name.name for name in (*declared[-1].names, *declared[-1].meanings)}
    meanings = Meanings(pieces(found, words.__contains__), declared)
    text = [Read(x) for x in meanings.glossaries]
    draft = Manuscript(path.name, read_as=read_as(meanings), conflicts=list(conflicts(meanings)))
    reviewer = _Review(draft, text)
    for place, reason in expander.unread:
        reviewer.skip(place, "", reason)
    for one in text:
        reviewer.piece(one)
    written = [name for one in text if one.tree for name in names(one.tree)]
    for named in text[-1].glossary.named if text else ():
        if not any(mention(name, [named]) for name in written):
            draft.unused.append(str(named.name))
    draft.declares = bool(declared[-1].names or meanings.book.estimators or draft.claims)
    return draft
