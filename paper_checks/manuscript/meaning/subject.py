"""Which estimator a best size or a table's heading is about, where no formula says."""

import re
from collections.abc import Iterable, Iterator

from derivations.estimators.estimator import Estimator
from derivations.estimators.families import NBM, OBM
from derivations.text.tokens import FormulaError
from derivations.text.tree import Name, names
from paper_checks.manuscript.meaning.definitions import nearness
from paper_checks.manuscript.meaning.scope import Scope
from paper_checks.manuscript.meaning.spelling import entry_of, labels
from paper_checks.manuscript.text.pieces import Piece

_FAMILIES = {
    r"OBM|(?i:(?<!non-)(?<!non)overlapping batch[- ]means?)": OBM(),
    r"N?BM|(?i:(?<!verlapping )batch[- ]means?|non-?overlapping batch[- ]means?)": NBM(),
}


def _known(scope: Scope) -> Iterator[tuple[Name, set[str], Estimator | None]]:
    """Each estimator's name, its labels and its family, the nearest definition first."""
    for named in scope.named[::-1]:
        yield named.name, set(labels(named.name)), named.estimator
    ranked = sorted(scope.book.estimators, key=lambda x: nearness(x.rule, scope.piece))
    yield from ((x.rule.pattern, x.labels, x.family) for x in ranked[::-1])


def in_words(scope: Scope, words: str) -> list[Name]:
    """The estimators that some words name by their labels or their families, in their order."""
    found: dict[int, Name] = {}
    known = list(_known(scope))
    for name, own, _ in known:
        for label in (x for x in own if len(x) > 1 and x.isalpha()):
            for match in re.finditer(rf"(?<![\w-])({label}|{label.upper()})(?![\w-])", words):
                found.setdefault(match.start(), name)
    for pattern, kind in _FAMILIES.items():
        members = [name for name, _, estimator in known if estimator == kind]
        for match in re.finditer(rf"\b({pattern})\b(?!-)", words) if members else ():
            found.setdefault(match.start(), members[0])
    return [found[x] for x in sorted(found)]


def named_in(scope: Scope, pieces: Iterable[Piece]) -> list[Name]:
    found: list[Name] = []
    for piece in pieces:
        inside = filter(scope.is_estimator, names(piece.tree)) if piece.tree else ()
        found += [(entry_of(x) or (x,))[0] for x in inside] or in_words(scope, piece.words)
    return found


def subjects(scope: Scope, optimum: Name) -> dict[str, Name]:
    """The estimators that an optimum may be of, the likeliest first, by their descriptions."""
    if given := [x for x in optimum.args or () if isinstance(x, Name) and scope.is_estimator(x)]:
        return {str(given[0]): given[0]}
    if own := scope.labels_of_optimum(optimum):
        labelled = [name for name, others, _ in _known(scope) if others == own]
        if not (found := labelled or in_words(scope, " ".join(own))):
            raise FormulaError(f"no estimator that is defined has the label of {optimum}")
        return {str(found[0]): found[0]}
    at = scope.piece.at
    before = named_in(scope, scope.book.text[:at][-2000:])
    sentence = named_in(scope, (x for x in scope.sentence if x.at < at))
    after = named_in(scope, (x for x in scope.sentence if x.at >= at))
    known = [x for x, _, _ in _known(scope)]
    ranked = (*sentence[::-1], *after, *before[::-1], *known)
    if not (sentence or after or before or len(known) == 1):
        raise FormulaError(f"{optimum} names no estimator, and it is not clear which is meant")
    return {f"{x} as its estimator": x for x in list(dict.fromkeys(ranked))[:8]}
