"""A manuscript as running text: formulas and the words between them, in sentences."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from derivations.text.grammar import loose_tree
from derivations.text.lexemes import WORDS, Lexemes, read_lexemes, written
from derivations.text.tokens import PARAGRAPH, FormulaError, Place, Token, spelled, tokenise
from derivations.text.tree import Label, Name, Node, Relation, walk
from derivations.text.vocabulary import GAP, OPERATORS, RELATIONS
from derivations.text.words import IsWord
from paper_checks.manuscript.text.clauses import Clause, clauses, is_related
from paper_checks.manuscript.text.displays import NUMBER
from paper_checks.manuscript.text.layout import Cell, Spot
from paper_checks.manuscript.text.passages import Passage
from paper_checks.manuscript.text.prose import printed, sentences
from paper_checks.manuscript.text.source import PERHAPS

LONGEST = 1000  # symbols in a chain
_PERHAPS = r"it is under an \if, and only TeX could tell whether it is typeset"
_CLAIM = re.compile(r"\b(E|[Vv]ar|[Bb]ias|MSE)(\}| ?[\[({\\^_])[^\n]{0,300}(=|\\approx|\\to|\\sim)")


@dataclass(frozen=True)
class Piece:
    """A chain, a condition or a term; or else some words. `at` counts the pieces before it."""

    at: int
    passage: int
    sentence: int
    place: Place
    tree: Node | None = None
    words: str = ""
    doubt: str = ""
    """Why it cannot be told where it starts or ends."""
    is_loose: bool = False
    """Whether it stands outside any formula that is opened and closed."""
    section: int = 0
    """How many headings there are up to here."""
    paragraph: int = 0
    """Grows with each paragraph, heading, list item and environment, such as a theorem."""
    cell: Cell | None = None

    @property
    def is_related(self) -> bool:
        return isinstance(self.tree, Relation)

    def __str__(self) -> str:
        return self.words if self.tree is None else str(self.tree)


def _tree(lexemes: Lexemes) -> Node:
    if len(lexemes) <= LONGEST:
        return loose_tree(lexemes)
    start = lexemes[: LONGEST // 10]
    cause = f"it has over {LONGEST} symbols"
    return Label(written(start), cause, (loose_tree(start),), source=start)


def _is_number(lexemes: Lexemes) -> bool:
    r"""Whether it is an equation's number, or a mark such as \qed."""
    texts = [x.text for x in lexemes if x.kind != GAP]
    is_mark = texts in ([r"\qed"], [r"\square"], [r"\Box"], [r"\blacksquare"])
    return is_mark or [x.kind for x in lexemes] == ["(", "number", ")"]


def _may_end_in_number(lexemes: Lexemes, tree: Node) -> bool:
    """Whether a closing (3) may be the equation's number, as that of o(1) or f(1) cannot be."""
    if len(lexemes) < 4 or not re.fullmatch(NUMBER, "".join(x.text for x in lexemes[-3:])):
        return False
    before, opener = lexemes[-4:-2]
    if before.kind in (*OPERATORS, *RELATIONS):
        return False
    ending = (x for x in walk(tree) if x.source[-3:] == lexemes[-3:])
    called = [x.name for x in ending if isinstance(x, Name) and x.args]
    return not any(x in ("o", "O", r"\mathcal{O}") or not opener.spaced for x in called)


class _Reading:
    def __init__(self, is_word: IsWord) -> None:
        self.is_word, self.pieces = is_word, list[Piece]()
        self.passage = self.sentence = 0
        self.spot = Spot()

    def add(
        self,
        place: Place,
        tree: Node | None,
        words: str = "",
        doubt: str = "",
        is_loose: bool = False,
    ) -> None:
        numbers = len(self.pieces), self.passage, self.sentence
        self.pieces.append(Piece(*numbers, place, tree, words, doubt, is_loose, *self.spot))

    def words(self, text: str, place: Place) -> None:
        for index, part in enumerate(sentences(text)):
            self.sentence += index > 0
            if part.strip(" "):
                self.add(place, None, part)

    def clause(self, clause: Clause) -> None:
        first = clause.lexemes[0]
        if first.kind == WORDS:
            self.words(f" {printed(list(tokenise(first.text)))} ", first.place)
        elif not _is_number(clause.lexemes):
            tree, doubt = _tree(clause.lexemes), clause.doubt
            if not doubt and _may_end_in_number(clause.lexemes, tree):
                doubt = r"the number at its end may be the equation's; write it with \tag"
            self.add(first.place, tree, doubt=doubt)

    def formula(self, tokens: list[Token]) -> None:
        is_typeset = all(x.text != PERHAPS for x in tokens)
        tokens = [x for x in tokens if x.text != PERHAPS]
        try:
            lexemes = read_lexemes(tokens, self.is_word)
        except FormulaError as error:
            self.unreadable(tokens, error.cause)
            return
        for clause in clauses(lexemes):
            self.clause(clause if is_typeset else Clause(clause.lexemes, _PERHAPS))
        self.sentence += bool(lexemes) and lexemes[-1].kind == "."

    def unreadable(self, tokens: list[Token], cause: str) -> None:
        """What can be made out without the braces stands in for a formula that is malformed."""
        bare = read_lexemes([x for x in tokens[:LONGEST] if x.text not in "{}^_"], self.is_word)
        if bare:
            self.add(
                tokens[0].place, Label(spelled(tokens), cause, (loose_tree(bare),), source=bare)
            )

    def stray_formulas(self, tokens: list[Token]) -> Iterator[Lexemes]:
        """Prose as mathematics, so that a claim in an environment that is not known is noticed."""
        for is_edge, group in groupby(tokens, lambda x: x.text == PARAGRAPH):
            if not is_edge and _CLAIM.search(spelled(stretch := list(group))):
                try:
                    found = clauses(read_lexemes(stretch, self.is_word))
                except FormulaError:
                    continue
                yield from (x.lexemes for x in found if is_related(x.lexemes))

    def prose(self, tokens: list[Token]) -> None:
        tokens = [x._replace(text="") if x.text == PERHAPS else x for x in tokens]
        text = spelled(tokens)
        for lexemes in self.stray_formulas(tokens) if _CLAIM.search(text) else ():
            self.add(lexemes[0].place, _tree(lexemes[-LONGEST:]), is_loose=True)
        self.words(printed(tokens), tokens[0].place)


def pieces(passages: list[Passage], is_word: IsWord) -> list[Piece]:
    reading = _Reading(is_word)
    for reading.passage, (kind, tokens, spot) in enumerate(passages):
        reading.sentence += spot != reading.spot
        reading.spot = spot
        if tokens and kind != "declaration":
            (reading.formula if kind == "maths" else reading.prose)(tokens)
    return reading.pieces
