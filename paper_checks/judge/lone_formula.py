"""A formula that is given on its own, with the estimator that it is about."""

from collections.abc import Iterable
from dataclasses import replace

import sympy as sp

from derivations.definitions.unspecified import Unspecified
from derivations.symbols import autocovariance, n
from derivations.text import vocabulary
from derivations.text.formulas import formula
from derivations.text.grammar import on_one_line, tree_of
from derivations.text.lexemes import WORDS, Lexemes, depths, read_lexemes, sign, split
from derivations.text.notation import Notation, renamed
from derivations.text.reader import Reader, spelling
from derivations.text.rules import ONE
from derivations.text.tokens import FormulaError
from derivations.text.tree import (
    Add,
    Group,
    Name,
    Node,
    Number,
    Product,
    Reciprocal,
    Relation,
    names,
    shown,
    walk,
)
from paper_checks.judge.equation import RELATIONS, Sides, assembled, convergence, growth, statement
from paper_checks.judge.functions import FunctionReader, check_places
from paper_checks.judge.moments import ESTIMATES, is_remainder, operator_of
from paper_checks.judge.statement import DELTA, MOMENTS, OPTIMA, Statement, best_size, least_mse

_WORDS = ("nbm", "obm", "cvm", "area", "bartlett", "parzen", "estimator", "est", "bm")
_NO_ESTIMATORS = (*"XYxyzmbnroe", "mu", "gamma", "phi", "rho", "pi", "kappa", "delta", "oo", "dots")


def _is_word(word: str) -> bool:
    is_abbreviation = word.isupper() and word.isalpha() and len(word) > 2 and word[0] != "E"
    return word != "bm" and (word.lower() in _WORDS or is_abbreviation)


class _AboutOne(FunctionReader):
    """Inside a moment, the estimator is whatever name is not one of tavc's symbols.

    If there are two, the second is W. In a limiting law the estimator stands outside a moment.
    """

    def __init__(
        self,
        symbols: Iterable[sp.Symbol],
        count: int,
        is_law: bool,
        profiles: Iterable[Unspecified],
    ) -> None:
        super().__init__(symbols, profiles)
        self.called: Name | None = None
        self.matrices: dict[Name, Node] = {}
        """What each matrix stands for, if the formula has entries of Σ."""
        self.count, self.is_law, self.depth = count, is_law, int(is_law)

    def symbol(self, text: str) -> sp.Symbol | None:
        lag = text.removeprefix("R_")
        if not self.depth and lag != text and lag.isdecimal() and text not in self.symbols:
            return autocovariance(int(lag))
        return super().symbol(text)

    def optimum(self, node: Name) -> sp.Expr:
        """m*, b* or MSE*, of the estimator in its brackets if it has one there."""
        names_one = node.args is not None and node.args != (Name("n"),)
        variable = self.operands(node)[0] if names_one else ESTIMATES[0]
        if variable not in ESTIMATES:
            raise FormulaError(f"{node} must name an estimator")
        size, mse = (x(ESTIMATES.index(variable)) for x in (best_size, least_mse))
        return self.raised({"m": size, "b": n / size, "MSE": mse}[node.name], node.sup)

    def operands(self, node: Name) -> list[sp.Expr]:
        return [ESTIMATES[0]] if node.args is None else super().operands(node)

    def name(self, node: Name) -> list[sp.Expr]:
        if (factors := self.of_function(node)) is not None:
            return factors
        if self.matrices and (found := _as_entry(node)):
            matrix, i, j = found
            is_constant = matrix.bare in self.matrices or self.symbol(spelling(matrix))
            if is_constant or self.depth:
                value = self.value(self.matrices.get(matrix.bare, matrix.bare))
                entry = self.raised(self.entry(value, i, j), matrix.sup)
                return self.with_bracket(entry, matrix) if is_constant else [entry]
        if node.name in ("m", "b", "MSE") and node.marks == (r"\star",) and not node.meaning:
            return [self.optimum(node)]
        if self.depth and node.name == "W" and self.count > 1:
            return [ESTIMATES[1] ** _power(node)]
        if self.is_law and not _is_at_sizes(node) and (variable := self.law(node)):
            return variable
        if not self.depth and node.bare in (Name("V"), Name("v")) and not self.symbol(node.name):
            node = replace(node, name="Var")  # inside a moment V is the estimator
        elif node.bare == Name("e") and node.args and any(x.name == "V" for x in names(node)):
            node = replace(node, name="E")
        return super().name(node)

    def is_estimator(self, node: Name) -> bool:
        if node.name in ("sigma", "sigma2"):
            return bool(node.marks or node.sub)
        is_other = node.name in (*_NO_ESTIMATORS, *vocabulary.FUNCTIONS) or node.meaning
        is_macro = node.name[0] == "\\" and node.name[1:].isalpha()
        is_moment = operator_of(node) and node.name != "V"
        return not (
            is_other or is_macro or is_moment or is_remainder(node) or self.symbol(spelling(node))
        )

    def estimate(self, node: Name) -> list[sp.Expr] | None:
        if not self.is_estimator(node):
            return None
        if not self.depth:
            if node.name[0].isupper() and not operator_of(node):
                raise FormulaError(
                    f"{shown(node)} is not inside a moment, or is no estimator's name"
                )
            return None
        _check_labels(node)
        own = replace(node, name=node.name.rstrip("2") if node.name == "sigma2" else node.name)
        own = replace(own, sup=None) if isinstance(node.sup, Number) else own
        if (self.called or own) != own:
            raise FormulaError("it names more than one estimator, or has an unknown symbol")
        self.called = own
        return [ESTIMATES[0] ** _power(node)]


