"""A quadratic statistic, of one batch or of the whole run, as an expression in the data."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import ClassVar

import sympy as sp

from derivations import symbols
from derivations.text.formulas import parameter
from derivations.text.grammar import parse
from derivations.text.lookup import LENGTH, SIZES, Expansion
from derivations.text.notation import Notation, Pairs, notation_from, renamed
from derivations.text.reader import Reader, UnknownName, spelling
from derivations.text.rules import INFINITY, Rule, bound_names, ranges
from derivations.text.sums import Datum, Mean, Observation, RunMean, Total
from derivations.text.tokens import FormulaError
from derivations.text.tree import (
    Big,
    Group,
    Marked,
    Name,
    Negative,
    Node,
    Relation,
    Sign,
    names,
    shown,
    walk,
)

_TRANSPOSES = (r"\top", r"\prime")
_LIKE_FUNCTIONS = (*"fghwABCDFGHIJKLMNOPQRSTUVWX", "phi", "psi", "omega")
_RUN = symbols.m * symbols.b


def read_statistic(
    text: str, *, whole_run: bool = False, where: Iterable[str] = (), notation: Pairs = None
) -> sp.Expr:
    r"""The expression that LaTeX or plain text stands for, with n written as m·b.

    >>> read_statistic(r"\sum_{k=1}^m k \bar Y_k") == read_statistic("sum(k Ybar_k, k, 1, m)")
    True
    >>> read_statistic("D_2^2", where=["D_t = X_t - X_{t-1}"], notation={"X": "Y"})
    (-Y_1 + Y_2)**2
    """
    given = notation_from(notation)
    letters = [x.pattern.name for x in given if x.body == Name("Y", ours=True)]
    own = (*(Rule(Name(x.name), x) for x in SIZES), *given)
    own = tuple(x for x in own if x.pattern.name not in letters)
    try:
        rules = [_rule(x, own) for x in ([where] if isinstance(where, str) else where)]
        return statistic_of(
            renamed(_right_side(_tree(text)), own), rules, (*letters, "Y")[0], whole_run
        )
    except FormulaError as error:
        raise FormulaError(f"statistic: {error.cause}", error.position) from None
    except RecursionError:
        raise FormulaError("the statistic is nested too deeply") from None


def _tree(text: str) -> Node:
    if not isinstance(text, str):
        raise TypeError(f'statistic must be text such as "m(Ybar_m - Ybar)^2", got {text!r:.60}')
    if any(x in text for x in ("\a", "\b", "\f", "\v", "\right", "\times")):
        raise FormulaError(
            r'it has a control character where \bar or \frac was meant; write r"..."'
        )
    return parse(text)


def _right_side(tree: Node) -> Node:
    """Without the name that a paper gives it, as in V = …"""
    match tree:
        case Relation((Name(), body), (Sign("=" | r"\equiv"),)):
            return body
        case Relation():
            raise FormulaError("give the formula alone, or after one name and an = sign")
    return tree


def _rule(text: str, notation: Notation) -> Rule:
    try:
        tree = renamed(_tree(text), notation)
    except FormulaError as error:
        raise FormulaError(f"in the helper {text:.40}: {error.cause}", error.position) from None
    match tree:
        case Relation((Name() as pattern, body), (Sign("=" | r"\equiv"),)) if not pattern.ours:
            return Rule(pattern, body)
    raise FormulaError(rf"a helper defines one symbol, as in 'D_t = Y_t - \bar Y'; got {text:.60}")


def is_run_mean(name: Name, letter: str) -> bool:
    marks = tuple(x for x in name.marks if x not in _TRANSPOSES)
    return (name.name, marks) == (letter, (r"\bar",)) and name.sub in ((), (LENGTH,))


def statistic_of(tree: Node, rules: Sequence[Rule], letter: str, whole_run: bool) -> sp.Expr:
    """The statistic in a tree whose sizes are tavc's, and whose data are called `letter`."""
    rules = [*(_transposed(rule, mark) for rule in rules for mark in _TRANSPOSES), *rules]
    expanded = Expansion(rules, lambda name: is_run_mean(name, letter))(tree)
    value = StatisticReader(expanded, letter, whole_run).value(expanded)
    if _power_of_sigma2(value) != 0:
        raise FormulaError("σ does not cancel, so it cannot be computed from the data")
    bars = (x for x in value.atoms(sp.Pow) if isinstance(x.base, sp.Abs) and x.base.has(Datum))
    squares = {x: x.base.args[0] ** x.exp for x in bars if x.exp.is_even}
    return value.xreplace(squares).xreplace({symbols.sigma2: sp.S.One})


def _is_transpose(exponent: Node | None) -> bool:
    """Whether it was written T, even if T is the length of the run too."""
    return isinstance(exponent, Name) and any(x.text == "T" for x in exponent.source[:1])


def _transposed(rule: Rule, mark: str) -> Rule:
    pattern = replace(rule.pattern, marks=(*rule.pattern.marks, mark))
    return Rule(pattern, Marked(Group((rule.body,)), mark))


def _power_of_sigma2(expr: sp.Expr) -> sp.Expr:
    """The power of σ² that is a factor of the whole; NaN if σ is there in any other way."""
    if expr == symbols.sigma2 or not expr.has(symbols.sigma2):
        return sp.Integer(int(expr == symbols.sigma2))
    powers = [_power_of_sigma2(x) for x in expr.args]
    if expr.is_Mul:
        return sp.Add(*powers)
    if expr.is_Add:
        return powers[0] if len(set(powers)) == 1 else sp.nan
    if isinstance(expr, Total | sp.Pow) and not any(x.has(symbols.sigma2) for x in expr.args[1:]):
        return powers[0] * (expr.exp if expr.is_Pow else 1)
    return sp.nan


