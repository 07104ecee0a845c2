"""The running text with each formula read, so that a claim can look at what is around it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import sympy as sp

from derivations.symbols import m, n
from derivations.text.tree import Name, Node, Reciprocal, Relation, names, unwrapped, walk
from paper_checks.manuscript.chains import is_claim
from paper_checks.manuscript.meaning.glossary import Glossary
from paper_checks.manuscript.meaning.scope import NEARBY
from paper_checks.manuscript.text.pieces import Piece


@dataclass(frozen=True)
class Read:
    """A piece with the meanings that hold there."""

    glossary: Glossary

    @property
    def piece(self) -> Piece:
        return self.glossary.piece

    @property
    def tree(self) -> Node | None:
        return self.piece.tree

    @property
    def words(self) -> str:
        return self.piece.words

    @property
    def is_related(self) -> bool:
        return bool(self.tree) and isinstance(unwrapped(self.tree or Node()), Relation)

    @cached_property
    def is_claim(self) -> bool:
        return self.tree is not None and is_claim(self.tree, self.glossary)

    @property
    def defines(self) -> bool:
        """Whether it says what a symbol is, and does not just give it a number."""
        rules = self.glossary.book.definitions.of_piece(self.piece)
        return self.glossary.defining_sides > 0 and all(any(names(x.body)) for x in rules)

    @cached_property
    def value(self) -> sp.Expr | None:
        return self.tree and self.glossary.value(self.tree)

    @property
    def is_one_symbol(self) -> bool:
        is_letter = isinstance(self.tree, Name) and self.tree == self.tree.bare
        return self.value is not None and (is_letter or self.value.is_Atom or self.value == n / m)

    @property
    def has_terms(self) -> bool:
        return self.tree is not None and self.glossary.has_terms(self.tree)

    @property
    def has_moment(self) -> bool:
        return self.tree is not None and self.glossary.has_moment(self.tree)

    @property
    def mentions(self) -> bool:
        return self.tree is not None and self.glossary.mentions(self.tree)

    @property
    def is_value(self) -> bool:
        """Whether it is a formula in tavc's symbols, with no relation and more than one symbol."""
        if self.tree is None or self.is_related or self.is_one_symbol:
            return False
        return self.has_terms or self.value is not None or self.divides_by_size

    @property
    def divides_by_size(self) -> bool:
        divisors = (x for x in walk(self.tree or Node()) if isinstance(x, Reciprocal))
        return any(y.bare in self.glossary.sizes for x in divisors for y in names(x))

    def __str__(self) -> str:
        return str(self.piece)


def rest_of_sentence(text: Sequence[Read], at: int, step: int) -> Iterator[Read]:
    """The pieces from one to the end of its sentence, or back to the start if `step` is −1."""
    nearby = text[at + 1 : at + NEARBY] if step > 0 else text[max(at - NEARBY, 0) : at][::-1]
    own = takewhile(lambda x: x.piece.sentence == text[at].piece.sentence, nearby)
    return (x for x in own if not x.piece.is_loose)