def _as_entry(node: Name) -> tuple[Name, str, str] | None:
    """The matrix and the two indices of a name such as Σ_{ij}, Σ^{ij}, Σ_{12} or γ_{1,ij}."""
    choices = [(node.sub[k:], replace(node, sub=node.sub[:k])) for k in range(len(node.sub))]
    if node.sup and not isinstance(node.sup, Number):
        choices.append(((node.sup,), replace(node, sup=None)))
    for script, matrix in reversed(choices):
        indices = "".join(filter(str.isalnum, "".join(map(str, script))))
        if len(indices) == 2 and set(indices) <= set("ijklpqrsuv123456789"):
            return matrix, indices[0], indices[1]
    return None


def _is_at_sizes(node: Name) -> bool:
    """Whether it is like N(b, m), which is an estimator and no normal law."""
    arguments = node.args or ()
    return len(arguments) > 1 and arguments[0] in [Name(x) for x in "bmn"]


def _check_labels(node: Name) -> None:
    """Scripts and arguments must label the estimator, as in A_J(f; b, m), and not change it."""
    arguments = node.args or ()
    capitals = [x.name for x in arguments if isinstance(x, Name) and x.name[0].isupper()]
    if "V" in capitals or (capitals and node.name.islower()):
        raise FormulaError(f"{node} may be a function of the estimator")
    are_plain = all(isinstance(x, Name) and x == x.bare for x in arguments)
    if not are_plain or len(set(arguments)) < len(arguments) or any(map(_resizes, node.sub)):
        raise FormulaError(
            f"{node} may name the estimator at other sizes; write it at m and b, and put "
            "the sizes in the estimator, as in nbm.at(1/2)"
        )
    letters = [x.name for x in names(node.sup)] if node.sup else []
    is_word = len(letters) > 1 and not set(letters) <= set("mbn") and not _resizes(node.sup or node)
    is_label = (
        is_word or letters in (["o"], ["f"], ["cos"], ["sin"]) or "".join(letters)[:1].isupper()
    )
    if node.sup and not (isinstance(node.sup, Number | Group) or is_label):
        raise FormulaError(f"cannot read the power in {node}")


def _resizes(label: Node) -> bool:
    """Whether a script is like 2m, rm or m/2."""
    letters = {x.name for x in names(label)}
    if any(isinstance(x, Reciprocal | Relation) for x in walk(label)):
        return True
    is_compound = isinstance(label, Add | Product) or (isinstance(label, Name) and label.sup)
    has_factor = "r" in letters or any(isinstance(x, Number) for x in walk(label))
    return bool(is_compound and has_factor and letters & set("mbn") and letters <= set("mbnr"))


def _power(node: Name) -> sp.Rational:
    """The power of the estimator. In σ̂² and S² the square is part of the name."""
    written = isinstance(node.sup, Number)
    power = sp.Rational(node.sup.value) if isinstance(node.sup, Number) else sp.S.One
    if node.name == "sigma" or (node.name in "sS" and written):
        return power / 2
    if written and node.name in vocabulary.GREEK:
        raise FormulaError(f"{node} may be a name or a power; call the estimator V")
    return power


def _clauses(lexemes: Lexemes) -> list[Lexemes]:
    """The equation, and then what follows it after a comma, "as" or an opening bracket."""
    if lexemes and lexemes[-1].kind == ")":
        start = max(k for k, x in enumerate(depths(lexemes[:-1])) if not x)
        if lexemes[start].kind == "(" and any(x.kind == r"\to" for x in lexemes[start:]):
            lexemes = (*lexemes[:start], sign(","), *lexemes[start + 1 : -1])
    parts, separators = split(lexemes, (",", ";", WORDS))
    if words := [x.text for x in separators if x.kind == WORDS and x.text not in ("as", "and")]:
        raise FormulaError(f"cannot read the words '{words[0]:.40}'")
    return [x for x in parts if x] or [()]


