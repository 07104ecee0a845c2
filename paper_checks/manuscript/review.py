"""Reading a manuscript, and judging or listing each of its claims."""

from collections import Counter
from functools import reduce
from itertools import takewhile
from operator import or_
from pathlib import Path

from derivations.text.notation import Pairs
from derivations.text.tokens import FormulaError, Place
from derivations.text.tree import names
from paper_checks.judge.equation import Growth
from paper_checks.judge.moments import operator_of
from paper_checks.manuscript import wording
from paper_checks.manuscript.chains import Link, links
from paper_checks.manuscript.declarations import Declarations, from_comment, from_options
from paper_checks.manuscript.draft import Equation, Manuscript, Skipped
from paper_checks.manuscript.glossary import Glossary, moments
from paper_checks.manuscript.loose_ends import attached, side_condition, unread_claim
from paper_checks.manuscript.named import Unreadable, mention
from paper_checks.manuscript.referee import referee
from paper_checks.manuscript.sentences import Read, rest_of_sentence
from paper_checks.manuscript.text.macros import Expander
from paper_checks.manuscript.text.passages import Passage, passages
from paper_checks.manuscript.text.pieces import pieces
from paper_checks.verdicts.outcome import InternalError, Outcome, Withheld

_QUANTITIES = {"E": "expectation", "Bias": "bias", "MSE": "MSE"}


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
        self.convention = wording.other_convention(text)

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
        if one.piece.is_loose:
            if one.is_claim and one.mentions:
                self.skip(
                    place, str(one)[-200:], "it is not inside a formula that is opened and closed"
                )
        elif one.tree and one.is_claim:
            self.draft.undeclared.update(set(one.glossary.undeclared(one.tree)))
            self.chain(one, links(one.tree, one.glossary))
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
        if self.convention:
            return f"the text has '{self.convention}'; give its notation, as in b = m, m = b"
        if condition := side_condition(self.text, one.piece.at):
            return f"it may be meant only for {condition}"
        return ""

    def link(self, one: Read, link: Link, closing: Growth, *, last: bool) -> None:
        outcome: Outcome
        taken = {_QUANTITIES.get(operator_of(x), "variance") for x, _ in moments(link.left)}
        title = " and ".join(sorted(taken))
        try:
            if link.unclear:
                raise Unreadable(link.unclear)
            words = wording.Wording(self.text, one.piece.at)
            outcome, estimator = referee(link, one.glossary, words, closing, last=last)
            title += f" of {estimator!r}"
            if outcome.verdict == "erratum" and (doubt := self.doubt(one)):
                raise Unreadable(f"it does not hold with tavc's m, b, σ² and γ's, but {doubt}")
        except InternalError as error:
            outcome = Withheld(note=str(error))
        except Exception as error:  # One equation must not cost the verdicts on the others.
            self.skip(link.place, link.source, _reason(error))
            return
        place = link.place
        self.draft.claims.append(
            Equation(
                self.draft.key,
                self.ref(place),
                title,
                lambda: outcome,
                "",
                "",
                str(place),
                file=place.file,
                line=place.line,
                source=link.source,
            )
        )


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
    glossaries = {id(x): Glossary(x) for x in declared}
    words = {name.name for name in (*declared[-1].names, *declared[-1].meanings)}
    text = [Read(x, glossaries[id(declared[x.passage])]) for x in pieces(found, words.__contains__)]
    draft = Manuscript(path.name, declares=bool(declared[-1].names))
    reviewer = _Review(draft, text)
    for place, reason in expander.unread:
        reviewer.skip(place, "", reason)
    for one in text:
        reviewer.piece(one)
    written = [name for one in text if one.tree for name in names(one.tree)]
    for named in glossaries[id(declared[-1])].estimators:
        if not any(mention(name, [named]) for name in written):
            draft.unused.append(str(named.name))
    return draft
