"""The equations of a manuscript that may define a symbol, and which of them a use may mean."""

from bisect import bisect, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import takewhile

from derivations.text.rules import Rule, Use, free_names, use_of
from derivations.text.tree import (
    Big,
    Cases,
    Label,
    Name,
    Negative,
    Node,
    Number,
    Relation,
    names,
    unwrapped,
    walk,
)
from derivations.text.vocabulary import FUNCTIONS
from paper_checks.judge.moments import is_remainder, operator_of
from paper_checks.manuscript.text.pieces import Piece

EQUALITIES = ("=", r"\equiv")
TRANSPOSES = (r"\top", r"\prime")
BAR, HATS = r"\bar", (r"\hat", r"\tilde", r"\check", r"\dot", r"\breve")
ZERO = Number(Fraction(0))
MAX_DEPTH = 8
"""Definitions that rest on one another."""
MAX_NAMESAKES = 40
"""Definitions of a letter, on either side of a use, that it may mean."""


@dataclass(frozen=True, eq=False)
class Printed(Rule):
    """A rule, with the piece that states it."""

    piece: Piece

    __eq__, __hash__ = object.__eq__, object.__hash__

    @cached_property
    def formals(self) -> frozenset[Name]:
        """A function such as f(t) = √12 need not use its argument."""
        own = Rule(self.pattern, self.body).formals
        if all(x.name in (*FUNCTIONS, "pi") for x in names(self.body)):
            return own | {x for x in self.pattern.args or () if isinstance(x, Name)}
        return own

    @cached_property
    def is_recursive(self) -> bool:
        uses = (use_of(self.pattern, x, self.formals) for x in names(self.body))
        return any(x and x.bracket is None for x in uses)

    @cached_property
    def has_moment(self) -> bool:
        return any(map(operator_of, names(self.body)))

    @cached_property
    def has_sum(self) -> bool:
        """Whether it has a sum, an integral or a limit, even one that cannot be read."""
        kinds = (x.kind for y in walk(self.body) if isinstance(y, Label) for x in y.source)
        return any(isinstance(x, Big) for x in walk(self.body)) or r"\sum" in kinds

    @property
    def is_fundamental(self) -> bool:
        """Whether it says what its symbol is, where another equation might only give its value."""
        return self.has_sum or self.has_moment or self.body.source == ()

    def __str__(self) -> str:
        return f"the definition of {self.pattern} on line {self.piece.place.line}"


def is_symbol(node: Node) -> bool:
    if not isinstance(node, Name) or node.ours or node.meaning:
        return False
    return not (operator_of(node) or is_remainder(node) or node.name in (*FUNCTIONS, "oo"))


def untransposed(name: Name) -> Name:
    """The name without the marks of a transpose, which leaves a number alone."""
    marks = tuple(x for x in name.marks if x not in TRANSPOSES)
    return replace(name, marks=marks, sup=None if is_transpose(name.sup) else name.sup)


def is_transpose(exponent: Node | None) -> bool:
    return exponent is not None and [x.text for x in exponent.source] in (["T"], ["t"])


def equal_sides(tree: Node | None) -> tuple[Node, ...]:
    """The sides of a chain, as far as they are said to be equal."""
    if not isinstance(chain := tree and unwrapped(tree), Relation):
        return ()
    count = len(list(takewhile(lambda x: x.kind in EQUALITIES, chain.signs)))
    return chain.sides[: count + 1] if count else ()


def _supported(rule: Printed, following: Iterable[Piece]) -> Printed:
    """A function that is given for |x| ≤ 1 is 0 elsewhere."""
    for piece in takewhile(lambda x: not equal_sides(x.tree), following):
        match piece.tree and unwrapped(piece.tree):
            case Relation((Name("abs", args=(x,)), _)) as support if x in (rule.pattern.args or ()):
                cases = Cases((rule.body, ZERO), (support, Name("true")), source=rule.body.source)
                return replace(rule, body=cases)
    return rule


def _one_sided(head: Name, body: Node) -> Node:
    """The first case, if the other says only that R(−j) is R(j) or its transpose."""
    match body, head.args or head.sub:
        case Cases((first, Name() as other), (Relation((x, Number(0)), (sign,)), _)), (lag,):
            mirror = replace(head, **{"args" if head.args else "sub": (Negative(lag),)})  # type: ignore[arg-type]
            if (x, sign.kind, untransposed(other)) == (lag, r"\ge", mirror):
                return first
    return body


def _stated(piece: Piece, following: Sequence[Piece]) -> Iterator[Printed]:
    sides = equal_sides(piece.tree)
    if sides and not is_symbol(sides[0]) and isinstance(sides[0], Big):
        sides = sides[::-1]
    if sides and isinstance(head := sides[0], Name) and is_symbol(head):
        for body in sides[1:]:
            if piece.doubt:
                yield Printed(head, Label(str(body), piece.doubt, source=body.source), piece)
            elif body != ZERO:
                rule = Printed(head, _one_sided(head, body), piece)
                yield rule if rule.has_sum else _supported(rule, following)