def _sides(text: str, notation: Notation, reader: _AboutOne) -> Sides:
    own = {*reader.symbols, *(x.pattern.name for x in notation)}
    own |= {f"{x.upper()}bar" for x in reader.profiles}
    lexemes = on_one_line(read_lexemes(text, lambda word: word in (*own, "chi2") or _is_word(word)))
    if any(x.text == "dots" for x in lexemes):
        raise FormulaError("… does not say how close it is; write = and an O-term")
    tree, *rest = (renamed(tree_of(x), notation) for x in _clauses(lexemes))
    if not isinstance(tree, Relation):
        sides, notes = Sides(None, "=", tree), tuple(rest)
    elif len(tree.signs) > 1:
        raise FormulaError("it has more than one = or arrow; give one formula at a time")
    elif mode := convergence(tree.signs[0]):
        sides, notes = Sides(tree.sides[0], mode, tree.sides[1]), tuple(rest)
    elif tree.signs[0].kind not in RELATIONS:
        raise FormulaError("its left side must be followed by =, → or ∼")
    else:
        sides = Sides(tree.sides[0], tree.signs[0].kind, tree.sides[1])
        notes = (*tree.signs[0].notes, *rest)
    if (limit := growth(notes, reader)) is None:
        raise FormulaError(f"cannot read '{notes[-1]}'; only a limit such as m → ∞ may stand there")
    return sides._replace(limit=limit)


def _from_text(text: str, reader: _AboutOne, notation: Notation, default: sp.Expr) -> Statement:
    sides = _sides(text, notation, reader)
    matrices = {Name("Sigma"): Name("sigma2")} | {x.pattern: x.body for x in notation}
    written = (x for side in (sides.left, sides.right) if side for x in names(side))
    if any(x[0].name == "Sigma" or x[0].bare in matrices for x in map(_as_entry, written) if x):
        reader.matrices = matrices
    if sides.left is not None:
        try:
            left = statement(sides._replace(right=ONE), reader).left
            if reader.count and not left.has(*MOMENTS, *OPTIMA, *ESTIMATES):
                raise FormulaError("it does not depend on the estimator's mean or variance")
        except FormulaError as error:
            raise FormulaError(
                f"the left side '{sides.left!s:.60}' is not understood: {error.cause}. "
                "It can be built from E, Var, Bias and MSE of one estimator, and m, b, n and σ²"
            ) from None
    return statement(sides, reader, default)


def _from_expression(
    value: object, reader: Reader, notation: Notation, name: str, default: sp.Expr
) -> Statement:
    def expression(given: object, *more: sp.Symbol) -> sp.Expr:
        known = [*reader.symbols.values(), *more]
        return formula(given, known, gammas=True, name=name)

    if not isinstance(value, sp.Expr):
        return assembled(default, "=", [], expression(value), {})
    meanings = {spelling(x.pattern): x.body for x in notation}
    ours = value.xreplace(
        {x: reader.value(meanings[x.name]) for x in value.free_symbols if x.name in meanings}
    )
    if (order := ours.getO()) is None:
        return assembled(default, "=", [], expression(ours), {})
    if set(order.point) != {sp.oo}:
        raise FormulaError("SymPy's O is taken at 0 unless told: write O(1/m**2, (m, oo))")
    mark = sp.Symbol("O_0")
    orders = {mark: (expression(order.expr, DELTA), False)}
    return assembled(default, "=", [], expression(ours.removeO()) + mark, orders)


def read(
    value: object,
    symbols: Iterable[sp.Symbol],
    name: str,
    default: sp.Expr,
    notation: Notation = (),
    count: int = 1,
    profiles: Iterable[Unspecified] = (),
) -> Statement:
    """The statement in text, LaTeX or a SymPy expression, with n replaced by mb.

    `default` is its left side if it has none. It is about `count` estimators, whose unspecified
    functions are the `profiles`. Errors call it `name`.
    """
    reader = _AboutOne(symbols, count, default in ESTIMATES, profiles)
    try:
        if isinstance(value, str):
            said = _from_text(value, reader, notation, default)
        else:
            said = _from_expression(value, reader, notation, name, default)
        check_places(sp.Tuple(said.left, said.expr))
        return said
    except FormulaError as error:
        raise FormulaError(f"cannot read the {name}: {error.cause}", error.position) from None
    except RecursionError:
        raise FormulaError(f"the {name} is nested too deeply") from None
