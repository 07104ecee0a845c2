"""From the trees of an equation's sides to the statement that it makes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from derivations.symbols import b, m, n
from derivations.text.printing import plain
from derivations.text.reader import Reader
from derivations.text.tokens import FormulaError
from derivations.text.tree import Big, Name, Node, Product, Relation, Sign, names, unwrapped, walk
from paper_checks.judge.moments import MomentReader, operator_of
from paper_checks.judge.orders import Remainder, as_remainders
from paper_checks.judge.statement import OPTIMA, Rate, Statement, decays

Growth = frozenset[sp.Symbol]
IN_LAW, IN_PROBABILITY, ALMOST_SURELY = "⇒", "→ in probability", "→ almost surely"
CONVERGENCES = (IN_LAW, IN_PROBABILITY, ALMOST_SURELY)
RELATIONS = {"=": "=", r"\equiv": "=", r"\to": "→", r"\sim": "∼", r"\propto": "∝", r"\asymp": "∝"}
RELATIONS |= {r"\approx": "≈"} | {x: x for x in CONVERGENCES}
_LABELS = {"d": IN_LAW, "p": IN_PROBABILITY, "as": ALMOST_SURELY}
_ZERO, _INFINITY = "0", "oo"


class Sides(NamedTuple):
    """`relation` is a key of RELATIONS, and `limit` is what is said to grow besides any lim."""

    left: Node | None
    relation: str
    right: Node
    limit: Growth = frozenset()


def convergence(sign: Sign) -> str | None:
    """The mode of convergence that ⇒ or a labelled arrow stands for, if it is one."""
    if sign.kind == r"\Rightarrow":
        return IN_LAW
    text = "".join(x.text for note in sign.notes for x in note.source)
    label = "".join(filter(str.isalpha, text.replace("mathcal", "").replace("mathbb", "")))
    return _LABELS.get(label.lower()) if sign.kind == r"\to" else None


def _end(node: Node) -> str:
    texts = [x.text for x in node.source if x.kind != "+"]
    return texts[0] if len(texts) == 1 else ""


def vanishing(node: Node, reader: Reader) -> sp.Expr | None:
    """The function of the sizes that tends to 0, by m → ∞, m/n → 0, m = o(n) or b ≫ 1."""
    try:
        match unwrapped(node):
            case Relation((size, end), (Sign(r"\to"),)) if _end(end) in (_ZERO, _INFINITY):
                found = reader.value(size) ** (1 if _end(end) == _ZERO else -1)
            case Relation((size, Name("o", args=(other,))), (Sign("="),)):
                found = reader.value(size) / reader.value(other)
            case Relation((large, small), (Sign(r"\gg"),)) | Relation(
                (small, large), (Sign(r"\ll"),)
            ):
                found = reader.value(small) / reader.value(large)
            case _:
                return None
    except FormulaError:
        return None
    return found if found.free_symbols & {m, b, n} else None


def growing(small: sp.Expr) -> Growth:
    """The sizes that must grow for this to vanish."""
    if small == 1 / n:
        return frozenset([n])
    top, bottom = sp.together(small.xreplace({n: m * b})).as_numer_denom()
    if not (top.is_polynomial(b) and bottom.is_polynomial(b)):
        return frozenset()
    if sp.degree(bottom, b) > sp.degree(top, b):
        return frozenset([b])
    return frozenset([m] if bottom.has(m) and not top.has(m, b) else [])


def growth(nodes: Sequence[Node], reader: Reader) -> Growth | None:
    """What a list such as "m, b → ∞" lets grow; None if it says anything else."""
    found: set[sp.Symbol] = set()
    last: Relation | None = None
    for node in map(unwrapped, reversed(nodes)):
        if isinstance(node, Relation):
            last = node
        elif last is not None:
            node = replace(last, sides=(node, last.sides[-1]))
        if (small := vanishing(node, reader)) is None or not (sizes := growing(small)):
            return None
        found |= sizes
    return frozenset(found)


def _is_limit(node: Node) -> bool:
    return isinstance(node, Big) and node.operator == r"\lim"


def _without_limits(left: Node, reader: Reader) -> tuple[Node, list[Growth]]:
    """The left side without each lim, and what grows in them, the outer one first."""
    *before, last = left.factors if isinstance(left, Product) else (left,)
    if not (isinstance(last, Big) and _is_limit(last)):
        return left, []
    if (grows := growth(last.below, reader)) is None:
        raise FormulaError("a lim must let m, b or n grow")
    inside, inner = _without_limits(last.body, reader)
    # A factor may stand before the lim if the limit leaves it alone.
    factor, moving = Product(tuple(before)), {n, *grows} if grows and n not in grows else {m, b, n}
    if any(map(operator_of, names(factor))) or reader.value(factor).has(*moving) or inner[1:]:
        return left, []
    whole = Product((*before, inside), source=left.source) if before else inside
    return whole, [grows, *inner]


def statement(sides: Sides, reader: MomentReader, default: sp.Expr | None = None) -> Statement:
    """`default` is the left side, if the equation has none."""
    left, limits = _without_limits(sides.left, reader) if sides.left else (None, [])
    if any(_is_limit(x) for side in (left, sides.right) if side for x in walk(side)):
        if left is None:
            raise FormulaError("a lim needs a left side, as in lim Var[V] = …")
        raise FormulaError("a lim must open the left side, and cover all of it")
    relation = RELATIONS[sides.relation]
    moments = default if left is None else left_side(left, reader)
    whole = reader.value(sides.right)
    orders, reader.orders, reader.decimals = reader.orders, {}, {}
    try:
        template, decimals = reader.value(sides.right), reader.decimals
    finally:
        reader.orders, reader.decimals = {}, None
    return assembled(
        moments,
        "→" if limits and relation == "=" else relation,
        [sides.limit, *limits],
        whole,
        orders,
        (template, decimals),
    )


def left_side(node: Node, reader: MomentReader) -> sp.Expr:
    left = reader.value(node)
    if reader.orders:
        raise FormulaError("an O-term belongs on the right side")
    return left


def assembled(
    left: sp.Expr,
    relation: str,
    limits: Iterable[Growth],
    whole: sp.Expr,
    orders: dict[sp.Symbol, tuple[sp.Expr, bool]],
    rounded: tuple[sp.Expr, dict[sp.Symbol, str]] | None = None,
) -> Statement:
    """`whole` has a symbol for each O-term, and `rounded` one for each decimal as well.

    n becomes mb, unless the statement is about an optimum.
    """
    remainders, rates = [], []
    sizes = {} if (is_optimum := sp.Tuple(left, whole).has(*OPTIMA)) else {n: m * b}
    left, whole = left.xreplace(sizes), whole.xreplace(sizes)
    for mark, (size, little) in orders.items():
        if (factor := whole.diff(mark)).has(*orders):
            raise FormulaError("an O-term must be added, not divided by or raised to a power")
        for term in sp.Add.make_args(size.xreplace(sizes)):
            if is_optimum or decays(factor * term):
                rates.append(Rate(factor * term, little))
            else:
                remainders += _remainders(factor * term, little)
    zero, (template, decimals) = dict.fromkeys(orders, sp.S.Zero), rounded or (whole, {})
    return Statement(
        left,
        relation,
        tuple(dict.fromkeys(filter(None, limits))),
        whole.xreplace(zero),
        tuple(dict.fromkeys(remainders)),
        tuple(rates),
        template.xreplace(zero | sizes),
        decimals,
    )


def _remainders(term: sp.Expr, little: bool) -> list[Remainder]:
    try:
        return as_remainders(term, little)
    except ValueError:
        raise FormulaError(
            f"cannot compare to O({plain(term)}); use powers of m, b or n, or O(δ^m)"
        ) from None