def printed_rules(text: Sequence[Piece]) -> list[Printed]:
    found: list[Printed] = []
    for piece in (x for x in text if not x.is_loose):
        nearby = text[piece.at + 1 : piece.at + 4]
        found += _stated(piece, [x for x in nearby if x.sentence == piece.sentence])
    return found


def nearness(rule: Printed, at: Piece) -> tuple[bool, bool, int]:
    """A definition in the same sentence is meant first, then the last before, then the next."""
    own = rule.piece
    return own.sentence == at.sentence, own.at <= at.at, -abs(own.at - at.at)


def _place(rule: Printed) -> int:
    return rule.piece.at


def _keys(name: Name) -> tuple[tuple, tuple]:
    """Its letter with its accents, and the same with its subscripts."""
    return (name.name, name.marks), (name.name, name.marks, name.sub)


class Definitions:
    def __init__(self, rules: Iterable[Printed]) -> None:
        self.rules: list[Printed] = []
        self._by_letter: dict[tuple, list[Printed]] = defaultdict(list)
        self._by_piece: dict[int, list[Printed]] = defaultdict(list)
        self._of_data: dict[Printed, bool] = {}
        self._fitting: dict[tuple[Name, str], dict[Printed, tuple[tuple, Use] | None]] = {}
        self.extend(rules)

    def extend(self, rules: Iterable[Printed]) -> None:
        for rule in rules:
            self.rules.append(rule)
            if rule.body.source:
                self._by_piece[rule.piece.at].append(rule)
            for key in _keys(rule.pattern):
                insort(self._by_letter[key], rule, key=_place)

    def of_letter(self, name: Name, at: Piece) -> list[Printed]:
        """The nearest rules for a name's letter and accents, and the nearest for its subscripts."""
        found: list[Printed] = []
        for rules in (self._by_letter.get(x, []) for x in _keys(name)):
            middle = bisect(rules, at.at, key=_place)
            found += rules[max(middle - MAX_NAMESAKES, 0) : middle + MAX_NAMESAKES]
        return list(dict.fromkeys(found))

    def of_piece(self, piece: Piece) -> list[Printed]:
        """The rules that an equation states."""
        return self._by_piece.get(piece.at, [])

    def uses(self, name: Name, at: Piece) -> list[tuple[Printed, Use]]:
        """The rules that a name may be a use of, the likeliest first."""
        found = self._fits(name, at) or self._fits(untransposed(name), at)
        found.sort(key=lambda x: (x[1], nearness(x[0], at)), reverse=True)
        return [(rule, use) for rule, _, use in found]

    def _fits(self, name: Name, at: Piece) -> list[tuple[Printed, tuple, Use]]:
        if not (rules := self.of_letter(name, at)):
            return []
        known = self._fitting.setdefault((name, str(name)), {})
        known |= {x: _fit(x, name) for x in rules if x not in known}
        return [(x, *fit) for x in rules if (fit := known[x])]

    def is_of_data(self, rule: Printed, depth: int = 0) -> bool:
        """Whether it is made of several observations, and so is not one itself or a number."""
        if depth > MAX_DEPTH:
            return False
        if rule not in self._of_data:
            self._of_data[rule] = False
            self._of_data[rule] = not rule.has_moment and self._has_data(rule, depth)
        return self._of_data[rule]

    def _has_data(self, rule: Printed, depth: int) -> bool:
        inside = list(names(rule.body))
        places = [free_names(x) for name in inside for x in name.sub]
        if any(x & rule.formals and x - rule.formals for x in places):
            return True
        is_finite = all(x.name != "oo" for x in inside)
        if (rule.has_sum and is_finite) or any(BAR in x.marks for x in inside):
            return not any(isinstance(x, Big) and x.operator != r"\sum" for x in walk(rule.body))
        helpers = (found[0][0] for x in inside if (found := self.uses(x, rule.piece)))
        return any(self.is_of_data(x, depth + 1) for x in helpers)


def _is_stretched(rule: Printed, use: Use) -> bool:
    """Whether an index stands for the length of the run or of a batch, as in Ȳ_n at n = k."""
    tops = [x.above for x in walk(rule.body) if isinstance(x, Big)]
    places = [x for name in names(rule.body) for script in name.sub for x in names(script)]
    indexed = (x for x, value in use.bindings.items() if any(y.ours for y in names(value)))
    return any(x in tops and (len(use.bindings) == 1 or x in places) for x in indexed)


def _fit(rule: Printed, name: Name) -> tuple[tuple, Use] | None:
    """How well a name fits a rule, and as what use of it."""
    if (use := use_of(rule.pattern, name, rule.formals)) is None or rule.is_recursive:
        return None
    is_plain = use.bracket is None, use.power is None, not _is_stretched(rule, use)
    return (*is_plain, -len(use.bindings)), use
