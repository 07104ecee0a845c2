"""An autoregression or a moving average, from the equation that a manuscript prints for it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derivations.processes.linear import AR1, ARMA
from derivations.processes.process import Process
from derivations.symbols import phi
from derivations.text.rules import TWO
from derivations.text.tokens import FormulaError
from derivations.text.tree import Add, Group, Name, Node, Power, Relation, names, unwrapped
from paper_checks.judge.moments import operator_of
from paper_checks.manuscript.meaning.constants import LIKELIEST, Choices, ConstantReader
from paper_checks.manuscript.meaning.definitions import equal_sides
from paper_checks.manuscript.meaning.scope import NEARBY, Scope
from paper_checks.manuscript.meaning.spelling import letter
from paper_checks.verdicts.letters import Letter

MAX_LAG = 24
_LAGGED = sp.Function("lagged")
_LAWS = ("N", r"\mathcal{N}", "Nor", "Normal", "WN", "IID", "iid", "NID", "D")
_LAW_IN_WORDS = rf"\b({'|'.join(filter(str.isalpha, _LAWS))})"
_UNIT = re.compile(
    r"unit[- ](variance|white noise)|standard (normal|Gaussian)|variance (of )?(1|one)\b(?![./]\d)"
    rf"|{_LAW_IN_WORDS} ?\(0, ?1\)"
)
_VARIANCE = re.compile(r"\bvariance( of| equal to| is)?\s*$")
UNKNOWN_VARIANCE = Letter(r"\sigma_{\mathrm{noise}}")


class _Recursion(ConstantReader):
    """Reads a term such as X_{t−1} as a lag of a series, and any other letter as a parameter."""

    def __init__(self, scope: Scope, choices: Choices, time: Name) -> None:
        super().__init__(scope, choices)
        self.defining, self.time = True, time

    def own(self, node: Name) -> list[sp.Expr]:
        if node == self.time:
            return [letter(node)]
        if len(node.sub) == 1 and self.time in names(node.sub[0]):
            lag = sp.expand(letter(self.time) - self.value(node.sub[0]))
            if node.sup or node.args or node.marks or not lag.is_Integer or abs(lag) > MAX_LAG:
                raise FormulaError("it is not a linear recursion")
            return [_LAGGED(sp.Symbol(node.name), lag)]
        if node.marks or node.name == "pi":
            raise self.unknown(node)
        return self.parameter(node)


@dataclass(frozen=True)
class Model:
    """A printed process, with values for some of its parameters."""

    scope: Scope
    choices: Choices = LIKELIEST

    @cached_property
    def _terms(self) -> dict[str, dict[int, sp.Expr]]:
        """The coefficients by series and by lag, with everything on the left side."""
        sides = equal_sides(self.scope.piece.tree)
        first = next((x for x in names(sides[0]) if x.sub), None) if len(sides) == 2 else None
        time = first and next(names(first.sub[0]), None)
        if first is None or time is None:
            raise FormulaError("it is not a linear recursion")
        reader = _Recursion(self.scope, self.choices, time)
        whole = sp.expand(reader.value(sides[0]) - reader.value(sides[1]))
        found: dict[str, dict[int, sp.Expr]] = {}
        for term in sorted(whole.atoms(_LAGGED), key=lambda x: x.args[0].name != first.name):
            if (factor := whole.diff(term)).has(_LAGGED, letter(time)):
                raise FormulaError("it is not a linear recursion")
            found.setdefault(term.args[0].name, {})[int(term.args[1])] = factor
        if (
            len(found) != 2
            or sum(map(len, found.values())) < 3
            or whole.has(*self.scope.sizes.values())
        ):
            raise FormulaError("it is not a recursion with one noise")
        return found

    @property
    def series(self) -> str:
        return next(iter(self._terms))

    def stated_variances(self) -> Iterator[Node | None]:
        """What the text nearby gives as the variance of the noise; None for 1."""
        noise, at, text = list(self._terms)[1], self.scope.piece, self.scope.book.text
        nearby = [
            x for x in text[max(at.at - NEARBY, 0) : at.at + NEARBY] if x.section == at.section
        ]
        nearby = [x for x in nearby if abs(x.sentence - at.sentence) <= 2]
        subject, words = False, ""
        for piece in sorted(nearby, key=lambda x: (x.sentence != at.sentence, x.at)):
            tree = piece.tree and unwrapped(piece.tree)
            left, right = (
                (tree.sides[0], tree.sides[-1]) if isinstance(tree, Relation) else (tree, tree)
            )
            series = [x.name for x in names(left) if x.sub and x.name != "sigma"] if left else []
            if series and not _is_law(left):
                subject = series == [noise] or piece is at
            if subject and right and piece is not at:
                if spread := _spread(left, right, words):
                    yield spread
            elif subject and _UNIT.search(piece.words):
                yield None
            words = piece.words

    @cached_property
    def variance(self) -> sp.Expr:
        for tree in self.stated_variances():
            reader = _Recursion(self.scope, self.choices, Name("#"))
            return sp.S.One if tree is None else reader.value(tree)
        return UNKNOWN_VARIANCE**2

    @cached_property
    def _coefficients(self) -> tuple[list[sp.Expr], list[sp.Expr], sp.Expr]:
        own, noise = (
            [x.get(k, sp.S.Zero) for k in range(min(x), max(x) + 1)] for x in self._terms.values()
        )
        scale = (noise[0] / own[0]) ** 2 * self.variance
        return [-x / own[0] for x in own[1:]], [x / noise[0] for x in noise[1:]], sp.expand(scale)

    @property
    def parameters(self) -> list[sp.Symbol]:
        ar, ma, variance = self._coefficients
        found = (y for x in (*ar, *ma, variance) for y in sorted(x.free_symbols, key=str))
        return list(dict.fromkeys(found))

    @property
    def renaming(self) -> dict[sp.Symbol, sp.Symbol]:
        """tavc knows the first coefficient as φ."""
        ar, ma, _ = self._coefficients
        return dict.fromkeys([x for x in self.parameters if sp.Tuple(*ar, *ma).has(x)][:1], phi)

    @cached_property
    def process(self) -> Process:
        *parts, variance = self._coefficients
        ar, ma = ([x.xreplace(self.renaming) for x in part] for part in parts)
        variance = variance.xreplace(self.renaming)
        if len(ar) == 1 and not ma and sp.expand(variance - 1 + ar[0] ** 2) == 0:
            return AR1(ar[0])
        return ARMA(ar, ma, variance=variance)


def _is_law(node: Node | None) -> bool:
    return any(x.name in _LAWS and len(x.args or ()) == 2 for x in (names(node) if node else ()))


def _spread(left: Node | None, right: Node, words: str) -> Node | None:
    """The v of ε ∼ N(0, v), Var(ε) = v, E[ε²] = v or "with variance v"."""
    for name in names(right):
        if name.name in _LAWS and len(name.args or ()) == 2:
            return (name.args or ())[1]
    if isinstance(right, Group) and len(right.items) == 2:
        is_law = left is not right or re.search(rf"{_LAW_IN_WORDS}\s*$", words)
        return right.items[1] if is_law and str(right.items[0]) == "0" else None
    if isinstance(left, Name) and left is not right and (operator := operator_of(left)):
        inside = unwrapped((left.args or (left,))[0])
        power = inside.exponent if isinstance(inside, Power) else getattr(inside, "sup", None)
        return right if (operator, power) in (("Var", None), ("E", TWO)) else None
    return right if _VARIANCE.search(words) else None


def model_in(scope: Scope) -> Model | None:
    """The process that the piece defines, if it defines one."""
    sides = equal_sides(scope.piece.tree)
    places = [x.sub[0] for side in sides for x in names(side) if x.sub]
    if len(sides) != 2 or len(places) < 3 or not any(isinstance(x, Add) for x in places):
        return None
    try:
        model = Model(scope)
        model.process  # noqa: B018
    except ValueError:
        return None
    return model
