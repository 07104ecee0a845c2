"""Equations whose left sides are words: a table's headings, or the name of a moment."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, pairwise

from derivations.symbols import m, n
from derivations.text.grammar import tree_of
from derivations.text.lexemes import Lexeme, Lexemes, read_lexemes, sign
from derivations.text.tokens import FormulaError
from derivations.text.tree import Label, Name, Node, Power, Product, Relation, Sign, names, shown
from paper_checks.judge.moments import is_remainder, operator_of
from paper_checks.manuscript.chains import ABOUT, EQUALS, RATES, WEAKER
from paper_checks.manuscript.loose_ends import unread_claim
from paper_checks.manuscript.meaning.functions import TRIALS
from paper_checks.manuscript.meaning.glossary import Glossary
from paper_checks.manuscript.meaning.subject import named_in
from paper_checks.manuscript.sentences import Read, rest_of_sentence

Cells = dict[tuple[int, int], list[Read]]
_QUANTITIES = {
    r"squared bias|bias ?(²|\^2|squared)": "Bias^2",
    r"bias(es)?": "Bias",
    r"var(iances?)?": "Var",
    r"(optimal|least|minimum) mse|mse ?\*": r"MSE^{*}",
    r"mse|mean[- ]squared? error": "MSE",
    r"mean|expectation|expected value": "E",
}
_LAST_WORDS = re.compile(r"^\s*(bias|variance|mse)( term)?\s*$", re.IGNORECASE)
_MOMENT = r"bias|variance|mse|mean[- ]squared? error|expectation|expected value"
_STATED = re.compile(
    rf"\b(?:(?P<moment>{_MOMENT})(?: term)?(?P<of> of [\w§ -]{{1,50}}?)?(?: is| equals|:)"
    rf"|ha(?:s|ve) (?:an? )?(?P<had>{_MOMENT})(?: of)?)"
    r"(?: (?:approximately|about|roughly|asymptotically|then|given by|(?:of )?order))*[\s:]*$",
    re.IGNORECASE,
)
_BEST = re.compile(
    r"\b(optimal|best|optimum) (batch[- ]size|bandwidth|block (size|length)|truncation \w+|lag)"
    r"(\s*§)?[\w\s:,*-]{0,40}$",
    re.IGNORECASE,
)
_BEST_CHOICE = re.compile(r"\b(optimal|best) (choice|value|size|rate)[\w\s:,-]{0,20}$", re.I)
_QUALIFIERS = re.compile(
    r"\b(asymptotic|asym|approx\w*|leading|limiting|term|first|order)\b|[().,-]"
)


def _moment(words: str) -> Lexemes | None:
    """The name that some words give a moment, and None if they say anything else."""
    rest = _QUALIFIERS.sub(" ", words.lower()).strip()
    factor = (sign("*"),) if rest[:1] in ("·", "×") else ()
    for pattern, name in _QUANTITIES.items():
        if re.fullmatch(pattern, " ".join(rest.lstrip("·×").split())):
            return *factor, *read_lexemes(name)
    return None if rest else ()


def _left_side(heading: list[Read], estimator: Name, glossary: Glossary) -> Node | None:
    """A heading such as "b · Variance/σ⁴" or m*, about one estimator."""
    lexemes: list[Lexeme] = []
    for one in heading:
        if (part := one.tree.source if one.tree else _moment(one.words)) is None:
            return None
        lexemes += part
    try:
        tree = tree_of(tuple(lexemes))
    except FormulaError:
        return None
    taken = [x for x in names(tree) if operator_of(x) or glossary.is_optimum(x)]
    if len(taken) != 1:
        return None
    own = taken[0].source
    opener = next((k for k, x in enumerate(own) if x.kind in "([" and taken[0].args), len(own))
    start = lexemes.index(own[0])
    lexemes[start + opener : start + len(own)] = sign("("), *estimator.source, sign(")")
    return tree_of(tuple(lexemes))


def _about(left: Node, right: Node, one: Read, kind: str = ABOUT) -> Relation:
    about = sign(kind, one.piece.place)
    left = replace(left, source=tuple(x._replace(place=about.place) for x in left.source))
    source = (*left.source, about, *right.source)
    return Relation((left, right), (Sign(kind, source=(about,)),), source=source)


def _equation(cell: Read, row: list[Read], column: list[Read]) -> Relation | None:
    for quantity, subject in ((column, row), (row, column)):
        named = named_in(cell.glossary, (x.piece for x in subject))
        if not named and TRIALS.named_in(" ".join(x.words for x in subject)):
            known = cell.glossary.book.estimators
            named = [x.rule.pattern for x in known if x.trials is TRIALS.kinds[0]]
        if len(named) == 1 and (left := _left_side(quantity, named[0], cell.glossary)):
            assert cell.tree is not None
            return _about(left, cell.tree, cell)
    return None


def _tables(text: Sequence[Read]) -> Iterator[Cells]:
    inside = sorted((x for x in text if x.piece.cell), key=lambda x: x.piece.cell or ())
    for _, pieces in groupby(inside, lambda x: x.piece.cell and x.piece.cell.table):
        cells: Cells = {}
        for one in pieces:
            assert one.piece.cell is not None
            cells.setdefault((one.piece.cell.row, one.piece.cell.column), []).append(one)
        yield cells


def cell_equations(text: Sequence[Read]) -> dict[int, Relation]:
    """By the place of the cell's formula in the text."""
    found = {}
    for cells in _tables(text):
        for (row, column), (cell, *more) in cells.items():
            if min(row, column) > 0 and cell.tree and not (more or cell.is_related):
                headings = cells.get((row, 0), []), cells.get((0, column), [])
                if equation := _equation(cell, *headings):
                    found[cell.piece.at] = equation
    return found