class StatisticReader(Reader):
    """Reads a tree whose helpers have been looked up. Any other letter is a parameter."""

    functions: ClassVar = Reader.functions | {"floor": sp.floor, "ceil": sp.ceiling}

    def __init__(self, tree: Node, letter: str, whole_run: bool) -> None:
        super().__init__([symbols.m, symbols.b, symbols.n, symbols.sigma2], gammas=False)
        self.letter, self.whole_run = letter, whole_run
        self.indices = {x.name for node in walk(tree) for x in bound_names(node)}
        self.free = {x for name in names(tree) if not name.meaning and (x := parameter(name))}

    def name(self, node: Name) -> list[sp.Expr]:
        if _is_transpose(node.sup) and self.value(node.bare).has(Datum):
            return self.name(replace(node, sup=None))
        if node.name == self.letter and node.meaning is None and not node.ours:
            return self.with_bracket(self.raised(self.datum(node), node.sup), node)
        return super().name(node)

    def named(self, node: Name) -> sp.Expr:
        text = spelling(node)
        if text == "n":
            return _RUN
        if text in self.symbols or text in ("sigma", "pi", "e"):
            return super().named(node)
        symbol = parameter(replace(node, source=()))
        if symbol not in self.free or self.objection(node):
            raise self.unknown(node)
        return symbol

    def objection(self, node: Name) -> str:
        """Why a letter cannot be a parameter."""
        text, has_data = shown(node), any(x.name == self.letter for x in names(node))
        if node.name in self.indices:
            return f"{text} stands outside its sum; put brackets around the term"
        if node.name == "t":
            return "a statistic has no t; write the place in the batch as k/m"
        if node.name[0] in "XYZ":
            return f"the data are written {self.letter}_k, and not with {node.name[0]}"
        if node.args and node.name in _LIKE_FUNCTIONS and not has_data:
            return (
                f"{text}(...) looks like a function; define it in `where`, or write "
                f"{text}*(...) for a parameter"
            )
        return ""

    def unknown(self, name: Name) -> FormulaError:
        if name.name == "E" or (name.is_upright and len(name.name) > 1):
            cause = f"cannot read {name.name}; write the statistic itself, in full"
        elif not (cause := self.objection(name)):
            if spelling(name) and (name.word or len(name.name) > 1):
                return super().unknown(name)
            cause = f"{shown(name)} is not defined; give its definition in `where`"
        return UnknownName(cause, name.position, name)

    def datum(self, node: Name) -> sp.Expr:
        marks = tuple(x for x in node.marks if x not in _TRANSPOSES)
        if marks == (r"\bar",) and not node.sub:
            if node.args and not self.value(node.args[0]).has(Datum):
                raise FormulaError("Ybar needs a subscript, as in Ybar_k", node.position)
            return RunMean()
        if marks not in ((), (r"\bar",)) or len(node.sub) > 1:
            cause = f"{shown(node)} is not defined; give its definition in `where`"
            raise UnknownName(cause, node.position, node)
        if not node.sub:
            raise FormulaError(f"{node.name} needs a subscript, as in {node.name}_k", node.position)
        if isinstance(node.sub[0], Group) and node.sub[0].source[0].kind in "([":
            raise FormulaError(
                "Y_{(k)} is an order statistic, which is not linear; Y_k is in time order"
            )
        place = self.value(node.sub[0])
        fixed = place.xreplace({symbols.m: sp.S.Zero}) if self.whole_run else place  # r·m is a size
        if stray := sorted(fixed.free_symbols & self.free - set(self.symbols.values()), key=str):
            raise FormulaError(f"{stray[0]} is not the index of a sum around it", node.position)
        if not marks:
            return Observation(place)
        return RunMean() if place == _RUN else Mean(place)

    def power(self, base: Node, exponent: Node) -> list[sp.Expr]:
        """The data are numbers, which a transpose leaves alone."""
        if _is_transpose(exponent) and (value := self.value(base)).has(Datum):
            return [value]
        return super().power(base, exponent)

    def other(self, node: Node) -> sp.Expr:
        if isinstance(node, Marked) and node.mark in _TRANSPOSES:
            if not (value := self.value(node.operand)).has(Datum):
                raise FormulaError("only the data can be transposed, and a derivative is not read")
            return value
        if not (isinstance(node, Big) and node.operator == r"\sum"):
            return super().other(node)
        outer, limits = self.symbols, []
        for name, low, high in ranges(node):
            index = sp.Symbol(name.name, integer=True)
            limits.append((index, self.bound(low), self.bound(high)))
            self.symbols = self.symbols | {name.name: index}
        term = self.value(node.body)
        self.symbols = outer
        for limit in reversed(limits):
            term = self.total(term, *limit)
        return term

    def bound(self, node: Node) -> sp.Expr:
        """A sum over the run may have no end, if its terms stop."""
        if isinstance(node, Negative):
            return -self.bound(node.operand)
        return sp.oo if self.whole_run and node == INFINITY else self.value(node)

    def total(self, term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        """Over the run, constants stand before a sum, so that a mean shows."""
        if not self.whole_run:
            return Total(term, index, low, high)
        factors = sp.Mul.make_args(term)
        inside = sp.Mul(*(x for x in factors if index in x.free_symbols or x.has(Datum)))
        constant = sp.Mul(*(x for x in factors if not (index in x.free_symbols or x.has(Datum))))
        if isinstance(inside, Observation):
            first, last = (sp.expand(inside.args[0].subs(index, x)) for x in (low, high))
            if (first, last, sp.expand(high - low + 1)) == (1, _RUN, _RUN):
                return constant * _RUN * RunMean()
        return constant * Total(inside, index, low, high)
