"""A manuscript as running text: formulas and the words between them, in sentences."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from derivations.text.grammar import loose_tree
from derivations.text.lexemes import WORDS, Lexemes, read_lexemes, written
from derivations.text.tokens import PARAGRAPH, FormulaError, Place, Token, spelled
from derivations.text.tree import Label, Node, Relation
from derivations.text.vocabulary import GAP
from derivations.text.words import IsWord
from paper_checks.manuscript.text.clauses import Clause, clauses, is_related
from paper_checks.manuscript.text.passages import Passage

LONGEST = 1000  # symbols in a chain
_SPACING = re.compile(r"~|\\[ ,;:!]|\\q?quad")
_FULL_STOP = re.compile(
    r"(?<!\be\.g)(?<!\bi\.e)(?<!\.d)(?<!\bal)(?<!\bcf)(?<!Eq)[.?!](?:\s|$)|\n\n(?=[A-Z#\\])"
)
_MOMENT = re.compile(r"(E|[Vv]ar|[Bb]ias|MSE)\W")
_CLAIM = re.compile(_MOMENT.pattern + r"[^\n]{0,300}(=|\\approx|\\to|\\sim)")
_EDGES = (PARAGRAPH, r"\begin{", r"\end{")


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


class _Reading:
    def __init__(self, is_word: IsWord) -> None:
        self.is_word, self.pieces = is_word, list[Piece]()
        self.passage = self.sentence = 0

    def add(
        self,
        place: Place,
        tree: Node | None,
        words: str = "",
        doubt: str = "",
        is_loose: bool = False,
    ) -> None:
        numbers = len(self.pieces), self.passage, self.sentence
        self.pieces.append(Piece(*numbers, place, tree, words, doubt, is_loose))

    def words(self, text: str, place: Place) -> None:
        for index, part in enumerate(_FULL_STOP.split(_SPACING.sub(" ", text))):
            self.sentence += index > 0
            if part.strip(" \n") or PARAGRAPH in part:
                self.add(place, None, part)

    def clause(self, clause: Clause) -> None:
        first = clause.lexemes[0]
        if first.kind == WORDS:
            self.words(f" {first.text} ", first.place)
        elif not _is_number(clause.lexemes):
            self.add(first.place, _tree(clause.lexemes), doubt=clause.doubt)

    def formula(self, tokens: list[Token]) -> None:
        try:
            lexemes = read_lexemes(tokens, self.is_word)
        except FormulaError as error:
            self.unreadable(tokens, error.cause)
            return
        for clause in clauses(lexemes):
            self.clause(clause)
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
        for is_edge, group in groupby(tokens, lambda x: x.text.startswith(_EDGES)):
            if not is_edge and _CLAIM.search(spelled(stretch := list(group))):
                try:
                    found = clauses(read_lexemes(stretch, self.is_word))
                except FormulaError:
                    continue
                yield from (x.lexemes for x in found if is_related(x.lexemes))

    def prose(self, tokens: list[Token]) -> None:
        text = spelled(tokens)
        for lexemes in self.stray_formulas(tokens) if _CLAIM.search(text) else ():
            self.add(lexemes[0].place, _tree(lexemes[-LONGEST:]), is_loose=True)
        self.words(text, tokens[0].place)


def pieces(passages: list[Passage], is_word: IsWord) -> list[Piece]:
    reading = _Reading(is_word)
    for reading.passage, (kind, tokens) in enumerate(passages):
        if tokens and kind != "declaration":
            (reading.formula if kind == "maths" else reading.prose)(tokens)
    return reading.pieces