def named_in_words(text: Sequence[Read]) -> dict[int, Relation]:
    """Formulas such as "= Γ/m", whose left side is the word before them, as "bias" is."""
    found = {}
    for before, one in pairwise(text):
        match one.tree:
            case Relation((Label(""), right), (Sign(kind),)) if kind in WEAKER and one.has_terms:
                words = _LAST_WORDS.search(before.words)
                if words and (left := _moment(words[0])):
                    found[one.piece.at] = _about(tree_of(left), right, one)
    return found


def _value_in_words(one: Read, earlier: list[Read], words: str) -> Relation | None:
    found = _STATED.search(words)
    if not (found and one.tree and (left := _moment(found["moment"] or found["had"]))):
        return None
    named = named_in(one.glossary, (x.piece for x in earlier))
    if found["of"] and not named:
        return None
    operand = (sign("("), *named[-1].source, sign(")")) if named else ()
    right = one.tree
    if "order" in found[0] and not any(map(is_remainder, names(right))):
        right = tree_of((*read_lexemes("O"), sign("("), *right.source, sign(")")))
    return _about(tree_of((*left, *operand)), right, one)


def _best_in_words(one: Read) -> Relation | None:
    """The formula is like b ∝ n^(1/3), or is a function of the run's length alone."""
    sizes = {x: size for x, size in one.glossary.sizes.items() if not x.ours}
    size = next((x for x in reversed(sizes) if sizes[x] == m), None)
    match one.tree:
        case Relation((Name() as size, right), (Sign(kind),)) if sizes.get(size) == m:
            is_rate = not one.glossary.has_constant(right)
        case Name() | Product() | Power() as right if size and right not in sizes:
            kind, is_rate = ABOUT, not one.glossary.has_constant(right)
        case _:
            return None
    if {sizes[x.bare] for x in names(right) if x.bare in sizes} != {n}:
        return None
    if any(map(is_remainder, names(right))):
        kind = EQUALS
    elif is_rate and isinstance(right, Name):
        kind = RATES[0]
    return _about(tree_of(read_lexemes(f"{shown(size)}^{{*}}")), right, one, kind)


def stated_in_words(text: Sequence[Read], at: int) -> Relation | None:
    """What "the bias of V is …" or "the best size is …" may say. Words can be misread."""
    one, earlier = text[at], list(rest_of_sentence(text, at, -1))[::-1]
    if one.tree is None or not one.glossary.book.estimators:
        return None
    words = "".join("§" if x.tree else x.words for x in earlier)
    with suppress(FormulaError):
        if _BEST.search(words) or (one.is_related and _BEST_CHOICE.search(words)):
            return _best_in_words(one)
        if not one.is_related and unread_claim(text, at):
            return _value_in_words(one, earlier, words)
    return None


def _has_optimum(one: Read) -> bool:
    return one.tree is not None and any(map(one.glossary.is_optimum, names(one.tree)))


def unread_tables(text: Sequence[Read], judged: set[int]) -> Iterator[Read]:
    """The first piece of each table that has estimators for headings, and no cell that is read."""
    for cells in _tables(text):
        pieces = [x for (row, _), cell in sorted(cells.items()) for x in cell if row >= 0]
        headings = (x for (row, column), cell in cells.items() if 0 in (row, column) for x in cell)
        is_about = any((x.mentions or _has_optimum(x)) and not x.is_related for x in headings)
        if is_about and not any(x.piece.at in judged or x.is_related for x in pieces):
            yield pieces[0]
