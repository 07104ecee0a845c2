"""The running text with each formula read, so that a claim can look at what is around it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import sympy as sp

from derivations.symbols import b, kappa, m, n, r, sigma2
from derivations.text.reader import Reader
from derivations.text.tokens import FormulaError
from derivations.text.tree import Node, Reciprocal, Relation, names, unwrapped, walk
from paper_checks.manuscript.chains import is_claim
from paper_checks.manuscript.glossary import Glossary
from paper_checks.manuscript.named import is_size
from paper_checks.manuscript.text.pieces import Piece

NEARBY = 60  # pieces on either side that may bear on one
SIZE_READER = Reader([m, b, n, r, sigma2, kappa], gammas=True)


def value_of(tree: Node) -> sp.Expr | None:
    """What it is, if it is a formula in the sizes and constants alone."""
    try:
        return SIZE_READER.value(tree)
    except FormulaError:
        return None


@dataclass(frozen=True)
class Read:
    """A piece with the meanings that hold there."""

    piece: Piece
    glossary: Glossary

    @cached_property
    def tree(self) -> Node | None:
        """In tavc's symbols."""
        return self.piece.tree and self.glossary.read(self.piece.tree)

    @property
    def words(self) -> str:
        return self.piece.words

    @property
    def is_related(self) -> bool:
        return bool(self.tree) and isinstance(unwrapped(self.tree or Node()), Relation)

    @cached_property
    def is_claim(self) -> bool:
        return self.tree is not None and is_claim(self.tree, self.glossary)

    @cached_property
    def value(self) -> sp.Expr | None:
        return self.tree and value_of(self.tree)

    @property
    def is_one_symbol(self) -> bool:
        return self.value is not None and (self.value.is_Atom or self.value == n / m)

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
        divisors = (x for x in walk(self.tree) if isinstance(x, Reciprocal))
        is_rate = any(is_size(x) and any(names(x)) for x in divisors)
        return self.has_terms or self.value is not None or is_rate

    def __str__(self) -> str:
        return str(self.piece)


def rest_of_sentence(text: Sequence[Read], at: int, step: int) -> Iterator[Read]:
    """The pieces from one to the end of its sentence, or back to the start if `step` is −1."""
    nearby = text[at + 1 : at + NEARBY] if step > 0 else text[max(at - NEARBY, 0) : at][::-1]
    own = takewhile(lambda x: x.piece.sentence == text[at].piece.sentence, nearby)
    return (x for x in own if not x.piece.is_loose)
