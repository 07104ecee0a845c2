"""Constants that a text defines by a central limit theorem, by their names, or by a hat."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

from derivations.text.rules import TWO
from derivations.text.tree import Big, Label, Name, Node, Relation, names, unwrapped, walk
from paper_checks.manuscript.meaning.definitions import HATS, Printed, equal_sides, is_symbol
from paper_checks.manuscript.text.pieces import Piece

TARGET = Name("sigma2", ours=True)
COVARIANCE, CORRELATION = "R#", "rho#"
"""The names of two functions of a lag, which no text can spell."""
_NORMAL = ("N", r"\mathcal{N}", "Nor", "Normal")
_NAMES = {
    TARGET.name: r"(asymptotic|long[- ]run|time[- ]average) (co)?variance( matrix| constant)?"
    r"|variance parameter",
    COVARIANCE: r"auto-?covariances?( functions?| sequence| matri\w+)?|covariance function",
    CORRELATION: r"auto-?correlations?( functions?| sequence)?",
}
_BEFORE = {x: re.compile(rf"\b(?:{words})( is| by)?[\s,:]*$", re.I) for x, words in _NAMES.items()}
_AFTER = {
    x: re.compile(rf"\s*(is|are|be|denotes?) (the|its) (true |lag\W*)?(?:{words})\b(?! of)", re.I)
    for x, words in _NAMES.items()
}


class Implied(Printed):
    """A rule that no equation prints."""

    @cached_property
    def formals(self) -> frozenset[Name]:
        lags = self.body.args or () if isinstance(self.body, Name) else ()
        return frozenset(x for x in lags if isinstance(x, Name))


def _by_limit_theorem(piece: Piece) -> Iterator[Implied]:
    """√n·(Ȳ − μ) ⇒ N(0, v) says that v is the limit of the variance of its left side."""
    match piece.tree and unwrapped(piece.tree):
        case Relation((left, Name(law, args=(_, Name() as spread)))) if law in _NORMAL:
            if is_symbol(spread):
                yield Implied(spread, Big(r"\lim", (), None, Name("Var", args=(left,))), piece)


def _by_name(piece: Piece, before: str, after: str) -> Iterator[Implied]:
    symbol = (*equal_sides(piece.tree), piece.tree)[0]
    if not (isinstance(symbol, Name) and is_symbol(symbol)) or symbol.marks:
        return
    is_unread = any(isinstance(x, Label) for x in equal_sides(piece.tree))
    for name in _NAMES:
        if name == CORRELATION and is_unread:  # Physicists call a covariance so.
            continue
        if _BEFORE[name].search(before) or _AFTER[name].match(after):
            lags: tuple[Node, ...] = symbol.args or symbol.sub
            if name == TARGET.name:
                yield Implied(symbol, TARGET, piece)
            elif len(lags) == 1 and isinstance(lags[0], Name):
                yield Implied(symbol, Name(name, args=lags, ours=True), piece)


def _data(text: Sequence[Piece]) -> set[str]:
    """The letters with an index that are summed, and that no equation with a sum defines."""
    summed, defined = set[str](), set[str]()
    for sides in (equal_sides(x.tree) for x in text):
        if sums := [x for side in sides[1:] for x in walk(side) if isinstance(x, Big)]:
            summed |= {y.name for x in sums for y in names(x.body) if y.sub and not y.marks}
            defined |= {x.name for x in sides[:1] if isinstance(x, Name) and not x.marks}
    return summed - defined


def _words_beside(text: Sequence[Piece], piece: Piece, data: set[str]) -> tuple[str, str]:
    """Those before it and after it. A closing "of" is dropped if the data follow."""
    before, after, subject = (
        text[k] if 0 <= k < len(text) and text[k].sentence == piece.sentence else piece
        for k in (piece.at - 1, piece.at + 1, piece.at + 2)
    )
    series = subject.tree and unwrapped(subject.tree)
    is_data = isinstance(series, Name) and series.name in data and not series.marks
    is_data = is_data and subject is not piece
    return before.words, after.words.rstrip().removesuffix(" of") if is_data else after.words


def implied_rules(text: Sequence[Piece]) -> Iterator[Implied]:
    data = _data(text)
    for piece in (x for x in text if x.tree and not x.is_loose):
        yield from _by_limit_theorem(piece)
        yield from _by_name(piece, *_words_beside(text, piece, data))


def by_hat(estimator: Printed) -> Iterator[Implied]:
    r"""\hat\tau^2_{BM} estimates τ²."""
    name = estimator.pattern
    if name.marks and set(name.marks) <= set(HATS) and name.name not in ("V", "Var"):
        source = tuple(x for x in name.source if x.text == name.name)[:1]
        target = Name(name.name, sup=name.sup if name.sup == TWO else None, source=source)
        yield Implied(target, TARGET, estimator.piece)
