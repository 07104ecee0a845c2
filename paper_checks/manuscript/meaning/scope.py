"""The sizes and the estimators that names stand for at one place of a manuscript."""

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from derivations.symbols import b, m, n
from derivations.text.notation import renamed
from derivations.text.tree import Name, Node, names
from paper_checks.judge.moments import operator_of
from paper_checks.manuscript.meaning.book import Book, Citation, Defined
from paper_checks.manuscript.meaning.declarations import Declarations
from paper_checks.manuscript.meaning.definitions import nearness
from paper_checks.manuscript.meaning.named import Mention, Named, mention
from paper_checks.manuscript.meaning.spelling import entry_of, labels
from paper_checks.manuscript.text.pieces import Piece

NEARBY = 60  # pieces on either side that may bear on one
_OURS = {Name(x.name, ours=own): x for x in (m, b, n) for own in (True, False)}
_BEST = ("opt", "optimal", "best")


def is_best(name: Name) -> bool:
    return r"\star" in name.marks or any(x.lower() in _BEST for x in labels(name))


@dataclass(frozen=True, eq=False)
class Scope:
    book: Book
    piece: Piece
    declared: Declarations

    @cached_property
    def named(self) -> list[Named]:
        """The declared estimators, by their names in tavc's symbols."""
        read = ((renamed(x, self.declared.notation), one) for x, one in self.declared.names.items())
        return [Named(name, x) for name, x in read if isinstance(name, Name)]

    def declared_as(self, name: Name) -> Mention | None:
        return mention(name, self.named)

    def cited(self, name: Name) -> Citation | None:
        return self.book.citation(name, self.piece)

    def is_estimator(self, name: Name) -> bool:
        """Whether a name is an estimator, or an entry of one."""
        spellings = (name, *(entry_of(name) or ())[:1])
        return any(self.declared_as(x) or self.cited(x) for x in spellings)

    def mentions(self, node: Node) -> bool:
        return any(map(self.is_estimator, names(node)))

    @cached_property
    def sentence(self) -> list[Piece]:
        at = self.piece.at
        nearby = self.book.text[max(at - NEARBY, 0) : at + NEARBY]
        return [x for x in nearby if x.sentence == self.piece.sentence]

    @cached_property
    def in_force(self) -> list[Defined]:
        """The printed estimators, those whose letters count most coming last."""
        ranked = sorted(self.book.estimators, key=lambda x: nearness(x.rule, self.piece))
        found = sorted(ranked, key=lambda x: len(x.sizes) > 1)
        for tree in (x.tree for x in (*self.sentence, self.piece) if x.tree and ranked):
            spellings = (y for x in names(tree) for y in (x, *(entry_of(x) or ())[:1]))
            found += (x.defined for x in map(self.cited, spellings) if x)
        return found

    @cached_property
    def sizes(self) -> dict[Name, sp.Expr]:
        """Each letter of a size. tavc's own letters count only in a text with declarations."""
        found = {x: size for x, size in _OURS.items() if x.ours or self.declared.names}
        for defined in self.in_force:
            found = {x: size for x, size in found.items() if x not in defined.sizes}
            found |= defined.sizes
        lengths = [x for x, size in found.items() if size == n]
        for name, size in [x for x in found.items() if not x[0].ours]:
            for other in (Name(name.name, sub=(x,)) for x in lengths if not name.sub):
                found.setdefault(other, size)
            if name.sub and name.sub[0] in lengths:
                found.setdefault(replace(name, sub=()), size)
        return found

    def best(self, name: Name) -> sp.Expr | None:
        """The size whose best value a name such as b*_BM or m_opt is."""
        if not is_best(name) or name.meaning or operator_of(name) or self.is_estimator(name):
            return None
        own = (size for x, size in reversed(self.sizes.items()) if x.name == name.name)
        return next((x for x in own if x != n), None)

    def is_optimum(self, name: Name) -> bool:
        is_least = operator_of(name) == "MSE" and (
            r"\star" in name.marks or any(x.lower() in (*_BEST, "min") for x in labels(name))
        )
        return is_least or self.best(name) is not None

    def labels_of_optimum(self, name: Name) -> set[str]:
        """Those that may name its estimator."""
        sizes = {x.name for x, size in self.sizes.items() if size == n}
        own = labels((entry_of(name) or (name,))[0])
        return {x for x in own if x.lower() not in (*_BEST, "min", "mse")} - sizes
