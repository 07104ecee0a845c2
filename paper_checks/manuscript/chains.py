"""Which formulas make a claim, and a chain such as A = B → C as its links."""

from typing import NamedTuple

from derivations.text.lexemes import written
from derivations.text.tokens import Place
from derivations.text.tree import Big, Label, Name, Node, Number, Relation, Sign, names, walk
from derivations.text.vocabulary import RELATIONS
from paper_checks.judge.moments import is_remainder, operator_of
from paper_checks.manuscript.meaning.glossary import Glossary, moments, outer_names

EQUALS, ARROW, ABOUT, RATIO = WEAKER = ("=", r"\to", r"\approx", r"\sim")
"""The relations that are judged, from the strongest to the weakest."""
RATES = (r"\propto", r"\asymp")


class Link(NamedTuple):
    """One side of a chain, held against the chain's left side."""

    left: Node
    relation: str
    right: Node
    notes: tuple[Node, ...]
    """What is written over or under its sign, or an earlier one."""
    place: Place
    source: str
    unclear: str = ""
    """Why it cannot be told where the equation starts or ends."""
    sign: str = ""


def _is_about_estimator(side: Node, chain: Node, glossary: Glossary) -> bool:
    if glossary.has_moment(side) or any(map(glossary.is_optimum, names(side))):
        return True
    book, at, unknown = glossary.book, glossary.piece, list(glossary.undeclared(side))
    if any(book.has_namesake(x, at) or book.fault(x, at) for x in unknown):
        return True
    taken = list(moments(side))
    of_nothing = any(
        not operator.sup and all(x in glossary.sizes for x in operands)
        for operator, operands in taken
    )
    if not (of_nothing or unknown):
        return False
    in_our_terms = any(
        x.name.startswith(("sigma", "gamma", "Gamma", r"\mathcal")) for x in names(chain)
    )
    return in_our_terms or any(operator_of(x) in ("Bias", "MSE") for x, _ in taken)


def _has_unknown_operator(side: Node, glossary: Glossary) -> bool:
    r"""Whether it is like \Ex[V] or DV: some function of the estimator, but no probability."""
    if any(isinstance(x, Big) or x in (Name("P"), Name(r"\Pr")) for x in map(_bare, walk(side))):
        return False
    first = next(names(side), None)
    starts_with_it = first and glossary.is_estimator(first) and first.source[:1] == side.source[:1]
    return glossary.mentions(side) and not starts_with_it


def _bare(node: Node) -> Node:
    return node.bare if isinstance(node, Name) else node


def _relates_estimator(chain: Relation, glossary: Glossary) -> bool:
    """Of an estimator that is only declared, an equation may be the definition."""
    if any(glossary.cited(x) for x in names(chain)):
        return True
    converges = any(x.kind in (ARROW, r"\Rightarrow") for x in chain.signs)
    return converges and glossary.mentions(chain.sides[0])


def _relates_constant(chain: Relation, glossary: Glossary) -> bool:
    """That a constant is positive or finite is an assumption, and no claim."""
    first, is_equation = chain.sides[0], chain.signs[0].kind in (*WEAKER, r"\equiv", *RATES)
    if glossary.defining_sides:
        return glossary.has_constant(first)
    if any(moments(first)):
        has_value = glossary.model or any(map(glossary.has_constant, chain.sides[1:]))
        return is_equation and bool(has_value) and glossary.has_variance_of_mean(first)
    is_unread = isinstance(first, Name) and glossary.is_unread(first)
    return is_equation and (is_unread or any(map(glossary.is_constant, outer_names(first))))


def is_claim(tree: Node, glossary: Glossary) -> bool:
    """Whether it looks like a statement about an estimator, a best size or a constant."""
    if not isinstance(tree, Relation):  # Its relation may be hidden by a bracket or a brace.
        related = isinstance(tree, Label) and any(x.kind in RELATIONS for x in tree.source)
        return related and any(map(operator_of, names(tree))) and glossary.mentions(tree)
    first = tree.sides[0]
    if glossary.defining_sides == len(tree.sides):
        return False
    if _relates_estimator(tree, glossary) or _relates_constant(tree, glossary):
        return True
    is_reversed = glossary.has_constant(first) and not glossary.mentions(first)
    if _has_unknown_operator(tree.sides[-1 if is_reversed else 0], glossary):
        return True
    return any(_is_about_estimator(side, tree, glossary) for side in tree.sides)


def _is_remark(sign: Sign) -> bool:
    """Whether what is on an equals sign is "def" or the number of a step."""
    text = "".join(x.text for note in sign.notes for x in note.source)
    return sign.kind == EQUALS and (text.startswith(("(", r"\eqref")) or "def" in text)


def _weakest(so_far: str, relation: str) -> str:
    if so_far not in WEAKER or relation not in WEAKER:
        return relation if so_far in WEAKER else so_far
    return ARROW if relation == ARROW else max(so_far, relation, key=WEAKER.index)


def _has_remainder(side: Node) -> bool:
    return any(map(is_remainder, names(side)))


def _unread(side: Node, reason: str) -> Link:
    return Link(side, "", side, (), side.source[0].place, str(side), reason)


def _before_the_moment(sides: tuple[Node, ...], glossary: Glossary) -> list[Link]:
    return [
        _unread(side, "it stands before the chain's moment")
        for side in sides
        if glossary.has_constant(side) or isinstance(side, Number) or glossary.mentions(side)
    ]


def links(chain: Node, glossary: Glossary) -> list[Link]:
    """Each later side against the first that takes a moment, under the weakest relation so far."""
    if not isinstance(chain, Relation):
        return [_unread(chain, getattr(chain, "cause", ""))]
    sides, signs = chain.sides, chain.signs
    if defining := glossary.defining_sides:
        return _linked(chain, (sides[0], *sides[defining:]), signs[defining - 1 :])
    first = next((k for k, x in enumerate(sides) if _is_about_estimator(x, chain, glossary)), 0)
    unread = _before_the_moment(sides[: min(first, len(signs) - 1)], glossary)
    if first == len(signs) and signs[-1].kind in (EQUALS, r"\equiv", ABOUT, RATIO):
        sides, signs, first = (sides[-1], sides[-2]), signs[-1:], 0
    first = min(first, len(signs) - 1)
    return unread + _linked(chain, sides[first:], signs[first:])


def _linked(chain: Node, sides: tuple[Node, ...], signs: tuple[Sign, ...]) -> list[Link]:
    left, so_far, notes = sides[0], EQUALS, tuple[Node, ...]()
    found: list[Link] = []
    for sign, right in zip(signs, sides[1:], strict=True):
        so_far = _weakest(so_far, EQUALS if sign.kind == r"\equiv" else sign.kind)
        notes = notes if _is_remark(sign) else sign.notes or notes
        lost_remainder = any(_has_remainder(x.right) for x in found) and not _has_remainder(right)
        relation = ABOUT if so_far == EQUALS and lost_remainder else so_far
        labels = (x.place.label for x in (*right.source[::-1], *sign.source, *chain.source[::-1]))
        start = (sign if found or not left.source else left).source[0]
        place = start.place._replace(label=next(filter(None, labels), ""))
        source = written((*left.source, *sign.source, *right.source))
        found.append(Link(left, relation, right, notes, place, source, sign=str(sign)))
    return found
