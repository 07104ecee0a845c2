"""What a claim leaves unnamed: which of several estimators it is about, or a constant's value."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import sympy as sp

from derivations.algebra.rational import expansion, tidy
from derivations.symbols import b, m, n
from derivations.text.printing import latex
from derivations.text.reader import UnknownName
from derivations.text.tree import Name, Node, mapped, names
from paper_checks.judge.wording import translated
from paper_checks.manuscript.alphabet import letters_of
from paper_checks.manuscript.chains import Link
from paper_checks.manuscript.meaning.constants import Choices
from paper_checks.manuscript.meaning.definitions import equal_sides
from paper_checks.manuscript.meaning.functions import TRIALS
from paper_checks.manuscript.meaning.glossary import Glossary
from paper_checks.manuscript.meaning.spelling import letter, typeset
from paper_checks.manuscript.meaning.subject import in_words, named_in
from paper_checks.manuscript.readings import Reading
from paper_checks.manuscript.wording import Wording
from paper_checks.verdicts.outcome import Outcome, Verdict

MAX_UNKNOWNS = 3


def _with(node: Node, old: Name, new: Name) -> Node:
    return new if node == old else mapped(node, lambda child: _with(child, old, new))


def _members(name: Name, glossary: Glossary) -> list[Name]:
    """The estimators that are named where a name is first used, as in "V is either BM or OBM"."""
    for piece in glossary.book.text[: glossary.piece.at + 1]:
        if piece.tree == name:
            sentence = replace(glossary, piece=piece).sentence
            found = list(dict.fromkeys(named_in(glossary, sentence)))
            if len(found) > 1 and any("either" in x.words or " or " in x.words for x in sentence):
                return found
    return []


def _values_for(member: Name, glossary: Glossary, wording: Wording) -> Iterator[tuple]:
    """As in "c = 2 for BM"."""
    for one, after in pairwise(wording.pieces):
        sides = equal_sides(one.tree)
        is_for = after.words.split()[:1] == ["for"] and in_words(glossary, after.words) == [member]
        value = glossary.value(sides[-1]) if is_for and sides else None
        if value is not None and isinstance(sides[0], Name):
            yield letter(sides[0]), value


def instances(link: Link, glossary: Glossary, wording: Wording) -> dict[Name, tuple[Link, Choices]]:
    """The claim about each estimator that a generic name in it stands for."""
    name = next(glossary.undeclared(link.left), None)
    return {
        x: (
            link._replace(left=_with(link.left, name, x), right=_with(link.right, name, x)),
            Choices(values=tuple(_values_for(x, glossary, wording))),
        )
        for x in (_members(name, glossary) if name else ())
        if name
    }


def _coefficient(expr: sp.Expr, in_m: int, in_b: int) -> sp.Expr:
    part = expansion(expr, m, in_m).get(in_m, sp.S.Zero)
    return expansion(part, b, in_b).get(in_b, sp.S.Zero)


def _matching(printed: sp.Expr, derived: sp.Expr, unknown: sp.Symbol, is_optimum: bool) -> sp.Expr:
    """The value that gives the one term with the unknown its derived size."""
    (term,) = (x for x in sp.Add.make_args(printed) if x.has(unknown))
    power, in_m, in_b = (sp.cancel(term.diff(x) * x / term) for x in (unknown, m, b))
    if not (power.is_Rational and in_m.is_Integer and in_b.is_Integer):
        raise ValueError("it is no power")
    known = printed - term
    wanted = derived if is_optimum else _coefficient(derived - known, -int(in_m), -int(in_b))
    ratio = wanted / term.xreplace({unknown: 1} | ({} if is_optimum else {m: 1, b: 1}))
    value = sp.powdenest(ratio ** (1 / power), force=True)
    number, rest = value.as_independent(*value.free_symbols, as_Add=False)
    rounded = sp.Rational(str(number.evalf())).limit_denominator(12) if is_optimum else number
    return tidy(rounded * rest)


def _named(name: Name) -> str:
    return typeset(name.bare) + "".join(f"({x})" for x in name.args or ())


def _opened(reading: Reading) -> tuple[Reading, dict[Name, sp.Symbol]]:
    """The reading with a symbol for each constant that its right side leaves undefined."""
    unknowns: dict[Name, sp.Symbol] = {}
    while True:
        try:
            reading.said  # noqa: B018
        except UnknownName as error:
            name, link = error.name, reading.link
            inside = [x.bare for y in (name and name.args) or () for x in names(y)]
            is_constant = name in [*names(link.right)] and not set(inside) & set(
                reading.glossary.sizes
            )
            if not (name and is_constant) or len(unknowns) == MAX_UNKNOWNS:
                raise
            right = _with(link.right, name, replace(name, args=None))  # as for c(u) or α(2)
            unknowns[name] = sp.Dummy(positive=True)
            values = tuple((letter(x), y) for x, y in unknowns.items())
            reading = replace(reading, link=link._replace(right=right)).choosing(values=values)
        else:
            return reading, unknowns


def values_wanted(reading: Reading, wording: Wording) -> str:
    """A sentence with the values of its undefined constants that make a claim hold, if any do."""
    if wording.special_case:
        return ""
    with suppress(ValueError, TypeError):
        if reading.has_open_function:
            (function,) = TRIALS.named_in(wording.sentence)
            reading = reading.choosing(function=function)
        reading, unknowns = _opened(reading)
        printed, own = reading.said.expr, [letter(x) for x in unknowns]
        derived = reading.choosing(values=tuple((x, sp.S(7)) for x in own)).verdict().derived
        values = [_matching(printed, derived, x, reading.is_optimum) for x in unknowns.values()]
        reading = reading.choosing(values=tuple(zip(own, values, strict=True)))
        if values and all(values) and not sp.Tuple(*values).has(m, b, n) and reading.holding():
            theirs = letters_of(reading.reader, reading.glossary)
            shown = Outcome(Verdict.CONFIRMED, derived=sp.Tuple(*values))
            said = translated(shown, theirs, own)
            pairs = zip(unknowns, said.derived, strict=True)
            sides = ", ".join(f"{_named(x)} = {latex(value)}" for x, value in pairs)
            return f". It holds with {sides}. {said.note}".rstrip(". ")
    return ""
