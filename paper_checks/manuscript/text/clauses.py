"""A formula cut into its chains, conditions and words. A broken line is joined again."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from derivations.text.lexemes import NAME, NUMBER, WORDS, Lexeme, Lexemes, sign, split
from derivations.text.vocabulary import BREAK, GAP, MOMENTS, OPERATORS, RELATIONS

_JOINS = (*RELATIONS, *OPERATORS, r"\pm")
_STOPS = (",", ";", ".", WORDS, r"\implies", r"\forall")
_FURTHER_TERMS = re.compile(r"(higher|lower|smaller)[- ]order|h\.o\.t")


@dataclass
class Clause:
    """`doubt` says why it cannot be told where it starts or ends."""

    lexemes: Lexemes
    doubt: str = ""


def is_related(lexemes: Lexemes) -> bool:
    return bool(split(lexemes, RELATIONS)[1])


def has_moment(lexemes: Lexemes) -> bool:
    return any(x.kind == NAME and x.text in ("E", *MOMENTS.values()) for x in lexemes)


def _opens_with_moment(lexemes: Lexemes) -> bool:
    return has_moment(split(lexemes, RELATIONS)[0][0])


def _respelled(lexemes: Lexemes) -> Iterator[Lexeme]:
    """Words for further terms are dots, and a ⇒ between two relations is a stop."""
    sides = split(lexemes, [r"\Rightarrow"])[0]
    stated = [x for x in sides if any(y.kind != GAP for y in x)]
    implies = len(sides) > 1 and all(is_related(split(x, _STOPS)[0][0]) for x in stated)
    for before, lexeme in zip((sign(","), *lexemes), lexemes, strict=False):
        if lexeme.kind == WORDS and before.kind in "+-" and _FURTHER_TERMS.match(lexeme.text):
            yield Lexeme(NAME, "dots", lexeme.place, r"\dots")
        elif lexeme.kind == r"\Rightarrow" and implies:
            yield sign(r"\implies", lexeme.place)
        else:
            yield lexeme


class _Rows:
    """Collects the stretches between separators into clauses."""

    def __init__(self) -> None:
        self.found: list[Clause] = []
        self.is_open = False  # whether only spacing has come since the last stretch
        self.is_broken = False  # whether a line has ended since then
        self.row = 0  # the first clause of the last row that starts a chain
        self.columns: int | None = None  # that of the row above, if it has several chains

    def add(self, stretch: Lexemes) -> None:
        last = self.found[-1].lexemes if self.found else ()
        goes_on = bool(last) and stretch[0].kind in _JOINS
        unfinished = bool(last) and last[-1].kind in _JOINS
        if self.is_broken:
            chains = sum(is_related(x.lexemes) for x in self.found[self.row :])
            self.columns = self.row if chains > 1 else None
        if goes_on or (unfinished and self.is_broken):
            self.doubt_columns(last)
        if self.is_open and (goes_on or unfinished or not is_related(last)):
            self.extend(self.found[-1], stretch)
        elif goes_on and (chain := self.last_chain(stretch)):
            chain.lexemes += stretch
        else:
            self.row = len(self.found) if self.is_broken else self.row
            self.found.append(Clause(stretch))
        self.is_open, self.is_broken = True, False

    def doubt_columns(self, last: Lexemes) -> None:
        if self.columns is not None and (is_related(last) or not self.is_open):
            for clause in self.found[self.columns :]:
                clause.doubt = "a later row goes on with one of several equations"

    def extend(self, clause: Clause, stretch: Lexemes) -> None:
        """An operator may be repeated across a break, but two minus signs may be meant."""
        first = stretch[0].kind
        repeated = self.is_broken and first == clause.lexemes[-1].kind and first in _JOINS
        is_equation = is_related(stretch) and _opens_with_moment(stretch)
        if self.is_broken and first == "-" and (repeated or is_equation):
            clause.doubt = "it is not clear whether the row after it starts a new equation"
        clause.lexemes += stretch[repeated:]

    def last_chain(self, stretch: Lexemes) -> Clause | None:
        """The chain that a row continues after a comma or a remark such as "by Lemma 2"."""
        chains = [x for x in self.found if is_related(x.lexemes) and has_moment(x.lexemes)]
        return chains[-1] if chains and not _opens_with_moment(stretch) else None

    def separate(self, separator: Lexeme) -> None:
        if separator.kind == WORDS:
            self.found.append(Clause((separator,)))
        self.is_open = self.is_open and separator.kind in (GAP, BREAK)
        self.is_broken = self.is_broken or separator.kind == BREAK


def _cuts_number(before: Lexeme, separator: Lexeme, after: Lexeme) -> bool:
    """Whether it may be the comma of 10,000 or of 1,1447."""
    is_between_digits = (before.kind, separator.kind, after.kind) == (NUMBER, ",", NUMBER)
    return is_between_digits and not after.spaced and len(after.text) > 2


def clauses(lexemes: Lexemes) -> list[Clause]:
    stretches, separators = split(tuple(_respelled(lexemes)), (*_STOPS, GAP, BREAK))
    rows = _Rows()
    after = [*stretches[1:], ()]
    for stretch, separator, following in zip(
        stretches, [*separators, sign(",")], after, strict=True
    ):
        if stretch:
            rows.add(stretch)
        if stretch and following and _cuts_number(stretch[-1], separator, following[0]):
            rows.found[-1].doubt = "the comma after it may be a part of its last number"
        rows.separate(separator)
    return rows.found
